//! Converts between a job's manifest and its other forms: spark-submit's command line, a Livy batch
//! request and Kubeflow's manifests. Nothing in this folder does I/O.
//!
//! A spec is built as JSON, with the helpers in this file.

pub mod command_line;
pub mod fields;
pub mod files;
pub mod kubeflow;
pub mod livy;
pub mod secrets;

use serde_json::{Value, json};

use super::parse::API_VERSION;

/// This leaves room for a suffix within the 63 characters that a label's value may have.
const MAX_NAME_LENGTH: usize = 50;

/// Builds the manifest of one of our own kinds.
pub fn manifest(kind: &str, name: &str, spec: Value) -> Value {
    json!({"apiVersion": API_VERSION, "kind": kind, "metadata": {"name": name}, "spec": spec})
}

/// Makes a valid resource name from any text. For example, `SparkPi 2` becomes `spark-pi-2`.
pub fn slug(text: &str) -> String {
    let mut spaced = String::new();
    for character in text.chars() {
        if character.is_ascii_uppercase()
            && spaced.ends_with(|last: char| last.is_ascii_lowercase())
        {
            spaced.push(' ');
        }
        spaced.push(if character.is_ascii_alphanumeric() { character } else { ' ' });
    }
    let mut name = spaced.to_lowercase().split_whitespace().collect::<Vec<&str>>().join("-");
    name.truncate(MAX_NAME_LENGTH);
    if name.is_empty() { "job".to_owned() } else { name.trim_end_matches('-').to_owned() }
}

/// Returns the field at a dotted path such as `driver.env`, or null if there is none.
fn get<'a>(spec: &'a Value, path: &str) -> &'a Value {
    path.split('.').fold(spec, |value, field| &value[field])
}

/// Sets the field at a dotted path, as a JSON merge patch does: an object is merged into the
/// existing one, and null removes the field.
pub fn put(spec: &mut Value, path: &str, value: Value) {
    let patch = path.rsplit('.').fold(value, |inner, field| json!({field: inner}));
    json_patch::merge(spec, &patch);
}

/// Adds an item to the list at a dotted path, and creates the list if there is none.
pub fn append(spec: &mut Value, path: &str, item: Value) {
    let mut items = get(spec, path).as_array().cloned().unwrap_or_default();
    items.push(item);
    put(spec, path, items.into());
}

/// Removes null fields and empty objects, at any depth. Lists are left as they are.
pub fn tidied(value: Value) -> Value {
    let Value::Object(fields) = value else { return value };
    let fields = fields.into_iter().map(|(name, field)| (name, tidied(field)));
    fields.filter(|(_, field)| !field.is_null() && *field != json!({})).collect()
}
