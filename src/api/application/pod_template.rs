//! Checks what a job's `podTemplate` adds to its driver's Pod.
//!
//! The operator creates the Pod with its own permissions, and the job's author may have none on
//! Pods. So a template gets only what every job has anyway: its namespace's ConfigMaps and Secrets,
//! scratch space, and a narrower choice of nodes. Everything else is refused, unless the
//! YarnCluster allows it by name.

use k8s_openapi::api::core::v1::PodTemplateSpec;
use serde_json::Value;

use crate::api::cluster::TemplatePower as Power;
use crate::spark::Cause;

/// The name of the Pod's only container.
pub const CONTAINER: &str = "spark-kubernetes-driver";
/// The prefix of the names and mount paths of the operator's own volumes.
pub const RESERVED: &str = "sparkyarn";
const FIELD: &str = "spec.podTemplate";

/// The fields that a template may set, each with the permission that the cluster must give for it,
/// or `None` if it needs none. `[]` stands for each item of a list.
const ALLOWED: [(&str, Option<Power>); 15] = [
    ("metadata.labels", Some(Power::Labels)),
    ("metadata.annotations", Some(Power::Annotations)),
    ("spec.nodeSelector", None),
    ("spec.affinity.nodeAffinity", None),
    ("spec.tolerations", Some(Power::Tolerations)),
    ("spec.serviceAccountName", Some(Power::ServiceAccountName)),
    ("spec.priorityClassName", Some(Power::PriorityClassName)),
    ("spec.volumes[].name", None),
    ("spec.volumes[].configMap", None),
    ("spec.volumes[].secret", None),
    ("spec.volumes[].emptyDir", None),
    ("spec.volumes[].persistentVolumeClaim", Some(Power::PersistentVolumeClaim)),
    ("spec.containers[].name", None),
    ("spec.containers[].volumeMounts", None),
    ("spec.containers[].imagePullPolicy", None),
];

/// Parses a template, and refuses it if it sets anything that is not allowed. `granted` is the
/// cluster's `allowedInTemplates`.
pub fn checked(template: &Value, granted: &[Power]) -> Result<PodTemplateSpec, Cause> {
    check_fields(template, "", granted)?;
    let template: PodTemplateSpec = serde_path_to_error::deserialize(template)
        .map_err(|error| Cause::invalid(&format!("{FIELD}.{}", error.path()), error.inner()))?;
    let spec = template.spec.clone().unwrap_or_default();
    if spec.containers.len() > 1
        || spec.containers.iter().any(|container| container.name != CONTAINER)
    {
        return Err(Cause::invalid(
            &format!("{FIELD}.spec.containers"),
            format!("it may only add to the one container, {CONTAINER}"),
        ));
    }
    let mut names = Vec::new();
    for container in &spec.containers {
        for mount in container.volume_mounts.iter().flatten() {
            names.extend([mount.name.as_str(), mount.mount_path.trim_start_matches('/')]);
        }
    }
    names.extend(spec.volumes.iter().flatten().map(|volume| volume.name.as_str()));
    if let Some(name) = names.iter().find(|name| name.starts_with(RESERVED)) {
        let problem = format!(
            "{name}: volumes and paths that start with {RESERVED} are the operator's; choose another"
        );
        return Err(Cause::invalid(FIELD, problem));
    }
    Ok(template)
}

/// Checks `value`, the part of the template at `path`, and everything below it against [`ALLOWED`].
fn check_fields(value: &Value, path: &str, granted: &[Power]) -> Result<(), Cause> {
    let refuse = |problem: String| Err(Cause::invalid(&format!("{FIELD}.{path}"), problem));
    if let Some((_, needed)) = ALLOWED.iter().find(|(allowed, _)| *allowed == path) {
        return match needed {
            Some(power) if !granted.contains(power) => refuse(format!(
                "the cluster does not allow this; its owners can add {power:?} to \
                 spec.clientMode.allowedInTemplates"
            )),
            _ => Ok(()),
        };
    }

    let has_allowed_fields_below = |separator: &str| {
        let prefix = format!("{path}{separator}");
        path.is_empty() || ALLOWED.iter().any(|(allowed, _)| allowed.starts_with(&prefix))
    };
    match value {
        Value::Null => Ok(()),
        Value::Array(items) if has_allowed_fields_below("[]") => {
            for item in items {
                check_fields(item, &format!("{path}[]"), granted)?;
            }
            Ok(())
        }
        Value::Object(fields) if has_allowed_fields_below(".") => {
            for (name, field) in fields {
                check_fields(field, format!("{path}.{name}").trim_start_matches('.'), granted)?;
            }
            Ok(())
        }
        _ => refuse("a template cannot set this; see docs/client-mode.md for what it can".into()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_template_gets_no_power_that_the_cluster_has_not_allowed() {
        let container = |field: &str, value: Value| {
            let mut container = json!({"name": CONTAINER});
            container[field] = value;
            json!({"containers": [container]})
        };
        let refused = [
            (json!({"hostNetwork": true}), "hostNetwork"),
            (json!({"nodeName": "control-plane"}), "nodeName"),
            (json!({"serviceAccountName": "admin"}), "ServiceAccountName"),
            (json!({"serviceAccount": "admin"}), "serviceAccount"),
            (json!({"tolerations": [{"operator": "Exists"}]}), "Tolerations"),
            (json!({"affinity": {"podAntiAffinity": {}}}), "podAntiAffinity"),
            (json!({"initContainers": []}), "initContainers"),
            (json!({"volumes": [{"name": "a", "hostPath": {"path": "/"}}]}), "hostPath"),
            (json!({"volumes": [{"name": "a", "projected": {}}]}), "projected"),
            (
                json!({"volumes": [{"name": "a", "persistentVolumeClaim": {"claimName": "b"}}]}),
                "PersistentVolumeClaim",
            ),
            (container("name", json!("sidecar")), "the one container"),
            (container("securityContext", json!({"privileged": true})), "securityContext"),
            (
                container("volumeMounts", json!([{"name": "a", "mountPath": "/sparkyarn/driver"}])),
                "the operator's",
            ),
        ];
        for (spec, phrase) in refused {
            let message = checked(&json!({"spec": spec}), &[Power::Labels]).unwrap_err().message;
            assert!(message.contains(phrase), "{message}");
        }
        let harmless = json!({
            "metadata": {"labels": {"a": "b"}},
            "spec": {"nodeSelector": {"a": "b"}, "volumes": [{"name": "a", "emptyDir": {}}]},
        });
        assert!(checked(&harmless, &[Power::Labels]).is_ok());
        assert!(checked(&harmless, &[]).is_err());
    }
}
