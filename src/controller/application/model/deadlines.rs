//! The times at which something is due to happen to a job. Pure.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::{SignedDuration, Timestamp};

use super::desired::Desired;
use crate::api::application::SparkApplicationStatus as Status;

pub fn after(time: &Time, seconds: i64) -> Timestamp {
    time.0.checked_add(SignedDuration::from_secs(seconds)).unwrap_or(Timestamp::MAX)
}

/// For the driver to be launched.
pub fn starting(status: &Status, desired: &Desired) -> Option<Timestamp> {
    let is_waiting = status.awaits_driver();
    let due =
        status.request.as_ref().map_or(Time(desired.created), |request| request.due_time.clone());
    Some(after(&due, desired.lifecycle.starting_deadline_seconds.filter(|_| is_waiting)?))
}

/// For the run to end.
pub fn active(status: &Status, desired: &Desired) -> Option<Timestamp> {
    let received = status.submission_time.as_ref().filter(|_| status.termination_time.is_none())?;
    let by_quota = status.allocation.and_then(|allocation| allocation.max_seconds);
    Some(after(
        received,
        desired.lifecycle.active_deadline_seconds.into_iter().chain(by_quota).min()?,
    ))
}

/// For a finished job to be kept.
pub fn time_to_live(status: &Status, desired: &Desired) -> Option<Timestamp> {
    let run = status.ended_run().filter(|_| status.state().is_finished())?;
    Some(after(&run.termination_time, desired.lifecycle.time_to_live_seconds?))
}

/// The first of them that is still to come.
pub fn next(status: &Status, desired: &Desired, now: Timestamp) -> Option<Timestamp> {
    let retry = status.next_run_time.as_ref().map(|time| time.0);
    let all =
        [retry, starting(status, desired), active(status, desired), time_to_live(status, desired)];
    all.into_iter().flatten().filter(|time| *time > now).min()
}
