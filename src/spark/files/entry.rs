//! One name from a job, and the link that its file gets.

use super::{LIBRARIES_LINK, MAIN_JAR_LINK, PYTHON_FOLDER, Place, Role, Shipped, without_ending};
use crate::hadoop::hdfs::glob::Pattern;
use crate::spark::shell::{check_file_name, check_search_path};
use crate::spark::{Bundled, Cause, Job, Provenance, Reason, Setting};

/// What YARN and Spark themselves put into a container's directory.
const TAKEN_LINKS: [&str; 7] = [
    "__spark_conf__",
    "container_tokens",
    "launch_container.sh",
    "tmp",
    MAIN_JAR_LINK,
    LIBRARIES_LINK,
    PYTHON_FOLDER,
];

/// One name or pattern from the job or from its distribution.
#[derive(Clone, Debug)]
pub struct Entry {
    pub role: Role,
    pub uri: String,
    pub alias: Option<String>,
    /// Such as `spec.deps.jars: hdfs:///a.jar`; every message about the entry starts with it.
    pub label: String,
    /// A fault of such an entry is not the job's, which waits instead of failing.
    pub is_the_clusters: bool,
    pub takes_directory: bool,
}

impl Entry {
    pub fn new(role: Role, text: &str, setting: &Setting) -> Self {
        let (uri, alias) =
            text.split_once('#').map_or((text, None), |(uri, alias)| (uri, Some(alias.to_owned())));
        let label = format!("{}: {text}", setting.origin);
        let is_the_clusters = setting.provenance == Provenance::Cluster;
        Self {
            role,
            uri: uri.to_owned(),
            alias,
            label,
            is_the_clusters,
            takes_directory: role == Role::File,
        }
    }

    /// In lower case. `None` for a name in the job's own bundle.
    pub fn scheme(&self) -> Option<String> {
        let (scheme, _) = self.uri.split_once(':').filter(|(scheme, _)| !scheme.contains('/'))?;
        Some(scheme.to_ascii_lowercase())
    }

    pub fn invalid(&self, problem: impl std::fmt::Display) -> Cause {
        Cause::invalid(&self.label, problem)
    }

    /// The files in the job's bundle that this entry stands for. There is at least one.
    pub fn bundled<'a>(&self, job: &'a Job) -> Result<Vec<(&'a str, &'a Bundled)>, Cause> {
        let name = self.uri.strip_prefix("./").unwrap_or(&self.uri);
        if name.contains('/') || job.bundle.is_empty() {
            return Err(self.on_own_disk());
        }
        let pattern = Pattern::new(name).map_err(|problem| self.invalid(problem))?;
        let all = job.bundle.iter().map(|(name, file)| (name.as_str(), file));
        let matching: Vec<(&str, &Bundled)> =
            all.clone().filter(|(name, _)| pattern.matches(name)).collect();
        if matching.is_empty() {
            let keys: Vec<&str> = all.map(|(name, _)| name).collect();
            let problem = format!(
                "the job's ConfigMaps and Secrets have no such key, only {}",
                keys.join(", ")
            );
            return Err(Cause::about(Reason::FileNotFound, &self.label, problem));
        }
        Ok(matching)
    }

    pub fn on_own_disk(&self) -> Cause {
        self.invalid(
            "this names the operator's own disk, which jobs cannot use; put the file on HDFS and write \
             hdfs:///path, or into a ConfigMap under spec.deps.configMaps and write its key",
        )
    }

    /// `name` is the file's own, which YARN's launch script holds as well as the link.
    pub fn ship(&self, name: &str, listed: String, place: Place) -> Result<Shipped, Cause> {
        let checked = match &place {
            Place::Node(path) => check_search_path(path),
            _ => check_file_name(name).and(self.alias.as_deref().map_or(Ok(()), check_file_name)),
        };
        checked.map_err(|problem| self.invalid(problem))?;
        let own = self.alias.as_deref().unwrap_or(name);
        let link = match self.role {
            Role::SparkArchive => LIBRARIES_LINK.to_owned(),
            Role::SparkJar => format!("{LIBRARIES_LINK}/{own}"),
            Role::MainJar => MAIN_JAR_LINK.to_owned(),
            // Spark knows a Python job by exactly this ending.
            Role::MainScript => format!("{}.py", without_ending(own, ".py").unwrap_or(own)),
            Role::PyFile if own.ends_with(".py") => format!("{PYTHON_FOLDER}/{own}"),
            _ if TAKEN_LINKS.contains(&own) => {
                return Err(self.invalid(format!(
                    "the container already has a {own}; choose another name with #alias"
                )));
            }
            _ => own.to_owned(),
        };
        self.check_place(&place)?;
        let listed =
            self.alias.as_ref().map_or(listed.clone(), |alias| format!("{listed}#{alias}"));
        Ok(Shipped {
            role: self.role,
            name: name.to_owned(),
            link,
            listed,
            place,
            label: self.label.clone(),
        })
    }

    fn check_place(&self, place: &Place) -> Result<(), Cause> {
        let Place::Node(path) = place else { return Ok(()) };
        let problem = match self.role {
            Role::SparkArchive => {
                "YARN unpacks only what it fetches; put the archive on HDFS, or name the jars"
            }
            Role::PyFile if path.ends_with(".py") => {
                "Python cannot import a single file by its path; name its folder or a zip"
            }
            Role::MainScript if !path.ends_with(".py") => {
                "Spark takes a script on the node only if its name ends in .py"
            }
            _ if self.alias.is_some() => {
                "a file that is already on the node gets no link; remove the #alias"
            }
            _ => return Ok(()),
        };
        Err(self.invalid(problem))
    }
}
