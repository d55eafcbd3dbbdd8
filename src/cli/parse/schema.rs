//! Checks a document against the CRD's schema offline, as the API server would.

use anyhow::{Result, anyhow, bail};
use kube::CustomResourceExt;
use serde_json::{Value, json};

use super::source::Source;
use crate::api::application::SparkApplicationSpec;
use crate::api::schedule::ScheduledSparkApplication;

/// A field that the schema does not have.
pub struct UnknownField {
    /// The whole path, such as `spec.driver.memmory`.
    pub path: String,
    pub name: String,
    /// The field that was probably meant.
    pub suggestion: Option<String>,
}

/// The OpenAPI schema of a schedule's spec.
pub fn of_schedule() -> Value {
    let mut crd = json!(ScheduledSparkApplication::crd());
    crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"].take()
}

/// The OpenAPI schema of a job's spec.
pub fn of_job() -> Value {
    of_schedule()["properties"]["template"].take()
}

/// Parses the job's spec that lies at `path` in a document. An unknown field or a value of the
/// wrong type is an error, which names the line in `source`.
pub fn job_spec(source: &Source, spec: &Value, path: &str) -> Result<SparkApplicationSpec> {
    let mut spec = spec.clone();
    if let Some(unknown) = prune(&mut spec, &of_job(), path).first() {
        let remedy = match &unknown.suggestion {
            Some(suggestion) => format!("did you mean {suggestion}?"),
            None => "see `kubectl explain sparkapp.spec`".into(),
        };
        let location = source.location_of(&unknown.name);
        bail!("{location}: there is no field {}; {remedy}", unknown.path);
    }
    serde_path_to_error::deserialize(spec).map_err(|error| {
        let field = error.path().to_string();
        let location = source.location_of(field.rsplit('.').next().unwrap_or_default());
        let problem = error.inner().to_string();
        let remedy = if problem.ends_with("expected a string") { "; put it in quotes" } else { "" };
        anyhow!("{location}: {path}.{field}: {problem}{remedy}")
    })
}

/// Removes the fields that `schema` does not have, at any depth, and returns them.
pub fn prune(value: &mut Value, schema: &Value, path: &str) -> Vec<UnknownField> {
    let mut unknown = Vec::new();
    match (value, schema["properties"].as_object()) {
        (Value::Array(items), _) => {
            for (index, item) in items.iter_mut().enumerate() {
                unknown.extend(prune(item, &schema["items"], &format!("{path}[{index}]")));
            }
        }
        (Value::Object(fields), Some(known)) => {
            for (name, field) in fields.iter_mut() {
                let path = format!("{path}.{name}");
                if let Some(schema) = known.get(name) {
                    unknown.extend(prune(field, schema, &path));
                } else {
                    let suggestion = closest(name, known.keys().map(String::as_str));
                    unknown.push(UnknownField { path, name: name.clone(), suggestion });
                }
            }
            fields.retain(|name, _| known.contains_key(name));
        }
        // A map such as `sparkConf` takes any key.
        (Value::Object(entries), None) => {
            for (key, entry) in entries {
                let path = format!("{path}[{key}]");
                unknown.extend(prune(entry, &schema["additionalProperties"], &path));
            }
        }
        _ => {}
    }
    unknown
}

/// Finds the known name of which `name` is probably a misspelling.
pub fn closest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let distance =
        |known: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase());
    let nearest = known.min_by_key(|known| distance(known))?;
    let tolerated_typos = 1 + name.len() / 8;
    (distance(nearest) <= tolerated_typos).then(|| nearest.to_owned())
}
