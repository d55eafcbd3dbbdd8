//! Stages, submits, watches and kills Spark jobs on one YARN cluster, and reads their logs. This
//! layer does not use Kubernetes.
//!
//! Nearly every operation is a method of [`Cluster`]. The methods are spread over these modules by
//! topic, and a module uses only those that are listed after it:
//!
//! - `local.rs` builds a `Cluster` from the files of this machine, for the command-line tools and
//!   the library.
//! - `health.rs` has the read-only checks of a cluster's health, such as `check_name_node`.
//! - `start/` starts a run with `prepare`, `reserve`, `stage` and `send`. It also has the run's
//!   delegation tokens, the files of a client-mode driver, and the removal of staged files
//!   (`remove_staging`, `sweep_staging`).
//! - `track/` follows a submitted run (`find`, `attempts`, [`Watch`]) and reads its logs
//!   (`logs_on_node`, `stored_logs`, `read_logs`).
//! - `files/` gets a job's files and Maven packages to where YARN can localize them (`gather`),
//!   keeps the cache on HDFS (`cache_local`, `sweep_cache`) and uploads Spark (`publish`).
//! - `cluster/` has the identities that calls are made with (`impersonate`, `identify`,
//!   `identity_for_yarn`) and the cluster's queues and limits (`info`).
//! - `error.rs` has [`StartError`].
//!
//! This file has the constructor, and the simple calls about one run: `report`, `move_to`,
//! `prioritize`, `set_deadline` and `kill`.

mod cluster;
mod error;
mod files;
mod health;
mod local;
mod start;
mod track;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use url::Url;

use crate::hadoop::auth::kerberos::Logins;
use crate::hadoop::conf::addresses;
use crate::hadoop::conf::site::{Site, SiteError, SiteFiles};
use crate::hadoop::hdfs::webhdfs::HdfsFile;
use crate::hadoop::logs::{Layout, NodeLogs};
use crate::hadoop::yarn::{ApplicationId, Report, Yarn};
use crate::hadoop::{self, Http, Identity, Storage, StorageError};
use crate::spark::launch::RESERVED_TAG_PREFIX;
use crate::spark::{Cause, Reason};

pub use cluster::credentials::{Access, Credentials, wrong_owner};
pub use cluster::info::ClusterInfo;
pub use error::StartError;
pub use files::has_remote_files;
pub use files::publish::SparkHome;
pub use files::remote::{ObjectStore, Sources};
pub use health::Sample;
pub use local::{LocalAccess, site_files};
pub use start::{Prepared, Reservation};
pub use track::attempts::{Attempt, EVIDENCE_BYTES, diagnose};
pub use track::lookup::Lookup;
#[cfg(test)]
pub use track::lookup::{YarnHistory, find};
pub use track::tails::{DriverContainer, DriverLogs, StoredLogs};
pub use track::watch::{Health, Watch};
pub use track::whole_logs::{AGGREGATION_WAIT, Containers, place_of};

/// Every application that we submit has this tag, so that one list finds them all.
const COMMON_TAG: &str = RESERVED_TAG_PREFIX;

/// How to reach a cluster.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClusterConfig {
    pub site_files: SiteFiles,
    /// Empty to take them from the site's files.
    pub resource_managers: Vec<Url>,
    /// Empty to take them from the site's files.
    pub name_nodes: Vec<Url>,
    /// The user for calls that belong to no job. By default, the credentials tell.
    pub operator_user: Option<String>,
    pub access: Access,
    pub sources: Sources,
}

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error(transparent)]
    Site(#[from] SiteError),
    #[error(transparent)]
    Storage(#[from] StorageError),
    #[error(
        "yarn-site.xml must name the ResourceManager, because drivers find it there; \
             set yarn.resourcemanager.hostname"
    )]
    NoResourceManager,

    #[error(
        "core-site.xml sets hadoop.security.authentication to kerberos, so a keytab is needed; set spec.kerberos"
    )]
    NoKerberos,
    #[error(
        "with Kerberos, yarn-site.xml must set {}, who renews the jobs' tokens",
        start::tokens::RENEWER
    )]
    NoRenewer,
    #[error("a token does not tell whose it is; set spec.operatorUser")]
    NamelessToken,
    #[error("spec.tls: {0}")]
    Tls(String),
    #[error("{0}")]
    Access(String),
}

pub struct Cluster {
    config: ClusterConfig,
    site: Site,
    operator_user: Identity,
    logins: Logins,
    recognized: cluster::credentials::Recognized,
    storage: Storage,
    yarn: Yarn,
    node_logs: NodeLogs,
    log_layout: Layout,
    facts: cluster::info::Cache,
    open_directories: files::public_files::OpenDirectories,
    remote: files::remote::Remote,
    cache: files::cache::Cache,
    maven_files: files::maven::SmallFiles,
}

