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
    creation_failed(error).into_transient()
}
