//! Everything that YARN needs to start a job's driver, as spark-submit would prepare it.
//!
//! spark-submit puts the driver's arguments and variables into YARN's command, which is rewritten,
//! parsed by bash twice, limited to 128 KiB and copied into the logs. Here they go into a script
//! inside the configuration archive, and YARN's command only names that script.

mod archive;
pub mod client;
mod command;
mod conf;
mod environment;
mod java_options;
mod paths;
mod request;
mod secrets;
mod supported;

use std::collections::BTreeMap;

use super::files::{Files, Role};
use super::properties::Properties;
use super::resources::Resources;
use super::sql::Statement;
use super::{Cause, Distribution, Job, Provenance, Setting, Version, shell};
use crate::hadoop::conf::site::{Site, SiteFiles};
use crate::hadoop::yarn::{ApplicationId, LocalResource, Submission};

pub use super::shell::{check_file_name, check_search_path};
pub use request::{Policy, RESERVED_TAG_PREFIX, queue_of};
pub use secrets::check as check_secrets;

/// The link of the configuration archive in every container's directory.
const CONF_LINK: &str = "__spark_conf__";

/// What the driver runs, now that the job's files have been looked at.
#[derive(Clone, Debug)]
pub enum Main {
    Class(String),
    /// The link or the path of the script.
    Python(String),
    R(String),
    Sql(Vec<Statement>),
}

/// All that a launch is made from.
#[derive(Clone, Copy)]
pub struct LaunchInputs<'a> {
    pub job: &'a Job,
    pub distribution: &'a Distribution,
    pub site: &'a Site,
    pub policy: &'a Policy,
}

/// What is known once a run has its id.
pub struct Run {
    pub id: ApplicationId,
    /// Qualified and not encoded.
    pub staging_directory: String,
    pub submit_time_ms: i64,
    /// Each of the plan's linked files on HDFS, with its role and its link.
    pub files: Vec<(Role, String, LocalResource)>,
}

/// A checked job.
pub struct Plan {
    pub resources: Resources,
    pub files: Files,
    pub request: request::Request,
    pub staging: Staging,
    /// In client mode, this takes the place of the archive and the submission.
    pub client: Option<client::ClientLaunch>,
    /// The history server's address, if the run will leave an event log for it.
    pub history_server: Option<String>,
    version: Version,
    command: command::Command,
    environment: environment::Environment,
    properties: Properties,
    /// Further files of the configuration archive, by name.
    conf_files: Vec<(String, Vec<u8>)>,
}

pub struct Staging {
    /// The job's own choice of where runs are staged.
    pub root: Option<Setting>,
    /// Whether each user has a directory of their own below that.
    pub is_per_user: bool,
    pub is_kept: bool,
    pub replication: Option<u16>,
}

impl Plan {
    /// Finds all faults that need no look at a file, before any is fetched.
    pub fn check(ingredients: LaunchInputs) -> Result<(), Cause> {
        Self::new(ingredients, Files::default(), &Main::Class(String::new())).map(drop)
    }

    pub fn new(ingredients: LaunchInputs, files: Files, main: &Main) -> Result<Self, Cause> {
        let LaunchInputs { job, distribution, site, policy } = ingredients;
        let (settings, version) = (&job.settings, distribution.version);
        secrets::check(settings)?;
        supported::check(settings, version, job.is_client)?;
        let resources = Resources::of(job, version)?;
        let environment = environment::Environment::of(ingredients, &files)?;

        let mut properties = conf::properties(ingredients, &files);
        properties.extend(environment.executor_properties());
        properties.extend(secrets::redaction(job));
        let request = request::Request::of(settings, site, policy)?;
        Ok(Self {
            client: job
                .is_client
                .then(|| client::ClientLaunch::of(ingredients, &files, main, &request))
                .transpose()?,
            request,
            command: command::Command::of(job, main, resources.driver, version)?,
            staging: Staging {
                root: settings.get("spark.yarn.stagingDir").cloned(),
                is_per_user: version.since(3, 0),
                is_kept: is_staging_kept(job)?,
                replication: settings.at_least("spark.yarn.submit.file.replication", 1)?,
            },
            history_server: conf::history_server(settings, site),
            conf_files: archive::further_files(job, main, site, version),
            resources,
            files,
            version,
            environment,
            properties,
        })
    }

    /// The zip that is the run's one new file on HDFS. It holds its own qualified name.
    pub fn archive(
        &self,
        run: &Run,
        own_name: &str,
        site_files: &SiteFiles,
    ) -> std::io::Result<Vec<u8>> {
        let mut properties = self.properties.clone();
        properties.insert("spark.app.submitTime".into(), run.submit_time_ms.to_string());
        // The driver decides by this whether an attempt is the last, so YARN must get the same.
        properties
            .insert("spark.yarn.maxAppAttempts".into(), self.request.max_attempts.to_string());

        let mut archive = archive::Archive::default();
        archive.add_settings(
            properties,
            archive::cache_properties(&run.files, own_name),
            self.version,
        );
        let scripts = self.command.files(run.id, &self.environment.driver_variables);
        for (name, script) in scripts.into_iter().chain(self.environment.executor_file()) {
            archive.add(name, script.into_bytes());
        }
        archive.add_site(site_files);
        for (name, content) in &self.conf_files {
            archive.add(name, content.clone());
        }
        archive.zip()
    }

    /// `archive` is the file that [`Plan::archive`] gave, once it is on HDFS.
    pub fn submission(&self, run: &Run, archive: LocalResource) -> Submission {
        let mut resources = BTreeMap::from([(CONF_LINK.to_owned(), archive)]);
        resources
            .extend(run.files.iter().map(|(_, link, resource)| (link.clone(), resource.clone())));
        let mut environment = self.environment.through_yarn.clone();
        environment.insert("SPARK_YARN_STAGING_DIR".into(), run.staging_directory.clone());

        let request = self.request.clone();
        Submission {
            id: run.id,
            name: request.name,
            application_type: request.application_type,
            queue: request.queue,
            priority: request.priority,
            tags: request.tags,
            max_attempts: request.max_attempts,
            failures_validity_ms: request.failures_validity_ms,
            master: self.resources.driver.container(),
            node_label: request.node_label,
            rolled_logs: request.rolled_logs,
            command: command::for_yarn(),
            environment,
            resources,
            view_acl: request.view_acl,
            modify_acl: request.modify_acl,
            tokens: Vec::new(),
        }
    }
}

fn is_staging_kept(job: &Job) -> Result<bool, Cause> {
    const KEY: &str = "spark.yarn.preserve.staging.files";
    let is_kept = job.settings.flag(KEY)?;
    match job.settings.get(KEY).filter(|_| is_kept && job.keytab.is_some()) {
        // The operator then removes what Spark leaves.
        Some(setting) if setting.provenance == Provenance::Cluster => Ok(false),
        Some(setting) => {
            Err(setting.invalid("it would leave the keytab on HDFS; remove the setting"))
        }
        None => Ok(is_kept),
    }
}

/// Checks a directory's name, which reaches the driver through YARN's launch script.
pub fn check_staging_directory(name: &str) -> Result<(), &'static str> {
    if shell::is_plain(name) {
        Ok(())
    } else {
        Err("use a path of plain ASCII, without quotes, backslashes or $")
    }
}

#[cfg(test)]
mod tests;
