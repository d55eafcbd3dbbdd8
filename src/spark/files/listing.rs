//! Collecting the entries of all the files that a job and its distribution name.

use super::{Entry, MAX_FILES, Role};
use crate::hadoop::hdfs::glob;
use crate::spark::{Cause, Distribution, Job, Program, Provenance, Setting, keys};

/// The settings that list files: the role, the key of Spark's YARN client, and spark-submit's key.
/// The files under both keys count, in that order.
pub const LISTS: [(Role, &str, &str); 4] = [
    (Role::Jar, "spark.yarn.dist.jars", keys::JARS),
    (Role::File, "spark.yarn.dist.files", keys::FILES),
    (Role::Archive, keys::DIST_ARCHIVES, keys::ARCHIVES),
    (Role::PyFile, "spark.yarn.dist.pyFiles", keys::PY_FILES),
];

/// The entries of all the files that the job's containers need.
///
/// Maven packages are not among them, because they are resolved separately. Neither is a SQL
/// script, whose statements travel in the configuration archive.
pub fn entries(job: &Job, distribution: &Distribution) -> Result<Vec<Entry>, Cause> {
    let mut entries = spark_entries(job, distribution)?;
    for (role, yarn_key, submit_key) in LISTS {
        for key in [yarn_key, submit_key] {
            if let Some(setting) = job.settings.get(key) {
                entries.extend(entries_in(setting, role));
            }
        }
    }
    for archive in &job.further_archives {
        entries.push(Entry::new(Role::Archive, &archive.value, archive));
    }
    let main = main_entry(job)?;
    let unnamed = unnamed_in_bundle(job, entries.iter().chain(&main))?;
    entries.extend(unnamed);
    if let Some(main) = main
        && !matches!(job.program, Program::Sql { .. })
    {
        // The main file goes first, so that its entry is the one kept if a list repeats the file.
        entries.insert(0, main);
    }

    if entries.len() > MAX_FILES {
        return Err(Cause::invalid(
            "spec.deps",
            format!("the job names more than {MAX_FILES} files; pack some into an archive"),
        ));
    }
    Ok(entries)
}

/// The entry of the job's jar or script, or `None` for inline SQL.
pub fn main_entry(job: &Job) -> Result<Option<Entry>, Cause> {
    let Some(main) = &job.main_file else { return Ok(None) };
    let role = match job.program {
        Program::Jvm { .. } => Role::MainJar,
        Program::Python => Role::MainScript,
        Program::R | Program::Sql { .. } => Role::File,
    };
    let entry = Entry::new(role, &main.value, main);
    // An HTTP URL is never a pattern, so it may hold characters such as `?`.
    let is_http = entry.scheme().is_some_and(|scheme| scheme.starts_with("http"));
    let is_pattern = !is_http && entry.uri.contains(glob::SPECIAL);
    if is_pattern || entry.alias.is_some() {
        return Err(entry.invalid("name one file, without a pattern or an #alias"));
    }
    Ok(Some(Entry { takes_directory: false, ..entry }))
}

/// The entries of all of a distribution's own files, including those for Python and R.
pub fn of_distribution(distribution: &Distribution) -> Vec<Entry> {
    let source = Setting {
        value: String::new(),
        origin: format!("the cluster's Spark {}", distribution.name),
        provenance: Provenance::Cluster,
    };
    let mut entries = Vec::new();
    if let Some(uri) = &distribution.archive {
        entries.push(Entry::new(Role::SparkArchive, uri, &source));
    }
    for uri in &distribution.jars {
        entries.push(Entry::new(Role::SparkJar, uri, &source));
    }
    for uri in &distribution.python_archives {
        entries.push(Entry::new(Role::SparkPython, uri, &source));
    }
    if let Some(uri) = &distribution.r_archive {
        entries.push(Entry::new(Role::Archive, &format!("{uri}#sparkr"), &source));
    }
    entries
}

/// The entries of Spark's own files, as far as this job needs them.
fn spark_entries(job: &Job, distribution: &Distribution) -> Result<Vec<Entry>, Cause> {
    check_language_is_installed(job, distribution)?;
    let own_jars = own_spark_jars(job);
    let mut entries = of_distribution(distribution);
    entries.retain(|entry| match entry.role {
        Role::SparkPython => job.program == Program::Python,
        // A distribution's only plain archive is SparkR.
        Role::Archive => job.program == Program::R,
        _ => own_jars.is_none(),
    });
    entries.extend(own_jars.unwrap_or_default());
    Ok(entries)
}

/// The entries of Spark's jars if the job's settings name them, in place of the distribution's.
fn own_spark_jars(job: &Job) -> Option<Vec<Entry>> {
    if let Some(archive) = job.settings.get(keys::SPARK_ARCHIVE) {
        return Some(entries_in(archive, Role::SparkArchive));
    }
    let jars = job.settings.get(keys::SPARK_JARS)?;
    Some(entries_in(jars, Role::SparkJar))
}

fn check_language_is_installed(job: &Job, distribution: &Distribution) -> Result<(), Cause> {
    let missing_field = match job.program {
        Program::Python if distribution.python_archives.is_empty() => "pythonArchives",
        Program::R if distribution.r_archive.is_none() => "rArchive",
        _ => return Ok(()),
    };
    let problem = format!(
        "the cluster's Spark {} has no {missing_field}, which this job needs; choose another, \
         or ask the cluster's owners",
        distribution.name
    );
    Err(Cause::invalid("spec.sparkVersion", problem))
}

/// Makes a plain file of each file in the job's bundle that none of `entries` gives a role.
fn unnamed_in_bundle<'a>(
    job: &Job,
    entries: impl Iterator<Item = &'a Entry>,
) -> Result<Vec<Entry>, Cause> {
    let mut named = Vec::new();
    for entry in entries.filter(|entry| entry.scheme().is_none()) {
        for (name, _) in entry.bundled(job)? {
            named.push(name);
        }
    }
    let mut unnamed = Vec::new();
    for (name, file) in &job.bundle {
        if !named.contains(&name.as_str()) {
            unnamed.push(Entry::new(Role::File, name, &Setting::new(name, &file.origin)));
        }
    }
    Ok(unnamed)
}

fn entries_in(list: &Setting, role: Role) -> Vec<Entry> {
    split_list(&list.value).map(|text| Entry::new(role, text, list)).collect()
}

/// Splits a comma-separated list into its trimmed items, without the empty ones.
///
/// A comma in brackets does not split, because it belongs to a glob pattern such as `{a,b}.jar` or
/// to a range of Maven versions such as `[1.0,2.0)`.
pub fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_u32;
    let items = list.split(move |character| {
        match character {
            '{' | '[' | '(' => depth += 1,
            '}' | ']' | ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == ',' && depth == 0
    });
    items.map(str::trim).filter(|item| !item.is_empty())
}
