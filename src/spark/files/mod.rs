//! Which files a job needs, and under which name each appears in its containers.
//!
//! [`entries`] lists the URIs and patterns that the job names. `crate::submit` looks up each
//! [`Entry`], and gets a [`Shipped`] for every file that it finds. [`Files`] holds all of these.
//!
//! A *link* is the name under which YARN's localization puts a file into a container's directory.

mod entry;
mod listing;

use std::collections::{HashMap, HashSet};

use bytes::Bytes;

use super::{Cause, OwnKeytab};
#[cfg(test)]
use super::{Distribution, Job};
use crate::hadoop::yarn::{LocalResource, ResourceKind};

pub use entry::Entry;
pub use listing::{LISTS, entries, main_entry, of_distribution, split_list};

/// The most files that a job may have. This is far above what real jobs bring: Spark itself has
/// under 300 jars.
pub const MAX_FILES: usize = 2000;
/// The link of the job's main jar.
pub const MAIN_JAR_LINK: &str = "__app__.jar";
/// The link of the job's own keytab.
pub const KEYTAB_LINK: &str = "__job__.keytab";
/// The folder in a container that holds Spark's own jars.
pub const LIBRARIES_LINK: &str = "__spark_libs__";
/// The folder in a container that holds the job's single `.py` modules.
pub const PYTHON_FOLDER: &str = "__pyfiles__";

/// What a file is for. The variants are in the order in which spark-submit distributes files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The job's own keytab.
    Keytab,
    /// An archive with all of Spark's own jars.
    SparkArchive,
    /// One of Spark's own jars.
    SparkJar,
    /// The jar with the job's main class.
    MainJar,
    /// A jar from `--jars`, or of a Maven package.
    Jar,
    /// A file from `--files`. The main file of an R or SQL job also has this role.
    File,
    /// An archive from `--archives`, which YARN unpacks.
    Archive,
    /// The main file of a Python job.
    MainScript,
    /// One of PySpark's own zips.
    SparkPython,
    /// A module or a zip from `--py-files`.
    PyFile,
}

/// Where the content of a file is before the run starts.
#[derive(Clone, PartialEq, Eq)]
pub enum Place {
    /// The file is on HDFS, from where YARN localizes it.
    Hdfs(LocalResource),
    /// The file is at this path on every node, as a `local:` URI says, and is not localized.
    Node(String),
    /// The file is a secret, which will be written to the run's staging directory and nowhere else.
    Memory(Bytes),
}

/// One file that the job's containers get.
#[derive(Clone)]
pub struct Shipped {
    pub role: Role,
    /// The file's own name, without its folder.
    pub name: String,
    /// The file's name in the container's directory.
    pub link: String,
    /// The file as a list such as `spark.jars` names it, with its `#alias` if it has one.
    pub listed: String,
    pub place: Place,
    /// The label of the [`Entry`] that named the file.
    label: String,
}

/// All the files of a job, sorted by role. No two different files have the same link.
#[derive(Clone, Default)]
pub struct Files(Vec<Shipped>);

impl Shipped {
    /// The job's own keytab, as a secret file for its driver.
    pub fn keytab(keytab: &OwnKeytab) -> Self {
        Self {
            role: Role::Keytab,
            name: KEYTAB_LINK.into(),
            link: KEYTAB_LINK.into(),
            listed: KEYTAB_LINK.into(),
            place: Place::Memory(keytab.content.clone()),
            label: "spec.kerberos".into(),
        }
    }

    /// Whether the file is already on every node, so that it needs no localization and no link.
    pub(super) fn is_on_node(&self) -> bool {
        matches!(self.place, Place::Node(_))
    }

    /// Whether this is the same file as `earlier`, for the same purpose. The main jar that is named
    /// again among the other jars also counts as a repeat.
    fn repeats(&self, earlier: &Self) -> bool {
        let is_same_use = self.role == earlier.role && self.link == earlier.link;
        let may_be_main_jar = self.role == Role::Jar && earlier.role == Role::MainJar;
        (is_same_use || may_be_main_jar) && self.place == earlier.place
    }
}

impl Role {
    /// Whether only the driver gets such a file, and the executors do not.
    pub fn is_for_driver_only(self) -> bool {
        matches!(self, Self::Keytab | Self::MainScript)
    }

    /// Whether YARN unpacks such a file or localizes it as it is.
    pub fn kind(self) -> ResourceKind {
        match self {
            Self::SparkArchive | Self::Archive => ResourceKind::Archive,
            _ => ResourceKind::File,
        }
    }
}

