//! A job and the Spark that runs it, in terms that do not depend on Kubernetes.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::{Setting, Settings, Version};

/// Everything that spark-submit's command line and configuration would say about a job.
///
/// This type does not implement `Debug`, because it holds secrets.
#[derive(Clone)]
pub struct Job {
    pub program: Program,
    /// Whether the job is in client mode, where its driver runs outside YARN.
    pub is_client: bool,
    /// The jar or the script to run. Only a job with inline SQL has none.
    pub main_file: Option<Setting>,
    pub arguments: Vec<String>,
    /// Whether any of the arguments holds a value from a Secret.
    pub has_secret_arguments: bool,
    /// The effective settings, which include the cluster's default and enforced ones.
    pub settings: Settings,
    /// Archives to unpack in each container, besides those that the settings list.
    pub further_archives: Vec<Setting>,
    /// The files whose content came with the job, such as a ConfigMap's keys, by name.
    pub bundle: BTreeMap<String, Bundled>,
    /// The files that spark-submit would find in Spark's `conf` folder, such as
    /// `log4j2.properties`, by name.
    pub conf_files: BTreeMap<String, Vec<u8>>,
    /// The expected SHA-256 of remote files, in hexadecimal, by URI.
    pub checksums: BTreeMap<String, String>,
    pub credentials: Vec<Credential>,
    /// The job's own keytab, with which its driver gets new delegation tokens.
    pub keytab: Option<OwnKeytab>,
    /// The values that must not show in anything that is reported about the run.
    pub secret_values: Vec<String>,
}

/// The language of a job, with what only that language needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Program {
    Jvm {
        /// If this is `None`, the jar's manifest names the main class.
        main_class: Option<String>,
    },
    Python,
    R,
    Sql {
        /// The script's text. If this is `None`, the script is the job's main file.
        inline: Option<String>,
        /// The values of the script's `${name}` references.
        variables: BTreeMap<String, String>,
    },
}

/// A file whose content came with the job, so that it has no URI.
#[derive(Clone)]
pub struct Bundled {
    pub content: Bytes,
    /// A secret file goes only to the run's staging directory, and never into the file cache.
    pub is_secret: bool,
    /// Where the job names the file's source, for messages.
    pub origin: String,
}

/// A keytab that belongs to a job, as opposed to the one that belongs to the cluster.
#[derive(Clone)]
pub struct OwnKeytab {
    pub principal: String,
    pub content: Bytes,
}

/// The credentials for downloading the remote files whose URI starts with `prefix`.
#[derive(Clone)]
pub struct Credential {
    pub prefix: String,
    /// Where the job names the credentials, for messages.
    pub origin: String,
    /// The keys and values of the Secret that holds the credentials.
    pub values: BTreeMap<String, String>,
}

/// One version of Spark that is installed on the cluster. Its files are given as URIs.
#[derive(Clone, Debug)]
pub struct Distribution {
    pub name: String,
    pub version: Version,
    /// An archive with Spark's jars at its root.
    pub archive: Option<String>,
    /// The glob patterns of Spark's jars, if there is no archive.
    pub jars: Vec<String>,
    /// `pyspark.zip` and Py4J's zip, which Python jobs need.
    pub python_archives: Vec<String>,
    /// `sparkr.zip`, which R jobs need.
    pub r_archive: Option<String>,
    /// The class path of Hadoop's jars on the nodes, for a Spark that was built without them.
    pub class_path: Option<String>,
}

impl Credential {
    /// The value of `key`, without the final line break that it often has when the Secret was made
    /// from a file.
    pub fn value(&self, key: &str) -> Option<&str> {
        Some(self.values.get(key)?.trim_end_matches(['\r', '\n']))
    }
}

impl Job {
    /// A job in cluster mode that has no settings, arguments or further files yet.
    pub fn new(program: Program, main_file: Option<Setting>) -> Self {
        Self {
            program,
            is_client: false,
            main_file,
            arguments: Vec::new(),
            has_secret_arguments: false,
            settings: Settings::default(),
            further_archives: Vec::new(),
            bundle: BTreeMap::new(),
            conf_files: BTreeMap::new(),
            checksums: BTreeMap::new(),
            credentials: Vec::new(),
            keytab: None,
            secret_values: Vec::new(),
        }
    }
}

#[cfg(test)]
impl Job {
    pub fn example(settings: &[(&str, &str)]) -> Self {
        let program = Program::Jvm { main_class: Some("a.Main".into()) };
        let mut job = Self::new(program, Some(Setting::new("hdfs:///jobs/a.jar", "main")));
        for (key, value) in settings {
            job.settings.add(key, Setting::new(*value, *key)).unwrap();
        }
        job
    }
}

#[cfg(test)]
impl Distribution {
    pub fn example() -> Self {
        Self {
            name: "3.5.10".into(),
            version: Version(3, 5),
            archive: Some("hdfs:///spark/libs.zip".into()),
            jars: Vec::new(),
            python_archives: vec!["hdfs:///spark/pyspark.zip".into()],
            r_archive: None,
            class_path: None,
        }
    }
}
