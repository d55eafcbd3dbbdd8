//! The one table of which field of a spec stands for which Spark setting.
//!
//! The operator reads it from field to setting, and `kubectl spark convert` from setting to field.
//!
//! Each struct is destructured without `..`, so a new field does not compile until it has a row or
//! is listed as having none. A field without a row needs its own handling in `translate.rs` and, if
//! it changes what is launched, in `fingerprint.rs`.

use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;

use super::lifecycle::Lifecycle;
use super::spec::{
    DynamicAllocation, Executor, Gpu, Process, ProcessRole, SparkApplicationSpec, Sql,
};
use super::values::{Dependencies, Kerberos};
use crate::spark::keys;

/// The name under which `deps.pythonEnvironment` is unpacked in each container.
pub(super) const PYTHON_ENVIRONMENT: &str = "environment";

/// A field of the spec, and the Spark setting that it stands for.
#[derive(Clone, Debug)]
pub struct FieldRow {
    /// The setting's key, such as `spark.driver.memory`.
    pub key: String,
    /// The field's path below `spec`, such as `driver.memory`.
    pub field: String,
    /// The values that the field takes. `None` if the setting must not be turned into the field.
    pub format: Option<FieldFormat>,
    /// The field's value as Spark spells it, if the spec sets the field.
    pub value: Option<String>,
}

/// The values that a field takes. Spark accepts more, and those have to stay in `sparkConf`.
#[derive(Clone, Copy, Debug)]
pub enum FieldFormat {
    Text,
    Number { min: i32 },
    Flag,
    Size,
    List,
}

/// Every row of the table, without values.
pub fn field_table() -> Vec<FieldRow> {
    SparkApplicationSpec::default().rows()
}

impl SparkApplicationSpec {
    /// Every row of the table, with this spec's values.
    pub(super) fn rows(&self) -> Vec<FieldRow> {
        let Self {
            queue,
            priority,
            tags,
            max_app_attempts,
            attempt_failures_validity_interval,
            memory_overhead_factor,
            driver,
            executor,
            dynamic_allocation,
            deps,
            // These hold settings under keys of the user's choice. See `settings.rs`.
            spark_conf: _,
            spark_conf_from: _,
            hadoop_conf: _,
            hadoop_conf_from: _,
            spark_config_map: _,
            // The rest stand for no setting.
            cluster: _,
            spark_version: _,
            language: _,
            main_application_file: _,
            main_class: _,
            arguments: _,
            arguments_from: _,
            sql: None | Some(Sql { text: _, variables: _ }),
            mode: _,
            image: _,
            image_pull_secrets: _,
            pod_template: _,
            proxy_user: _,
            kerberos: None | Some(Kerberos { principal: _, secret_ref: _ }),
            lifecycle:
                Lifecycle {
                    restart_policy: _,
                    update_policy: _,
                    rerun_token: _,
                    suspend: _,
                    starting_deadline_seconds: _,
                    active_deadline_seconds: _,
                    time_to_live_seconds: _,
                    deletion_policy: _,
                },
        } = self;
        let Executor { instances, gpu, process: executor } = executor.clone().unwrap_or_default();
        let gpus = gpu.map(|Gpu { quantity }| quantity);

        let mut rows = vec![
            text(keys::QUEUE, "queue", queue),
            number(keys::PRIORITY, "priority", *priority, 0),
            list(keys::TAGS, "tags", tags).one_way(),
            number(keys::MAX_APP_ATTEMPTS, "maxAppAttempts", *max_app_attempts, 1),
            text(
                keys::ATTEMPT_FAILURES_VALIDITY_INTERVAL,
                "attemptFailuresValidityInterval",
                attempt_failures_validity_interval,
            )
            .one_way(),
            number(keys::EXECUTOR_INSTANCES, "executor.instances", instances, 0),
            number(keys::EXECUTOR_GPUS, "executor.gpu.quantity", gpus, 1).one_way(),
        ];
        // This field sets both settings, so neither of them alone means the same as the field.
        for key in [keys::DRIVER_MEMORY_OVERHEAD_FACTOR, keys::EXECUTOR_MEMORY_OVERHEAD_FACTOR] {
            rows.push(text(key, "memoryOverheadFactor", memory_overhead_factor).one_way());
        }
        rows.extend(dynamic_allocation.clone().unwrap_or_default().rows());
        rows.extend(deps.clone().unwrap_or_default().rows());
        rows.extend(driver.clone().unwrap_or_default().rows(ProcessRole::Driver));
        rows.extend(executor.rows(ProcessRole::Executor));
        rows
    }
}

