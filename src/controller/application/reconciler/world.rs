//! The real cluster and API server behind the protocol's steps.

use std::time::{Duration, Instant};

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::Pass;
use super::submit::Staged;
use crate::api::application::SparkApplicationStatus as Status;
use crate::controller::application::model::desired::Wish;
use crate::controller::application::model::driver_pod::Driver;
use crate::controller::application::model::observed::Observed;
use crate::controller::application::protocol::error::{Outcome, Refusal, Setback};
use crate::controller::application::protocol::{Unsent, World};
use crate::controller::application::status::submission::Announcement;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::yarn::Report;

// The larger futures are boxed, so that the thousands of passes that may wait hold little memory.
impl World for Pass {
    type Staged = Box<Staged>;

    fn status(&self) -> &Status {
        &self.status
    }

    fn wish(&self) -> &Wish {
        &self.wish
    }

    async fn observe(&mut self) -> Result<Observed, Setback> {
        self.look().await
    }

    async fn write(&mut self, change: impl FnOnce(&mut Status)) -> Result<(), KubernetesError> {
        self.write_status(change).await
    }

    async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError> {
        self.patch_finalizer(wanted).await
    }

    async fn delete_resource(&mut self) -> Outcome {
        Box::pin(self.expire()).await
    }

    async fn check(&mut self) -> Result<(), Refusal> {
        Box::pin(self.check_spec()).await
    }

    async fn stage(&mut self) -> Result<(Announcement, Self::Staged), Refusal> {
        self.stage_run().await
    }

    async fn discard(&mut self, staged: Self::Staged) {
        Box::pin(staged.discard()).await;
    }

    async fn send(&mut self, staged: Self::Staged) -> Result<(), Unsent> {
        Box::pin(self.send_run(staged)).await
    }

    async fn remove_files(&mut self, even_if_kept: bool) -> Result<(), Setback> {
        Box::pin(self.remove_all_files(&*self.connection()?, even_if_kept)).await
    }

    async fn follow(&mut self, report: &Report) -> Outcome {
        self.follow_run(&*self.connection()?, report).await
    }

    async fn move_run(&mut self) -> Result<(), Refusal> {
        Box::pin(self.apply_placement(&*self.connection()?)).await
    }

    async fn set_deadline(&mut self, deadline: Option<&Time>) -> Result<(), Setback> {
        Box::pin(self.apply_deadline(&*self.connection()?, deadline)).await
    }

    async fn kill(&mut self) -> Outcome {
        self.kill_run(&*self.connection()?).await
    }

    async fn finish(&mut self) -> Outcome {
        self.finish_run(&*self.connection()?).await
    }

    async fn admit(&mut self) -> Outcome {
        if let Some(pod) = self.recorded_pod() {
            self.admit_pod(&pod).await?;
        }
        Ok(Some(Duration::ZERO))
    }

    async fn follow_driver(&mut self, driver: &Driver) -> Outcome {
        Box::pin(self.follow_pod(&*self.connection()?, driver)).await
    }

    async fn kill_driver(&mut self, driver: &Driver) -> Outcome {
        Box::pin(self.kill_pod(&*self.connection()?, driver)).await
    }

    fn back_off(&mut self) -> Duration {
        self.memo.back_off(self.generation(), Instant::now())
    }

    fn note_progress(&mut self, is_idle: bool) {
        self.memo.backoff = None;
        if is_idle {
            self.memo.forget_run();
        }
    }
}
