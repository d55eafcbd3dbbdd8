//! The builders for a job, and for the Spark distribution that it runs on.

use std::collections::BTreeMap;
use std::fmt;

use super::Error;
use crate::spark::files::without_ending;
use crate::spark::{self, Distribution, Program, Setting, Version, keys};

/// A distribution of Spark on HDFS, as `spark-yarn-operator publish-spark` puts it there.
#[derive(Clone, Debug)]
pub struct Spark {
    version: String,
    archive: String,
    python_archives: Vec<String>,
}

impl Spark {
    /// Names a distribution by its version, such as `3.5.10`, and the URI of a zip with its jars.
    pub fn new(version: impl Into<String>, archive: impl Into<String>) -> Self {
        Self { version: version.into(), archive: archive.into(), python_archives: Vec::new() }
    }

    /// Adds `pyspark.zip` or Py4J's zip, both of which a Python job needs.
    pub fn python_archive(mut self, uri: impl Into<String>) -> Self {
        self.python_archives.push(uri.into());
        self
    }

    pub(super) fn distribution(&self) -> Result<Distribution, Error> {
        let version = Version::parse(&self.version)
            .ok_or_else(|| Error::invalid("Spark's version must be like 3.5.10"))?;
        Ok(Distribution {
            name: self.version.clone(),
            version,
            archive: Some(self.archive.clone()),
            jars: Vec::new(),
            python_archives: self.python_archives.clone(),
            r_archive: None,
            class_path: None,
        })
    }
}

/// A job to run in cluster mode.
#[derive(Clone)]
pub struct Job {
    main_file: String,
    main_class: Option<String>,
    arguments: Vec<String>,
    conf: BTreeMap<String, String>,
}

/// Leaves out the arguments and settings, which may be secret.
impl fmt::Debug for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Job").field("main_file", &self.main_file).finish_non_exhaustive()
    }
}

impl Job {
    /// Creates a job from the `hdfs:`, `viewfs:` or `local:` URI of a jar, a `.py` or a `.sql`
    /// file.
    pub fn new(main_file: impl Into<String>) -> Self {
        Self {
            main_file: main_file.into(),
            main_class: None,
            arguments: Vec::new(),
            conf: BTreeMap::new(),
        }
    }

    /// Sets the class to run. The default is the jar's `Main-Class`.
    pub fn main_class(mut self, class: impl Into<String>) -> Self {
        self.main_class = Some(class.into());
        self
    }

    /// Adds an argument, which reaches the driver byte for byte.
    pub fn argument(mut self, argument: impl Into<String>) -> Self {
        self.arguments.push(argument.into());
        self
    }

    /// Sets any of Spark's settings, such as `spark.executor.memory`, `spark.yarn.queue` or
    /// `spark.jars`.
    pub fn conf(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.conf.insert(key.into(), value.into());
        self
    }

    /// Converts this to the internal job. The main file's extension decides the language.
    pub(super) fn to_spark(&self) -> Result<spark::Job, Error> {
        let ends_in = |ending: &str| without_ending(&self.main_file, ending).is_some();
        let program = if ends_in(".py") {
            Program::Python
        } else if ends_in(".r") {
            return Err(Error::invalid("the library runs no R jobs; use the operator"));
        } else if ends_in(".sql") {
            Program::Sql { inline: None, variables: BTreeMap::new() }
        } else {
            Program::Jvm { main_class: self.main_class.clone() }
        };
        let mut job =
            spark::Job::new(program, Some(Setting::new(&self.main_file, "the main file")));
        job.arguments.clone_from(&self.arguments);
        for (key, value) in &self.conf {
            if !key.starts_with("spark.") {
                return Err(Error::invalid(format!(
                    "{key}: a setting's key must start with `spark.`"
                )));
            }
            job.settings
                .add(key, Setting::new(value, key))
                .map_err(|cause| Error::invalid(cause.message))?;
        }
        let name = self.main_class.as_deref().or(self.main_file.rsplit('/').next());
        job.settings
            .default_to(keys::APP_NAME, Setting::new(name.unwrap_or_default(), "the main file"));
        Ok(job)
    }
}
