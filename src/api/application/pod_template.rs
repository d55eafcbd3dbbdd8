//! What a job may add to its driver's Pod. Pure.
//!
//! The operator creates the Pod with its own rights, and a job's author may have none on Pods. So a
//! template gets only what every job has anyway: its namespace's ConfigMaps and Secrets, scratch
//! space, and a narrower choice of nodes. The rest is refused, unless the cluster allows it by name.

use k8s_openapi::api::core::v1::PodTemplateSpec;
use serde_json::Value;

use crate::api::cluster::TemplatePower as Power;
use crate::spark::Cause;

pub const CONTAINER: &str = "spark-kubernetes-driver";
/// The operator's own volumes and mounts start with this.
pub const RESERVED: &str = "sparkyarn";
const FIELD: &str = "spec.podTemplate";

/// `None` for a field that needs no permission. `[]` stands for each item of a list.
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
    let mounts =
        spec.containers.iter().flat_map(|container| container.volume_mounts.iter().flatten());
    let mut names = mounts
        .flat_map(|mount| [mount.name.as_str(), mount.mount_path.trim_start_matches('/')])
        .chain(spec.volumes.iter().flatten().map(|volume| volume.name.as_str()));
    match names.find(|name| name.starts_with(RESERVED)) {
        Some(name) => Err(Cause::invalid(
            FIELD,
            format!(
                "{name}: volumes and paths that start with {RESERVED} are the operator's; choose another"
            ),
        )),
        None => Ok(template),
    }
}

fn check_fields(value: &Value, path: &str, granted: &[Power]) -> Result<(), Cause> {
    let refuse = |problem: String| Err(Cause::invalid(&format!("{FIELD}.{path}"), problem));
    let leads_on = |sign: &str| {
        path.is_empty()
            || ALLOWED.iter().any(|(allowed, _)| allowed.starts_with(&format!("{path}{sign}")))
    };
    match (ALLOWED.iter().find(|(allowed, _)| *allowed == path), value) {
        (Some((_, Some(power))), _) if !granted.contains(power) => refuse(format!(
            "the cluster does not allow this; its owners can add {power:?} to spec.clientMode.allowedInTemplates"
        )),
        (Some(_), _) | (_, Value::Null) => Ok(()),
        (None, Value::Array(items)) if leads_on("[]") => {
            items.iter().try_for_each(|item| check_fields(item, &format!("{path}[]"), granted))
        }
        (None, Value::Object(fields)) if leads_on(".") => {
            fields.iter().try_for_each(|(name, field)| {
                check_fields(field, format!("{path}.{name}").trim_start_matches('.'), granted)
            })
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
        let harmless = json!({"metadata": {"labels": {"a": "b"}}, "spec": {"nodeSelector": {"a": "b"}, "volumes": [{"name": "a", "emptyDir": {}}]}});
        assert!(checked(&harmless, &[Power::Labels]).is_ok() && checked(&harmless, &[]).is_err());
    }
}
