//! The files of a job: which it names, and under which name each reaches the containers.

use std::collections::HashMap;

use bytes::Bytes;

use super::launch::{check_file_name, check_search_path};
use super::{Bundled, Cause, Distribution, Job, OwnKeytab, Program, Provenance, Reason, Setting};
use crate::hadoop::glob::{self, Pattern};
use crate::hadoop::yarn::{LocalResource, ResourceKind};

/// Far above what real jobs bring. Spark alone has under 300 jars.
pub const MAX_FILES: usize = 2000;
pub const MAIN_JAR_LINK: &str = "__app__.jar";
pub const KEYTAB_LINK: &str = "__job__.keytab";
pub const LIBRARIES_LINK: &str = "__spark_libs__";
pub const PYTHON_FOLDER: &str = "__pyfiles__";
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

/// In the order in which spark-submit takes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Only the driver gets it.
    Keytab,
    SparkArchive,
    SparkJar,
    MainJar,
    Jar,
    File,
    Archive,
    /// Only the driver gets it.
    MainScript,
    /// One of PySpark's own zips.
    SparkPython,
    PyFile,
}

/// Each list has a key for spark-submit and one for its YARN client. Both count, the latter first.
pub const LISTS: [(Role, &str, &str); 4] = [
    (Role::Jar, "spark.yarn.dist.jars", "spark.jars"),
    (Role::File, "spark.yarn.dist.files", "spark.files"),
    (Role::Archive, "spark.yarn.dist.archives", "spark.archives"),
    (Role::PyFile, "spark.yarn.dist.pyFiles", "spark.submit.pyFiles"),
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

/// Where a file is.
#[derive(Clone, PartialEq, Eq)]
pub enum Place {
    Hdfs(LocalResource),
    /// At this path on every node.
    Node(String),
    /// A secret, which is written to the run's staging directory and nowhere else.
    Memory(Bytes),
}

/// One file that an entry stands for.
#[derive(Clone)]
pub struct Shipped {
    pub role: Role,
    /// The file's own.
    pub name: String,
    /// Its name in the container's directory.
    pub link: String,
    /// How Spark's settings name it.
    pub listed: String,
    pub place: Place,
    label: String,
}

/// A job's files, with no two under one link.
#[derive(Clone, Default)]
pub struct Files(Vec<Shipped>);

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

impl Shipped {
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
}

impl Role {
    pub fn is_drivers_alone(self) -> bool {
        matches!(self, Self::Keytab | Self::MainScript)
    }
    pub fn kind(self) -> ResourceKind {
        if matches!(self, Self::SparkArchive | Self::Archive) {
            ResourceKind::Archive
        } else {
            ResourceKind::File
        }
    }
}

impl Files {
    /// A file that is named twice counts once. Two files under one link are an error.
    pub fn new(mut all: Vec<Shipped>) -> Result<Self, Cause> {
        if all.len() > MAX_FILES {
            return Err(Cause::invalid(
                "spec.deps",
                format!("the job has more than {MAX_FILES} files; pack some into an archive"),
            ));
        }
        all.sort_by_key(|file| file.role);
        let mut by_link: HashMap<&str, &Shipped> = HashMap::new();
        for file in all.iter().filter(|file| !matches!(file.place, Place::Node(_))) {
            let first = by_link.entry(&file.link).or_insert(file);
            if first.place != file.place {
                let problem = format!(
                    "its name {} is taken by {}; rename one with #alias",
                    file.link, first.label
                );
                return Err(Cause::invalid(&file.label, problem));
            }
        }

        let mut files: Vec<Shipped> = Vec::new();
        for file in all {
            let repeats = |kept: &Shipped| {
                let same_use = (kept.role, &kept.link) == (file.role, &file.link)
                    || (kept.role, file.role) == (Role::MainJar, Role::Jar);
                same_use && kept.place == file.place
            };
            if !files.iter().any(repeats) {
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

    /// The first file that `entry` stands for.
    pub fn of_entry(&self, entry: &Entry) -> Option<&Shipped> {
        self.iter().find(|file| file.label == entry.label)
    }

    /// What YARN must fetch, each link once.
    pub fn linked(&self) -> Vec<&Shipped> {
        let mut links = std::collections::HashSet::new();
        self.iter()
            .filter(|file| !matches!(file.place, Place::Node(_)) && links.insert(&file.link))
            .collect()
    }
}

/// Everything that the job and its distribution name, but for Maven packages and a SQL script.
pub fn entries(job: &Job, distribution: &Distribution) -> Result<Vec<Entry>, Cause> {
    let mut entries = spark_entries(job, distribution)?;
    for (role, yarn_key, submit_key) in LISTS {
        for setting in [yarn_key, submit_key].into_iter().filter_map(|key| job.settings.get(key)) {
            entries.extend(split_list(&setting.value).map(|text| Entry::new(role, text, setting)));
        }
    }
    entries.extend(
        job.further_archives
            .iter()
            .map(|setting| Entry::new(Role::Archive, &setting.value, setting)),
    );
    let main = main_entry(job)?;
    let mut named = Vec::new();
    for entry in entries.iter().chain(&main).filter(|entry| entry.scheme().is_none()) {
        named.extend(entry.bundled(job)?.into_iter().map(|(name, _)| name));
    }
    for (name, file) in job.bundle.iter().filter(|(name, _)| !named.contains(&name.as_str())) {
        entries.push(Entry::new(Role::File, name, &Setting::new("", &file.origin)));
    }
    // In front, so that it is the one to stay if a list names it too.
    entries.splice(..0, main.filter(|_| !matches!(job.program, Program::Sql { .. })));

    if entries.len() > MAX_FILES {
        return Err(Cause::invalid(
            "spec.deps",
            format!("the job names more than {MAX_FILES} files; pack some into an archive"),
        ));
    }
    Ok(entries)
}

pub fn main_entry(job: &Job) -> Result<Option<Entry>, Cause> {
    let Some(main) = &job.main_file else { return Ok(None) };
    let role = match job.program {
        Program::Jvm { .. } => Role::MainJar,
        Program::Python => Role::MainScript,
        Program::R | Program::Sql { .. } => Role::File,
    };
    let entry = Entry::new(role, &main.value, main);
    let path = if entry.scheme().is_some_and(|scheme| scheme.starts_with("http")) {
        ""
    } else {
        &entry.uri
    };
    if entry.alias.is_some() || path.contains(glob::SPECIAL) {
        return Err(entry.invalid("name one file, without a pattern or an #alias"));
    }
    Ok(Some(Entry { takes_directory: false, ..entry }))
}

/// The files of a distribution itself, whatever a job needs of them.
pub fn of_distribution(distribution: &Distribution) -> Vec<Entry> {
    let origin = Setting {
        provenance: Provenance::Cluster,
        ..Setting::new("", format!("the cluster's Spark {}", distribution.name))
    };
    let archive =
        distribution.archive.iter().map(|uri| Entry::new(Role::SparkArchive, uri, &origin));
    let jars = distribution.jars.iter().map(|uri| Entry::new(Role::SparkJar, uri, &origin));
    let python =
        distribution.python_archives.iter().map(|uri| Entry::new(Role::SparkPython, uri, &origin));
    let r = distribution
        .r_archive
        .iter()
        .map(|uri| Entry::new(Role::Archive, &format!("{uri}#sparkr"), &origin));
    archive.chain(jars).chain(python).chain(r).collect()
}

fn spark_entries(job: &Job, distribution: &Distribution) -> Result<Vec<Entry>, Cause> {
    let own_archive =
        job.settings.get("spark.yarn.archive").map(|setting| (Role::SparkArchive, setting));
    let own_jars = own_archive
        .or(job.settings.get("spark.yarn.jars").map(|setting| (Role::SparkJar, setting)));
    let mut entries = of_distribution(distribution);
    entries.retain(|entry| match entry.role {
        Role::SparkPython => job.program == Program::Python,
        Role::Archive => job.program == Program::R,
        _ => own_jars.is_none(),
    });

    let lacking = match job.program {
        Program::Python if distribution.python_archives.is_empty() => Some("pythonArchives"),
        Program::R if distribution.r_archive.is_none() => Some("rArchive"),
        _ => None,
    };
    if let Some(field) = lacking {
        let problem = format!(
            "the cluster's Spark {} has no {field}, which this job needs; choose another, or ask the cluster's owners",
            distribution.name
        );
        return Err(Cause::invalid("spec.sparkVersion", problem));
    }
    if let Some((role, setting)) = own_jars {
        entries.extend(split_list(&setting.value).map(|text| Entry::new(role, text, setting)));
    }
    Ok(entries)
}

/// Splits at the commas that are not inside a pattern's braces or a range of versions.
pub fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_u32;
    let entries = list.split(move |character| {
        match character {
            '{' | '[' | '(' => depth += 1,
            '}' | ']' | ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == ',' && depth == 0
    });
    entries.map(str::trim).filter(|entry| !entry.is_empty())
}

/// What precedes `ending`, in any letter case.
pub fn without_ending<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let (stem, own) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    own.eq_ignore_ascii_case(ending).then_some(stem)
}

#[cfg(test)]
impl Files {
    /// As if each of the job's entries were one file on HDFS, or on the node.
    pub fn pretend(job: &Job, distribution: &Distribution) -> Result<Self, Cause> {
        let ship = |entry: Entry| {
            let visibility = crate::hadoop::yarn::Visibility::Public;
            let resource = LocalResource {
                uri: entry.uri.clone(),
                kind: entry.role.kind(),
                visibility,
                size: 1,
                timestamp: 1,
            };
            let place = entry
                .uri
                .strip_prefix("local:")
                .map_or(Place::Hdfs(resource), |path| Place::Node(path.into()));
            entry.ship(entry.uri.rsplit('/').next().unwrap(), entry.uri.clone(), place)
        };
        Self::new(entries(job, distribution)?.into_iter().map(ship).collect::<Result<_, _>>()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
        let expected = "spark.archives: hdfs:///z.zip#b: its name b is taken by spark.files: hdfs:///y/a.txt#b; rename one with #alias";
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
        (job.program, job.main_file) = (Program::Python, Some(Setting::new("Main.PY", "main")));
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
