//! Starting a run, in steps between which the caller can record what is about to happen:
//! prepare, reserve, stage, send. Nothing before the last can make the job run.

pub mod client_mode;
pub mod main_file;
pub mod staging;
pub mod sweep;
pub mod tokens;

use std::time::SystemTime;

use super::{COMMON_TAG, Cluster, StartError, Submitter, owner_tag};
use crate::hadoop::hdfs::webhdfs::HdfsFile;
use crate::hadoop::yarn::{ApplicationId, Submission};
use crate::hadoop::{Error, Identity};
use crate::spark::files::Role;
use crate::spark::launch::{self, LaunchInputs, Plan, Policy};
use crate::spark::{Distribution, Job, Masks, diagnosis};

/// A job that is valid and whose files are where the nodes can fetch them.
pub struct Prepared {
    pub plan: Plan,
    pub user: Identity,
    /// Empty if the job has no secrets.
    pub masks: Masks,
    pub tokens: tokens::RunTokens,
    staging_root: HdfsFile,
}

impl Prepared {
    /// A run's staging directory is named after its id, in this folder.
    pub fn staging_folder(&self) -> String {
        self.staging_root.uri()
    }

    pub fn has_keytab(&self) -> bool {
        self.plan.files.with_role(Role::Keytab).next().is_some()
    }

    /// When the first of its tokens runs out, unless the job can get new ones.
    pub fn tokens_end_ms(&self) -> Option<i64> {
        self.tokens.first_expiry_ms().filter(|_| !self.has_keytab())
    }
}

/// An id and a directory for one run.
pub struct Reservation {
    pub id: ApplicationId,
    /// By the ResourceManager's clock; see [`Cluster::find`].
    pub issued: Option<SystemTime>,
    /// An `hdfs:` URI.
    pub staging_directory: String,
}

impl Cluster {
    /// Writes only to the tenant's cache.
    pub async fn prepare(
        &self,
        job: &Job,
        distribution: &Distribution,
        who: &Submitter,
    ) -> Result<Prepared, StartError> {
        let facts = self.info().await?;

        let policy = Policy {
            user: who.user.to_string(),
            operator_user: self.operator_user.to_string(),
            observer_kills: self.operator_user.has_proof(),
            tags: vec![COMMON_TAG.to_owned(), owner_tag(&who.owner)],
            default_priority: facts.default_priority(launch::queue_of(&job.settings)),
            attempt_limit: facts.attempt_limit,
        };
        let ingredients = LaunchInputs { job, distribution, site: &self.site, policy: &policy };
        Plan::check(ingredients)?;

        self.check_recognized(&who.user, job.keytab.is_some()).await?;
        let files = self.gather(job, distribution, who).await?;
        let main = self.main(job, &files, who).await?;
        let plan = Plan::new(ingredients, files, &main)?;
        let mut masks = Masks::default();
        job.secret_values.iter().for_each(|value| masks.add(value));
        let staging_root = self.staging_root(&plan, who.user.name())?;
        Ok(Prepared {
            tokens: self.tokens(job, &plan, &staging_root, &who.user).await?,
            staging_root,
            plan,
            user: who.user.clone(),
            masks,
        })
    }

    /// An id that is never used costs nothing.
    pub async fn reserve(&self, prepared: &Prepared) -> Result<Reservation, StartError> {
        let new = self.yarn.new_application(&prepared.user).await?;
        prepared.plan.resources.check_fit(new.largest_container)?;
        let staging_directory = prepared.staging_root.join(&new.id.to_string()).uri();
        Ok(Reservation { id: new.id, issued: new.issued, staging_directory })
    }

    /// After [`Error::Unanswered`], only [`Cluster::find`] can tell whether YARN took the request.
    pub async fn send(
        &self,
        prepared: &Prepared,
        submission: &Submission,
    ) -> Result<(), StartError> {
        self.yarn.submit(&prepared.user, submission).await.map_err(|error| match error {
            Error::Refused { message, .. } => diagnosis::rejection(&message).into(),
            outage => outage.into(),
        })
    }
}
