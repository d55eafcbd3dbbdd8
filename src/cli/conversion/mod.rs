//! Between a job's other forms and its manifest. Pure.

pub mod command_line;
pub mod fields;
pub mod files;
pub mod kubeflow;
pub mod livy;
pub mod secrets;

use serde_json::{Value, json};

use super::parse::API_VERSION;

/// Leaves room for a suffix within the 63 characters of a label.
const MAX_NAME_LENGTH: usize = 50;

pub fn manifest(kind: &str, name: &str, spec: Value) -> Value {
    json!({"apiVersion": API_VERSION, "kind": kind, "metadata": {"name": name}, "spec": spec})
}

/// A resource's name that resembles `text`.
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
    Some(name.trim_end_matches('-')).filter(|name| !name.is_empty()).unwrap_or("job").to_owned()
}

/// Sets the field at a dotted path.
pub fn put(spec: &mut Value, path: &str, value: Value) {
    let patch = path.rsplit('.').fold(value, |inner, field| json!({field: inner}));
    json_patch::merge(spec, &patch);
}

/// Adds to the list at a dotted path.
pub fn append(spec: &mut Value, path: &str, item: Value) {
    let mut items = path
        .split('.')
        .fold(&*spec, |value, field| &value[field])
        .as_array()
        .cloned()
        .unwrap_or_default();
    items.push(item);
    put(spec, path, items.into());
}

/// Without nulls, and without the objects that this leaves empty.
pub fn tidied(value: Value) -> Value {
    let Value::Object(fields) = value else { return value };
    let fields = fields.into_iter().map(|(name, field)| (name, tidied(field)));
    fields.filter(|(_, field)| !field.is_null() && *field != json!({})).collect()
}
