//! The driver's Pod, and the Secret with its files. This file is pure.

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
/// The key of the run's secret values in the Secret. It is for the operator, and is not mounted.
pub const MASKS_KEY: &str = "masks";

/// All that the driver's Pod and its Secret are made from.
pub struct DriverPodSpec<'a> {
    pub job: &'a Application,
    pub spec: &'a SparkApplicationSpec,
    /// The run's number.
    pub run: i64,
    pub image: &'a str,
    /// The Unix user id that the driver runs as.
    pub user: i64,
    pub size: Container,
    /// The job's `podTemplate`, which has been checked against what the cluster allows.
    pub template: PodTemplateSpec,
    /// The content of the driver's script, settings and credentials, by path.
    pub files: BTreeMap<String, Vec<u8>>,
}

pub fn pod_name(job: &Application) -> String {
    format!("{}-driver", job.name_any())
}

/// Each Pod has a Secret of its own, so that no reconcile can change the files of another's Pod.
pub fn secret_name(uid: &str, run: i64, generation: i64) -> String {
    format!("driver-{uid}-{run}-{generation}")
}

/// Reads from a Pod's labels what it was created for. Returns `None` if it is not the operator's.
pub fn origin(pod: &Pod, job: &Application) -> Option<PodOrigin> {
    if *pod.labels().get(OWNER_LABEL)? != job.uid()? {
        return Some(PodOrigin::EarlierResource);
    }
    let number = pod.labels().get(RUN_LABEL)?.parse().ok()?;
    let generation = pod.labels().get(GENERATION_LABEL)?.parse().ok()?;
    Some(PodOrigin::Run { number, generation })
}

/// A file's key in the Secret. A key cannot hold a slash.
fn key_of(path: &str) -> String {
    path.replace('/', ".")
}

