//! Converts the manifests of Kubeflow's Spark operator, whose fields mostly have our names.

use anyhow::{Result, bail, ensure};
use serde_json::{Map, Value, json};

use super::{append, get, manifest, put, tidied};
use crate::cli::parse::{Source, schema};

/// Real fields of Kubeflow's that are so close to one of ours that they would pass for typos.
const NOT_TYPOS: [&str; 2] = ["secrets", "coreRequest"];

/// Converts a SparkApplication or a ScheduledSparkApplication. What is left out gets a note.
pub fn convert(source: &Source, theirs: &Value, notes: &mut Vec<String>) -> Result<Value> {
    let kind = theirs["kind"].as_str().unwrap_or_default();
    let is_schedule = kind == "ScheduledSparkApplication";
    let path = if is_schedule { "spec.template" } else { "spec" };
    let mut spec = theirs["spec"].clone();
    let job = if is_schedule { spec.get_mut("template") } else { Some(&mut spec) };
    match job {
        Some(job) if job.is_object() => adapt(job, path, notes),
        _ => bail!("{}: {path} is missing", source.name),
    }

    let our_schema = if is_schedule { schema::of_schedule() } else { schema::of_job() };
    for unknown in schema::prune(&mut spec, &our_schema, "spec") {
        if let Some(suggestion) = &unknown.suggestion
            && !NOT_TYPOS.contains(&unknown.name.as_str())
        {
            let location = source.location_of(&unknown.name);
            bail!("{location}: there is no field {}; did you mean {suggestion}?", unknown.path);
        }
        notes.push(format!("{} has no meaning on YARN, and is left out", unknown.path));
    }
    let spec = tidied(spec);
    // Parse the result only to check the types of its values.
    schema::job_spec(source, if is_schedule { &spec["template"] } else { &spec }, path)?;

    let metadata = &theirs["metadata"];
    let name = metadata["name"].as_str().or(metadata["generateName"].as_str());
    let name = name.unwrap_or_default().trim_end_matches('-');
    ensure!(!name.is_empty(), "{}: metadata.name is missing", source.name);
    let mut ours = manifest(kind, name, spec);
    for field in ["namespace", "labels", "annotations"] {
        put(&mut ours, &format!("metadata.{field}"), metadata[field].clone());
    }
    // Remove kubectl's annotation, which holds the old manifest with its passwords.
    let removal = json!({"kubectl.kubernetes.io/last-applied-configuration": null});
    put(&mut ours, "metadata.annotations", removal);
    Ok(tidied(ours))
}

/// Removes the field at a dotted path and returns it, or null if there is none.
fn take(job: &mut Value, path: &str) -> Value {
    let value = get(job, path).clone();
    if !value.is_null() {
        put(job, path, Value::Null);
    }
    value
}

/// The entries of an object. Any other value has none.
fn entries(value: &Value) -> Map<String, Value> {
    value.as_object().cloned().unwrap_or_default()
}

/// Rewrites the fields of a job whose form or default differs from ours. `path` is for the notes.
fn adapt(job: &mut Value, path: &str, notes: &mut Vec<String>) {
    // In each of Kubeflow's modes the cluster runs the driver, which on YARN is cluster mode.
    take(job, "mode");
    for field in ["image", "imagePullSecrets"] {
        if !take(job, field).is_null() {
            notes.push(format!(
                "{path}.{field} has no meaning on YARN in cluster mode, and is left out"
            ));
        }
    }
    if let Some(version) = take(job, "sparkVersion").as_str() {
        let major_and_minor: Vec<&str> = version.split('.').take(2).collect();
        put(job, "sparkVersion", json!(major_and_minor.join(".")));
    }
    if job["type"] == "Python" || job["type"] == "R" {
        take(job, "mainClass");
    }
    if let Some(millis) = take(job, "dynamicAllocation.shuffleTrackingTimeout").as_i64() {
        let timeout = format!("{millis}ms");
        put(job, "sparkConf", json!({"spark.dynamicAllocation.shuffleTracking.timeout": timeout}));
    }
    // Kubeflow enables shuffle tracking by default. Without it, YARN needs a shuffle service.
    if job["dynamicAllocation"]["enabled"] == true
        && job["dynamicAllocation"]["shuffleTrackingEnabled"].is_null()
    {
        put(job, "dynamicAllocation.shuffleTrackingEnabled", json!(true));
    }
    // Kubeflow's default is no retry, and ours is three.
    if job["restartPolicy"]["type"] == "OnFailure"
        && job["restartPolicy"]["onFailureRetries"].is_null()
    {
        put(job, "restartPolicy.onFailureRetries", json!(0));
    }
    for key in entries(&job["sparkConf"]).keys() {
        if key.starts_with("spark.kubernetes.") {
            notes.push(format!("{path}.sparkConf[{key}] has no meaning on YARN, and is left out"));
            put(job, "sparkConf", json!({key: null}));
        }
    }
    for role in ["driver", "executor"] {
        take(job, &format!("{role}.gpu.name"));
        adapt_env(job, role, path, notes);
    }
    if job.to_string().contains("\"local:") {
        let note = "local: named a file in the image, and now names one on every YARN node; \
                    put it there, or on HDFS";
        notes.push(note.into());
    }
}

/// Merges Kubeflow's `env`, `envVars` and `envSecretKeyRefs` of the driver or executor into `env`.
fn adapt_env(job: &mut Value, role: &str, path: &str, notes: &mut Vec<String>) {
    let env = format!("{role}.env");
    let mut variables = take(job, &env).as_array().cloned().unwrap_or_default();
    for (name, value) in entries(&take(job, &format!("{role}.envVars"))) {
        variables.push(json!({"name": name, "value": value}));
    }
    for (name, reference) in entries(&take(job, &format!("{role}.envSecretKeyRefs"))) {
        variables.push(json!({"name": name, "valueFrom": {"secretKeyRef": reference}}));
    }
    for variable in variables {
        let name = variable["name"].as_str().unwrap_or_default();
        let source = &variable["valueFrom"];
        if source.get("fieldRef").is_some() || source.get("resourceFieldRef").is_some() {
            notes.push(format!("{path}.{env}[{name}] describes a Pod, and is left out"));
            continue;
        }
        if role == "executor" && source.get("secretKeyRef").is_some() {
            notes.push(format!(
                "{path}.{env}[{name}] would end up in YARN's logs, so the operator refuses it; \
                 use a file from deps.secrets"
            ));
        }
        append(job, &env, variable);
    }
}
