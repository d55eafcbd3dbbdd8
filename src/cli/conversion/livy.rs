//! From the body of a request to Livy's `POST /batches`.

use anyhow::{Context, Result, bail};
use serde_json::{Map, Value};

use crate::cli::parse::flags::Submission;
use crate::cli::parse::{Source, schema};
use crate::spark::files::LISTS;
use crate::spark::present_key;

const SETTINGS: [(&str, &str); 11] = [
    ("name", "spark.app.name"),
    ("queue", "spark.yarn.queue"),
    ("driverMemory", "spark.driver.memory"),
    ("driverCores", "spark.driver.cores"),
    ("executorMemory", "spark.executor.memory"),
    ("executorCores", "spark.executor.cores"),
    ("numExecutors", "spark.executor.instances"),
    ("jars", "spark.jars"),
    ("files", "spark.files"),
    ("pyFiles", "spark.submit.pyFiles"),
    ("archives", "spark.archives"),
];
const COUNTS: [&str; 3] = ["driverCores", "executorCores", "numExecutors"];
const OTHERS: [&str; 5] = ["file", "className", "args", "proxyUser", "conf"];

pub fn submission(
    source: &Source,
    request: &Map<String, Value>,
    notes: &mut Vec<String>,
) -> Result<Submission> {
    let known = || SETTINGS.iter().map(|(field, _)| *field).chain(OTHERS);
    for field in request.keys().filter(|field| !known().any(|known| known == *field)) {
        match schema::closest(field, known()) {
            Some(likely) => bail!(
                "{}: Livy has no field {field}; did you mean {likely}?",
                source.place_of(field)
            ),
            None => notes.push(format!("{field} is no field of a batch request, and is left out")),
        }
    }
    let given = |field: &str| request.get(field).filter(|value| !value.is_null());
    for field in COUNTS {
        if let Some(value) = given(field).filter(|value| text(value).parse::<u32>().is_err()) {
            bail!("{}: {field} is {value}; write a whole number", source.place_of(field));
        }
    }
    let mut submission = Submission {
        main_file: on_hdfs(&given("file").map(text).with_context(|| {
            format!("{}: a Livy batch request needs the field file", source.name)
        })?),
        class: given("className").map(text),
        proxy_user: given("proxyUser").map(text),
        arguments: given("args").map(items).unwrap_or_default(),
        ..Submission::default()
    };
    let conf = given("conf")
        .and_then(Value::as_object)
        .into_iter()
        .flatten()
        .map(|(key, value)| (present_key(key), value));
    for (key, value) in
        conf.chain(SETTINGS.iter().filter_map(|(field, key)| Some((*key, given(field)?))))
    {
        let is_files =
            LISTS.iter().any(|(_, yarn_key, submit_key)| [*yarn_key, submit_key].contains(&key));
        let entries =
            items(value).into_iter().map(|entry| if is_files { on_hdfs(&entry) } else { entry });
        match key {
            "spark.master" => {}
            "spark.submit.deployMode" => submission.is_client = value == "client",
            _ if key.starts_with("spark.") => drop(
                submission
                    .settings
                    .insert(key.to_owned(), entries.collect::<Vec<String>>().join(",")),
            ),
            _ => notes.push(format!("conf[{key}] is no setting of Spark, and is left out")),
        }
    }
    submission
        .settings
        .retain(|key, value| !value.is_empty() || !SETTINGS.iter().any(|(_, own)| own == key));
    Ok(submission)
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn items(value: &Value) -> Vec<String> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text).collect()
}

/// To Livy, a path without a scheme is on the default file system.
fn on_hdfs(list: &str) -> String {
    let placed = list
        .split(',')
        .map(|path| if path.starts_with('/') { format!("hdfs://{path}") } else { path.to_owned() });
    placed.collect::<Vec<String>>().join(",")
}
