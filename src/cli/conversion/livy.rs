//! Converts the body of a request to Livy's `POST /batches`.

use anyhow::{Result, bail};
use serde_json::{Map, Value};

use super::files::is_list_of_files;
use crate::cli::parse::flags::CommandLine;
use crate::cli::parse::{Source, schema};
use crate::spark::{keys, present_key};

/// The fields of a request that stand for a Spark setting, each with that setting.
const SETTING_FIELDS: [(&str, &str); 11] = [
    ("name", keys::APP_NAME),
    ("queue", keys::QUEUE),
    ("driverMemory", keys::DRIVER_MEMORY),
    ("driverCores", "spark.driver.cores"),
    ("executorMemory", keys::EXECUTOR_MEMORY),
    ("executorCores", "spark.executor.cores"),
    ("numExecutors", keys::EXECUTOR_INSTANCES),
    ("jars", keys::JARS),
    ("files", keys::FILES),
    ("pyFiles", keys::PY_FILES),
    ("archives", keys::ARCHIVES),
];
/// The fields that must hold a whole number.
const COUNT_FIELDS: [&str; 3] = ["driverCores", "executorCores", "numExecutors"];
const OTHER_FIELDS: [&str; 5] = ["file", "className", "args", "proxyUser", "conf"];

/// Converts a batch request to the spark-submit call that Livy would make for it.
pub fn submission(
    source: &Source,
    request: &Map<String, Value>,
    notes: &mut Vec<String>,
) -> Result<CommandLine> {
    check_field_names(source, request, notes)?;
    let given = |field: &str| request.get(field).filter(|value| !value.is_null());
    for field in COUNT_FIELDS {
        if let Some(value) = given(field)
            && text(value).parse::<u32>().is_err()
        {
            bail!("{}: {field} is {value}; write a whole number", source.location_of(field));
        }
    }
    let Some(main_file) = given("file") else {
        bail!("{}: a Livy batch request needs the field file", source.name);
    };
    let mut submission = CommandLine {
        main_file: on_hdfs(&text(main_file)),
        class: given("className").map(text),
        proxy_user: given("proxyUser").map(text),
        arguments: given("args").map(items).unwrap_or_default(),
        ..CommandLine::default()
    };

    // The request's own fields come last, so that they override `conf`.
    let mut settings = Vec::new();
    if let Some(Value::Object(conf)) = given("conf") {
        settings.extend(conf.iter().map(|(key, value)| (present_key(key), value)));
    }
    for (field, key) in SETTING_FIELDS {
        if let Some(value) = given(field) {
            settings.push((key, value));
        }
    }
    for (key, value) in settings {
        match key {
            keys::MASTER => {}
            keys::DEPLOY_MODE => submission.is_client = value == "client",
            _ if key.starts_with("spark.") => {
                let joined = items(value).join(",");
                let value = if is_list_of_files(key) { on_hdfs(&joined) } else { joined };
                submission.settings.insert(key.to_owned(), value);
            }
            _ => notes.push(format!("conf[{key}] is no setting of Spark, and is left out")),
        }
    }
    // An empty field, such as `"jars": []`, sets nothing.
    let has_field = |key: &str| SETTING_FIELDS.iter().any(|(_, own)| *own == key);
    submission.settings.retain(|key, value| !(value.is_empty() && has_field(key)));
    Ok(submission)
}

/// Fails on a field that looks like a misspelling, and adds a note for any other unknown field.
fn check_field_names(
    source: &Source,
    request: &Map<String, Value>,
    notes: &mut Vec<String>,
) -> Result<()> {
    let known = || SETTING_FIELDS.iter().map(|(field, _)| *field).chain(OTHER_FIELDS);
    for field in request.keys() {
        if known().any(|known| known == field) {
            continue;
        }
        if let Some(suggestion) = schema::closest(field, known()) {
            let location = source.location_of(field);
            bail!("{location}: Livy has no field {field}; did you mean {suggestion}?");
        }
        notes.push(format!("{field} is no field of a batch request, and is left out"));
    }
    Ok(())
}

/// A string without its quotes, or any other value as JSON.
fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// The items of a list. A single value counts as a list of one.
fn items(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().map(text).collect(),
        single => vec![text(single)],
    }
}

/// Adds `hdfs://` to each absolute path in a comma-separated list, because Livy looks for a path
/// without a scheme on the default file system.
fn on_hdfs(list: &str) -> String {
    let uris = list
        .split(',')
        .map(|path| if path.starts_with('/') { format!("hdfs://{path}") } else { path.to_owned() });
    uris.collect::<Vec<String>>().join(",")
}
