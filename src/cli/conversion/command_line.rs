//! From a spec to the spark-submit command that it stands for.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use serde_json::json;

use super::fields::{APP_NAME, KEYTAB, PRINCIPAL, VARIABLES};
use super::secrets::Extraction;
use crate::api::application::{SparkApplicationSpec, ValueSource};
use crate::cli::parse::flags::SETTING_FLAGS;
use crate::spark::present_key;

const MASK: &str = "*****";

/// The words of each line, with secrets masked.
pub fn lines(
    name: &str,
    spec: &SparkApplicationSpec,
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<String>>> {
    let mut masked = json!(spec);
    Extraction::of(&mut masked, "", true);
    let spec: SparkApplicationSpec = serde_json::from_value(masked)?;
    let Some(main_file) = spec.main_application_file.as_ref().filter(|_| spec.sql.is_none()) else {
        bail!("{name} is a SQL job, which spark-submit cannot run");
    };
    let mut settings = settings(&spec);
    settings.entry(APP_NAME.into()).or_insert(name.to_owned());
    for input in spec.inputs().iter().filter(|input| !input.to_string().ends_with(' ')) {
        notes.push(format!("what the job takes from {input} is not shown"));
    }

    let flag = |flag: &str, value: &str| match value.starts_with('-') {
        true => vec![format!("--{flag}={value}")],
        false => vec![format!("--{flag}"), value.to_owned()],
    };
    let mode = json!(spec.mode).as_str().unwrap_or("cluster").to_owned();
    let mut lines =
        vec![["spark-submit", "--master", "yarn", "--deploy-mode", &mode].map(String::from).into()];
    lines.extend(spec.main_class.iter().map(|class| flag("class", class)));
    lines.extend(spec.proxy_user.iter().map(|user| flag("proxy-user", user)));
    lines.extend(
        SETTING_FLAGS.iter().filter_map(|(name, key, _)| Some(flag(name, &settings.remove(*key)?))),
    );
    lines.extend(settings.iter().map(|(key, value)| flag("conf", &format!("{key}={value}"))));
    let filled = |argument: &String| {
        spec.arguments_from
            .keys()
            .fold(argument.clone(), |text, placeholder| text.replace(placeholder, MASK))
    };
    lines.push([main_file.clone()].into_iter().chain(spec.arguments.iter().map(filled)).collect());
    Ok(lines)
}

fn settings(spec: &SparkApplicationSpec) -> BTreeMap<String, String> {
    let mut all = spec.plain_settings();
    let masked = |prefix: &str, (key, _): (&String, &ValueSource)| {
        (format!("{prefix}{key}"), MASK.to_owned())
    };
    all.extend(spec.spark_conf_from.iter().map(|entry| masked("", entry)));
    all.extend(spec.hadoop_conf_from.iter().map(|entry| masked("spark.hadoop.", entry)));
    for (role, process) in spec.processes() {
        let prefix =
            VARIABLES.iter().find(|(_, own)| *own == role).map_or("", |(prefix, _)| prefix);
        all.extend(process.env.iter().filter_map(|variable| {
            Some(masked(prefix, (&variable.name, variable.value_from.as_ref()?)))
        }));
    }
    if let Some(kerberos) = &spec.kerberos {
        all.push((KEYTAB.into(), format!("{}.keytab", kerberos.secret_ref.name)));
        all.extend(kerberos.principal.clone().map(|principal| (PRINCIPAL.into(), principal)));
    }
    let mut settings: BTreeMap<String, String> =
        all.into_iter().map(|(key, value)| (present_key(&key).to_owned(), value)).collect();
    if let Some(environment) = spec.python_environment() {
        let archives = settings.entry("spark.archives".into()).or_default();
        *archives = format!("{archives},{}", environment.value).trim_start_matches(',').to_owned();
    }
    settings
}

pub fn text(lines: &[Vec<String>]) -> String {
    lines.iter().map(shell_words::join).collect::<Vec<String>>().join(" \\\n  ")
}
