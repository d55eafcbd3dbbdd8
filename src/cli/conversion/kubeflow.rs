//! From the manifests of Kubeflow's Spark operator, whose fields mostly have our names.

use anyhow::{Result, bail, ensure};
use serde_json::{Value, json};

use super::{append, manifest, put, tidied};
use crate::cli::parse::{Source, schema};

/// Kubeflow's own fields that are only one slip away from one of ours.
const NEAR_MISSES: [&str; 2] = ["secrets", "coreRequest"];

pub fn convert(source: &Source, theirs: &Value, notes: &mut Vec<String>) -> Result<Value> {
    let (kind, mut spec) = (theirs["kind"].as_str().unwrap_or_default(), theirs["spec"].clone());
    let is_schedule = kind == "ScheduledSparkApplication";
    let (job, path) = if is_schedule {
        (spec.get_mut("template"), "spec.template")
    } else {
        (Some(&mut spec), "spec")
    };
    let Some(job) = job.filter(|job| job.is_object()) else {
        bail!("{}: {path} is missing", source.name)
    };
    adapt(job, path, notes);

    for unknown in schema::prune(
        &mut spec,
        &if is_schedule { schema::of_schedule() } else { schema::of_job() },
        "spec",
    ) {
        match unknown.likely.filter(|_| !NEAR_MISSES.contains(&unknown.name.as_str())) {
            Some(likely) => bail!(
                "{}: there is no field {}; did you mean {likely}?",
                source.place_of(&unknown.name),
                unknown.path
            ),
            None => notes.push(format!("{} has no meaning on YARN, and is left out", unknown.path)),
        }
    }
    let spec = tidied(spec);
    schema::job_spec(source, if is_schedule { &spec["template"] } else { &spec }, path)?;

    let metadata = &theirs["metadata"];
    let name = metadata["name"]
        .as_str()
        .or(metadata["generateName"].as_str())
        .unwrap_or_default()
        .trim_end_matches('-');
    ensure!(!name.is_empty(), "{}: metadata.name is missing", source.name);
    let mut ours = manifest(kind, name, spec);
    for field in ["namespace", "labels", "annotations"] {
        put(&mut ours, &format!("metadata.{field}"), metadata[field].clone());
    }
    // It holds the old manifest, passwords included.
    put(
        &mut ours,
        "metadata.annotations",
        json!({"kubectl.kubernetes.io/last-applied-configuration": null}),
    );
    Ok(tidied(ours))
}

fn take(job: &mut Value, path: &str) -> Value {
    let value = path.split('.').fold(&*job, |value, field| &value[field]).clone();
    if !value.is_null() {
        put(job, path, Value::Null);
    }
    value
}

fn entries(value: Value) -> impl Iterator<Item = (String, Value)> {
    value.as_object().cloned().into_iter().flatten()
}

/// Rewrites what we say in another way.
fn adapt(job: &mut Value, path: &str, notes: &mut Vec<String>) {
    // Both of its other modes also run the driver in a Pod, which on YARN is cluster mode.
    take(job, "mode");
    for field in
        ["image", "imagePullSecrets"].into_iter().filter(|field| !take(job, field).is_null())
    {
        notes.push(format!(
            "{path}.{field} has no meaning on YARN in cluster mode, and is left out"
        ));
    }
    if let Some(version) = take(job, "sparkVersion").as_str() {
        put(
            job,
            "sparkVersion",
            json!(version.split('.').take(2).collect::<Vec<&str>>().join(".")),
        );
    }
    if job["type"] == "Python" || job["type"] == "R" {
        take(job, "mainClass");
    }
    if let Some(timeout) = take(job, "dynamicAllocation.shuffleTrackingTimeout").as_i64() {
        put(
            job,
            "sparkConf",
            json!({"spark.dynamicAllocation.shuffleTracking.timeout": format!("{timeout}ms")}),
        );
    }
    // Kubeflow switches this on by itself, where YARN would want a shuffle service.
    if job["dynamicAllocation"]["enabled"] == true
        && job["dynamicAllocation"]["shuffleTrackingEnabled"].is_null()
    {
        put(job, "dynamicAllocation.shuffleTrackingEnabled", json!(true));
    }
    // It counts no retries unless they are given, where we would count three.
    if job["restartPolicy"]["type"] == "OnFailure"
        && job["restartPolicy"]["onFailureRetries"].is_null()
    {
        put(job, "restartPolicy.onFailureRetries", json!(0));
    }
    for (key, _) in
        entries(job["sparkConf"].clone()).filter(|(key, _)| key.starts_with("spark.kubernetes."))
    {
        notes.push(format!("{path}.sparkConf[{key}] has no meaning on YARN, and is left out"));
        put(job, "sparkConf", json!({key: null}));
    }
    for role in ["driver", "executor"] {
        take(job, &format!("{role}.gpu.name"));
        adapt_variables(job, role, path, notes);
    }
    if job.to_string().contains("\"local:") {
        notes.push("local: named a file in the image, and now names one on every YARN node; put it there, or on HDFS".into());
    }
}

fn adapt_variables(job: &mut Value, role: &str, path: &str, notes: &mut Vec<String>) {
    let list = format!("{role}.env");
    let mut variables = take(job, &list).as_array().cloned().unwrap_or_default();
    variables.extend(
        entries(take(job, &format!("{role}.envVars")))
            .map(|(name, value)| json!({"name": name, "value": value})),
    );
    let from_secrets = entries(take(job, &format!("{role}.envSecretKeyRefs")));
    variables.extend(
        from_secrets
            .map(|(name, source)| json!({"name": name, "valueFrom": {"secretKeyRef": source}})),
    );
    for variable in variables {
        let (name, source) =
            (variable["name"].as_str().unwrap_or_default(), &variable["valueFrom"]);
        if source.get("fieldRef").or(source.get("resourceFieldRef")).is_some() {
            notes.push(format!("{path}.{list}[{name}] describes a Pod, and is left out"));
            continue;
        }
        if role == "executor" && source.get("secretKeyRef").is_some() {
            notes.push(format!("{path}.{list}[{name}] would end up in YARN's logs, so the operator refuses it; use a file from deps.secrets"));
        }
        append(job, &list, variable);
    }
}
