//! The delegation tokens that a run starts with, in cluster mode and in client mode.
//!
//! Even a job with a keytab needs tokens: the nodes localize its files before it can log in, and
//! aggregate its logs after it has ended.
//!
//! To add a kind of token, give it a `TokenKind` and a `fetch` function beside its service's client
//! in `hadoop/`. Then add a variant to [`NeededToken`], and list it in `needed_tokens`.

use std::collections::BTreeMap;

use crate::hadoop::conf::addresses;
use crate::hadoop::hdfs::webhdfs::HdfsFile;
use crate::hadoop::{Identity, Token, hdfs, yarn};
use crate::spark::files::{Place, Role};
use crate::spark::launch::Plan;
use crate::spark::{Cause, Job};
use crate::submit::cluster::credentials::is_kerberized;
use crate::submit::{Cluster, StartError};

/// Spark's setting for further file systems that a job uses, and its two older names.
const FURTHER_FILE_SYSTEMS: [&str; 3] = [
    "spark.kerberos.access.hadoopFileSystems",
    "spark.yarn.access.hadoopFileSystems",
    "spark.yarn.access.namenodes",
];
/// The site's property that names the principal who renews the tokens of running applications.
pub const RENEWER: &str = "yarn.resourcemanager.principal";

/// A token that a run needs, before it is fetched.
enum NeededToken {
    /// A token for the file system that this file is on.
    Hdfs(HdfsFile),
    ResourceManager,
}

impl NeededToken {
    /// Whether the token is fetched only when a client-mode driver's token file is written. The
    /// others are fetched whenever the job is prepared, which also happens just to check it.
    fn is_deferred(&self) -> bool {
        match self {
            Self::Hdfs(_) => false,
            Self::ResourceManager => true,
        }
    }
}

/// The tokens of a job that has been prepared.
#[derive(Default)]
pub struct RunTokens {
    /// The tokens that are at hand. In cluster mode that is all of them.
    pub fetched: Vec<Token>,
    deferred: Vec<NeededToken>,
}

impl RunTokens {
    /// When the first of the fetched tokens expires for good.
    pub fn first_expiry_ms(&self) -> Option<i64> {
        self.fetched.iter().filter_map(|token| token.expiry_ms).min()
    }
}

impl Cluster {
    /// Lists every token that a run needs. On a cluster without Kerberos it needs none.
    fn needed_tokens(
        &self,
        job: &Job,
        plan: &Plan,
        staging_root: &HdfsFile,
    ) -> Result<Vec<NeededToken>, Cause> {
        let mut needed = Vec::new();
        if !is_kerberized(&self.site) {
            return Ok(needed);
        }
        for file in self.file_systems_used(job, plan, staging_root)? {
            needed.push(NeededToken::Hdfs(file));
        }
        // A client-mode driver submits its application itself. With a keytab it logs in for that.
        let has_keytab = plan.files.with_role(Role::Keytab).next().is_some();
        if job.is_client && !has_keytab {
            needed.push(NeededToken::ResourceManager);
        }
        Ok(needed)
    }

    /// Fetches the tokens that a run of `job` needs, except for the deferred ones.
    pub async fn tokens(
        &self,
        job: &Job,
        plan: &Plan,
        staging_root: &HdfsFile,
        user: &Identity,
    ) -> Result<RunTokens, StartError> {
        let mut tokens = RunTokens::default();
        for needed in self.needed_tokens(job, plan, staging_root)? {
            if needed.is_deferred() {
                tokens.deferred.push(needed);
            } else {
                tokens.fetched.push(self.fetch_token(&needed, user).await?);
            }
        }
        Ok(tokens)
    }

    /// Fetches the deferred tokens, and returns a client-mode driver's file with all of its tokens.
    pub(super) async fn token_file(
        &self,
        tokens: &RunTokens,
        user: &Identity,
    ) -> Result<Vec<u8>, StartError> {
        let mut all = tokens.fetched.clone();
        for needed in &tokens.deferred {
            all.push(self.fetch_token(needed, user).await?);
        }
        Ok(Token::file(&all))
    }

    async fn fetch_token(
        &self,
        needed: &NeededToken,
        user: &Identity,
    ) -> Result<Token, StartError> {
        let renewer = self.token_renewer();
        match needed {
            NeededToken::Hdfs(file) => {
                let token = hdfs::token::fetch(&self.storage, file, &self.site, user, &renewer);
                token.await.map_err(|error| {
                    let subject = format!("no token for hdfs://{}", file.authority());
                    StartError::from(error).refused_by_hdfs(&subject)
                })
            }
            NeededToken::ResourceManager => {
                Ok(yarn::token::fetch(&self.yarn, &self.site, user, &renewer).await?)
            }
        }
    }

    /// Returns one file on each HDFS that the run uses, ordered by the file systems' authorities.
    fn file_systems_used(
        &self,
        job: &Job,
        plan: &Plan,
        staging_root: &HdfsFile,
    ) -> Result<Vec<HdfsFile>, Cause> {
        let mut used = self.further_file_systems(job)?;
        used.extend(self.storage.defaults());
        used.push(staging_root.clone());

        let mut locations = Vec::new();
        for file in plan.files.iter() {
            if let Place::Hdfs(resource) = &file.place {
                locations.push(resource.uri.as_str());
            }
        }
        locations.push(self.log_layout.root());
        if let Some(event_log) = job.settings.text("spark.eventLog.dir") {
            locations.push(event_log);
        }
        for location in locations {
            // A location that is not on one of the cluster's file systems gets no token.
            if let Ok(file) = self.storage.locate_directory(location) {
                used.push(file);
            }
        }

        let by_authority: BTreeMap<String, HdfsFile> =
            used.into_iter().map(|file| (file.authority().to_owned(), file)).collect();
        Ok(by_authority.into_values().collect())
    }

    /// Locates the file systems that the job's settings ask tokens for.
    fn further_file_systems(&self, job: &Job) -> Result<Vec<HdfsFile>, Cause> {
        let mut located = Vec::new();
        for key in FURTHER_FILE_SYSTEMS {
            let Some(setting) = job.settings.get(key) else { continue };
            for uri in job.settings.list(key) {
                match self.storage.locate(uri) {
                    Ok(file) => located.push(file),
                    // A driver with a keytab fetches that token itself.
                    Err(_) if job.keytab.is_some() => {}
                    Err(problem) => {
                        return Err(setting.invalid(format!(
                            "the operator cannot get a token for {uri} ({problem}); \
                             have it added to the cluster's hdfs-site.xml, \
                             or give the job a keytab with spec.kerberos"
                        )));
                    }
                }
            }
        }
        Ok(located)
    }

    /// The ResourceManager's principal, with a host name in place of `_HOST`.
    ///
    /// It is not shortened to a user, because each NameNode does that by its own rules.
    fn token_renewer(&self) -> String {
        let from_site = addresses::resource_managers(&self.site);
        let host =
            from_site.iter().chain(&self.config.resource_managers).find_map(|url| url.host_str());
        self.site.get(RENEWER).unwrap_or_default().replace("_HOST", host.unwrap_or_default())
    }
}
