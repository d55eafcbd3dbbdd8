//! Turns a spec into the spark-submit command that it stands for.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use serde_json::json;

use super::fields::{APP_NAME, KEYTAB, PRINCIPAL};
use super::secrets::Extraction;
use crate::api::application::{Input, SparkApplicationSpec};
use crate::cli::parse::flags::SETTING_FLAGS;
use crate::spark::keys::{ARCHIVES, HADOOP_PREFIX};
use crate::spark::present_key;

const MASK: &str = "*****";

/// The command as lines of words, one flag a line, with secrets masked. `notes` gets a note for
/// each ConfigMap and Secret whose content the command leaves out.
pub fn lines(
    name: &str,
    spec: &SparkApplicationSpec,
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<String>>> {
    // What looks like a password becomes a reference to a Secret without a name, and is then masked
    // like the spec's real references.
    let mut masked = json!(spec);
    Extraction::of(&mut masked, "", true);
    let spec: SparkApplicationSpec = serde_json::from_value(masked)?;
    let (Some(main_file), None) = (&spec.main_application_file, &spec.sql) else {
        bail!("{name} is a SQL job, which spark-submit cannot run");
    };
    let mut settings = settings(&spec);
    settings.entry(APP_NAME.into()).or_insert(name.to_owned());
    for input in spec.inputs() {
        let (Input::ConfigMap(input_name) | Input::Secret(input_name)) = &input;
        if !input_name.is_empty() {
            notes.push(format!("what the job takes from {input} is not shown"));
        }
    }

    let mode = if spec.is_client() { "client" } else { "cluster" };
    let first_line = ["spark-submit", "--master", "yarn", "--deploy-mode", mode];
    let mut lines = vec![first_line.map(String::from).into()];
    if let Some(class) = &spec.main_class {
        lines.push(flag("class", class));
    }
    if let Some(user) = &spec.proxy_user {
        lines.push(flag("proxy-user", user));
    }
    for (flag_name, key, _) in SETTING_FLAGS {
        if let Some(value) = settings.remove(key) {
            lines.push(flag(flag_name, &value));
        }
    }
    for (key, value) in &settings {
        lines.push(flag("conf", &format!("{key}={value}")));
    }

    let mut program = vec![main_file.clone()];
    for argument in &spec.arguments {
        let mut argument = argument.clone();
        for placeholder in spec.arguments_from.keys() {
            argument = argument.replace(placeholder, MASK);
        }
        program.push(argument);
    }
    lines.push(program);
    Ok(lines)
}

/// The words of one flag. A value that starts with `-` is joined to it, so that the value cannot be
/// mistaken for another flag.
fn flag(name: &str, value: &str) -> Vec<String> {
    if value.starts_with('-') {
        vec![format!("--{name}={value}")]
    } else {
        vec![format!("--{name}"), value.to_owned()]
    }
}

/// All of the spec's settings. A value that comes from a ConfigMap or a Secret is masked.
fn settings(spec: &SparkApplicationSpec) -> BTreeMap<String, String> {
    let mut all = spec.plain_settings();
    for key in spec.spark_conf_from.keys() {
        all.push((key.clone(), MASK.into()));
    }
    for key in spec.hadoop_conf_from.keys() {
        all.push((format!("{HADOOP_PREFIX}{key}"), MASK.into()));
    }
    for (role, process) in spec.processes() {
        for variable in &process.env {
            if variable.value_from.is_some() {
                all.push((format!("{}{}", role.variable_prefix(), variable.name), MASK.into()));
            }
        }
    }
    if let Some(kerberos) = &spec.kerberos {
        all.push((KEYTAB.into(), format!("{}.keytab", kerberos.secret_ref.name)));
        if let Some(principal) = &kerberos.principal {
            all.push((PRINCIPAL.into(), principal.clone()));
        }
    }
    let mut settings: BTreeMap<String, String> =
        all.into_iter().map(|(key, value)| (present_key(&key).to_owned(), value)).collect();
    if let Some(environment) = spec.python_environment() {
        let archives = settings.entry(ARCHIVES.into()).or_default();
        *archives = format!("{archives},{}", environment.value).trim_start_matches(',').to_owned();
    }
    settings
}

/// Quotes the words for a shell, and joins the lines with backslashes.
pub fn text(lines: &[Vec<String>]) -> String {
    lines.iter().map(shell_words::join).collect::<Vec<String>>().join(" \\\n  ")
}