impl Files {
    /// Sorts the files and drops repeats. Two different files with the same link are an error.
    pub fn new(mut all: Vec<Shipped>) -> Result<Self, Cause> {
        if all.len() > MAX_FILES {
            return Err(Cause::invalid(
                "spec.deps",
                format!("the job has more than {MAX_FILES} files; pack some into an archive"),
            ));
        }
        all.sort_by_key(|file| file.role);
        check_links(&all)?;

        let mut files: Vec<Shipped> = Vec::new();
        for file in all {
            if !files.iter().any(|earlier| file.repeats(earlier)) {
                files.push(file);
            }
        }
        Ok(Self(files))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Shipped> {
        self.0.iter()
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Shipped> {
        self.iter().filter(move |file| file.role == role)
    }

    /// The first file that was found for `entry`.
    pub fn of_entry(&self, entry: &Entry) -> Option<&Shipped> {
        self.iter().find(|file| file.label == entry.label)
    }

    /// The files that YARN must localize. A file that has several roles under one link is listed
    /// once.
    pub fn linked(&self) -> Vec<&Shipped> {
        let mut links = HashSet::new();
        let mut linked = Vec::new();
        for file in self.iter() {
            if !file.is_on_node() && links.insert(&file.link) {
                linked.push(file);
            }
        }
        linked
    }
}

/// Fails if two different files would get the same link.
fn check_links(files: &[Shipped]) -> Result<(), Cause> {
    let mut by_link: HashMap<&str, &Shipped> = HashMap::new();
    for file in files.iter().filter(|file| !file.is_on_node()) {
        let first = by_link.entry(&file.link).or_insert(file);
        if first.place != file.place {
            let problem = format!(
                "its name {} is taken by {}; rename one with #alias",
                file.link, first.label
            );
            return Err(Cause::invalid(&file.label, problem));
        }
    }
    Ok(())
}

/// `name` without its `ending`, which may be in any letter case. `None` if it ends otherwise.
pub fn without_ending<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let stem_length = name.len().checked_sub(ending.len())?;
    let (stem, actual_ending) = name.split_at_checked(stem_length)?;
    if actual_ending.eq_ignore_ascii_case(ending) { Some(stem) } else { None }
}

#[cfg(test)]
impl Files {
    /// The job's files, without a look at HDFS: each entry is taken to be one file that exists.
    pub fn pretend(job: &Job, distribution: &Distribution) -> Result<Self, Cause> {
        let mut files = Vec::new();
        for entry in entries(job, distribution)? {
            let place = match entry.uri.strip_prefix("local:") {
                Some(path) => Place::Node(path.into()),
                None => Place::Hdfs(LocalResource {
                    uri: entry.uri.clone(),
                    kind: entry.role.kind(),
                    visibility: crate::hadoop::yarn::Visibility::Public,
                    size: 1,
                    timestamp: 1,
                }),
            };
            let name = entry.uri.rsplit('/').next().unwrap();
            files.push(entry.ship(name, entry.uri.clone(), place)?);
        }
        Self::new(files)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spark::{Bundled, Program, Setting};

    fn links(job: &Job) -> Result<Vec<String>, String> {
        let files = Files::pretend(job, &Distribution::example()).map_err(|cause| cause.message)?;
        Ok(files.linked().iter().map(|file| file.link.clone()).collect())
    }

    #[test]
    fn a_file_that_is_named_twice_counts_once() {
        let job = Job::example(&[
            ("spark.jars", "hdfs:///jobs/a.jar, hdfs:///b.jar,hdfs:///b.jar"),
            ("spark.files", "hdfs:///b.jar"),
        ]);
        assert_eq!(links(&job).unwrap(), ["__spark_libs__", "__app__.jar", "b.jar"]);
    }

    #[test]
    fn two_files_with_one_link_are_both_named() {
        let job = Job::example(&[
            ("spark.files", "hdfs:///x/a.txt,hdfs:///y/a.txt#b"),
            ("spark.archives", "hdfs:///z.zip#b"),
        ]);
        let expected = "spark.archives: hdfs:///z.zip#b: its name b is taken by \
                        spark.files: hdfs:///y/a.txt#b; rename one with #alias";
        assert_eq!(links(&job).unwrap_err(), expected);
    }

    #[test]
    fn a_link_cannot_leave_the_container_or_replace_what_is_there() {
        for entry in [
            "hdfs:///a#../b",
            "hdfs:///a#..",
            "hdfs:///a#",
            "hdfs:///a#$(id)",
            "hdfs:///`id`#a",
            "hdfs:///a#__spark_conf__",
        ] {
            assert!(
                links(&Job::example(&[("spark.files", entry)])).unwrap_err().contains(entry),
                "{entry}"
            );
        }
    }

    #[test]
    fn a_bundled_file_is_a_plain_file_unless_the_job_gives_it_a_role() {
        let mut job = Job::example(&[("spark.submit.pyFiles", "./lib.py")]);
        job.program = Program::Python;
        job.main_file = Some(Setting::new("Main.PY", "main"));
        for name in ["Main.PY", "lib.py", "rates.csv"] {
            job.bundle.insert(
                name.into(),
                Bundled { content: Bytes::new(), is_secret: false, origin: "map".into() },
            );
        }
        assert_eq!(
            links(&job).unwrap(),
            ["__spark_libs__", "rates.csv", "Main.py", "pyspark.zip", "__pyfiles__/lib.py"]
        );
    }

    #[test]
    fn a_comma_inside_braces_belongs_to_the_pattern() {
        assert_eq!(split_list("/{a,b}.jar, ,/c").collect::<Vec<_>>(), ["/{a,b}.jar", "/c"]);
    }
}
