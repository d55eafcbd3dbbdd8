//! From a command line's settings to a spec. A setting becomes a field only if that means the same.

use serde_json::{Value, json};

use super::{append, put, slug, tidied};
use crate::cli::parse::flags::Submission;
use crate::spark::files::{split_list, without_ending};

#[derive(Clone, Copy)]
enum Kind {
    Text,
    /// With its least value.
    Number(i32),
    Flag,
    Size,
    List,
}

const FIELDS: [(&str, &str, Kind); 25] = [
    ("spark.yarn.queue", "queue", Kind::Text),
    ("spark.yarn.priority", "priority", Kind::Number(0)),
    ("spark.yarn.maxAppAttempts", "maxAppAttempts", Kind::Number(1)),
    ("spark.driver.cores", "driver.cores", Kind::Number(1)),
    ("spark.driver.memory", "driver.memory", Kind::Size),
    ("spark.driver.memoryOverhead", "driver.memoryOverhead", Kind::Size),
    ("spark.driver.extraJavaOptions", "driver.javaOptions", Kind::Text),
    ("spark.driver.extraClassPath", "driver.extraClassPath", Kind::Text),
    ("spark.driver.extraLibraryPath", "driver.extraLibraryPath", Kind::Text),
    ("spark.executor.instances", "executor.instances", Kind::Number(0)),
    ("spark.executor.cores", "executor.cores", Kind::Number(1)),
    ("spark.executor.memory", "executor.memory", Kind::Size),
    ("spark.executor.memoryOverhead", "executor.memoryOverhead", Kind::Size),
    ("spark.executor.extraJavaOptions", "executor.javaOptions", Kind::Text),
    ("spark.dynamicAllocation.enabled", "dynamicAllocation.enabled", Kind::Flag),
    (
        "spark.dynamicAllocation.initialExecutors",
        "dynamicAllocation.initialExecutors",
        Kind::Number(0),
    ),
    ("spark.dynamicAllocation.minExecutors", "dynamicAllocation.minExecutors", Kind::Number(0)),
    ("spark.dynamicAllocation.maxExecutors", "dynamicAllocation.maxExecutors", Kind::Number(1)),
    ("spark.jars", "deps.jars", Kind::List),
    ("spark.files", "deps.files", Kind::List),
    ("spark.submit.pyFiles", "deps.pyFiles", Kind::List),
    ("spark.archives", "deps.archives", Kind::List),
    ("spark.jars.packages", "deps.packages", Kind::List),
    ("spark.jars.excludes", "deps.excludePackages", Kind::List),
    ("spark.jars.repositories", "deps.repositories", Kind::List),
];
pub const VARIABLES: [(&str, &str); 2] =
    [("spark.yarn.appMasterEnv.", "driver"), ("spark.executorEnv.", "executor")];
pub const APP_NAME: &str = "spark.app.name";
pub const KEYTAB: &str = "spark.kerberos.keytab";
pub const PRINCIPAL: &str = "spark.kerberos.principal";

impl Submission {
    pub fn file_name(&self) -> &str {
        self.main_file.rsplit('/').next().unwrap_or_default()
    }

    /// For the resource.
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
        let mut spec = json!({
            "mode": self.is_client.then_some("client"),
            "mainClass": self.class.as_ref().filter(|_| !is_script),
            "mainApplicationFile": self.main_file,
            "arguments": Some(&self.arguments).filter(|arguments| !arguments.is_empty()),
            "proxyUser": self.proxy_user,
        });
        for (key, value) in &self.settings {
            let field = FIELDS
                .iter()
                .find(|(own, ..)| own == key)
                .and_then(|(_, path, kind)| Some((path, typed(value, *kind)?)));
            let variable = VARIABLES.iter().find_map(|(prefix, role)| {
                Some((role, key.strip_prefix(prefix).filter(|name| is_variable(name))?))
            });
            match (key.as_str(), field, variable, key.strip_prefix("spark.hadoop.")) {
                (APP_NAME, ..) if value == name => {}
                (KEYTAB, ..) => {
                    put(&mut spec, "kerberos.secretRef.name", json!(format!("{name}-keytab")))
                }
                (PRINCIPAL, ..) if self.settings.contains_key(KEYTAB) => {
                    put(&mut spec, "kerberos.principal", json!(value))
                }
                (PRINCIPAL, ..) => {}
                (_, Some((path, typed)), ..) => put(&mut spec, path, typed),
                (_, _, Some((role, name)), _) => {
                    append(&mut spec, &format!("{role}.env"), json!({"name": name, "value": value}))
                }
                (.., Some(key)) => spec["hadoopConf"][key] = json!(value),
                _ => spec["sparkConf"][key] = json!(value),
            }
        }
        tidied(spec)
    }
}

fn is_variable(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn typed(value: &str, kind: Kind) -> Option<Value> {
    let is_size = || {
        value
            .strip_suffix(['k', 'm', 'g', 't', 'K', 'M', 'G', 'T'])
            .unwrap_or(value)
            .parse::<u32>()
            .is_ok()
    };
    match kind {
        _ if value.trim().is_empty() || value.starts_with('+') => None,
        Kind::Text => Some(json!(value)),
        Kind::Number(least) => value
            .parse::<i32>()
            .ok()
            .filter(|number| *number >= least && number.to_string() == value)
            .map(Value::from),
        Kind::Flag => value.parse::<bool>().ok().map(Value::from),
        Kind::Size => is_size().then(|| json!(value)),
        Kind::List => Some(split_list(value).collect()),
    }
}
