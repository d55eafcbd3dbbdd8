//! Namespaces, and ConfigMaps and Secrets in namespace `default`.

use serde_json::{Value, json};

use super::sandbox;

pub fn config_map(name: &str, data: Value) {
    apply("ConfigMap", name, "data", data);
}

pub fn secret(name: &str, data: Value) {
    apply("Secret", name, "stringData", data);
}

pub fn namespace(name: &str, labels: Value) {
    let manifest = json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}});
    sandbox().apply(&manifest.to_string()).unwrap();
}

fn apply(kind: &str, name: &str, field: &str, data: Value) {
    let manifest =
        json!({"apiVersion": "v1", "kind": kind, "metadata": {"name": name}, field: data});
    sandbox().apply(&manifest.to_string()).unwrap();
}
