//! A namespace with a cluster of its own, so that its quotas touch no other test.

use serde_json::{Value, json};

use super::{Job, TestCluster, eventually, merged, namespace, parked, sandbox};

pub struct Tenant {
    pub name: &'static str,
    _cluster: TestCluster,
}

impl Tenant {
    /// `changes` go on top of the sandbox's YarnCluster.
    pub fn new(name: &'static str, changes: Value) -> Self {
        namespace(name, json!({}));
        let grant = json!({"namespaces": [name], "users": ["spark"], "queues": ["parked", "default", "batch"]});
        let cluster = TestCluster::apply(name, merged(json!({"tenants": [grant]}), changes));
        cluster.reports("Connected");
        Self { name, _cluster: cluster }
    }

    /// The spec of a parked job on this tenant's YarnCluster, with `changes` on top.
    pub fn spec(&self, changes: Value) -> Value {
        parked(merged(json!({"cluster": self.name}), changes))
    }

    pub fn apply(&self, name: &str, changes: Value) -> Job {
        Job::apply_in(self.name, name, self.spec(changes))
    }

    /// Sets the quota `team`, and waits until the operator has seen it.
    pub fn limit(&self, spec: Value) {
        let metadata = json!({"name": "team", "namespace": self.name});
        let manifest = json!({"apiVersion": "sparkyarn.io/v1", "kind": "SparkQuota", "metadata": metadata, "spec": spec});
        sandbox().apply(&manifest.to_string()).unwrap();
        self.quota_until("it to be seen", |_| true);
    }

    /// Waits for a status of the quota's current generation that satisfies `holds`, and returns it.
    pub fn quota_until(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let path = format!("/apis/sparkyarn.io/v1/namespaces/{}/sparkquotas/team", self.name);
        eventually(what, || {
            let mut quota: Value =
                serde_json::from_str(&sandbox().kubernetes_text(&path).unwrap()).unwrap();
            let status = quota["status"].take();
            (status["observedGeneration"] == quota["metadata"]["generation"] && holds(&status))
                .then_some(status)
        })
    }

    /// Creates `manifest` in this namespace as a dry run, and returns the API server's error, if any.
    pub fn objection(&self, manifest: &Value) -> Option<Value> {
        let mut kubectl = sandbox().client("kubectl");
        kubectl.args(["create", "--dry-run=server", "-n", self.name, "-f", "-"]);
        let created = sandbox::shell::run_with_input(&mut kubectl, &manifest.to_string());
        created.err().map(|error| json!(format!("{error:#}")))
    }
}
