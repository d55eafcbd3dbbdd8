//! Counts what a write of the status has recorded. A write succeeds only once, so nothing counts twice.

use crate::api::application::SparkApplicationStatus as Status;
use crate::metrics::{METRICS, labels};
use crate::spark::units::MIB;

pub fn count_change(namespace: &str, old: &Status, new: &Status) {
    count_ended_run(namespace, old, new);
    observe_wait_for_driver(old, new);
    count_usage(namespace, old, new);
}

fn count_ended_run(namespace: &str, old: &Status, new: &Status) {
    if !old.has_ended()
        && let Some(run) = new.ended_run()
    {
        let state = run.state.to_string();
        let labels = labels([("namespace", namespace), ("state", &state), ("reason", &run.reason)]);
        METRICS.runs.get_or_create(&labels).inc();
    }
}

/// Observes the time from when the run became due until its driver was launched.
fn observe_wait_for_driver(old: &Status, new: &Status) {
    if old.start_time.is_none()
        && let Some(start) = &new.start_time
        && let Some(request) = &new.request
        && let Some(cluster) = &new.cluster
    {
        let waited = start.0.duration_since(request.due_time.0).as_secs_f64().max(0.0);
        METRICS.start.get_or_create(&labels([("cluster", cluster)])).observe(waited);
    }
}

fn count_usage(namespace: &str, old: &Status, new: &Status) {
    if new.memory_seconds > old.memory_seconds
        && let Some(queue) = &new.queue
    {
        let labels = labels([("namespace", namespace), ("queue", queue)]);
        let byte_seconds = growth(old.memory_seconds, new.memory_seconds) as f64 * MIB as f64;
        METRICS.memory.get_or_create(&labels).inc_by(byte_seconds);
        METRICS.cores.get_or_create(&labels).inc_by(growth(old.core_seconds, new.core_seconds));
    }
}

fn growth(old: Option<i64>, new: Option<i64>) -> u64 {
    new.unwrap_or(0).saturating_sub(old.unwrap_or(0)).max(0).unsigned_abs()
}
