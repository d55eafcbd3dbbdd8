//! Creating a driver's Pod, and letting it start.

use k8s_openapi::api::core::v1::{Pod, Secret};
use kube::api::{DeleteParams, Patch, PatchParams, PostParams, Preconditions};
use kube::{Api, ResourceExt};
use serde_json::{Value, json};

use super::manifest::{self, DriverPodSpec};
use crate::api::application::DriverInfo;
use crate::api::application::{SparkApplicationSpec, pod_template};
use crate::controller::application::model::driver_pod::GATE;
use crate::controller::application::model::pod_origin::ExistingPod;
use crate::controller::application::protocol::error::{StepError, Transient};
use crate::controller::application::reconciler::Reconciler;
use crate::controller::application::reconciler::prepare::Ready;
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::spark::launch::client::ClientLaunch;
use crate::spark::{Cause, Reason};

const SPARKS_OWN_USER: i64 = 185;

impl Reconciler {
    pub(super) fn pods(&self) -> Api<Pod> {
        Api::namespaced(
            self.context.kubernetes.client.clone(),
            &self.application.namespace().unwrap_or_default(),
        )
    }

    pub(super) fn secrets(&self) -> Api<Secret> {
        Api::namespaced(
            self.context.kubernetes.client.clone(),
            &self.application.namespace().unwrap_or_default(),
        )
    }

