//! Turns a spark-submit command line into a spec.
//!
//! A setting becomes a field only if the field means exactly the same and accepts the value.
//! Everything else goes into `sparkConf` or `hadoopConf`.

use serde_json::{Value, json};

use super::{append, put, slug, tidied};
use crate::api::application::{FieldFormat, FieldRow, ProcessRole, field_table};
use crate::cli::parse::flags::CommandLine;
use crate::spark::files::{split_list, without_ending};
use crate::spark::keys::{self, HADOOP_PREFIX};

pub const APP_NAME: &str = keys::APP_NAME;
pub const KEYTAB: &str = keys::KERBEROS_KEYTAB;
pub const PRINCIPAL: &str = keys::KERBEROS_PRINCIPAL;

impl CommandLine {
    /// The last segment of the main file's path.
    pub fn file_name(&self) -> &str {
        self.main_file.rsplit('/').next().unwrap_or_default()
    }

    /// A name for the resource, made from `--name`, else the main class, else the main file.
    pub fn name(&self) -> String {
        let stem = self.file_name().rsplit_once('.').map_or(self.file_name(), |(stem, _)| stem);
        let class = self.class.as_deref().and_then(|class| class.rsplit('.').next());
        slug(self.settings.get(APP_NAME).map(String::as_str).or(class).unwrap_or(stem))
    }

    /// The spec of a resource called `name`. A keytab is expected in the Secret `<name>-keytab`.
    pub fn to_spec(&self, name: &str) -> Value {
        let is_script = [".py", ".r", ".sql"]
            .iter()
            .any(|ending| without_ending(&self.main_file, ending).is_some());
        // `tidied` removes the fields that are null.
        let mut spec = json!({
            "mode": if self.is_client { Some("client") } else { None },
            "mainClass": if is_script { None } else { self.class.as_ref() },
            "mainApplicationFile": self.main_file,
            "arguments": if self.arguments.is_empty() { None } else { Some(&self.arguments) },
            "proxyUser": self.proxy_user,
        });
        let table = field_table();
        for (key, value) in &self.settings {
            match key.as_str() {
                // The resource's name is the default.
                APP_NAME if value == name => {}
                KEYTAB => {
                    put(&mut spec, "kerberos.secretRef.name", json!(format!("{name}-keytab")));
                }
                PRINCIPAL => {
                    if self.settings.contains_key(KEYTAB) {
                        put(&mut spec, "kerberos.principal", json!(value));
                    }
                }
                _ => put_setting(&mut spec, &table, key, value),
            }
        }
        tidied(spec)
    }
}

/// Writes a setting into the most specific place that the spec has for it.
fn put_setting(spec: &mut Value, table: &[FieldRow], key: &str, value: &str) {
    if let Some(row) = table.iter().find(|row| row.key == key)
        && let Some(format) = row.format
        && let Some(value) = field_value(value, format)
    {
        put(spec, &row.field, value);
    } else if let Some((role, name)) = variable(key) {
        append(spec, &format!("{}.env", role.name()), json!({"name": name, "value": value}));
    } else if let Some(hadoop_key) = key.strip_prefix(HADOOP_PREFIX) {
        spec["hadoopConf"][hadoop_key] = json!(value);
    } else {
        spec["sparkConf"][key] = json!(value);
    }
}

/// The environment variable that `key` sets, if `env` accepts its name.
fn variable(key: &str) -> Option<(ProcessRole, &str)> {
    for role in ProcessRole::ALL {
        if let Some(name) = key.strip_prefix(role.variable_prefix())
            && name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            return Some((role, name));
        }
    }
    None
}

/// A setting's value as JSON for a field, or `None` if the field would refuse or change it.
fn field_value(value: &str, format: FieldFormat) -> Option<Value> {
    // Rust parses `+1` as a number, but the schema's patterns refuse the sign.
    if value.trim().is_empty() || value.starts_with('+') {
        return None;
    }
    match format {
        FieldFormat::Text => Some(json!(value)),
        FieldFormat::Number { min } => {
            let number: i32 = value.parse().ok()?;
            (number >= min && number.to_string() == value).then(|| json!(number))
        }
        FieldFormat::Flag => value.parse::<bool>().ok().map(Value::from),
        FieldFormat::Size => {
            let units = ['k', 'm', 'g', 't', 'K', 'M', 'G', 'T'];
            let amount = value.strip_suffix(units).unwrap_or(value);
            amount.parse::<u32>().is_ok().then(|| json!(value))
        }
        FieldFormat::List => Some(split_list(value).collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::application::SparkApplicationSpec;

    fn converted(key: &str, value: &str) -> Value {
        let settings = [(key.to_owned(), value.to_owned())].into();
        CommandLine { settings, ..CommandLine::default() }.to_spec("job")
    }

    #[test]
    fn each_row_of_the_field_table_round_trips() {
        for FieldRow { key, field, format, .. } in field_table() {
            let value = match format {
                Some(FieldFormat::Text) | None => "text".to_owned(),
                Some(FieldFormat::Number { min }) => min.to_string(),
                Some(FieldFormat::Flag) => "true".to_owned(),
                Some(FieldFormat::Size) => "4g".to_owned(),
                Some(FieldFormat::List) => "a,b".to_owned(),
            };
            let spec = converted(&key, &value);
            let is_in_field = spec.pointer(&format!("/{}", field.replace('.', "/"))).is_some();
            assert_eq!(is_in_field, format.is_some(), "{spec}");

            let spec: SparkApplicationSpec = serde_json::from_value(spec).unwrap();
            assert_eq!(spec.plain_settings(), [(key, value)]);
        }
    }
}
