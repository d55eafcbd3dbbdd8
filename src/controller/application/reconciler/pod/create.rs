//! Creating a driver's Pod behind its scheduling gate, and the Secret with its files.

use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use kube::api::{PostParams, Preconditions};
use serde_json::json;

use super::api::creation_failed;
use super::manifest::{self, DriverPodSpec};
use crate::api::application::DriverInfo;
use crate::api::application::{SparkApplicationSpec, pod_template};
use crate::controller::access;
use crate::controller::application::model::pod_origin::ExistingPod;
use crate::controller::application::protocol::error::StepError;
use crate::controller::application::reconciler::Reconciler;
use crate::controller::application::reconciler::prepare::Ready;
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::spark::launch::client::ClientLaunch;
use crate::spark::{Cause, Reason};
use k8s_openapi::api::core::v1::PodTemplateSpec;

/// The Unix user id of Spark's official images.
const DEFAULT_USER: i64 = 185;

impl Reconciler {
    /// Checks what the job asks of its Pod, without creating anything. The Pod's size and files are
    /// still to be filled in.
    pub fn pod_spec<'a>(
        &'a self,
        connection: &'a Connection,
        spec: &'a SparkApplicationSpec,
    ) -> Result<DriverPodSpec<'a>, Cause> {
        let Some(mode) = connection.spec.client_mode.as_ref().filter(|mode| mode.enabled) else {
            let problem = format!(
                "YarnCluster {} has not switched client mode on; \
                 use cluster mode, or ask its owners to set spec.clientMode.enabled",
                connection.name
            );
            return Err(Cause::about(Reason::NotGranted, "spec.mode", problem));
        };
        let distribution = connection.spec.distribution(spec.spark_version.as_deref())?;
        let Some(image) = spec.image.as_ref().or(distribution.image.as_ref()) else {
            let problem = "the cluster's Spark names no image; name one with that version of Spark";
            return Err(Cause::invalid("spec.image", problem));
        };
        let template = pod_template::checked(
            spec.pod_template.as_ref().unwrap_or(&json!({})),
            &mode.allowed_in_templates,
        )?;

        // The kubelet reads these Secrets and not the operator, so they need a check of their own.
        let namespace = self.namespace_name();
        for name in mounted_secrets(&template).chain(&spec.image_pull_secrets) {
            access::check_secret(&*self.context.clusters, &namespace, name)?;
        }
        Ok(DriverPodSpec {
            job: &self.application,
            spec,
            run: self.status.run_number(),
            image,
            user: mode.run_as_user.unwrap_or(DEFAULT_USER),
            template,
            size: Default::default(),
            files: Default::default(),
        })
    }

    /// Creates the Pod and its Secret, or adopts those that an earlier reconcile has created.
    pub async fn stage_pod(
        &self,
        connection: &Connection,
        ready: &Ready,
        launch: &ClientLaunch,
    ) -> Result<DriverInfo, StepError> {
        let kubernetes = &self.context.kubernetes;
        let prepared = &ready.prepared;
        let spec =
            self.application.spec.0.as_ref().map_err(|error| Cause::invalid("spec", error))?;
        let mut pod_spec = self.pod_spec(connection, spec)?;
        pod_spec.size = prepared.plan.resources.driver.container();
        pod_spec.files =
            connection.cluster.driver_files(prepared, launch, &self.owner(), pod_spec.run).await?;

        let pod = match self.adopt_or_remove_existing(&pod_spec).await? {
            Some(adopted) => adopted,
            None => {
                let pod =
                    pod_spec.pod().map_err(|error| Cause::invalid("spec.podTemplate", error))?;
                let created =
                    kubernetes.call(self.pods().create(&PostParams::default(), &pod)).await;
                created.map_err(creation_failed)?
            }
        };

        let secret = pod_spec.secret(&pod, json!(prepared.masks).to_string().into_bytes());
        let creating = async {
            match self.secrets().create(&PostParams::default(), &secret).await {
                Ok(_) => Ok(()),
                // An adopted Pod may have its Secret already.
                Err(kube::Error::Api(status)) if status.code == 409 => Ok(()),
                Err(error) => Err(error),
            }
        };
        kubernetes.call(creating).await.map_err(creation_failed)?;
        Ok(DriverInfo { pod_name: pod.name_any(), pod_uid: pod.uid().unwrap_or_default() })
    }

    /// Deals with a Pod that has the needed name. Returns it if it is the very Pod that is needed, and
    /// `None` once the name is free.
    async fn adopt_or_remove_existing(
        &self,
        needed: &DriverPodSpec<'_>,
    ) -> Result<Option<Pod>, StepError> {
        let kubernetes = &self.context.kubernetes;
        let name = manifest::pod_name(&self.application);
        let found = kubernetes.call(self.pods().get_opt(&name)).await.map_err(creation_failed)?;
        let Some(pod) = found else { return Ok(None) };
        let Some(origin) = manifest::origin(&pod, &self.application) else {
            let message = format!(
                "a Pod named {name} exists, and is not the operator's; delete it, or rename the job"
            );
            return Err(Blocker::pod_refused(&message).into());
        };

        match ExistingPod::decide(origin, needed.origin()) {
            ExistingPod::Adopt if pod.metadata.deletion_timestamp.is_none() => {
                return Ok(Some(pod));
            }
            ExistingPod::Yield => return Err(KubernetesError::Outdated.into()),
            ExistingPod::Adopt | ExistingPod::Remove => {
                let same_pod = Preconditions { uid: pod.uid(), resource_version: None };
                self.delete_pod(&name, same_pod).await?;
            }
        }
        if kubernetes.call(self.pods().get_metadata_opt(&name)).await?.is_some() {
            let message = format!("waiting for the earlier Pod {name} to go");
            return Err(Blocker::pod_refused(&message).into());
        }
        Ok(None)
    }
}

fn mounted_secrets(template: &PodTemplateSpec) -> impl Iterator<Item = &String> {
    let volumes = template.spec.iter().flat_map(|spec| spec.volumes.iter().flatten());
    volumes.filter_map(|volume| volume.secret.as_ref()?.secret_name.as_ref())
}
