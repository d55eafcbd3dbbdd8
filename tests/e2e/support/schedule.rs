//! A ScheduledSparkApplication, as a test applies and watches it.

use serde_json::{Value, json};

use super::{eventually, sandbox};

/// Dropping this handle deletes the schedule and its jobs.
pub struct Schedule {
    pub namespace: &'static str,
    pub name: &'static str,
}

impl Schedule {
    pub fn apply(namespace: &'static str, name: &'static str, spec: Value) -> Self {
        let labels = json!({"team": "risk", "kustomize.toolkit.fluxcd.io/name": "jobs"});
        let metadata = json!({"name": name, "namespace": namespace, "labels": labels});
        let manifest = json!({"apiVersion": "sparkyarn.io/v1", "kind": "ScheduledSparkApplication", "metadata": metadata, "spec": spec});
        sandbox().apply(&manifest.to_string()).unwrap();
        Self { namespace, name }
    }

    pub fn patch(&self, changes: Value) {
        let patch = json!({"spec": changes}).to_string();
        sandbox()
            .kubectl(&[
                "patch",
                "scheduledsparkapp",
                self.name,
                "-n",
                self.namespace,
                "--type=merge",
                "-p",
                &patch,
            ])
            .unwrap();
    }

    /// Waits for a status of the current generation that satisfies `holds`, and returns the resource.
    pub fn until(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(what, || {
            let resource = self.get(&format!("scheduledsparkapplications/{}", self.name));
            let status = &resource["status"];
            (status["observedGeneration"] == resource["metadata"]["generation"] && holds(status))
                .then_some(resource)
        })
    }

    pub fn reports(&self, reason: &str) -> Value {
        self.until(reason, |status| status["conditions"][0]["reason"] == reason)
    }

    /// The SparkApplications that the schedule has created, oldest first.
    pub fn jobs(&self) -> Vec<Value> {
        let list = self
            .get(&format!("sparkapplications?labelSelector=sparkyarn.io/schedule%3D{}", self.name));
        list["items"].as_array().unwrap().clone()
    }

    /// YARN's reports of its jobs' runs, oldest first.
    pub fn in_yarn(&self) -> Vec<Value> {
        let mut all = sandbox().yarn_get("/apps").unwrap()["apps"]["app"]
            .as_array()
            .cloned()
            .unwrap_or_default();
        all.retain(|report| super::text(&report["name"]).starts_with(&format!("{}-20", self.name)));
        all.sort_by_key(|report| report["startedTime"].as_i64());
        all
    }

    fn get(&self, path: &str) -> Value {
        let path = format!("/apis/sparkyarn.io/v1/namespaces/{}/{path}", self.namespace);
        serde_json::from_str(&sandbox().kubernetes_text(&path).unwrap()).unwrap()
    }
}

impl Drop for Schedule {
    fn drop(&mut self) {
        let selector = format!("--selector=sparkyarn.io/schedule={}", self.name);
        for what in [["scheduledsparkapp", self.name], ["sparkapp", &selector]] {
            // A failure is ignored, because no other test uses these names.
            let _ = sandbox().kubectl(
                &[
                    &["delete", "-n", self.namespace, "--ignore-not-found", "--timeout=60s"],
                    &what[..],
                ]
                .concat(),
            );
        }
    }
}
