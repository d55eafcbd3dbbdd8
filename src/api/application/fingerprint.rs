//! The fingerprint of a spec: a digest of what it launches. It tells a real edit apart from the
//! same job written in another way.
//!
//! Statuses store the fingerprint, and a job whose spec no longer matches is run again. So the
//! fingerprint of a spec that is valid today must never change, and a new field may affect it only
//! when the field is set.

use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::spec::SparkApplicationSpec;
use crate::spark::keys::{PRIORITY, QUEUE};
use crate::spark::{Setting, Settings};

/// What a spec launches, in the form in which it is compared with the status to detect edits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Launch {
    pub fingerprint: String,
    /// The queue is not part of the fingerprint, because it can change while the job runs.
    pub queue: Option<String>,
    /// The priority can change while the job runs, too.
    pub priority: Option<i32>,
    /// The cluster is not part of the fingerprint: naming the one that the run got by default is no
    /// edit.
    pub cluster: Option<String>,
    /// `spec.proxyUser`, which is compared with the run's in the same way as the cluster.
    pub user: Option<String>,
}

impl SparkApplicationSpec {
    pub fn launch(&self) -> Launch {
        Launch {
            fingerprint: self.fingerprint(),
            queue: self.own_queue().map(str::to_owned),
            priority: self.own_priority(),
            cluster: self.cluster.clone(),
            user: self.proxy_user.clone(),
        }
    }

    fn fingerprint(&self) -> String {
        // Invalid settings count too, so that adding or correcting one is an edit.
        let mut settings = Settings::default();
        let mut faults = Vec::new();
        for (key, value) in self.plain_settings() {
            if settings.add(&key, Setting::new(&value, "")).is_err() {
                faults.push((key, value));
            }
        }
        settings.remove(QUEUE);
        if self.own_priority().is_some() {
            settings.remove(PRIORITY);
        }
        // Sizes count by their amount, so that `4g` and `4096m` are the same.
        let mut values = Map::new();
        for (key, setting) in settings.iter() {
            let value = settings.mebibytes(key).map_or(json!(setting.value), |size| json!(size));
            values.insert(key.to_owned(), value);
        }

        // A reference to a ConfigMap or a Secret counts, but its content does not.
        let mut sources = Map::new();
        for (role, process) in self.processes() {
            let env: Map<String, Value> = process
                .env
                .iter()
                .map(|variable| (variable.name.clone(), json!(variable.value_from)))
                .collect();
            sources
                .insert(role.name().to_owned(), json!({"env": env, "envFrom": process.env_from}));
        }

        let deps = self.deps.clone().unwrap_or_default();
        let launched = json!({
            "language": self.non_jvm_language(),
            "client": self.is_client().then_some(true),
            "image": self.image,
            "podTemplate": self.pod_template,
            "sparkVersion": self.spark_version,
            "file": self.main_application_file.as_deref().map(str::trim),
            "class": self.main_class.as_deref().map(str::trim),
            "arguments": self.arguments,
            "argumentsFrom": self.arguments_from,
            "sql": self.sql,
            "kerberos": self.kerberos,
            "settings": values,
            "faults": faults,
            "sources": sources,
            "sparkConfigMap": self.spark_config_map,
            "sparkConfFrom": self.spark_conf_from,
            "hadoopConfFrom": self.hadoop_conf_from,
            "pythonEnvironment": deps.python_environment,
            "configMaps": deps.config_maps,
            "secrets": deps.secrets,
            "sha256": deps.sha256,
        });
        hex::encode(&Sha256::digest(canonical(&launched).unwrap_or_default())[..16])
    }
}

/// Spells `value` with sorted keys, and without anything that is null or empty. Returns `None` if
/// nothing is left. This is why a new field that is not set leaves fingerprints unchanged.
fn canonical(value: &Value) -> Option<String> {
    let parts: Vec<String> = match value {
        Value::Null => return None,
        Value::Array(items) => items.iter().filter_map(canonical).collect(),
        Value::Object(fields) => {
            let mut parts = Vec::new();
            for (name, field) in fields {
                if let Some(text) = canonical(field) {
                    parts.push(format!("{}:{text}", json!(name)));
                }
            }
            parts.sort();
            parts
        }
        plain => return Some(plain.to_string()),
    };
    if parts.is_empty() { None } else { Some(format!("({})", parts.join(","))) }
}

#[cfg(test)]
mod tests {
    use kube::CustomResourceExt;

    use super::*;
    use crate::api::application::SparkApplication;

