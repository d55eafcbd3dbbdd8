//! Looking at a driver's Pod and at the applications that it has submitted.

use kube::ResourceExt;

use super::api::call_failed;
use super::manifest;
use crate::api::quota::Placement;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::controller::application::model::pod_origin::PodOrigin;
use crate::controller::application::protocol::error::{StepError, Transient};
use crate::controller::application::reconciler::Reconciler;
use crate::controller::cluster::Connection;
use crate::hadoop::yarn::{QueueName, Report};
use crate::spark::{Cause, Reason, Setting};

impl Reconciler {
    /// The Pod is read before YARN is asked, so that if the Pod has ended, the list of its
    /// applications is complete.
    pub async fn observe_pod(&self, connection: &Connection) -> Result<DriverPod, Transient> {
        let name = manifest::pod_name(&self.application);
        let recorded_uid = self.status.driver_info.as_ref().map(|pod| pod.pod_uid.clone());
        let found =
            self.context.kubernetes.call(self.pods().get_opt(&name)).await.map_err(call_failed)?;
        // The labels are checked too, because a copied status can record another resource's Pod.
        let pod = found.filter(|pod| {
            pod.uid() == recorded_uid
                && matches!(manifest::origin(pod, &self.application), Some(PodOrigin::Run { .. }))
        });
        let mut driver = DriverPod::of(pod.as_ref(), Vec::new());
        if driver.phase == PodPhase::Gone && self.scratch.has_withdrawn_pod {
            driver.phase = PodPhase::withdrawn();
        }
        if matches!(driver.phase, PodPhase::Gated | PodPhase::Waiting(_)) {
            return Ok(driver);
        }

        let _permit = connection.limits.calls.acquire().await;
        let user = self.status.user.as_deref().unwrap_or_default();
        let run_number = self.status.run_number();
        driver.applications =
            connection.cluster.applications_of(&self.owner(), run_number, user).await?;
        for report in driver.applications.iter().rev() {
            // The recorded application, and all before it, were checked by an earlier reconcile.
            if self.status.spark_application_id == Some(report.id.to_string()) {
                break;
            }
            match self.check_application(connection, report).await {
                Ok(()) => {}
                Err(StepError::Rejected(cause)) => driver.breach = Some(cause),
                Err(StepError::Transient(error)) => return Err(error),
            }
        }
        Ok(driver)
    }

    /// Checks an application against the namespace's grant and quotas. The job's code can change the
    /// user and the queue after the operator has checked the spec, so only YARN's report tells them.
    async fn check_application(
        &self,
        connection: &Connection,
        report: &Report,
    ) -> Result<(), StepError> {
        let user = self.status.user.as_deref().unwrap_or_default();
        if report.user != user {
            let message = format!(
                "the driver submitted {} as {}, and not as {user}, so it was killed; \
                 the job's code must not choose a user",
                report.id, report.user
            );
            return Err(Cause::new(Reason::WrongOwner, message).into());
        }
        let recorded_queue = self.status.queue.as_deref().unwrap_or_default();
        if QueueName::new(&report.queue).matches(recorded_queue) {
            return Ok(());
        }

        let user = Setting::new(user, "status.user");
        let origin = format!("{}, which the driver submitted and which was killed", report.id);
        let queue = Setting::new(&report.queue, origin);
        connection.spec.grant(&self.namespace(connection).await?, Some(&user), Some(&queue))?;
        let placement =
            Placement { queue: &report.queue, priority: None, active_deadline_seconds: None };
        for quota in self.quotas().await? {
            quota.spec.check_placement(&quota.name, &placement)?;
        }
        Ok(())
    }
}
