//! Collects the Spark settings that a spec gives: from its fields, its environment variables,
//! `hadoopConf` and `sparkConf`.

use std::collections::BTreeMap;

use super::fields::PYTHON_ENVIRONMENT;
use super::inputs::{Inputs, Unmet};
use super::spec::{Process, ProcessRole, SparkApplicationSpec};
use super::values::Variable;
use crate::spark::keys::HADOOP_PREFIX;
use crate::spark::{Cause, Setting, Settings};

impl SparkApplicationSpec {
    /// The job's own settings, including those whose values come from ConfigMaps and Secrets.
    ///
    /// No part of a spec overrides another: a setting that is given twice with different values is
    /// an error.
    pub(super) fn settings(&self, inputs: &Inputs) -> Result<Settings, Unmet> {
        let mut settings = Settings::default();
        for row in self.rows() {
            if let Some(value) = row.value {
                settings.add(&row.key, Setting::new(value, format!("spec.{}", row.field)))?;
            }
        }
        for (role, process) in self.processes() {
            for (name, setting) in process.variables(role, inputs)? {
                settings.add(&format!("{}{name}", role.variable_prefix()), setting)?;
            }
        }

        let maps = [
            ("hadoopConf", HADOOP_PREFIX, &self.hadoop_conf, &self.hadoop_conf_from),
            ("sparkConf", "", &self.spark_conf, &self.spark_conf_from),
        ];
        for (field, prefix, values, sources) in maps {
            for (key, value) in values {
                let setting = Setting::new(value, format!("spec.{field}[{key}]"));
                settings.add(&format!("{prefix}{}", key.trim()), setting)?;
            }
            for (key, source) in sources {
                let setting = inputs.value(source, format!("spec.{field}From[{key}]"))?;
                settings.add(&format!("{prefix}{}", key.trim()), setting)?;
            }
        }
        Ok(settings)
    }

    /// The keys and values of the settings that are written out in the spec, so that no ConfigMap
    /// or Secret is needed to know them. They are not checked, and a key may appear twice.
    pub fn plain_settings(&self) -> Vec<(String, String)> {
        let mut settings = Vec::new();
        for row in self.rows() {
            if let Some(value) = row.value {
                settings.push((row.key, value));
            }
        }
        for (role, process) in self.processes() {
            for Variable { name, value, value_from } in &process.env {
                if value_from.is_none() {
                    let key = format!("{}{name}", role.variable_prefix());
                    settings.push((key, value.clone().unwrap_or_default()));
                }
            }
        }
        for (prefix, values) in [(HADOOP_PREFIX, &self.hadoop_conf), ("", &self.spark_conf)] {
            for (key, value) in values {
                settings.push((format!("{prefix}{}", key.trim()), value.clone()));
            }
        }
        settings
    }

    /// `deps.pythonEnvironment` as an entry for the job's list of archives. It has no setting of
    /// its own, because that would contradict or replace the job's other archives.
    pub fn python_environment(&self) -> Option<Setting> {
        let uri = self.deps.as_ref()?.python_environment.as_ref()?;
        Some(Setting::new(format!("{uri}#{PYTHON_ENVIRONMENT}"), "spec.deps.pythonEnvironment"))
    }
}

impl Process {
    /// The process's environment variables, by name. As in a Pod, a later entry of `envFrom`
    /// overrides an earlier one, and `env` overrides them all.
    fn variables(
        &self,
        role: ProcessRole,
        inputs: &Inputs,
    ) -> Result<BTreeMap<String, Setting>, Unmet> {
        let role = role.name();
        let mut variables = BTreeMap::new();
        for (index, source) in self.env_from.iter().enumerate() {
            let origin = format!("spec.{role}.envFrom[{index}]");
            let Some(input) = source.input() else {
                return Err(Cause::invalid(&origin, "give secretRef or configMapRef").into());
            };
            for (key, content) in inputs.data(&input, &origin)? {
                let name = format!("{}{key}", source.prefix.as_deref().unwrap_or_default());
                variables.insert(name, input.setting(content, format!("{origin}, key {key}"))?);
            }
        }
        for Variable { name, value, value_from } in &self.env {
            let origin = format!("spec.{role}.env[{name}]");
            let setting = match value_from {
                Some(source) => inputs.value(source, origin)?,
                None => Setting::new(value.clone().unwrap_or_default(), origin),
            };
            variables.insert(name.clone(), setting);
        }
        Ok(variables)
    }
}