    fn fingerprint(changes: &Value) -> String {
        let mut spec = json!({"mainApplicationFile": "hdfs:///a.jar", "driver": {"memory": "4g"}});
        spec.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        serde_json::from_value::<SparkApplicationSpec>(spec).unwrap().launch().fingerprint
    }

    /// A value for each field that must not affect the fingerprint.
    fn harmless() -> Value {
        json!({
            "cluster": "c", "proxyUser": "u", "imagePullSecrets": ["s"], "queue": "q", "priority": 3,
            "restartPolicy": {"type": "Always"}, "updatePolicy": "Never", "rerunToken": "t",
            "suspend": true, "startingDeadlineSeconds": 1, "activeDeadlineSeconds": 1,
            "timeToLiveSeconds": 1, "deletionPolicy": "Orphan",
        })
    }

    /// A value for each field that must affect the fingerprint.
    fn launched() -> Value {
        let source = json!({"secretKeyRef": {"name": "s", "key": "k"}});
        json!({
            "mode": "client", "image": "i", "podTemplate": {"spec": {"nodeSelector": {"a": "b"}}},
            "type": "Python", "sparkVersion": "3.5", "mainApplicationFile": "hdfs:///b.jar", "mainClass": "B",
            "arguments": [""], "argumentsFrom": {"a": source}, "sql": {"text": "SELECT 1"},
            "deps": {"jars": ["a.jar"], "configMaps": [{"name": "code"}], "pythonEnvironment": "e.tgz"},
            "kerberos": {"secretRef": {"name": "k"}}, "tags": ["t"], "maxAppAttempts": 1,
            "attemptFailuresValidityInterval": "1h",
            "driver": {"memory": "4g", "env": [{"name": "A", "valueFrom": source}]},
            "executor": {"instances": 3, "envFrom": [{"configMapRef": {"name": "m"}}], "env": [{"name": "B"}]},
            "memoryOverheadFactor": "0.2", "dynamicAllocation": {"enabled": true}, "sparkConfigMap": "m",
            "sparkConf": {"spark.a": "1"}, "hadoopConf": {"a": "1"},
            "sparkConfFrom": {"spark.b": source}, "hadoopConfFrom": {"b": source},
        })
    }

    #[test]
    fn every_field_is_known_to_count_or_not_to() {
        let crd = serde_json::to_value(SparkApplication::crd()).unwrap();
        let fields = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
            ["properties"];
        for field in fields.as_object().unwrap().keys() {
            let harmless = harmless()[field].take();
            let launched = launched()[field].take();
            assert!(harmless.is_null() != launched.is_null(), "list {field} as one or the other");
            let value = if launched.is_null() { &harmless } else { &launched };
            assert_eq!(
                fingerprint(&json!({field: value})) == fingerprint(&json!({})),
                launched.is_null(),
                "{field}"
            );
        }
    }

    #[test]
    fn the_same_job_written_otherwise_is_the_same() {
        let variables = |names: [&str; 2]| {
            let env = names.map(|name| json!({"name": name, "value": "1"}));
            json!({"executor": {"env": env}})
        };
        let pairs = [
            (
                json!({}),
                json!({"driver": {"memory": 4096}, "executor": {}, "deps": {}, "type": "Scala", "mode": "cluster"}),
            ),
            (
                json!({}),
                json!({"driver": null, "sparkConf": {"spark.driver.memory": "4Gi", "spark.yarn.queue": "q"}}),
            ),
            (
                json!({}),
                json!({"deps": {"credentials": [{"prefix": "s3a://a", "secretRef": {"name": "s"}}]}}),
            ),
            (json!({"hadoopConf": {"a": "1"}}), json!({"sparkConf": {"spark.hadoop.a": "1"}})),
            (variables(["A", "B"]), variables(["B", "A"])),
        ];
        for (left, right) in pairs {
            assert_eq!(fingerprint(&left), fingerprint(&right), "{right}");
        }
        assert_ne!(
            fingerprint(&json!({"arguments": ["a", "b"]})),
            fingerprint(&json!({"arguments": ["b", "a"]}))
        );
    }

    /// If this fails, the next release would run every job again.
    #[test]
    fn stored_fingerprints_stay_valid() {
        assert_eq!(
            [fingerprint(&json!({})), fingerprint(&launched())],
            ["3a5f85ae92d8a95896dfa3d6f90f8e56", "a65f35ccfeed4fd2ea9e78682710b1c7"]
        );
    }
}
