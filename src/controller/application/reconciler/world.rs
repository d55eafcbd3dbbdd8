//! The real cluster and API server behind the protocol's steps.

use std::time::{Duration, Instant};

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::Reconciler;
use super::submit::Staged;
use crate::api::application::SparkApplicationStatus as Status;
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::driver_pod::DriverPod;
use crate::controller::application::model::observed::Observed;
use crate::controller::application::protocol::error::{Requeue, StepError, Transient};
use crate::controller::application::protocol::{SendError, World};
use crate::controller::application::status::submission::SubmissionRecord;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::yarn::Report;

// The larger futures are boxed, so that the thousands of passes that may wait hold little memory.
impl World for Reconciler {
    type Staged = Box<Staged>;

    fn status(&self) -> &Status {
        &self.status
    }

    fn desired(&self) -> &Desired {
        &self.desired
    }

    async fn observe(&mut self) -> Result<Observed, Transient> {
        self.observe_run().await
    }

    async fn write(&mut self, change: impl FnOnce(&mut Status)) -> Result<(), KubernetesError> {
        self.write_status(change).await
    }

    async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError> {
        self.patch_finalizer(wanted).await
    }

    async fn delete_resource(&mut self) -> Requeue {
        Box::pin(self.expire()).await
    }

    async fn check(&mut self) -> Result<(), StepError> {
        Box::pin(self.check_spec()).await
    }

    async fn stage(&mut self) -> Result<(SubmissionRecord, Self::Staged), StepError> {
        self.stage_run().await
    }

    async fn discard(&mut self, staged: Self::Staged) {
        Box::pin(staged.discard()).await;
    }

    async fn send(&mut self, staged: Self::Staged) -> Result<(), SendError> {
        Box::pin(self.send_run(staged)).await
    }

    async fn remove_files(&mut self, even_if_kept: bool) -> Result<(), Transient> {
        Box::pin(self.remove_all_files(&*self.connection()?, even_if_kept)).await
    }

    async fn follow(&mut self, report: &Report) -> Requeue {
        self.follow_run(&*self.connection()?, report).await
    }

    async fn move_run(&mut self) -> Result<(), StepError> {
        Box::pin(self.apply_placement(&*self.connection()?)).await
    }

    async fn set_deadline(&mut self, deadline: Option<&Time>) -> Result<(), Transient> {
        Box::pin(self.apply_deadline(&*self.connection()?, deadline)).await
    }

    async fn kill(&mut self) -> Requeue {
        self.kill_run(&*self.connection()?).await
    }

    async fn finish(&mut self) -> Requeue {
        self.finish_run(&*self.connection()?).await
    }

    async fn admit(&mut self) -> Requeue {
        if let Some(pod) = self.recorded_pod() {
            self.admit_pod(&pod).await?;
        }
        Ok(Some(Duration::ZERO))
    }

    async fn follow_driver(&mut self, driver: &DriverPod) -> Requeue {
        Box::pin(self.follow_pod(&*self.connection()?, driver)).await
    }

    async fn kill_driver(&mut self, driver: &DriverPod) -> Requeue {
        Box::pin(self.kill_pod(&*self.connection()?, driver)).await
    }

    fn back_off(&mut self) -> Duration {
        self.scratch.back_off(self.generation(), Instant::now())
    }

    fn note_progress(&mut self, is_idle: bool) {
        self.scratch.backoff = None;
        if is_idle {
            self.scratch.forget_run();
        }
    }
}
