//! Every field of a spec as the Spark setting that it stands for.

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;

use super::inputs::{Inputs, Unmet};
use super::spec::{Process, SparkApplicationSpec};
use crate::spark::{Cause, Setting, Settings};

const PYTHON_ENVIRONMENT: &str = "environment";

/// A setting's key, the field below `spec`, and the field's value if it has one.
type Row = (String, String, Option<String>);

impl SparkApplicationSpec {
    /// The job's own settings. One that is given twice must agree with itself.
    pub(super) fn settings(&self, inputs: &Inputs) -> Result<Settings, Unmet> {
        let mut settings = Settings::default();
        for (key, field, value) in self.rows() {
            if let Some(value) = value {
                settings.add(&key, Setting::new(value, format!("spec.{field}")))?;
            }
        }
        for (role, process) in self.processes() {
            let prefix = variables_prefix(role);
            for (name, setting) in process.variables(role, inputs)? {
                settings.add(&format!("{prefix}.{name}"), setting)?;
            }
        }

        let maps = [
            ("hadoopConf", "spark.hadoop.", &self.hadoop_conf, &self.hadoop_conf_from),
            ("sparkConf", "", &self.spark_conf, &self.spark_conf_from),
        ];
        for (field, prefix, values, sources) in maps {
            for (key, value) in values {
                settings.add(
                    &format!("{prefix}{}", key.trim()),
                    Setting::new(value, format!("spec.{field}[{key}]")),
                )?;
            }
            for (key, source) in sources {
                let setting = inputs.value(source, format!("spec.{field}From[{key}]"))?;
                settings.add(&format!("{prefix}{}", key.trim()), setting)?;
            }
        }
        Ok(settings)
    }

    /// Those that the spec itself gives a value, whichever way it does.
    pub fn plain_settings(&self) -> Vec<(String, String)> {
        let mut all: Vec<(String, String)> =
            self.rows().into_iter().filter_map(|(key, _, value)| Some((key, value?))).collect();
        for (role, process) in self.processes() {
            let plain = process.env.iter().filter(|variable| variable.value_from.is_none());
            all.extend(plain.map(|variable| {
                (
                    format!("{}.{}", variables_prefix(role), variable.name),
                    variable.value.clone().unwrap_or_default(),
                )
            }));
        }
        for (prefix, values) in [("spark.hadoop.", &self.hadoop_conf), ("", &self.spark_conf)] {
            all.extend(
                values
                    .iter()
                    .map(|(key, value)| (format!("{prefix}{}", key.trim()), value.clone())),
            );
        }
        all
    }

    pub fn processes(&self) -> impl Iterator<Item = (&'static str, &Process)> {
        let executor = self.executor.as_ref().map(|executor| ("executor", &executor.process));
        self.driver.as_ref().map(|driver| ("driver", driver)).into_iter().chain(executor)
    }

    fn rows(&self) -> Vec<Row> {
        let executor = self.executor.clone().unwrap_or_default();
        let dynamic = self.dynamic_allocation.clone().unwrap_or_default();
        let deps = self.deps.clone().unwrap_or_default();
        let environment = deps.python_environment.as_ref();
        let rows = [
            ("spark.yarn.queue", "queue", self.queue.clone()),
            ("spark.yarn.priority", "priority", text(self.priority)),
            ("spark.yarn.tags", "tags", list(&self.tags)),
            ("spark.yarn.maxAppAttempts", "maxAppAttempts", text(self.max_app_attempts)),
            (
                "spark.yarn.am.attemptFailuresValidityInterval",
                "attemptFailuresValidityInterval",
                self.attempt_failures_validity_interval.clone(),
            ),
            (
                "spark.driver.memoryOverheadFactor",
                "memoryOverheadFactor",
                self.memory_overhead_factor.clone(),
            ),
            (
                "spark.executor.memoryOverheadFactor",
                "memoryOverheadFactor",
                self.memory_overhead_factor.clone(),
            ),
            ("spark.executor.instances", "executor.instances", text(executor.instances)),
            (
                "spark.executor.resource.gpu.amount",
                "executor.gpu.quantity",
                text(executor.gpu.map(|gpu| gpu.quantity)),
            ),
            ("spark.dynamicAllocation.enabled", "dynamicAllocation.enabled", text(dynamic.enabled)),
            (
                "spark.dynamicAllocation.initialExecutors",
                "dynamicAllocation.initialExecutors",
                text(dynamic.initial_executors),
            ),
            (
                "spark.dynamicAllocation.minExecutors",
                "dynamicAllocation.minExecutors",
                text(dynamic.min_executors),
            ),
            (
                "spark.dynamicAllocation.maxExecutors",
                "dynamicAllocation.maxExecutors",
                text(dynamic.max_executors),
            ),
            (
                "spark.dynamicAllocation.shuffleTracking.enabled",
                "dynamicAllocation.shuffleTrackingEnabled",
                text(dynamic.shuffle_tracking_enabled),
            ),
            ("spark.jars", "deps.jars", list(&deps.jars)),
            ("spark.files", "deps.files", list(&deps.files)),
            ("spark.submit.pyFiles", "deps.pyFiles", list(&deps.py_files)),
            ("spark.archives", "deps.archives", list(&deps.archives)),
            ("spark.jars.packages", "deps.packages", list(&deps.packages)),
            ("spark.jars.excludes", "deps.excludePackages", list(&deps.exclude_packages)),
            ("spark.jars.repositories", "deps.repositories", list(&deps.repositories)),
            (
                "spark.pyspark.python",
                "deps.pythonEnvironment",
                environment.map(|_| format!("./{PYTHON_ENVIRONMENT}/bin/python")),
            ),
        ];
        let mut rows: Vec<Row> =
            rows.into_iter().map(|(key, field, value)| (key.into(), field.into(), value)).collect();
        rows.extend(self.processes().flat_map(|(role, process)| process.rows(role)));
        rows
    }

