//! The ConfigMaps and Secrets that a spec refers to.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::spec::SparkApplicationSpec;
use super::values::{KeyReference, ValueSource, VariablesSource};
use crate::api::Data;
use crate::spark::{Cause, Provenance, Setting};

/// A ConfigMap or a Secret in the job's namespace, by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    ConfigMap(String),
    Secret(String),
}

/// The content of those of a job's inputs that exist.
#[derive(Default)]
pub struct Inputs(pub BTreeMap<Input, Data>);

/// Why a spec cannot be translated into a job.
#[derive(Debug, PartialEq, Eq)]
pub enum Unmet {
    /// A ConfigMap, a Secret or one of their keys does not exist. It may still be created, so the
    /// job waits with this message.
    Missing(String),
    /// The spec, or something that it refers to, is wrong.
    Invalid(Cause),
}

impl From<Cause> for Unmet {
    fn from(cause: Cause) -> Self {
        Self::Invalid(cause)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ConfigMap(name) => write!(formatter, "ConfigMap {name}"),
            Self::Secret(name) => write!(formatter, "Secret {name}"),
        }
    }
}

impl Input {
    pub fn is_secret(&self) -> bool {
        matches!(self, Self::Secret(_))
    }

    /// Turns `content`, the value of one of this input's keys, into a setting. A setting from a
    /// Secret is marked as such, so that it is masked.
    pub fn setting(&self, content: &[u8], origin: String) -> Result<Setting, Cause> {
        let Ok(text) = str::from_utf8(content) else {
            return Err(Cause::invalid(
                &origin,
                format!("the value in {self} is not UTF-8 text; ship it as a file instead"),
            ));
        };
        let provenance = if self.is_secret() { Provenance::Secret } else { Provenance::Job };
        Ok(Setting { provenance, ..Setting::new(text, origin) })
    }
}

impl Inputs {
    /// The content of `input`. `origin` names the field that refers to it, for the error message.
    pub fn data(&self, input: &Input, origin: &str) -> Result<&Data, Unmet> {
        self.0.get(input).ok_or_else(|| {
            Unmet::Missing(format!("{origin}: waiting for {input}, which does not exist"))
        })
    }

    /// The value that `source` refers to, as a setting that was written at `origin`.
    pub fn value(&self, source: &ValueSource, origin: String) -> Result<Setting, Unmet> {
        let (input, key) = source
            .input()
            .ok_or_else(|| Cause::invalid(&origin, "give secretKeyRef or configMapKeyRef"))?;
        let content = self.data(&input, &origin)?.get(key);
        let content = content.ok_or_else(|| {
            Unmet::Missing(format!("{origin}: waiting for {input} to have the key {key}"))
        })?;
        Ok(input.setting(content, origin)?)
    }
}

impl ValueSource {
    fn input(&self) -> Option<(Input, &str)> {
        match (&self.secret_key_ref, &self.config_map_key_ref) {
            (Some(KeyReference { name, key }), _) => Some((Input::Secret(name.clone()), key)),
            (None, Some(KeyReference { name, key })) => Some((Input::ConfigMap(name.clone()), key)),
            (None, None) => None,
        }
    }
}

impl VariablesSource {
    pub(super) fn input(&self) -> Option<Input> {
        match (&self.secret_ref, &self.config_map_ref) {
            (Some(secret), _) => Some(Input::Secret(secret.name.clone())),
            (None, Some(map)) => Some(Input::ConfigMap(map.name.clone())),
            (None, None) => None,
        }
    }
}

impl SparkApplicationSpec {
    /// The ConfigMaps and Secrets that must be read before the spec can be translated into a job.
    pub fn inputs(&self) -> BTreeSet<Input> {
        let mut inputs: BTreeSet<Input> = self.bundled_inputs().map(|(input, _)| input).collect();
        if let Some(name) = &self.spark_config_map {
            inputs.insert(Input::ConfigMap(name.clone()));
        }
        if let Some(deps) = &self.deps {
            for entry in &deps.credentials {
                inputs.insert(Input::Secret(entry.secret_ref.name.clone()));
            }
        }

        let mut sources: Vec<&ValueSource> = Vec::new();
        for map in [&self.arguments_from, &self.spark_conf_from, &self.hadoop_conf_from] {
            sources.extend(map.values());
        }
        for (_, process) in self.processes() {
            inputs.extend(process.env_from.iter().filter_map(VariablesSource::input));
            sources.extend(process.env.iter().filter_map(|variable| variable.value_from.as_ref()));
        }
        inputs.extend(sources.into_iter().filter_map(ValueSource::input).map(|(input, _)| input));
        inputs
    }

    /// The inputs whose keys become the job's files, each with the field that names it.
    pub fn bundled_inputs(&self) -> impl Iterator<Item = (Input, &'static str)> {
        let mut bundled = Vec::new();
        if let Some(deps) = &self.deps {
            for map in &deps.config_maps {
                bundled.push((Input::ConfigMap(map.name.clone()), "spec.deps.configMaps"));
            }
            for secret in &deps.secrets {
                bundled.push((Input::Secret(secret.name.clone()), "spec.deps.secrets"));
            }
        }
        bundled.into_iter()
    }
}
