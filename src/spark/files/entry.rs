//! One URI or pattern that a job names, and the link that each of its files gets.

use super::{LIBRARIES_LINK, MAIN_JAR_LINK, PYTHON_FOLDER, Place, Role, Shipped, without_ending};
use crate::hadoop::hdfs::glob::Pattern;
use crate::spark::shell::{check_file_name, check_search_path};
use crate::spark::{Bundled, Cause, Job, Provenance, Reason, Setting};

/// The names that YARN and Spark themselves use in a container's directory.
const RESERVED_LINKS: [&str; 7] = [
    "__spark_conf__",
    "container_tokens",
    "launch_container.sh",
    "tmp",
    MAIN_JAR_LINK,
    LIBRARIES_LINK,
    PYTHON_FOLDER,
];

/// One item in a list of files of the job or its distribution. A pattern may match several files.
#[derive(Clone, Debug)]
pub struct Entry {
    pub role: Role,
    /// A URI, or a name in the job's bundle. Either may be a glob pattern.
    pub uri: String,
    /// What follows a `#`: the name that the file is to have in the container.
    pub alias: Option<String>,
    /// The entry's origin and text, such as `spec.deps.jars: hdfs:///a.jar`. Every message about
    /// the entry starts with this label.
    pub label: String,
    /// Whether the cluster names the entry. If such an entry is faulty, the job is not to blame,
    /// so it waits instead of failing.
    pub is_the_clusters: bool,
    /// Whether the entry may name a whole directory.
    pub takes_directory: bool,
}

impl Entry {
    /// Parses `text`, which is one item of `setting` in the form `uri` or `uri#alias`.
    pub fn new(role: Role, text: &str, setting: &Setting) -> Self {
        let (uri, alias) = match text.split_once('#') {
            Some((uri, alias)) => (uri, Some(alias.to_owned())),
            None => (text, None),
        };
        Self {
            role,
            uri: uri.to_owned(),
            alias,
            label: format!("{}: {text}", setting.origin),
            is_the_clusters: setting.provenance == Provenance::Cluster,
            takes_directory: role == Role::File,
        }
    }

    /// The URI's scheme in lower case. An entry without one refers to the job's bundle.
    pub fn scheme(&self) -> Option<String> {
        let (scheme, _) = self.uri.split_once(':')?;
        if scheme.contains('/') { None } else { Some(scheme.to_ascii_lowercase()) }
    }

    /// An `InvalidSpec` failure that names this entry.
    pub fn invalid(&self, problem: impl std::fmt::Display) -> Cause {
        Cause::invalid(&self.label, problem)
    }

    /// The files in the job's bundle that this entry matches, by name. No match is an error.
    pub fn bundled<'a>(&self, job: &'a Job) -> Result<Vec<(&'a str, &'a Bundled)>, Cause> {
        let name = self.uri.strip_prefix("./").unwrap_or(&self.uri);
        if name.contains('/') || job.bundle.is_empty() {
            return Err(self.on_own_disk());
        }
        let pattern = Pattern::new(name).map_err(|problem| self.invalid(problem))?;
        let mut matching = Vec::new();
        for (name, file) in &job.bundle {
            if pattern.matches(name) {
                matching.push((name.as_str(), file));
            }
        }
        if matching.is_empty() {
            let names: Vec<&str> = job.bundle.keys().map(String::as_str).collect();
            let problem = format!(
                "the job's ConfigMaps and Secrets have no such key, only {}",
                names.join(", ")
            );
            return Err(Cause::about(Reason::FileNotFound, &self.label, problem));
        }
        Ok(matching)
    }

    /// The failure for a `file:` URI or a bare path, which would read the operator's own disk.
    pub fn on_own_disk(&self) -> Cause {
        self.invalid(
            "this names the operator's own disk, which jobs cannot use; put the file on HDFS and \
             write hdfs:///path, or into a ConfigMap under spec.deps.configMaps and write its key",
        )
    }

    /// Checks one file that was found for this entry, and chooses its link.
    ///
    /// `name` is the file's own name. It is checked even if there is an alias, because YARN's
    /// launch script holds both. `listed` is how Spark's settings will name the file.
    pub fn ship(&self, name: &str, listed: String, place: Place) -> Result<Shipped, Cause> {
        self.check_names(name, &place).map_err(|problem| self.invalid(problem))?;
        let link = self.link(name)?;
        if let Place::Node(path) = &place {
            self.check_usable_on_node(path).map_err(|problem| self.invalid(problem))?;
        }
        let listed = match &self.alias {
            Some(alias) => format!("{listed}#{alias}"),
            None => listed,
        };
        Ok(Shipped {
            role: self.role,
            name: name.to_owned(),
            link,
            listed,
            place,
            label: self.label.clone(),
        })
    }

    /// Checks the text about a file that will pass through YARN's launch script.
    fn check_names(&self, name: &str, place: &Place) -> Result<(), &'static str> {
        if let Place::Node(path) = place {
            return check_search_path(path);
        }
        check_file_name(name)?;
        if let Some(alias) = &self.alias {
            check_file_name(alias)?;
        }
        Ok(())
    }

    /// The link that spark-submit would give to this entry's file with the name `name`.
    fn link(&self, name: &str) -> Result<String, Cause> {
        let name = self.alias.as_deref().unwrap_or(name);
        match self.role {
            Role::SparkArchive => Ok(LIBRARIES_LINK.to_owned()),
            Role::SparkJar => Ok(format!("{LIBRARIES_LINK}/{name}")),
            Role::MainJar => Ok(MAIN_JAR_LINK.to_owned()),
            // Spark recognizes a Python job only by the ending `.py` in lower case.
            Role::MainScript => Ok(format!("{}.py", without_ending(name, ".py").unwrap_or(name))),
            Role::PyFile if name.ends_with(".py") => Ok(format!("{PYTHON_FOLDER}/{name}")),
            _ if RESERVED_LINKS.contains(&name) => Err(self.invalid(format!(
                "the container already has a {name}; choose another name with #alias"
            ))),
            _ => Ok(name.to_owned()),
        }
    }

    /// Refuses a `local:` file that would work only if YARN unpacked it or gave it a link.
    fn check_usable_on_node(&self, path: &str) -> Result<(), &'static str> {
        match self.role {
            Role::SparkArchive => Err(
                "YARN does not unpack a local: archive; put the archive on HDFS, or name the jars",
            ),
            Role::PyFile if path.ends_with(".py") => {
                Err("Python cannot import a single file by its path; name its folder or a zip")
            }
            Role::MainScript if !path.ends_with(".py") => {
                Err("Spark takes a script on the node only if its name ends in .py")
            }
            _ if self.alias.is_some() => {
                Err("a file that is already on the node cannot be renamed; remove the #alias")
            }
            _ => Ok(()),
        }
    }
}
