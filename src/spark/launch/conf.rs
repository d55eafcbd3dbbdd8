//! The settings that the driver gets.

use super::{LaunchInputs, environment};
use crate::hadoop::conf::site::Site;
use crate::spark::files::{Files, KEYTAB_LINK, LISTS, Place, Role};
use crate::spark::properties::Properties;
use crate::spark::{Program, Settings};

const MAX_URL_BYTES: usize = 1024;

/// spark-submit removes these, or works them out anew.
const REPLACED: [&str; 6] = [
    "spark.archives",
    "spark.driver.host",
    "spark.files",
    "spark.jars",
    "spark.yarn.archive",
    "spark.yarn.jars",
];

pub fn properties(
    LaunchInputs { job, distribution, .. }: LaunchInputs,
    files: &Files,
) -> Properties {
    // The executors' variables have their own way.
    let stays_out =
        |key: &str| key.starts_with(environment::EXECUTOR_PREFIX) || REPLACED.contains(&key);
    let settings = job.settings.iter().filter(|(key, _)| !stays_out(key));
    let mut properties: Properties =
        settings.map(|(key, setting)| (key.into(), setting.value.clone())).collect();
    let mut set = |key: &str, value: String| properties.insert(key.to_owned(), value);
    set("spark.master", "yarn".into());
    set("spark.submit.deployMode", "cluster".into());
    if job.program == Program::Python {
        set("spark.yarn.isPython", "true".into());
    }

    if let Some(keytab) = &job.keytab {
        let prefix = if distribution.version.since(3, 0) { "spark.kerberos" } else { "spark.yarn" };
        set(&format!("{prefix}.principal"), keytab.principal.clone());
        set(&format!("{prefix}.keytab"), KEYTAB_LINK.into());
    }
    let listed = |role: Role| {
        files.with_role(role).map(|file| file.listed.as_str()).collect::<Vec<&str>>().join(",")
    };
    let on_node = |role: Role| {
        let local = files.with_role(role).filter(|file| matches!(file.place, Place::Node(_)));
        local.map(|file| file.listed.as_str()).collect::<Vec<&str>>().join(",")
    };
    // The driver and the executors build the job's class loader from these links.
    let jars = files.with_role(Role::Jar).map(|file| match file.place {
        Place::Node(_) => file.listed.as_str(),
        _ => file.link.as_str(),
    });
    let mut lists = vec![
        ("spark.yarn.archive", listed(Role::SparkArchive)),
        ("spark.yarn.user.jar", on_node(Role::MainJar)),
        ("spark.yarn.secondary.jars", jars.collect::<Vec<&str>>().join(",")),
    ];
    lists.extend(LISTS.map(|(role, key, _)| (key, listed(role))));
    for (key, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
        set(key, list);
    }
    if files.with_role(Role::SparkJar).next().is_some() {
        set("spark.yarn.jars", on_node(Role::SparkJar));
    }
    if distribution.version.since(3, 0) {
        set("spark.submit.pyFiles", listed(Role::PyFile));
    } else {
        properties.remove("spark.submit.pyFiles");
    }
    properties
}

pub fn history_server(settings: &Settings, site: &Site) -> Option<String> {
    let address = settings.text("spark.yarn.historyServer.address");
    let address = address.filter(|_| settings.flag("spark.eventLog.enabled") == Ok(true))?;
    // Sites often write the host as a reference to one of Hadoop's settings.
    let reference = address
        .split_once("${hadoopconf-")
        .and_then(|(before, rest)| Some((before, rest.split_once('}')?)));
    let resolved = reference
        .and_then(|(before, (name, after))| Some(format!("{before}{}{after}", site.get(name)?)));
    let address = resolved.as_deref().unwrap_or(address).trim_end_matches('/');
    let scheme = if address.contains("://") { "" } else { "http://" };
    Some(format!("{scheme}{address}")).filter(|url| url.len() < MAX_URL_BYTES)
}
