//! The ConfigMaps and Secrets that a spec refers to.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::spec::SparkApplicationSpec;
use super::values::{KeyReference, ValueSource, VariablesSource};
use crate::api::Data;
use crate::spark::{Cause, Provenance, Setting};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    ConfigMap(String),
    Secret(String),
}

/// Those that exist, with their content.
#[derive(Default)]
pub struct Inputs(pub BTreeMap<Input, Data>);

/// Why a spec gives no job.
#[derive(Debug, PartialEq, Eq)]
pub enum Unmet {
    /// Something that it refers to may yet be applied.
    Missing(String),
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

    /// One of its values as a setting.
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
    pub fn data(&self, input: &Input, origin: &str) -> Result<&Data, Unmet> {
        self.0.get(input).ok_or_else(|| {
            Unmet::Missing(format!("{origin}: waiting for {input}, which does not exist"))
        })
    }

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
        let secret = self.secret_ref.as_ref().map(|secret| Input::Secret(secret.name.clone()));
        secret
            .or_else(|| self.config_map_ref.as_ref().map(|map| Input::ConfigMap(map.name.clone())))
    }
}

impl SparkApplicationSpec {
    /// What must be read before the spec can become a job.
    pub fn inputs(&self) -> BTreeSet<Input> {
        let mut inputs: BTreeSet<Input> = self.bundled_inputs().map(|(input, _)| input).collect();
        inputs.extend(self.spark_config_map.clone().map(Input::ConfigMap));
        inputs.extend(
            self.deps
                .iter()
                .flat_map(|deps| &deps.credentials)
                .map(|entry| Input::Secret(entry.secret_ref.name.clone())),
        );

        let mut sources: Vec<&ValueSource> =
            [&self.arguments_from, &self.spark_conf_from, &self.hadoop_conf_from]
                .into_iter()
                .flat_map(BTreeMap::values)
                .collect();
        for (_, process) in self.processes() {
            inputs.extend(process.env_from.iter().filter_map(VariablesSource::input));
            sources.extend(process.env.iter().filter_map(|variable| variable.value_from.as_ref()));
        }
        inputs.extend(sources.into_iter().filter_map(ValueSource::input).map(|(input, _)| input));
        inputs
    }

    /// Those whose keys become files, each with its field.
    pub fn bundled_inputs(&self) -> impl Iterator<Item = (Input, &'static str)> {
        self.deps.iter().flat_map(|deps| {
            let maps = deps
                .config_maps
                .iter()
                .map(|map| (Input::ConfigMap(map.name.clone()), "spec.deps.configMaps"));
            maps.chain(
                deps.secrets
                    .iter()
                    .map(|secret| (Input::Secret(secret.name.clone()), "spec.deps.secrets")),
            )
        })
    }
}
