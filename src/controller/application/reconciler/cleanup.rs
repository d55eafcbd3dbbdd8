//! Removing a run's files. The protocol says when.

use super::Reconciler;
use crate::controller::application::model::phase::DeployMode;
use crate::controller::application::protocol::error::Transient;
use crate::controller::cluster::Connection;

impl Reconciler {
    pub async fn remove_staging(&mut self, connection: &Connection) -> Result<(), Transient> {
        if DeployMode::of(&self.status) == DeployMode::Client {
            self.remove_pod_secret().await?;
            // A driver that never reached YARN has made no staging directory.
            if self.status.spark_application_id.is_none() {
                return Ok(());
            }
        }
        let run = self.yarn_run()?;
        let user = self.run_user(connection).await?;
        let _permit = connection.limits.calls.acquire().await;
        Ok(connection.cluster.remove_staging(&run, &user, self.staging_directory()).await?)
    }

    pub async fn remove_masks(&mut self, connection: &Connection) -> Result<(), Transient> {
        let run = self.yarn_run()?;
        let user = self.run_user(connection).await?;
        let _permit = connection.limits.calls.acquire().await;
        Ok(connection.cluster.remove_masks(&run, &user, self.staging_directory()).await?)
    }

    /// The recorded run's staging directory. Only a job that has a run may ask.
    pub fn staging_directory(&self) -> &str {
        self.status.submission.as_ref().map_or("", |submission| &submission.staging_directory)
    }
}
