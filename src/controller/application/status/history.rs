//! How one run follows another in the status.
//!
//! A run that has its outcome is entered in `status.runs`. Its own fields, such as the id, the
//! attempts and the logs, stay in place until the next run begins.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::submission;
use crate::api::application::{PastRun, Retries, SparkApplicationStatus as Status, State};
use crate::api::reasons::ProgressReason;
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::rerun::{self, NextRun};
use crate::controller::application::model::retry;
use crate::text::clip;

const MAX_RUNS: usize = 10;
/// Only the latest entry keeps its whole message, so that the status stays small.
const MAX_OLD_MESSAGE_BYTES: usize = 200;

/// If the latest run has just got its outcome, enters it in `runs`, counts it, and plans its retry.
pub(super) fn record_outcome(status: &mut Status, desired: &Desired, now: &Time) {
    let Some(outcome) = &status.application_state else { return };
    if !outcome.state.is_finished() || status.ended_run().is_some() {
        return;
    }
    let submission = status.submission.as_ref();
    let run = PastRun {
        number: status.run_number(),
        generation: submission.map_or(desired.generation, |submission| submission.generation),
        spark_application_id: status.spark_application_id.clone(),
        state: outcome.state,
        reason: outcome.reason.clone(),
        message: outcome.text().to_owned(),
        start_time: status.start_time.clone(),
        termination_time: status.termination_time.clone().unwrap_or(now.clone()),
    };

    let retries = retry::count(status.retries.unwrap_or_default(), &run);
    // An application that is another resource's may still be running, so no retry may join it.
    let is_foreign = submission.is_some_and(|submission| submission.foreign);
    status.next_run_time = None;
    if !is_foreign && retry::is_allowed(&desired.lifecycle, retries, &run) {
        status.next_run_time = Some(Time(retry::time(&desired.lifecycle, retries, &run)));
    }
    status.retries = if retries == Retries::default() { None } else { Some(retries) };

    for old in &mut status.runs {
        old.message = clip(&old.message, MAX_OLD_MESSAGE_BYTES);
    }
    status.runs.push(run);
    status.runs.drain(..status.runs.len().saturating_sub(MAX_RUNS));
}

/// Clears the fields of the run that has ended, and makes the next run due.
pub fn begin_next_run(status: &mut Status, desired: &Desired, now: &Time) {
    status.retries = retries_carried_over(status, desired);
    let number = status.run_number().saturating_add(1);
    submission::forget_run(status);
    status.run_number = Some(number);
    status.next_run_time = None;
    mark_due(status, now);
    status.set_state(State::Pending, ProgressReason::Submitting, format!("starting run {number}"));
}

/// Records that the run is due from `now` on. The starting deadline counts from then.
pub(super) fn mark_due(status: &mut Status, now: &Time) {
    if let Some(request) = &mut status.request {
        request.due_time = now.clone();
    }
}

/// The counts that the next run starts with. An edit or a new `rerunToken` resets them.
fn retries_carried_over(status: &Status, desired: &Desired) -> Option<Retries> {
    let retries = status.retries.unwrap_or_default();
    let is_same_request = !desired.is_edited(status) && !desired.rerun_requested(status);
    match rerun::next_run(status, desired)? {
        NextRun::Retry(_) => {
            Some(Retries { doublings: retries.doublings.saturating_add(1), ..retries })
        }
        NextRun::Continuation if is_same_request => status.retries,
        // Any edit earns another submission, but the runs that have failed still count.
        NextRun::Correction if is_same_request && retries.failures > 0 => {
            Some(Retries { submission_failures: 0, ..retries })
        }
        NextRun::Continuation | NextRun::Correction | NextRun::Request => None,
    }
}
