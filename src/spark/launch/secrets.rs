//! Where a secret value may go, and telling Spark to hide it.

use super::command::is_on_executor_command;
use super::environment::{self, DRIVER_PREFIX, EXECUTOR_PREFIX};
use crate::spark::properties::Properties;
use crate::spark::{Cause, Job, Provenance, Settings};

const KEY_PATTERN: &str = "spark.redaction.regex";
const TEXT_PATTERN: &str = "spark.redaction.string.regex";
/// A superset of every version's default.
const SPARKS_KEY_PATTERN: &str = "(?i)secret|password|token|access[.]?key";
/// The submitter reads these, and puts them into YARN's request, a status or a message.
const PUBLIC_PREFIXES: [&str; 12] = [
    "spark.admin.acls",
    "spark.app.name",
    "spark.archives",
    "spark.driver.extraClassPath",
    "spark.driver.defaultExtraClassPath",
    "spark.files",
    "spark.jars",
    "spark.kerberos.",
    "spark.modify.acls",
    "spark.submit.",
    "spark.ui.view.acls",
    "spark.yarn.",
];

pub fn check(settings: &Settings) -> Result<(), Cause> {
    for (key, setting) in
        settings.iter().filter(|(_, setting)| setting.provenance == Provenance::Secret)
    {
        let reaches_executors_script = match key.strip_prefix(DRIVER_PREFIX) {
            Some(name) => environment::reaches_yarns_script(name),
            None if PUBLIC_PREFIXES.iter().any(|prefix| key.starts_with(prefix)) => {
                return Err(setting.invalid("YARN shows this setting to others, so it cannot come from a Secret; write its value out"));
            }
            None => key.starts_with(EXECUTOR_PREFIX) || is_on_executor_command(key),
        };
        if reaches_executors_script {
            return Err(setting.invalid(
                "this would pass through YARN's launch script, which ends up in the logs; ship the Secret as a \
                 file with spec.deps.secrets, or as a setting of your own with spec.sparkConfFrom",
            ));
        }
    }
    Ok(())
}

/// Widens the patterns by which Spark hides settings and text in its pages, plans and event log.
pub fn redaction(job: &Job) -> Properties {
    let secret =
        job.settings.iter().filter(|(_, setting)| setting.provenance == Provenance::Secret);
    let mut keys: Vec<&str> = secret.flat_map(|(key, _)| [key, unprefixed(key)]).collect();
    if job.has_secret_arguments {
        keys.push("sun.java.command");
    }
    let values: Vec<&str> = job
        .secret_values
        .iter()
        .map(|value| value.trim())
        .filter(|value| !value.is_empty())
        .collect();
    if values.is_empty() {
        return Properties::new();
    }
    // The second pattern spells the secrets out, so it is one itself.
    keys.push(TEXT_PATTERN);
    keys.sort_unstable();
    keys.dedup();

    let either = |own: Option<&str>, added: Vec<String>| {
        own.map(|own| format!("(?:{own})"))
            .into_iter()
            .chain(added)
            .collect::<Vec<String>>()
            .join("|")
    };
    let own_keys = job.settings.text(KEY_PATTERN).or(Some(SPARKS_KEY_PATTERN));
    Properties::from([
        (
            KEY_PATTERN.into(),
            either(own_keys, keys.iter().map(|key| format!("^{}$", literal(key))).collect()),
        ),
        (
            TEXT_PATTERN.into(),
            either(job.settings.text(TEXT_PATTERN), values.into_iter().map(literal).collect()),
        ),
    ])
}

/// Spark also lists a Hadoop setting and a variable under their own names.
fn unprefixed(key: &str) -> &str {
    ["spark.hadoop.", DRIVER_PREFIX]
        .iter()
        .find_map(|prefix| key.strip_prefix(prefix))
        .unwrap_or(key)
}

/// A Java pattern for exactly this text, which Spark's own `${…}` references cannot alter.
fn literal(text: &str) -> String {
    let escape = |c: char| {
        if c.is_ascii_alphanumeric() { c.to_string() } else { format!("\\x{{{:x}}}", u32::from(c)) }
    };
    text.chars().map(escape).collect()
}
