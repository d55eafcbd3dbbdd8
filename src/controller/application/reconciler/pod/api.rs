//! The calls to the API server that change a driver's Pod, and what their errors mean.

use k8s_openapi::api::core::v1::{Pod, Secret};
use kube::Api;
use kube::api::{DeleteParams, Patch, PatchParams, Preconditions};
use serde_json::{Value, json};

use crate::api::application::DriverInfo;
use crate::controller::application::model::driver_pod::GATE;
use crate::controller::application::protocol::error::{StepError, Transient};
use crate::controller::application::reconciler::Reconciler;
use crate::controller::blocker::Blocker;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::spark::Cause;

const REFUSED: &str = "Kubernetes refuses the driver's Pod or its Secret";

impl Reconciler {
    pub(super) fn pods(&self) -> Api<Pod> {
        Api::namespaced(self.context.kubernetes.client.clone(), &self.namespace_name())
    }

    pub(super) fn secrets(&self) -> Api<Secret> {
        Api::namespaced(self.context.kubernetes.client.clone(), &self.namespace_name())
    }

    /// Lets the Pod be scheduled. This is what starts a run in client mode.
    pub async fn remove_gate(&self, pod: &DriverInfo) -> Result<(), Transient> {
        self.patch_pod(pod, json!({"schedulingGates": [{"$patch": "delete", "name": GATE}]})).await
    }

    /// Has the kubelet stop the Pod, through a deadline that has passed. Deleting the Pod instead would
    /// lose the exit code of a driver that has just succeeded, and a suspended job would run again.
    pub(super) async fn stop_pod(&self, pod: &DriverInfo) -> Result<(), Transient> {
        self.patch_pod(pod, json!({"activeDeadlineSeconds": 1})).await
    }

    /// Returns false if the Pod has gone, or no longer meets the preconditions.
    pub(super) async fn delete_pod(
        &self,
        name: &str,
        only_if: Preconditions,
    ) -> Result<bool, Transient> {
        let parameters = DeleteParams::default().preconditions(only_if);
        match self.context.kubernetes.call(self.pods().delete(name, &parameters)).await {
            Ok(_) => Ok(true),
            Err(KubernetesError::Outdated) => Ok(false),
            Err(error) => Err(call_failed(error)),
        }
    }

    async fn patch_pod(&self, pod: &DriverInfo, spec: Value) -> Result<(), Transient> {
        // A uid cannot be changed, so with it the patch fails on any other Pod of that name.
        let patch = Patch::Strategic(json!({"metadata": {"uid": pod.pod_uid}, "spec": spec}));
        let pods = self.pods();
        let parameters = PatchParams::default();
        let patching = pods.patch(&pod.pod_name, &parameters, &patch);
        self.context.kubernetes.call(patching).await.map_err(call_failed)?;
        Ok(())
    }
}

/// Classifies a failure to create the Pod or its Secret. A ResourceQuota, a policy or missing rights
/// may change, so the job waits. An invalid Pod stays invalid, so the job is rejected.
pub fn creation_failed(error: KubernetesError) -> StepError {
    match error.refusal() {
        Some((403, message)) => {
            let remedy = "the chart grants the operator's rights with clientMode.enabled";
            Blocker::pod_refused(&format!("{REFUSED}: {message}; {remedy}")).into()
        }
        Some((400 | 413 | 422, message)) => {
            Cause::invalid("spec", format!("{REFUSED}: {message}")).into()
        }
        _ => error.into(),
    }
}

/// Classifies the failure of any later call, which can no longer reject the job.
pub fn call_failed(error: KubernetesError) -> Transient {
    match creation_failed(error) {
        StepError::Rejected(cause) => Blocker::pod_refused(&cause.message).into(),
        StepError::Transient(error) => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::reasons::BlockerReason;
    use crate::spark::Reason;

    fn reply(code: u16) -> KubernetesError {
        let status = json!({"status": "Failure", "code": code, "message": "the server's words"});
        KubernetesError::Other(Box::new(kube::Error::Api(serde_json::from_value(status).unwrap())))
    }

    #[test]
    fn an_invalid_pod_rejects_the_job_and_a_forbidden_one_makes_it_wait() {
        let StepError::Rejected(cause) = creation_failed(reply(422)) else {
            panic!("not rejected")
        };
        assert_eq!(cause.reason, Reason::InvalidSpec);
        assert!(matches!(creation_failed(reply(403)), StepError::Transient(Transient::Blocked(_))));
    }

    #[test]
    fn every_refusal_of_a_later_call_is_reported_as_a_refused_pod() {
        for code in [400, 403, 413, 422] {
            let Transient::Blocked(blocker) = call_failed(reply(code)) else { panic!("{code}") };
            assert_eq!(blocker.reason, BlockerReason::PodRefused, "{code}");
            assert!(blocker.message.contains("the server's words"));
        }
        assert!(matches!(call_failed(reply(500)), Transient::Kubernetes(_)));
    }
}
