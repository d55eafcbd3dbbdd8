//! A job's queue and priority: the two settings that can change while it runs.

use super::spec::SparkApplicationSpec;
use crate::api::cluster::{JobLayers, Layers};
use crate::spark::keys::{PRIORITY, QUEUE};
use crate::spark::{Setting, Settings};

/// The queue and the priority that count. `None` means that no layer of settings gives one.
#[derive(Debug)]
pub struct QueueAndPriority {
    pub queue: Option<Setting>,
    pub priority: Option<i32>,
}

impl SparkApplicationSpec {
    /// Merges the queue and the priority that are written in the spec with the cluster's.
    pub fn queue_and_priority(&self, layers: Layers) -> QueueAndPriority {
        let mut spec = Settings::default();
        if let Some(queue) = self.own_queue() {
            spec.default_to(QUEUE, Setting::new(queue, "spec.queue"));
        }
        if let Some(priority) = self.own_priority() {
            spec.default_to(PRIORITY, Setting::new(priority.to_string(), "spec.priority"));
        }
        let settings = layers.merge(JobLayers { config_map: Settings::default(), spec }).settings;
        QueueAndPriority {
            queue: settings.get(QUEUE).cloned(),
            priority: settings.text(PRIORITY).and_then(|priority| priority.parse().ok()),
        }
    }

    /// The queue that is written in the spec, as a field or in `sparkConf`.
    pub(super) fn own_queue(&self) -> Option<&str> {
        let queue = self.queue.as_deref().or_else(|| self.in_spark_conf(QUEUE))?.trim();
        if queue.is_empty() { None } else { Some(queue) }
    }

    /// The priority that is written in the spec, as a field or in `sparkConf`, if it is valid.
    pub(super) fn own_priority(&self) -> Option<i32> {
        let priority = self.priority.or_else(|| self.in_spark_conf(PRIORITY)?.trim().parse().ok());
        priority.filter(|priority| *priority >= 0)
    }

    fn in_spark_conf(&self, key: &str) -> Option<&str> {
        let (_, value) = self.spark_conf.iter().find(|(written, _)| written.trim() == key)?;
        Some(value)
    }
}
