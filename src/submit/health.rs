//! Trying each thing that a job will need of the cluster, without changing any.

use super::{Cluster, ClusterInfo, StartError, Submitter};
use crate::hadoop::hdfs::webhdfs::HdfsFile;
use crate::hadoop::{self, Error};
use crate::spark::files::{self, Place};
use crate::spark::{Distribution, Job, Program};

/// A file that has some content, for [`Cluster::check_data_node`].
pub struct Sample(HdfsFile);

impl Cluster {
    /// `None` if the submitter does not use Kerberos.
    pub async fn check_login(&self) -> Option<hadoop::Result<String>> {
        let login = self.operator_user.login()?;
        Some(login.check().await.map(|()| login.keytab().principal()))
    }

    pub async fn check_name_node(&self) -> hadoop::Result<()> {
        match self.check_identity(&self.operator_user).await {
            // That is an answer too.
            Err(Error::Refused { .. }) => Ok(()),
            other => other,
        }
    }

    /// Checks that a distribution's files exist.
    pub async fn check_distribution(
        &self,
        distribution: &Distribution,
    ) -> Result<Option<Sample>, StartError> {
        let who = Submitter {
            user: self.operator_user.clone(),
            tenant: String::new(),
            owner: String::new(),
        };
        let mut sample = None;
        for entry in files::of_distribution(distribution) {
            for file in self.files_of(&entry, &Job::new(Program::Python, None), &who).await? {
                if let Place::Hdfs(resource) = file.place
                    && resource.size > 0
                {
                    sample = self.storage.locate(&resource.uri).ok().map(Sample);
                }
            }
        }
        Ok(sample)
    }

    /// False if the submitter may not read the sample, which says nothing about the DataNodes.
    pub async fn check_data_node(&self, sample: &Sample) -> hadoop::Result<bool> {
        match sample.0.read(&self.operator_user, 1).await {
            Err(Error::Refused { .. }) => Ok(false),
            other => other.map(|_| true),
        }
    }

    /// What would keep `user` from staging a run: at home, or below `shared_root`.
    pub async fn check_staging(
        &self,
        user: &str,
        shared_root: Option<&str>,
    ) -> hadoop::Result<Option<String>> {
        let directory = match shared_root
            .map_or_else(|| self.storage.home(user), |root| self.storage.locate_directory(root))
        {
            Ok(directory) => directory,
            Err(problem) => return Ok(Some(problem)),
        };
        let path = &directory.path;
        Ok(match directory.status(&self.operator_user).await {
            Ok(None) => Some(format!("{path} does not exist; create it for {user}")),
            Ok(Some(status)) if shared_root.is_none() && status.owner != user => {
                Some(format!("{path} belongs to {}; give it to {user}", status.owner))
            }
            // The submitter itself may not be allowed to look.
            Ok(Some(_)) | Err(Error::Refused { .. }) => None,
            Err(outage) => return Err(outage),
        })
    }

    /// What would keep a run's final logs out of its status.
    pub async fn check_log_aggregation(
        &self,
        facts: &ClusterInfo,
    ) -> hadoop::Result<Option<String>> {
        const SWITCH: &str = "yarn.log-aggregation-enable";
        let own = self.yarn.configured(&facts.active, &self.operator_user, SWITCH).await?;
        if !own.map_or(self.site.is_true(SWITCH), |flag| flag.eq_ignore_ascii_case("true")) {
            return Ok(Some(format!(
                "it is off, so logs last only as long as their node keeps them; set {SWITCH}"
            )));
        }
        let root = self.log_layout.root();
        let remedy = "give the YarnCluster's yarn-site.xml the NodeManagers' yarn.nodemanager.remote-app-log-dir";
        let Ok(directory) = self.storage.locate_directory(root) else {
            return Ok(Some(format!(
                "{root} is on none of the cluster's file systems, so final logs cannot be read"
            )));
        };
        match directory.status(&self.operator_user).await {
            Ok(None) => Ok(Some(format!("{root} does not exist; {remedy}"))),
            Ok(Some(_)) | Err(Error::Refused { .. }) => Ok(None),
            Err(outage) => Err(outage),
        }
    }
}