/// Whose job it is.
#[derive(Clone, Debug)]
pub struct Submitter {
    pub user: Identity,
    /// A name of letters, digits and dashes. Tenants share no cached file, even under one user.
    pub tenant: String,
    /// As in [`Run`].
    pub owner: String,
}

/// One run in YARN.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub id: ApplicationId,
    pub user: String,
    /// Whatever identifies the request that the run serves. It becomes a tag.
    pub owner: String,
}

fn owner_tag(owner: &str) -> String {
    format!("{RESERVED_TAG_PREFIX}:{owner}")
}

fn now_ms() -> i64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis().try_into().unwrap_or(i64::MAX)
}

/// For the name of a file that no other writer, in this process or another, should choose.
fn unique_suffix() -> u128 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos()
}

impl Cluster {
    /// Makes no call.
    pub fn new(logins: &Logins, config: ClusterConfig) -> Result<Self, ConfigError> {
        let site = Site::parse(&config.site_files)?;
        let Access { tls, credentials, gateways } = &config.access;
        let operator_user = credentials.identity(config.operator_user.as_deref(), &site, logins)?;
        if cluster::credentials::is_kerberized(&site) && site.get(start::tokens::RENEWER).is_none()
        {
            return Err(ConfigError::NoRenewer);
        }
        let http = Http::new(tls, !gateways.is_empty()).map_err(ConfigError::Tls)?;
        let first_given = |lists: &[&Vec<Url>]| {
            lists.iter().find(|list| !list.is_empty()).map_or_else(Vec::new, |list| list.to_vec())
        };
        let resource_managers = first_given(&[
            gateways,
            &config.resource_managers,
            &addresses::resource_managers(&site),
        ]);
        let storage = Storage::new(&http, &site, &first_given(&[gateways, &config.name_nodes]))?;
        if resource_managers.is_empty() {
            return Err(ConfigError::NoResourceManager);
        }
        Ok(Self {
            yarn: Yarn::new(http.clone(), resource_managers),
            node_logs: NodeLogs::new(http.clone(), addresses::node_manager_scheme(&site)),
            log_layout: Layout::of(&site),
            facts: cluster::info::Cache::default(),
            open_directories: files::public_files::OpenDirectories::default(),
            remote: files::remote::Remote::new(config.sources.clone()),
            cache: files::cache::Cache::default(),
            maven_files: files::maven::SmallFiles::default(),
            logins: logins.clone(),
            recognized: cluster::credentials::Recognized::default(),
            operator_user,
            config,
            site,
            storage,
        })
    }

    /// Whether the site's files include one of this name.
    pub fn has_site_file(&self, name: &str) -> bool {
        self.config.site_files.contains_key(name)
    }

    fn home(&self, user: &str) -> Result<HdfsFile, Cause> {
        self.storage.home(user).map_err(|problem| {
            Cause::about(Reason::RejectedByHdfs, &format!("the home of {user}"), problem)
        })
    }

    /// What YARN says under the run's id right now. [`Cluster::find`] tells what `None` means.
    pub async fn report(&self, run: &Run) -> hadoop::Result<Option<Report>> {
        self.yarn.application(&self.identity_for_yarn(run), run.id).await
    }

    pub async fn move_to(&self, run: &Run, user: &Identity, queue: &str) -> hadoop::Result<()> {
        self.yarn.move_to(user, run.id, queue).await
    }

    /// Without a priority, it gets the default of `queue`.
    pub async fn prioritize(
        &self,
        run: &Run,
        queue: &str,
        priority: Option<i32>,
    ) -> hadoop::Result<()> {
        let default = self.info().await?.default_priority(queue);
        self.yarn
            .prioritize(&self.identity_for_yarn(run), run.id, priority.unwrap_or(default))
            .await
    }

    /// YARN cannot lift a deadline, only move it far away.
    pub async fn set_deadline(
        &self,
        run: &Run,
        deadline: Option<SystemTime>,
    ) -> hadoop::Result<()> {
        const FAR: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);
        self.yarn
            .set_expiry(
                &self.identity_for_yarn(run),
                run.id,
                deadline.unwrap_or(SystemTime::now() + FAR),
            )
            .await
    }

    /// Asks YARN to kill a run that [`Cluster::find`] has found. Safe to repeat.
    pub async fn kill(&self, run: &Run, why: &str) -> hadoop::Result<()> {
        self.yarn.kill(&self.identity_for_yarn(run), run.id, why).await
    }
}