impl DynamicAllocation {
    fn rows(&self) -> Vec<FieldRow> {
        let Self {
            enabled,
            initial_executors,
            min_executors,
            max_executors,
            shuffle_tracking_enabled: tracking,
        } = *self;
        let rows = [
            flag("enabled", "enabled", enabled),
            number("initialExecutors", "initialExecutors", initial_executors, 0),
            number("minExecutors", "minExecutors", min_executors, 0),
            number("maxExecutors", "maxExecutors", max_executors, 1),
            flag("shuffleTracking.enabled", "shuffleTrackingEnabled", tracking).one_way(),
        ];
        rows.map(|row| row.below("spark.dynamicAllocation", "dynamicAllocation")).into()
    }
}

impl Dependencies {
    fn rows(&self) -> Vec<FieldRow> {
        let Self {
            jars,
            files,
            py_files,
            archives,
            packages,
            exclude_packages,
            repositories,
            python_environment,
            // The operator acts on these itself, and Spark has no setting for them.
            config_maps: _,
            secrets: _,
            sha256: _,
            credentials: _,
        } = self;
        let interpreter =
            python_environment.as_ref().map(|_| format!("./{PYTHON_ENVIRONMENT}/bin/python"));
        vec![
            list(keys::JARS, "deps.jars", jars),
            list(keys::FILES, "deps.files", files),
            list(keys::PY_FILES, "deps.pyFiles", py_files),
            list(keys::ARCHIVES, "deps.archives", archives),
            list(keys::PACKAGES, "deps.packages", packages),
            list("spark.jars.excludes", "deps.excludePackages", exclude_packages),
            list(keys::REPOSITORIES, "deps.repositories", repositories),
            // The field names an archive, and the setting names only the interpreter inside it.
            text("spark.pyspark.python", "deps.pythonEnvironment", &interpreter).one_way(),
        ]
    }
}

impl Process {
    fn rows(&self, role: ProcessRole) -> Vec<FieldRow> {
        let Self {
            cores,
            memory,
            memory_overhead,
            java_options,
            extra_class_path,
            extra_library_path,
            user_class_path_first,
            node_label,
            // Each variable is a setting of its own. See `settings.rs`.
            env: _,
            env_from: _,
        } = self;
        let for_driver = |row: FieldRow| match role {
            ProcessRole::Driver => row,
            ProcessRole::Executor => row.one_way(),
        };
        let rows = [
            number("cores", "cores", *cores, 1),
            size("memory", "memory", memory),
            size("memoryOverhead", "memoryOverhead", memory_overhead),
            text("extraJavaOptions", "javaOptions", java_options),
            for_driver(text("extraClassPath", "extraClassPath", extra_class_path)),
            for_driver(text("extraLibraryPath", "extraLibraryPath", extra_library_path)),
            flag("userClassPathFirst", "userClassPathFirst", *user_class_path_first).one_way(),
        ];
        let name = role.name();
        let mut rows = Vec::from(rows.map(|row| row.below(&format!("spark.{name}"), name)));

        let label_key = match role {
            ProcessRole::Driver => "spark.yarn.am.nodeLabelExpression",
            ProcessRole::Executor => "spark.yarn.executor.nodeLabelExpression",
        };
        rows.push(text(label_key, &format!("{name}.nodeLabel"), node_label).one_way());
        rows
    }
}

impl FieldRow {
    fn new(key: &str, field: &str, format: FieldFormat, value: Option<String>) -> Self {
        Self { key: key.to_owned(), field: field.to_owned(), format: Some(format), value }
    }

    /// Marks a row that may only be read from field to setting.
    fn one_way(self) -> Self {
        Self { format: None, ..self }
    }

    /// Puts a prefix before the row's key, and another before its field.
    fn below(self, key_prefix: &str, field_prefix: &str) -> Self {
        Self {
            key: format!("{key_prefix}.{}", self.key),
            field: format!("{field_prefix}.{}", self.field),
            ..self
        }
    }
}

fn text(key: &str, field: &str, value: &Option<String>) -> FieldRow {
    FieldRow::new(key, field, FieldFormat::Text, value.clone())
}

fn number(key: &str, field: &str, value: Option<i32>, min: i32) -> FieldRow {
    FieldRow::new(key, field, FieldFormat::Number { min }, value.map(|number| number.to_string()))
}

fn flag(key: &str, field: &str, value: Option<bool>) -> FieldRow {
    FieldRow::new(key, field, FieldFormat::Flag, value.map(|flag| flag.to_string()))
}

fn size(key: &str, field: &str, value: &Option<IntOrString>) -> FieldRow {
    let value = value.as_ref().map(|size| match size {
        IntOrString::Int(mebibytes) => format!("{mebibytes}m"),
        IntOrString::String(text) => text.clone(),
    });
    FieldRow::new(key, field, FieldFormat::Size, value)
}

fn list(key: &str, field: &str, entries: &[String]) -> FieldRow {
    let value = if entries.is_empty() { None } else { Some(entries.join(",")) };
    FieldRow::new(key, field, FieldFormat::List, value)
}
