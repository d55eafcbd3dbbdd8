//! Holding a document against the CRD's schema, as the API server would.

use anyhow::{Result, anyhow, bail};
use kube::CustomResourceExt;
use serde_json::{Value, json};

use super::source::Source;
use crate::api::application::SparkApplicationSpec;
use crate::api::schedule::ScheduledSparkApplication;

/// A field that the schema does not have.
pub struct Unknown {
    pub path: String,
    pub name: String,
    pub likely: Option<String>,
}

/// Of a schedule's spec, which has a job's under `template`.
pub fn of_schedule() -> Value {
    json!(ScheduledSparkApplication::crd())["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"].take()
}

pub fn of_job() -> Value {
    of_schedule()["properties"]["template"].take()
}

pub fn job_spec(source: &Source, spec: &Value, path: &str) -> Result<SparkApplicationSpec> {
    let mut spec = spec.clone();
    if let Some(Unknown { path, name, likely }) = prune(&mut spec, &of_job(), path).first() {
        let remedy =
            likely.as_ref().map_or("see `kubectl explain sparkapp.spec`".into(), |likely| {
                format!("did you mean {likely}?")
            });
        bail!("{}: there is no field {path}; {remedy}", source.place_of(name));
    }
    serde_path_to_error::deserialize(spec).map_err(|error| {
        let (field, problem) = (error.path().to_string(), error.inner().to_string());
        let remedy = if problem.ends_with("expected a string") { "; put it in quotes" } else { "" };
        anyhow!(
            "{}: {path}.{field}: {problem}{remedy}",
            source.place_of(field.rsplit('.').next().unwrap_or_default())
        )
    })
}

/// Removes the fields that `schema` does not have, and returns them.
pub fn prune(value: &mut Value, schema: &Value, path: &str) -> Vec<Unknown> {
    let mut unknown = Vec::new();
    match (value, schema["properties"].as_object()) {
        (Value::Array(items), _) => {
            for (index, item) in items.iter_mut().enumerate() {
                unknown.extend(prune(item, &schema["items"], &format!("{path}[{index}]")));
            }
        }
        (Value::Object(fields), Some(known)) => fields.retain(|name, field| {
            let path = format!("{path}.{name}");
            match known.get(name) {
                Some(schema) => unknown.extend(prune(field, schema, &path)),
                None => unknown.push(Unknown {
                    path,
                    name: name.clone(),
                    likely: closest(name, known.keys().map(String::as_str)),
                }),
            }
            known.contains_key(name)
        }),
        (Value::Object(entries), None) => {
            for (key, entry) in entries {
                unknown.extend(prune(
                    entry,
                    &schema["additionalProperties"],
                    &format!("{path}[{key}]"),
                ));
            }
        }
        _ => {}
    }
    unknown
}

/// The one of `known` that `name` is likely a slip for.
pub fn closest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let distance =
        |known: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase());
    let nearest = known.min_by_key(|known| distance(known))?;
    (distance(nearest) <= 1 + name.len() / 8).then(|| nearest.to_owned())
}