    /// It joins whatever other archives the job has, so it is no setting of its own.
    pub fn python_environment(&self) -> Option<Setting> {
        let uri = self.deps.as_ref()?.python_environment.as_ref()?;
        Some(Setting::new(format!("{uri}#{PYTHON_ENVIRONMENT}"), "spec.deps.pythonEnvironment"))
    }
}

impl Process {
    fn rows(&self, role: &str) -> Vec<Row> {
        let rows = [
            ("cores", "cores", text(self.cores)),
            ("memory", "memory", self.memory.as_ref().map(size)),
            ("memoryOverhead", "memoryOverhead", self.memory_overhead.as_ref().map(size)),
            ("extraJavaOptions", "javaOptions", self.java_options.clone()),
            ("extraClassPath", "extraClassPath", self.extra_class_path.clone()),
            ("extraLibraryPath", "extraLibraryPath", self.extra_library_path.clone()),
            ("userClassPathFirst", "userClassPathFirst", text(self.user_class_path_first)),
        ];
        let rows = rows.into_iter().map(|(key, field, value)| {
            (format!("spark.{role}.{key}"), format!("{role}.{field}"), value)
        });
        let in_yarn = if role == "driver" { "am" } else { role };
        rows.chain([(
            format!("spark.yarn.{in_yarn}.nodeLabelExpression"),
            format!("{role}.nodeLabel"),
            self.node_label.clone(),
        )])
        .collect()
    }

    /// As in a Pod, a later source replaces an earlier one, and `env` replaces them all.
    fn variables(&self, role: &str, inputs: &Inputs) -> Result<BTreeMap<String, Setting>, Unmet> {
        let mut variables = BTreeMap::new();
        for (index, source) in self.env_from.iter().enumerate() {
            let origin = format!("spec.{role}.envFrom[{index}]");
            let input = source
                .input()
                .ok_or_else(|| Cause::invalid(&origin, "give secretRef or configMapRef"))?;
            for (key, content) in inputs.data(&input, &origin)? {
                let name = format!("{}{key}", source.prefix.as_deref().unwrap_or_default());
                variables.insert(name, input.setting(content, format!("{origin}, key {key}"))?);
            }
        }
        for variable in &self.env {
            let origin = format!("spec.{role}.env[{}]", variable.name);
            let setting = match &variable.value_from {
                Some(source) => inputs.value(source, origin)?,
                None => Setting::new(variable.value.clone().unwrap_or_default(), origin),
            };
            variables.insert(variable.name.clone(), setting);
        }
        Ok(variables)
    }
}

fn variables_prefix(role: &str) -> &'static str {
    if role == "driver" { "spark.yarn.appMasterEnv" } else { "spark.executorEnv" }
}

fn text(value: Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

fn list(entries: &[String]) -> Option<String> {
    (!entries.is_empty()).then(|| entries.join(","))
}

fn size(value: &IntOrString) -> String {
    match value {
        IntOrString::Int(mebibytes) => format!("{mebibytes}m"),
        IntOrString::String(text) => text.clone(),
    }
}
