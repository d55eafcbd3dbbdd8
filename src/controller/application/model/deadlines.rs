//! The times at which something is due to happen to a job.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::{SignedDuration, Timestamp};

use super::desired::Desired;
use crate::api::application::SparkApplicationStatus as Status;

/// Adds seconds to a time. A sum that is out of range becomes the latest time there is.
pub fn after(time: &Time, seconds: i64) -> Timestamp {
    time.0.checked_add(SignedDuration::from_secs(seconds)).unwrap_or(Timestamp::MAX)
}

/// When the driver must have been launched, while the job is waiting for that.
pub fn starting(status: &Status, desired: &Desired) -> Option<Timestamp> {
    if !status.awaits_driver() {
        return None;
    }
    let due = match &status.request {
        Some(request) => request.due_time.clone(),
        None => Time(desired.created),
    };
    Some(after(&due, desired.lifecycle.starting_deadline_seconds?))
}

/// When a live run must have ended, by the spec's deadline or the quotas', whichever is sooner.
pub fn active(status: &Status, desired: &Desired) -> Option<Timestamp> {
    if status.termination_time.is_some() {
        return None;
    }
    let by_spec = desired.lifecycle.active_deadline_seconds;
    let by_quota = status.allocation.and_then(|allocation| allocation.max_seconds);
    let seconds = [by_spec, by_quota].into_iter().flatten().min()?;
    Some(after(status.submission_time.as_ref()?, seconds))
}

/// Until when a finished job is kept.
pub fn time_to_live(status: &Status, desired: &Desired) -> Option<Timestamp> {
    if !status.state().is_finished() {
        return None;
    }
    let run = status.ended_run()?;
    Some(after(&run.termination_time, desired.lifecycle.time_to_live_seconds?))
}

/// The first deadline or planned retry after `now`. The job needs a reconcile at that time.
pub fn next(status: &Status, desired: &Desired, now: Timestamp) -> Option<Timestamp> {
    let retry = status.next_run_time.as_ref().map(|time| time.0);
    let all =
        [retry, starting(status, desired), active(status, desired), time_to_live(status, desired)];
    all.into_iter().flatten().filter(|time| *time > now).min()
}
