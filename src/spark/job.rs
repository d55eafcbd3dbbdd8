//! A job, as spark-submit's command line would give it.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::{Setting, Settings, Version};

/// It has no `Debug`, because it holds secrets.
#[derive(Clone)]
pub struct Job {
    pub program: Program,
    /// Whether its driver runs outside YARN.
    pub is_client: bool,
    /// The jar or the script. Only inline SQL has none.
    pub main_file: Option<Setting>,
    pub arguments: Vec<String>,
    pub has_secret_arguments: bool,
    /// With the cluster's settings already laid under and over the job's own.
    pub settings: Settings,
    /// Archives besides those that the settings list.
    pub further_archives: Vec<Setting>,
    /// Files that came with the job itself, by name.
    pub bundle: BTreeMap<String, Bundled>,
    /// What spark-submit would find in Spark's `conf` folder, such as `log4j2.properties`.
    pub conf_files: BTreeMap<String, Vec<u8>>,
    /// SHA-256 in hexadecimal, by the URI of a remote file.
    pub checksums: BTreeMap<String, String>,
    pub credentials: Vec<Credential>,
    /// The job's own, with which its driver renews its tokens.
    pub keytab: Option<OwnKeytab>,
    /// Values that must not show in anything that is reported about the run.
    pub secret_values: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Program {
    /// Without a class, the jar's manifest names it.
    Jvm {
        main_class: Option<String>,
    },
    Python,
    R,
    Sql {
        inline: Option<String>,
        variables: BTreeMap<String, String>,
    },
}

#[derive(Clone)]
pub struct Bundled {
    pub content: Bytes,
    pub is_secret: bool,
    pub origin: String,
}

#[derive(Clone)]
pub struct OwnKeytab {
    pub principal: String,
    pub content: Bytes,
}

/// A Secret's keys, for the remote files whose URI starts with `prefix`.
#[derive(Clone)]
pub struct Credential {
    pub prefix: String,
    pub origin: String,
    pub values: BTreeMap<String, String>,
}

/// One version of Spark, as the cluster has it installed. Each file is a URI.
#[derive(Clone, Debug)]
pub struct Distribution {
    pub name: String,
    pub version: Version,
    /// An archive with Spark's jars at its root.
    pub archive: Option<String>,
    /// Patterns of Spark's jars, if there is no archive.
    pub jars: Vec<String>,
    /// `pyspark.zip` and Py4J's zip.
    pub python_archives: Vec<String>,
    pub r_archive: Option<String>,
    /// Hadoop's jars on the nodes, for a Spark that was built without them.
    pub class_path: Option<String>,
}

impl Credential {
    /// Without the line break that a value often gets when a Secret is made from a file.
    pub fn value(&self, key: &str) -> Option<&str> {
        Some(self.values.get(key)?.trim_end_matches(['\r', '\n']))
    }
}

impl Job {
    /// A job with nothing but its program.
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
