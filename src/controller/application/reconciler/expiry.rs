//! Deleting a finished job whose time to live has passed.

use kube::ResourceExt;
use kube::api::{DeleteParams, Preconditions};

use super::Reconciler;
use crate::controller::application::protocol::error::Requeue;
use crate::controller::schedule;

impl Reconciler {
    pub async fn delete_resource(&mut self) -> Requeue {
        let kubernetes = &self.context.kubernetes;
        // A schedule that has not recorded this tick yet would create the job again.
        if schedule::would_create_again(kubernetes, &self.application.metadata).await? {
            return Ok(Some(self.context.intervals.poll_interval));
        }
        // The version keeps us from deleting a job that has just been given a new `rerunToken`.
        let preconditions =
            Preconditions { resource_version: self.version.clone(), uid: self.application.uid() };
        let parameters = DeleteParams::background().preconditions(preconditions);
        kubernetes.call(self.api().delete(&self.application.name_any(), &parameters)).await?;
        Ok(None)
    }
}
