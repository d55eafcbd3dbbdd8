//! The variables of the driver and of the executors.
//!
//! YARN's launch script would expand a value, so only search paths and plain values go that way.
//! The rest are exported by scripts of our own.

use std::collections::BTreeMap;

use super::paths::{self, SEPARATOR, in_container};
use super::{CONF_LINK, LaunchInputs};
use crate::spark::files::Files;
use crate::spark::properties::Properties;
use crate::spark::shell::{self, MAX_WORD_BYTES};
use crate::spark::{Cause, Setting};

pub const DRIVER_PREFIX: &str = "spark.yarn.appMasterEnv.";
pub const EXECUTOR_PREFIX: &str = "spark.executorEnv.";
const EXECUTOR_SCRIPT: &str = "__executor_env__.sh";

/// These join the entries that Spark needs, and may refer to the node's variables.
const SEARCH_PATHS: [&str; 4] = ["CLASSPATH", "JAVA_HOME", "PYTHONPATH", "SPARK_DIST_CLASSPATH"];
/// YARN, Spark or bash sets these, or takes a job's identity from them.
const RESERVED: &[&str] = &[
    "_",
    "CONTAINER_ID",
    "EPOCHREALTIME",
    "EPOCHSECONDS",
    "EUID",
    "FUNCNAME",
    "GROUPS",
    "HADOOP_PROXY_USER",
    "HADOOP_TOKEN_FILE_LOCATION",
    "HADOOP_USER_NAME",
    "HOME",
    "LINENO",
    "LOCAL_DIRS",
    "LOGNAME",
    "LOG_DIRS",
    "NM_HOST",
    "NM_HTTP_PORT",
    "NM_PORT",
    "PPID",
    "PWD",
    "RANDOM",
    "SECONDS",
    "SHELLOPTS",
    "SHLVL",
    "SPARK_USER",
    "SPARK_YARN_STAGING_DIR",
    "UID",
    "USER",
];

pub type Variables = BTreeMap<String, String>;

#[derive(Default)]
pub struct Environment {
    /// The driver's, in YARN's request.
    pub through_yarn: Variables,
    /// The driver's, in its launch script.
    pub driver_variables: Variables,
    /// The executors', which Spark hands to YARN.
    executors_through_yarn: Variables,
    /// The executors', in a script of their own.
    executor_variables: Variables,
}

impl Environment {
    pub fn of(ingredients: LaunchInputs, files: &Files) -> Result<Self, Cause> {
        let LaunchInputs { job, distribution, policy, .. } = ingredients;
        let standard = [
            ("CLASSPATH", Some(paths::class_path(ingredients, files)?)),
            ("PYTHONHASHSEED", Some("0".to_owned())),
            ("SPARK_DIST_CLASSPATH", distribution.class_path.clone()),
            ("SPARK_PREFER_IPV6", distribution.version.since(3, 4).then(|| "false".to_owned())),
            ("SPARK_USER", Some(policy.user.clone())),
        ];
        let standard =
            standard.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
        let mut environment = Self { through_yarn: standard.collect(), ..Self::default() };

        for (name, setting) in job.settings.below(DRIVER_PREFIX) {
            environment.add_for_driver(name, setting)?;
        }
        for (name, setting) in job.settings.below(EXECUTOR_PREFIX) {
            environment.add_for_executors(name, setting)?;
        }
        for entry in paths::python_path(job, files) {
            append(&mut environment.through_yarn, "PYTHONPATH", &entry);
            append(&mut environment.executors_through_yarn, "PYTHONPATH", &entry);
        }
        Ok(environment)
    }

    pub fn executor_properties(&self) -> Properties {
        let mut variables = self.executors_through_yarn.clone();
        if !self.executor_variables.is_empty() {
            // YARN starts an executor with `bash -c`, which first reads the file named here.
            // Escaping the values instead would fail Python, whose workers get the settings' text.
            variables
                .insert("BASH_ENV".into(), in_container(&format!("{CONF_LINK}/{EXECUTOR_SCRIPT}")));
        }
        variables
            .into_iter()
            .map(|(name, value)| (format!("{EXECUTOR_PREFIX}{name}"), value))
            .collect()
    }

    pub fn executor_file(&self) -> Option<(&'static str, String)> {
        let variables = Some(&self.executor_variables).filter(|variables| !variables.is_empty())?;
        Some((EXECUTOR_SCRIPT, format!("unset BASH_ENV\n{}", exports(variables, false))))
    }

    fn add_for_driver(&mut self, name: &str, setting: &Setting) -> Result<(), Cause> {
        check_variable(name, setting)?;
        if SEARCH_PATHS.contains(&name) {
            append(&mut self.through_yarn, name, &setting.value);
        } else if name.starts_with("SPARK") && !shell::is_plain(&setting.value) {
            return Err(setting.invalid(
                "Spark hands variables named SPARK* to the executors' shell unescaped; \
                 rename it, or keep its value to plain ASCII without quotes, backslashes or $",
            ));
        } else {
            self.driver_variables.insert(name.into(), setting.value.clone());
        }
        Ok(())
    }

    fn add_for_executors(&mut self, name: &str, setting: &Setting) -> Result<(), Cause> {
        check_variable(name, setting)?;
        let variables = if SEARCH_PATHS.contains(&name) || shell::is_plain(&setting.value) {
            &mut self.executors_through_yarn
        } else {
            &mut self.executor_variables
        };
        variables.insert(name.into(), setting.value.clone());
        Ok(())
    }
}

/// Lines of bash that export `variables`, in a UTF-8 locale if they or other text need one.
pub fn exports(variables: &Variables, other_text_needs_utf8: bool) -> String {
    let mut script = String::new();
    if other_text_needs_utf8 || !variables.values().all(|value| value.is_ascii()) {
        script += shell::USE_UTF8;
    }
    for (name, value) in variables {
        script += &format!("export {name}={}\n", shell::quote(value));
    }
    script
}

pub fn is_search_path(name: &str) -> bool {
    SEARCH_PATHS.contains(&name)
}

/// Whether a variable of the driver goes through YARN's launch script, its own or its executors'.
pub fn reaches_yarns_script(name: &str) -> bool {
    SEARCH_PATHS.contains(&name) || name.starts_with("SPARK")
}

fn check_variable(name: &str, setting: &Setting) -> Result<(), Cause> {
    let problem = if !shell::is_variable_name(name) {
        "a variable's name is made of letters, digits and _, and starts with no digit"
    } else if RESERVED.contains(&name) || name.starts_with("BASH") {
        "YARN, Spark or bash sets this variable itself; choose another name"
    } else if setting.value.contains('\0') {
        "no program can take a NUL character in a variable; remove it"
    } else if name.len() + setting.value.len() > MAX_WORD_BYTES {
        "Linux allows a variable at most 127 KiB; shorten it, or pass a file's path"
    } else if SEARCH_PATHS.contains(&name) {
        return shell::check_search_path(&setting.value)
            .map_err(|problem| setting.invalid(problem));
    } else {
        return Ok(());
    };
    Err(setting.invalid(problem))
}

fn append(variables: &mut Variables, name: &str, entry: &str) {
    let path = variables.entry(name.to_owned()).or_default();
    if !path.is_empty() {
        path.push_str(SEPARATOR);
    }
    path.push_str(entry);
}