impl DriverPodSpec<'_> {
    pub fn origin(&self) -> PodOrigin {
        PodOrigin::Run { number: self.run, generation: self.generation() }
    }

    /// The Secret with the driver's files. The Pod owns it, so that it is deleted with the Pod if the
    /// operator never gets to remove it.
    pub fn secret(&self, pod: &Pod, masks: Vec<u8>) -> Secret {
        let mut data = BTreeMap::new();
        for (path, content) in &self.files {
            data.insert(key_of(path), ByteString(content.clone()));
        }
        data.insert(MASKS_KEY.to_owned(), ByteString(masks));
        let metadata = ObjectMeta {
            name: Some(self.secret_name()),
            owner_references: Some(Vec::from_iter(pod.owner_ref(&()))),
            ..ObjectMeta::default()
        };
        Secret { metadata, data: Some(data), immutable: Some(true), ..Secret::default() }
    }

    /// The job's template with the operator's own part merged over it, so that ours wins.
    pub fn pod(&self) -> serde_json::Result<Pod> {
        let PodTemplateSpec { metadata, spec } = self.template.clone();
        let mut pod = Pod { metadata: metadata.unwrap_or_default(), spec, status: None };
        let own_part = json!({"metadata": self.own_metadata(), "spec": self.own_spec()});
        pod.merge_from(serde_json::from_value(own_part)?);
        Ok(pod)
    }

    fn generation(&self) -> i64 {
        self.job.metadata.generation.unwrap_or_default()
    }

    fn secret_name(&self) -> String {
        secret_name(&self.job.uid().unwrap_or_default(), self.run, self.generation())
    }

    fn own_metadata(&self) -> Value {
        // `blockOwnerDeletion` is left out, because setting it can take a further right.
        let owners = self.job.controller_owner_ref(&()).map(|owner| {
            json!([{
                "apiVersion": owner.api_version,
                "kind": owner.kind,
                "name": owner.name,
                "uid": owner.uid,
                "controller": true,
            }])
        });
        json!({
            "name": pod_name(self.job),
            "labels": {
                "spark-role": "driver",
                OWNER_LABEL: self.job.uid(),
                RUN_LABEL: self.run.to_string(),
                GENERATION_LABEL: self.generation().to_string(),
            },
            "ownerReferences": owners,
        })
    }

    fn own_spec(&self) -> Value {
        let names_an_account =
            self.template.spec.as_ref().is_some_and(|spec| spec.service_account_name.is_some());
        let pull_secrets: Value =
            self.spec.image_pull_secrets.iter().map(|name| json!({"name": name})).collect();

        let mut volumes = Vec::new();
        let mut mounts = Vec::new();
        for (folder, mut volume) in self.volumes() {
            let name = format!("{RESERVED}-{folder}");
            mounts.push(json!({"name": name, "mountPath": format!("/{RESERVED}/{folder}")}));
            volume["name"] = json!(name);
            volumes.push(volume);
        }
        json!({
            "schedulingGates": [{"name": GATE}],
            "restartPolicy": "Never",
            "automountServiceAccountToken": names_an_account,
            "enableServiceLinks": false,
            "imagePullSecrets": pull_secrets,
            "securityContext": {
                "runAsNonRoot": true,
                "runAsUser": self.user,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [self.container(mounts)],
            "volumes": volumes,
        })
    }

    /// The operator's volumes, each with the folder that it is mounted at: the driver's own files, the
    /// ConfigMaps and Secrets that the job takes files from, and the working directory.
    fn volumes(&self) -> [(&'static str, Value); 3] {
        let items: Value =
            self.files.keys().map(|path| json!({"key": key_of(path), "path": path})).collect();
        let mut sources = Vec::new();
        for (input, _) in self.spec.bundled_inputs() {
            sources.push(match input {
                Input::ConfigMap(name) => json!({"configMap": {"name": name}}),
                Input::Secret(name) => json!({"secret": {"name": name}}),
            });
        }
        [
            ("driver", json!({"secret": {"secretName": self.secret_name(), "items": items}})),
            ("files", json!({"projected": {"sources": sources}})),
            ("work", json!({"emptyDir": {}})),
        ]
    }

    fn container(&self, mounts: Vec<Value>) -> Value {
        let memory = format!("{}Mi", self.size.memory_mib);
        json!({
            "name": CONTAINER,
            "image": self.image,
            "command": ["/bin/bash", format!("/{RESERVED}/driver/{SCRIPT}")],
            "workingDir": format!("/{RESERVED}/work"),
            "env": [{"name": "POD_IP", "valueFrom": {"fieldRef": {"fieldPath": "status.podIP"}}}],
            "ports": [
                {"name": "driver", "containerPort": DRIVER_PORT},
                {"name": "block-manager", "containerPort": BLOCK_MANAGER_PORT},
            ],
            "resources": {
                "requests": {"memory": memory, "cpu": self.size.cores.to_string()},
                "limits": {"memory": memory},
            },
            "securityContext": {
                "allowPrivilegeEscalation": false,
                "capabilities": {"drop": ["ALL"]},
            },
            "volumeMounts": mounts,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job(uid: &str) -> Application {
        let metadata = json!({"name": "report", "uid": uid, "generation": 4});
        serde_json::from_value(json!({"metadata": metadata, "spec": {}})).unwrap()
    }

    fn pod_spec(job: &Application, template: Value) -> DriverPodSpec<'_> {
        DriverPodSpec {
            job,
            spec: job.spec.get().unwrap(),
            run: 2,
            image: "spark:3",
            user: 185,
            size: Container { memory_mib: 1408, cores: 2 },
            template: serde_json::from_value(template).unwrap(),
            files: [("conf/spark.conf".to_owned(), b"settings".to_vec())].into(),
        }
    }

    #[test]
    fn a_pod_is_gated_unprivileged_and_never_restarted_whatever_its_template_says() {
        let container = json!({
            "name": CONTAINER,
            "env": [{"name": "TEAM", "value": "risk"}],
            "securityContext": {"allowPrivilegeEscalation": true},
        });
        let template = json!({"spec": {
            "restartPolicy": "Always",
            "securityContext": {"runAsUser": 0, "runAsNonRoot": false},
            "containers": [container],
        }});
        let pod = json!(pod_spec(&job("a"), template).pod().unwrap());
        let spec = &pod["spec"];
        assert_eq!(spec["schedulingGates"], json!([{"name": GATE}]));
        assert_eq!(spec["restartPolicy"], "Never");
        assert_eq!(
            spec["securityContext"],
            json!({"runAsNonRoot": true, "runAsUser": 185, "seccompProfile": {"type": "RuntimeDefault"}})
        );

        let [container] = spec["containers"].as_array().unwrap().as_slice() else {
            panic!("{spec}")
        };
        assert_eq!(
            container["securityContext"],
            json!({"allowPrivilegeEscalation": false, "capabilities": {"drop": ["ALL"]}})
        );
        assert_eq!(container["resources"]["limits"], json!({"memory": "1408Mi"}));
        assert_eq!(container["env"][0], json!({"name": "TEAM", "value": "risk"}));
    }

    #[test]
    fn a_pod_gets_a_service_accounts_token_only_if_its_template_names_one() {
        let mounts_token = |template| {
            pod_spec(&job("a"), template)
                .pod()
                .unwrap()
                .spec
                .unwrap()
                .automount_service_account_token
        };
        assert_eq!(mounts_token(json!({})), Some(false));
        assert_eq!(
            mounts_token(json!({"spec": {"containers": [], "serviceAccountName": "reports"}})),
            Some(true)
        );
    }

    #[test]
    fn the_masks_are_in_the_secret_and_are_not_mounted() {
        let job = job("a");
        let spec = pod_spec(&job, json!({}));
        let mut pod = spec.pod().unwrap();
        pod.metadata.uid = Some("pod".into());
        let secret = spec.secret(&pod, b"values".to_vec());
        assert_eq!(
            Vec::from_iter(secret.data.as_ref().unwrap().keys()),
            ["conf.spark.conf", MASKS_KEY]
        );
        assert_eq!(secret.owner_references()[0].uid, "pod");
        assert_eq!(
            json!(pod)["spec"]["volumes"][0]["secret"],
            json!({"secretName": secret.name_any(), "items": [{"key": "conf.spark.conf", "path": "conf/spark.conf"}]})
        );
    }

    #[test]
    fn a_pods_labels_tell_which_run_of_which_resource_it_is_for() {
        let pod = pod_spec(&job("a"), json!({})).pod().unwrap();
        assert_eq!(origin(&pod, &job("a")), Some(PodOrigin::Run { number: 2, generation: 4 }));
        assert_eq!(origin(&pod, &job("b")), Some(PodOrigin::EarlierResource));
        assert_eq!(origin(&Pod::default(), &job("a")), None);
    }
}
