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
use crate::controller::application::protocol::{Preserved, SendError, World};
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
        Reconciler::observe(self).await
    }

    async fn write_status(
        &mut self,
        change: impl FnOnce(&mut Status),
    ) -> Result<(), KubernetesError> {
        Reconciler::write_status(self, change).await
    }

    async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError> {
        Reconciler::set_finalizer(self, wanted).await
    }

    async fn delete_resource(&mut self) -> Requeue {
        Box::pin(Reconciler::delete_resource(self)).await
    }

    async fn check_spec(&mut self) -> Result<(), StepError> {
        Box::pin(Reconciler::check_spec(self)).await
    }

    async fn stage(&mut self) -> Result<(SubmissionRecord, Self::Staged), StepError> {
        Reconciler::stage(self).await
    }

    async fn discard(&mut self, staged: Self::Staged) {
        Box::pin(staged.discard()).await;
    }

    async fn send(&mut self, staged: Self::Staged) -> Result<(), SendError> {
        Box::pin(Reconciler::send(self, staged)).await
    }

    async fn remove_files(&mut self, preserved: Preserved) -> Result<(), Transient> {
        Box::pin(Reconciler::remove_files(self, &*self.connection()?, preserved)).await
    }

    async fn follow(&mut self, report: &Report) -> Requeue {
        Reconciler::follow(self, &*self.connection()?, report).await
    }

    async fn move_run(&mut self) -> Result<(), StepError> {
        Box::pin(Reconciler::move_run(self, &*self.connection()?)).await
    }

    async fn set_deadline(&mut self, deadline: Option<&Time>) -> Result<(), Transient> {
        Box::pin(Reconciler::set_deadline(self, &*self.connection()?, deadline)).await
    }

    async fn kill(&mut self) -> Requeue {
        Reconciler::kill(self, &*self.connection()?).await
    }

    async fn finish(&mut self) -> Requeue {
        Reconciler::finish(self, &*self.connection()?).await
    }

    async fn admit_pod(&mut self) -> Requeue {
        if let Some(pod) = self.recorded_pod() {
            self.remove_gate(&pod).await?;
        }
        Ok(Some(Duration::ZERO))
    }

    async fn follow_pod(&mut self, driver: &DriverPod) -> Requeue {
        Box::pin(Reconciler::follow_pod(self, &*self.connection()?, driver)).await
    }

    async fn kill_pod(&mut self, driver: &DriverPod) -> Requeue {
        Box::pin(Reconciler::kill_pod(self, &*self.connection()?, driver)).await
    }

    fn back_off(&mut self) -> Duration {
        self.scratch.back_off(self.generation(), Instant::now())
    }

    fn reset_backoff(&mut self) {
        self.scratch.backoff = None;
    }

    fn forget_run(&mut self) {
        self.scratch.forget_run();
    }
}
