//! Which files a job and its distribution name.

use super::{Entry, MAX_FILES, Role};
use crate::hadoop::hdfs::glob;
use crate::spark::{Cause, Distribution, Job, Program, Provenance, Setting};

/// Each list has a key for spark-submit and one for its YARN client. Both count, the latter first.
pub const LISTS: [(Role, &str, &str); 4] = [
    (Role::Jar, "spark.yarn.dist.jars", "spark.jars"),
    (Role::File, "spark.yarn.dist.files", "spark.files"),
    (Role::Archive, "spark.yarn.dist.archives", "spark.archives"),
    (Role::PyFile, "spark.yarn.dist.pyFiles", "spark.submit.pyFiles"),
];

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
