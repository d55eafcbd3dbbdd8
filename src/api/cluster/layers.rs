//! Which value wins when a Spark setting is given in several places.

use std::collections::BTreeMap;

use super::spec::{Distribution, YarnClusterSpec};
use crate::spark::{Cause, Provenance, Setting, Settings, keys};

/// The cluster's two layers of settings: the one under a job's own, and the one over them.
#[derive(Default)]
pub struct Layers {
    /// The distribution's `sparkDefaults` and `javaHome`, overridden by `spark.defaultConf`.
    pub defaults: Settings,
    /// `spark.enforcedConf`.
    pub enforced: Settings,
}

/// A job's two layers of settings.
#[derive(Default)]
pub struct JobLayers {
    /// The `spark-defaults.conf` in `spec.sparkConfigMap`.
    pub config_map: Settings,
    /// What the rest of the spec gives.
    pub spec: Settings,
}

/// The settings that count once all layers are merged.
pub struct Merged {
    pub settings: Settings,
    /// The keys of the job's settings that the cluster's enforced ones replaced.
    pub overridden: Vec<String>,
}

impl Layers {
    /// Merges the cluster's layers with a job's. This is the only place that knows their order:
    /// each layer below overrides those before it.
    pub fn merge(self, job: JobLayers) -> Merged {
        let mut settings = self.defaults;
        settings.overlay(job.config_map);
        settings.overlay(job.spec);
        let overridden = settings.overlay(self.enforced);
        Merged { settings, overridden }
    }
}

impl YarnClusterSpec {
    /// The cluster's settings for jobs that use `distribution`.
    pub fn layers(&self, distribution: &Distribution) -> Result<Layers, Cause> {
        let origin = format!("sparkDefaults of the cluster's Spark {}", distribution.version);
        let file = distribution.spark_defaults.as_deref().unwrap_or_default();
        let mut defaults = Settings::from_defaults_file(file, &origin, Provenance::Cluster)?;
        // The distribution's own fields say where its jars are.
        defaults.remove(keys::SPARK_ARCHIVE);
        defaults.remove(keys::SPARK_JARS);
        if let Some(home) = &distribution.java_home {
            let variables = [keys::DRIVER_ENV_PREFIX, keys::EXECUTOR_ENV_PREFIX]
                .map(|prefix| (format!("{prefix}JAVA_HOME"), home.clone()))
                .into();
            defaults.overlay(layer(&variables, "javaHome")?);
        }
        defaults.overlay(layer(&self.spark.default_conf, "spark.defaultConf")?);
        Ok(Layers { defaults, enforced: layer(&self.spark.enforced_conf, "spark.enforcedConf")? })
    }
}

/// Reads one of the cluster's maps of settings. Messages about them name `field`.
fn layer(values: &BTreeMap<String, String>, field: &str) -> Result<Settings, Cause> {
    let mut settings = Settings::default();
    for (key, value) in values {
        let setting = Setting::new(value, format!("the cluster's {field}[{key}]"));
        settings.add(key, Setting { provenance: Provenance::Cluster, ..setting })?;
    }
    Ok(settings)
}