    /// Finds what is wrong with the job's Pod, short of creating it. Its files are still to be added.
    pub fn pod_spec<'a>(
        &'a self,
        connection: &'a Connection,
        spec: &'a SparkApplicationSpec,
    ) -> Result<DriverPodSpec<'a>, Cause> {
        let Some(mode) = connection.spec.client_mode.as_ref().filter(|mode| mode.enabled) else {
            let problem = format!(
                "YarnCluster {} has not switched client mode on; use cluster mode, or ask its owners to set spec.clientMode.enabled",
                connection.name
            );
            return Err(Cause::about(Reason::NotGranted, "spec.mode", problem));
        };
        let image = spec.image.as_ref().or(connection
            .spec
            .distribution(spec.spark_version.as_deref())?
            .image
            .as_ref());
        let image = image.ok_or_else(|| {
            Cause::invalid(
                "spec.image",
                "the cluster's Spark names no image; name one with that version of Spark",
            )
        })?;
        let template = pod_template::checked(
            spec.pod_template.as_ref().unwrap_or(&json!({})),
            &mode.allowed_in_templates,
        )?;
        let mounted = template
            .spec
            .iter()
            .flat_map(|spec| spec.volumes.iter().flatten())
            .filter_map(|volume| volume.secret.as_ref()?.secret_name.as_ref());
        let namespace = self.application.namespace().unwrap_or_default();
        if let Some(name) = mounted
            .chain(&spec.image_pull_secrets)
            .find(|name| self.context.clusters.uses_secret(&namespace, name))
        {
            return Err(Cause::new(
                Reason::NotGranted,
                format!(
                    "Secret {name} holds a YarnCluster's own credentials, which no job gets; use another"
                ),
            ));
        }
        let (user, run) = (mode.run_as_user.unwrap_or(SPARKS_OWN_USER), self.status.run_number());
        Ok(DriverPodSpec {
            job: &self.application,
            spec,
            run,
            image,
            user,
            template,
            size: Default::default(),
            files: Default::default(),
        })
    }

    pub async fn stage_pod(
        &self,
        connection: &Connection,
        ready: &Ready,
        launch: &ClientLaunch,
    ) -> Result<DriverInfo, StepError> {
        let spec =
            self.application.spec.0.as_ref().map_err(|error| Cause::invalid("spec", error))?;
        let (kubernetes, prepared, mut pod_spec) =
            (&self.context.kubernetes, &ready.prepared, self.pod_spec(connection, spec)?);
        pod_spec.size = prepared.plan.resources.driver.container();
        pod_spec.files =
            connection.cluster.driver_files(prepared, launch, &self.owner(), pod_spec.run).await?;
        let pod = match self.make_way(&pod_spec).await? {
            Some(adopted) => adopted,
            None => {
                let pod =
                    pod_spec.pod().map_err(|error| Cause::invalid("spec.podTemplate", error))?;
                kubernetes
                    .call(self.pods().create(&PostParams::default(), &pod))
                    .await
                    .map_err(refusal)?
            }
        };
        let secret = pod_spec.secret(&pod, json!(prepared.masks).to_string().into_bytes());
        let creating = async {
            match self.secrets().create(&PostParams::default(), &secret).await {
                Err(kube::Error::Api(status)) if status.code == 409 => Ok(()),
                other => other.map(drop),
            }
        };
        kubernetes.call(creating).await.map_err(refusal)?;
        Ok(DriverInfo { pod_name: pod.name_any(), pod_uid: pod.uid().unwrap_or_default() })
    }

    /// Returns the Pod if an earlier pass has made the very one that is needed.
    async fn make_way(&self, pod_spec: &DriverPodSpec<'_>) -> Result<Option<Pod>, StepError> {
        let (kubernetes, name) = (&self.context.kubernetes, manifest::pod_name(&self.application));
        let Some(pod) = kubernetes.call(self.pods().get_opt(&name)).await.map_err(refusal)? else {
            return Ok(None);
        };
        let Some(origin) = manifest::origin(&pod, &self.application) else {
            return Err(Blocker::pod_refused(&format!(
                "a Pod named {name} exists, and is not the operator's; delete it, or rename the job"
            ))
            .into());
        };
        match ExistingPod::decide(origin, pod_spec.origin()) {
            ExistingPod::Adopt if pod.metadata.deletion_timestamp.is_none() => {
                return Ok(Some(pod));
            }
            ExistingPod::Yield => return Err(KubernetesError::Outdated.into()),
            _ => {
                self.delete_pod(&name, Preconditions { uid: pod.uid(), resource_version: None })
                    .await?;
            }
        }
        match kubernetes.call(self.pods().get_metadata_opt(&name)).await? {
            None => Ok(None),
            Some(_) => {
                Err(Blocker::pod_refused(&format!("waiting for the earlier Pod {name} to go"))
                    .into())
            }
        }
    }

    /// False if it has changed or gone.
    pub(super) async fn delete_pod(
        &self,
        name: &str,
        only_if: Preconditions,
    ) -> Result<bool, Transient> {
        let parameters = DeleteParams::default().preconditions(only_if);
        match self.context.kubernetes.call(self.pods().delete(name, &parameters)).await {
            Ok(_) => Ok(true),
            Err(KubernetesError::Outdated) => Ok(false),
            Err(error) => Err(refusal(error).into_transient()),
        }
    }

    pub async fn remove_gate(&self, pod: &DriverInfo) -> Result<(), Transient> {
        self.patch_pod(pod, json!({"schedulingGates": [{"$patch": "delete", "name": GATE}]})).await
    }

    /// Has the kubelet stop it. Deleting it would lose the exit code of a driver that has just
    /// succeeded, and a suspended job would then run again.
    pub(super) async fn expire_pod(&self, pod: &DriverInfo) -> Result<(), Transient> {
        self.patch_pod(pod, json!({"activeDeadlineSeconds": 1})).await
    }

    /// The uid in the patch keeps it from any other Pod of that name.
    async fn patch_pod(&self, pod: &DriverInfo, spec: Value) -> Result<(), Transient> {
        let patch = json!({"metadata": {"uid": pod.pod_uid}, "spec": spec});
        let patched = self
            .context
            .kubernetes
            .call(self.pods().patch(
                &pod.pod_name,
                &PatchParams::default(),
                &Patch::Strategic(patch),
            ))
            .await;
        patched.map(drop).map_err(|error| refusal(error).into_transient())
    }
}

/// A quota, a policy or missing rights may pass, and an invalid Pod will not.
pub(super) fn refusal(error: KubernetesError) -> StepError {
    match error.refusal() {
        Some((403, message)) => Blocker::pod_refused(&format!("Kubernetes refuses the driver's Pod or its Secret: {message}; the chart grants the operator's rights with clientMode.enabled")).into(),
        Some((400 | 413 | 422, message)) => Cause::invalid("spec", format!("Kubernetes refuses the driver's Pod or its Secret: {message}")).into(),
        _ => error.into(),
    }
}
