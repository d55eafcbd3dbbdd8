//! A digest of what a spec launches, by which an edit is told from the same job written otherwise.
//!
//! Statuses store it, and a spec that no longer matches is run again. So the digest of a spec that is
//! valid today must never change: a new field may count only when it is set.

use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::spec::SparkApplicationSpec;
use crate::spark::keys::{PRIORITY, QUEUE};
use crate::spark::{Setting, Settings};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Launch {
    pub fingerprint: String,
    /// These two can change while the job runs.
    pub queue: Option<String>,
    pub priority: Option<i32>,
    /// These two count only if they are given, and differ from the run's.
    pub cluster: Option<String>,
    pub user: Option<String>,
}

impl SparkApplicationSpec {
    pub fn launch(&self) -> Launch {
        let (mut settings, mut faults) = (Settings::default(), Vec::new());
        for (key, value) in self.plain_settings() {
            if settings.add(&key, Setting::new(&value, "")).is_err() {
                faults.push((key, value));
            }
        }
        let queue = self.own_queue().map(str::to_owned);
        let priority = self.own_priority();
        settings.remove(QUEUE);
        if priority.is_some() {
            settings.remove(PRIORITY);
        }
        let by_meaning = |(key, setting): (&str, &Setting)| {
            (
                key.to_owned(),
                settings.mebibytes(key).map_or(json!(setting.value), |size| json!(size)),
            )
        };

        let deps = self.deps.clone().unwrap_or_default();
        let sources = self.processes().into_iter().map(|(role, process)| {
            let referring = process
                .env
                .iter()
                .map(|variable| (variable.name.clone(), json!(variable.value_from)));
            (
                role.name().to_owned(),
                json!({"env": Map::from_iter(referring), "envFrom": process.env_from}),
            )
        });
        let launched = json!({
            "language": self.language_name(),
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
            "settings": Map::from_iter(settings.iter().map(by_meaning)),
            "faults": faults,
            "sources": Map::from_iter(sources),
            "sparkConfigMap": self.spark_config_map,
            "sparkConfFrom": self.spark_conf_from,
            "hadoopConfFrom": self.hadoop_conf_from,
            "pythonEnvironment": deps.python_environment,
            "configMaps": deps.config_maps,
            "secrets": deps.secrets,
            "sha256": deps.sha256,
        });
        let fingerprint =
            hex::encode(&Sha256::digest(canonical(&launched).unwrap_or_default())[..16]);
        Launch {
            fingerprint,
            queue,
            priority,
            cluster: self.cluster.clone(),
            user: self.proxy_user.clone(),
        }
    }
}

/// With sorted keys, and without what is null or empty. `None` if nothing is left.
fn canonical(value: &Value) -> Option<String> {
    let (mut parts, is_ordered): (Vec<String>, bool) = match value {
        Value::Null => return None,
        Value::Array(items) => (items.iter().filter_map(canonical).collect(), true),
        Value::Object(fields) => {
            let field = |(name, field): (&String, &Value)| {
                Some(format!("{}:{}", json!(name), canonical(field)?))
            };
            (fields.iter().filter_map(field).collect(), false)
        }
        plain => return Some(plain.to_string()),
    };
    if !is_ordered {
        parts.sort();
    }
    (!parts.is_empty()).then(|| format!("({})", parts.join(",")))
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

    fn harmless() -> Value {
        json!({
            "cluster": "c", "proxyUser": "u", "imagePullSecrets": ["s"], "queue": "q", "priority": 3,
            "restartPolicy": {"type": "Always"}, "updatePolicy": "Never", "rerunToken": "t", "suspend": true,
            "startingDeadlineSeconds": 1, "activeDeadlineSeconds": 1, "timeToLiveSeconds": 1, "deletionPolicy": "Orphan",
        })
    }

    fn launched() -> Value {
        let source = json!({"secretKeyRef": {"name": "s", "key": "k"}});
        json!({
            "mode": "client", "image": "i", "podTemplate": {"spec": {"nodeSelector": {"a": "b"}}},
            "type": "Python", "sparkVersion": "3.5", "mainApplicationFile": "hdfs:///b.jar", "mainClass": "B",
            "arguments": [""], "argumentsFrom": {"a": source}, "sql": {"text": "SELECT 1"},
            "deps": {"jars": ["a.jar"], "configMaps": [{"name": "code"}], "pythonEnvironment": "e.tgz"},
            "kerberos": {"secretRef": {"name": "k"}}, "tags": ["t"], "maxAppAttempts": 1, "attemptFailuresValidityInterval": "1h",
            "driver": {"memory": "4g", "env": [{"name": "A", "valueFrom": source}]},
            "executor": {"instances": 3, "envFrom": [{"configMapRef": {"name": "m"}}], "env": [{"name": "B"}]},
            "memoryOverheadFactor": "0.2", "dynamicAllocation": {"enabled": true}, "sparkConfigMap": "m",
            "sparkConf": {"spark.a": "1"}, "hadoopConf": {"a": "1"}, "sparkConfFrom": {"spark.b": source}, "hadoopConfFrom": {"b": source},
        })
    }

    #[test]
    fn every_field_is_known_to_count_or_not_to() {
        let crd = serde_json::to_value(SparkApplication::crd()).unwrap();
        let fields = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
            ["properties"];
        for field in fields.as_object().unwrap().keys() {
            let (harmless, launched) = (harmless()[field].take(), launched()[field].take());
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
        let variables = |names: [&str; 2]| json!({"executor": {"env": names.map(|name| json!({"name": name, "value": "1"}))}});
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
