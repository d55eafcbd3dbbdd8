//! The class path and Python's path. They go through YARN, which fills in the node's variables.

use super::{CONF_LINK, LaunchInputs, archive};
use crate::hadoop::conf::site::Site;
use crate::spark::files::{
    Files, LIBRARIES_LINK, MAIN_JAR_LINK, PYTHON_FOLDER, Place, Role, Shipped,
};
use crate::spark::{Cause, Job, Program, Settings, shell};

/// YARN replaces this with the node's path separator.
pub const SEPARATOR: &str = "<CPS>";
const WORKING_DIRECTORY: &str = "{{PWD}}";
const REPLACEMENT: &str = "spark.yarn.config.replacementPath";

const DEFAULT_YARN_CLASS_PATH: [&str; 7] = [
    "$HADOOP_CONF_DIR",
    "$HADOOP_COMMON_HOME/share/hadoop/common/*",
    "$HADOOP_COMMON_HOME/share/hadoop/common/lib/*",
    "$HADOOP_HDFS_HOME/share/hadoop/hdfs/*",
    "$HADOOP_HDFS_HOME/share/hadoop/hdfs/lib/*",
    "$HADOOP_YARN_HOME/share/hadoop/yarn/*",
    "$HADOOP_YARN_HOME/share/hadoop/yarn/lib/*",
];
const DEFAULT_MAPREDUCE_CLASS_PATH: [&str; 2] = [
    "$HADOOP_MAPRED_HOME/share/hadoop/mapreduce/*",
    "$HADOOP_MAPRED_HOME/share/hadoop/mapreduce/lib/*",
];

pub fn in_container(link: &str) -> String {
    format!("{WORKING_DIRECTORY}/{link}")
}

/// The checked value of a setting that is a search path.
pub fn search_path(settings: &Settings, key: &str) -> Result<Option<String>, Cause> {
    let Some((setting, path)) = settings.get(key).zip(settings.expanded(key)) else {
        return Ok(None);
    };
    let path = on_nodes(settings, &path);
    shell::check_search_path(&path).map_err(|problem| setting.invalid(problem))?;
    Ok(Some(path))
}

pub fn class_path(
    LaunchInputs { job, distribution, site, .. }: LaunchInputs,
    files: &Files,
) -> Result<String, Cause> {
    let settings = &job.settings;
    search_path(settings, REPLACEMENT)?;
    let mut entries = Vec::new();
    if distribution.version.since(4, 0) {
        entries.extend(search_path(settings, "spark.driver.defaultExtraClassPath")?);
    }
    entries.extend(search_path(settings, "spark.driver.extraClassPath")?);
    entries.extend([WORKING_DIRECTORY.to_owned(), in_container(CONF_LINK)]);
    if settings.flag("spark.yarn.user.classpath.first")? {
        let main = files.with_role(Role::MainJar).next();
        entries.push(main.map_or(in_container(MAIN_JAR_LINK), |file| path_of(settings, file)));
        entries.extend(files.with_role(Role::Jar).map(|file| path_of(settings, file)));
    }
    entries.push(in_container(&format!("{LIBRARIES_LINK}/*")));
    let installed =
        files.with_role(Role::SparkJar).filter(|file| matches!(file.place, Place::Node(_)));
    entries.extend(installed.map(|file| path_of(settings, file)));

    const POPULATE: &str = "spark.yarn.populateHadoopClasspath";
    let by_default = !distribution.version.since(3, 1) && settings.get(POPULATE).is_none();
    if by_default || settings.flag(POPULATE)? {
        entries.extend(hadoops_class_path(site));
    }
    entries.extend(distribution.class_path.as_deref().map(|path| on_nodes(settings, path)));
    entries.push(in_container(&format!("{CONF_LINK}/{}", archive::SITE_FOLDER)));
    Ok(entries.join(SEPARATOR))
}

/// What Spark adds to `PYTHONPATH`, for the driver and the executors alike.
pub fn python_path(job: &Job, files: &Files) -> Vec<String> {
    let is_single = |file: &&Shipped| file.link.starts_with(PYTHON_FOLDER);
    let mut entries = Vec::new();
    if files.with_role(Role::PyFile).any(|file| is_single(&file)) {
        entries.push(in_container(PYTHON_FOLDER));
    }
    let packed = files
        .with_role(Role::SparkPython)
        .chain(files.with_role(Role::PyFile).filter(|file| !is_single(file)));
    entries.extend(packed.map(|file| path_of(&job.settings, file)));

    // Python follows the main script's link, and would not find the modules that came with it.
    let is_bundled_module =
        |file: &Shipped| file.link.ends_with(".py") && job.bundle.contains_key(&file.link);
    if job.program == Program::Python && files.with_role(Role::File).any(is_bundled_module) {
        entries.push(WORKING_DIRECTORY.to_owned());
    }
    entries
}

fn path_of(settings: &Settings, file: &Shipped) -> String {
    match &file.place {
        Place::Node(path) => on_nodes(settings, path),
        _ => in_container(&file.link),
    }
}

/// A site whose gateways have Hadoop elsewhere than its nodes has paths rewritten.
fn on_nodes(settings: &Settings, path: &str) -> String {
    match settings.text("spark.yarn.config.gatewayPath").zip(settings.text(REPLACEMENT)) {
        Some((gateway, replacement)) => path.replace(gateway, replacement),
        None => path.to_owned(),
    }
}

fn hadoops_class_path(site: &Site) -> Vec<String> {
    let lists = [
        ("yarn.application.classpath", &DEFAULT_YARN_CLASS_PATH[..]),
        ("mapreduce.application.classpath", &DEFAULT_MAPREDUCE_CLASS_PATH[..]),
    ];
    let entries = lists.into_iter().flat_map(|(key, default)| match site.list(key) {
        none if none.is_empty() => default.iter().map(|entry| (*entry).to_owned()).collect(),
        configured => configured,
    });
    entries.collect()
}
