//! What the protocol needs of the outside.

use super::error::SendError;
use super::error::{Requeue, StepError, Transient};
use crate::api::application::SparkApplicationStatus as Status;
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::driver_pod::DriverPod;
use crate::controller::application::model::observed::Observed;
use crate::controller::application::status::conditions;
use crate::controller::application::status::submission::SubmissionRecord;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::yarn::Report;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use std::time::Duration;

/// One resource, its cluster and the API server, during one pass.
pub trait World {
    /// A request whose files are on HDFS.
    type Staged;

    fn status(&self) -> &Status;
    fn desired(&self) -> &Desired;
    async fn observe(&mut self) -> Result<Observed, Transient>;

    /// Writes what [`status::revised`] makes of the change, if that changes anything.
    async fn write(&mut self, change: impl FnOnce(&mut Status)) -> Result<(), KubernetesError>;
    async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError>;
    async fn delete_resource(&mut self) -> Requeue;

    /// Finds what would keep the spec from being submitted.
    async fn check(&mut self) -> Result<(), StepError>;
    /// Under the recorded id, or under a new one if there is none.
    async fn stage(&mut self) -> Result<(SubmissionRecord, Self::Staged), StepError>;
    /// Removes the files of a new id that was never announced. What fails here is left to the sweep.
    async fn discard(&mut self, staged: Self::Staged);
    async fn send(&mut self, staged: Self::Staged) -> Result<(), SendError>;
    /// With `even_if_kept`, also those that the job asked to preserve.
    async fn remove_files(&mut self, even_if_kept: bool) -> Result<(), Transient>;

    async fn follow(&mut self, report: &Report) -> Requeue;
    async fn move_run(&mut self) -> Result<(), StepError>;
    async fn set_deadline(&mut self, deadline: Option<&Time>) -> Result<(), Transient>;
    async fn kill(&mut self) -> Requeue;
    async fn finish(&mut self) -> Requeue;

    /// Lets the announced Pod start, and no other.
    async fn admit(&mut self) -> Requeue;
    async fn follow_driver(&mut self, driver: &DriverPod) -> Requeue;
    async fn kill_driver(&mut self, driver: &DriverPod) -> Requeue;

    /// The growing pause before a step that did not get through is tried again.
    fn back_off(&mut self) -> Duration;
    /// Nothing is in the way any more. `is_idle` if the job has no run, so that nothing need be kept.
    fn note_progress(&mut self, is_idle: bool);
}

/// Writes a change that shows that nothing is in the way any more.
pub async fn advance(world: &mut impl World, change: impl FnOnce(&mut Status)) -> Requeue {
    world
        .write(|status| {
            conditions::clear_blocker(status);
            change(status);
        })
        .await?;
    world.note_progress(false);
    Ok(None)
}
