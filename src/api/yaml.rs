//! The one place that writes YAML. kubectl must read every value back unchanged.

use serde::Serialize;
use serde_json::Value;
use serde_saphyr::DoubleQuoted;

/// The fields that a reader looks for first, in the order in which they are written. The others
/// follow alphabetically.
const FIRST: [&str; 25] = [
    "apiVersion",
    "kind",
    "metadata",
    "name",
    "namespace",
    "spec",
    "schedule",
    "timeZone",
    "concurrencyPolicy",
    "version",
    "cluster",
    "type",
    "mode",
    "sparkVersion",
    "mainClass",
    "mainApplicationFile",
    "arguments",
    "argumentsFrom",
    "proxyUser",
    "kerberos",
    "queue",
    "driver",
    "executor",
    "instances",
    "enabled",
];
/// Words that kubectl would not read as strings without quotes, because it follows YAML 1.1.
const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

pub fn to_string(value: &impl Serialize) -> std::io::Result<String> {
    serde_saphyr::to_string(value).map_err(std::io::Error::other)
}

/// Writes a resource for people to read: the important fields come first, and any string that could
/// be misread is quoted.
pub fn manifest(value: &Value) -> std::io::Result<String> {
    to_string(&Tidy(value))
}

/// Removes every field that is null, at any depth.
pub fn without_nulls(value: Value) -> Value {
    match value {
        Value::Object(fields) => fields
            .into_iter()
            .filter(|(_, field)| !field.is_null())
            .map(|(name, field)| (name, without_nulls(field)))
            .collect(),
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        other => other,
    }
}

/// Serializes a value with its fields in the order of [`FIRST`], and its strings as [`Text`].
struct Tidy<'a>(&'a Value);

/// Serializes a string in double quotes, unless it is certain to be read back the same without.
struct Text<'a>(&'a str);

impl Serialize for Tidy<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::String(text) => Text(text).serialize(serializer),
            Value::Array(items) => serializer.collect_seq(items.iter().map(Tidy)),
            Value::Object(fields) => {
                let mut fields: Vec<(&String, &Value)> = fields.iter().collect();
                fields.sort_by_key(|(name, _)| {
                    FIRST.iter().position(|first| first == name).unwrap_or(FIRST.len())
                });
                serializer.collect_map(fields.into_iter().map(|(name, field)| (name, Tidy(field))))
            }
            plain => plain.serialize(serializer),
        }
    }
}

impl Serialize for Text<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let text = self.0;
        let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/')
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "_./:-".contains(c))
            && !KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(text));
        let is_size = text
            .strip_suffix(['m', 'g', 'M', 'G'])
            .is_some_and(|number| number.parse::<u32>().is_ok());
        // An XML file, such as core-site.xml, is only legible as a block of lines.
        let is_xml_file = text.starts_with('<')
            && text.ends_with(">\n")
            && text.chars().all(|c| c == '\n' || (' '..='~').contains(&c));
        if (text.len() < 80 && (is_word || is_size)) || is_xml_file {
            serializer.serialize_str(text)
        } else {
            DoubleQuoted(text).serialize(serializer)
        }
    }
}
