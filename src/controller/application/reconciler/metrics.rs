//! Counts what a write of the status has recorded. A write succeeds once, so nothing counts twice.

use crate::api::application::SparkApplicationStatus as Status;
use crate::metrics::{METRICS, labels};
use crate::spark::units::MIB;

pub fn between(namespace: &str, old: &Status, new: &Status) {
    let namespace = ("namespace", namespace);
    // A finished job of an earlier release gets its history late.
    if let Some(run) = new.ended_run().filter(|_| !old.has_ended()) {
        let state = run.state.to_string();
        METRICS
            .runs
            .get_or_create(&labels([namespace, ("state", &state), ("reason", &run.reason)]))
            .inc();
    }
    if let (None, Some(start), Some(request), Some(cluster)) =
        (&old.start_time, &new.start_time, &new.request, &new.cluster)
    {
        let waited = start.0.duration_since(request.due_time.0).as_secs_f64().max(0.0);
        METRICS.start.get_or_create(&labels([("cluster", cluster)])).observe(waited);
    }
    if let Some(queue) = new.queue.as_ref().filter(|_| new.memory_seconds > old.memory_seconds) {
        let growth = |old: Option<i64>, new: Option<i64>| {
            new.unwrap_or(0).saturating_sub(old.unwrap_or(0)).max(0).unsigned_abs()
        };
        let labels = labels([namespace, ("queue", queue)]);
        METRICS
            .memory
            .get_or_create(&labels)
            .inc_by(growth(old.memory_seconds, new.memory_seconds) as f64 * MIB as f64);
        METRICS.cores.get_or_create(&labels).inc_by(growth(old.core_seconds, new.core_seconds));
    }
}
