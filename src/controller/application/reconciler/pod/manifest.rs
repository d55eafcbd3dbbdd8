//! The driver's Pod, and the Secret with its files. Pure.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::{Pod, PodTemplateSpec, Secret};
use k8s_openapi::{ByteString, DeepMerge};
use kube::api::ObjectMeta;
use kube::{Resource, ResourceExt};
use serde_json::{Value, json};

use crate::api::application::pod_template::{CONTAINER, RESERVED};
use crate::api::application::{Input, SparkApplicationSpec};
use crate::controller::application::model::driver_pod::GATE;
use crate::controller::application::model::pod_origin::PodOrigin;
use crate::controller::runtime::cached::Application;
use crate::hadoop::yarn::Container;
use crate::spark::launch::client::{BLOCK_MANAGER_PORT, DRIVER_PORT, SCRIPT};

const RUN_LABEL: &str = "sparkyarn.io/run";
const GENERATION_LABEL: &str = "sparkyarn.io/generation";
const OWNER_LABEL: &str = "sparkyarn.io/uid";
/// In the Secret, and not in the Pod.
pub const MASKS_KEY: &str = "masks";

pub struct DriverPodSpec<'a> {
    pub job: &'a Application,
    pub spec: &'a SparkApplicationSpec,
    pub run: i64,
    pub image: &'a str,
    pub user: i64,
    pub size: Container,
    pub template: PodTemplateSpec,
    /// By path.
    pub files: BTreeMap<String, Vec<u8>>,
}

pub fn pod_name(job: &Application) -> String {
    format!("{}-driver", job.name_any())
}

/// Each Pod has its own, so that no pass can change the files of another's.
pub fn secret_name(uid: &str, run: i64, generation: i64) -> String {
    format!("driver-{uid}-{run}-{generation}")
}

/// The run and the generation that a Pod was made for. Those of an earlier resource with the job's
/// name come before all. `None` for a Pod that is not the operator's.
pub fn origin(pod: &Pod, job: &Application) -> Option<PodOrigin> {
    let number = |label: &str| pod.labels().get(label)?.parse().ok();
    if *pod.labels().get(OWNER_LABEL)? == job.uid()? {
        Some(PodOrigin::Run { number: number(RUN_LABEL)?, generation: number(GENERATION_LABEL)? })
    } else {
        Some(PodOrigin::EarlierResource)
    }
}

/// A Secret's key cannot hold a slash.
fn key_of(path: &str) -> String {
    path.replace('/', ".")
}

impl DriverPodSpec<'_> {
    pub fn origin(&self) -> PodOrigin {
        PodOrigin::Run { number: self.run, generation: self.generation() }
    }

    fn generation(&self) -> i64 {
        self.job.metadata.generation.unwrap_or_default()
    }

    fn secret_name(&self) -> String {
        secret_name(&self.job.uid().unwrap_or_default(), self.run, self.generation())
    }

    /// It goes with the Pod, should the operator not get to remove it.
    pub fn secret(&self, pod: &Pod, masks: Vec<u8>) -> Secret {
        let files = self.files.iter().map(|(path, content)| (key_of(path), content.clone()));
        let data = files
            .chain([(MASKS_KEY.to_owned(), masks)])
            .map(|(key, content)| (key, ByteString(content)));
        let metadata = ObjectMeta {
            name: Some(self.secret_name()),
            owner_references: Some(Vec::from_iter(pod.owner_ref(&()))),
            ..ObjectMeta::default()
        };
        Secret { metadata, data: Some(data.collect()), immutable: Some(true), ..Secret::default() }
    }

    pub fn pod(&self) -> serde_json::Result<Pod> {
        let PodTemplateSpec { metadata, spec } = self.template.clone();
        let has_account = spec.as_ref().is_some_and(|spec| spec.service_account_name.is_some());
        let mut pod = Pod { metadata: metadata.unwrap_or_default(), spec, status: None };
        // Ours comes last, and so has the last word.
        pod.merge_from(serde_json::from_value(self.own_part(has_account))?);
        Ok(pod)
    }

    fn own_part(&self, has_account: bool) -> Value {
        let (run, generation) = (self.run, self.generation());
        let labels = json!({"spark-role": "driver", OWNER_LABEL: self.job.uid(), RUN_LABEL: run.to_string(), GENERATION_LABEL: generation.to_string()});
        let owner = self.job.controller_owner_ref(&()).map(|owner| json!([{"apiVersion": owner.api_version, "kind": owner.kind, "name": owner.name, "uid": owner.uid, "controller": true}]));
        let items: Value =
            self.files.keys().map(|path| json!({"key": key_of(path), "path": path})).collect();
        let source = |(input, _)| match input {
            Input::ConfigMap(name) => json!({"configMap": {"name": name}}),
            Input::Secret(name) => json!({"secret": {"name": name}}),
        };
        let volumes = [
            ("driver", "secret", json!({"secretName": self.secret_name(), "items": items})),
            (
                "files",
                "projected",
                json!({"sources": Value::from_iter(self.spec.bundled_inputs().map(source))}),
            ),
            ("work", "emptyDir", json!({})),
        ];
        let memory = format!("{}Mi", self.size.memory_mib);
        let container = json!({
            "name": CONTAINER,
            "image": self.image,
            "command": ["/bin/bash", format!("/{RESERVED}/driver/{SCRIPT}")],
            "workingDir": format!("/{RESERVED}/work"),
            "env": [{"name": "POD_IP", "valueFrom": {"fieldRef": {"fieldPath": "status.podIP"}}}],
            "ports": [{"name": "driver", "containerPort": DRIVER_PORT}, {"name": "block-manager", "containerPort": BLOCK_MANAGER_PORT}],
            "resources": {"requests": {"memory": memory, "cpu": self.size.cores.to_string()}, "limits": {"memory": memory}},
            "securityContext": {"allowPrivilegeEscalation": false, "capabilities": {"drop": ["ALL"]}},
            "volumeMounts": volumes.each_ref().map(|(name, ..)| json!({"name": format!("{RESERVED}-{name}"), "mountPath": format!("/{RESERVED}/{name}")})),
        });
        json!({
            "metadata": {"name": pod_name(self.job), "labels": labels, "ownerReferences": owner},
            "spec": {
                "schedulingGates": [{"name": GATE}],
                "restartPolicy": "Never",
                "automountServiceAccountToken": has_account,
                "enableServiceLinks": false,
                "imagePullSecrets": Value::from_iter(self.spec.image_pull_secrets.iter().map(|name| json!({"name": name}))),
                "securityContext": {"runAsNonRoot": true, "runAsUser": self.user, "seccompProfile": {"type": "RuntimeDefault"}},
                "containers": [container],
                "volumes": volumes.map(|(name, kind, source)| json!({"name": format!("{RESERVED}-{name}"), kind: source})),
            },
        })
    }
}
