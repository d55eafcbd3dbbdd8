//! Reads `spec.sparkConfigMap`, which stands for spark-submit's `conf` folder.

use std::collections::BTreeMap;

use super::inputs::{Input, Inputs, Unmet};
use super::spec::SparkApplicationSpec;
use crate::hadoop::conf::xml;
use crate::spark::{Cause, Provenance, Settings};
use crate::text;

pub(super) const DEFAULTS_FILE: &str = "spark-defaults.conf";

/// The checked content of a job's `sparkConfigMap`.
#[derive(Default)]
pub(super) struct ConfFolder {
    /// The settings in `spark-defaults.conf`.
    pub settings: Settings,
    /// The other files by name, which are shipped with the job as they are.
    pub files: BTreeMap<String, Vec<u8>>,
}

impl SparkApplicationSpec {
    /// Reads the job's `sparkConfigMap` from `inputs`. A job that names none has an empty folder.
    pub(super) fn conf_folder(&self, inputs: &Inputs) -> Result<ConfFolder, Unmet> {
        let mut folder = ConfFolder::default();
        let Some(name) = &self.spark_config_map else { return Ok(folder) };
        for (key, content) in inputs.data(&Input::ConfigMap(name.clone()), "spec.sparkConfigMap")? {
            let origin = format!("{key} in ConfigMap {name}");
            if key == DEFAULTS_FILE {
                let file =
                    text::decode(content).map_err(|problem| Cause::invalid(&origin, problem))?;
                folder.settings = Settings::from_defaults_file(&file, &origin, Provenance::Job)?;
                continue;
            }
            if key.ends_with(".xml") {
                xml::parse(&xml::decode(content).0)
                    .map_err(|problem| Cause::invalid(&origin, problem))?;
            } else if !key.starts_with("log4j") && key != "metrics.properties" {
                let problem = format!(
                    "spec.sparkConfigMap takes {DEFAULTS_FILE}, log4j's files, metrics.properties \
                     and XML files; use spec.driver.env for variables, and spec.deps.configMaps \
                     for other files"
                );
                return Err(Cause::invalid(&origin, problem).into());
            }
            folder.files.insert(key.clone(), content.to_vec());
        }
        Ok(folder)
    }
}
