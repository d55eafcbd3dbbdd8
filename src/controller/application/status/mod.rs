//! How one run follows another. Pure.
//!
//! A run that has ended is entered in `runs`, and its fields stay until the next one begins. The
//! state that is shown meanwhile follows from that entry and from the spec, in every write. So a job
//! that will run again is never seen as FAILED or COMPLETED, which would end a client's wait.

pub mod conditions;
pub mod events;
pub mod from_pod;
pub mod from_yarn;
pub mod logs;
pub mod masking;
pub mod submission;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::model::desired::Desired;
use super::model::rerun::{ALREADY_SUBMITTED, Successor, successor};
use super::model::retry;
use crate::api::application::{
    PastRun, RefusedEdit, Request, Retries, SparkApplicationStatus as Status, State,
};
use crate::api::reasons::{ConditionType, ProgressReason};
use crate::spark::Reason;
use crate::text::clip;

const MAX_RUNS: usize = 10;
const MAX_OLD_MESSAGE_BYTES: usize = 200;

/// What every write makes of `status`. `now` is in whole seconds.
pub fn revised(
    status: &Status,
    desired: &Desired,
    now: &Time,
    change: impl FnOnce(&mut Status),
) -> Status {
    let mut next = status.clone();
    note_request(&mut next, desired);
    // For a status from before there was a history.
    enter_in_history(
        &mut next,
        status.observed_generation.unwrap_or(desired.generation),
        None,
        now,
    );
    change(&mut next);
    enter_in_history(&mut next, desired.generation, Some(desired), now);
    show(&mut next, desired, now);
    conditions::summarize(&mut next, desired, now);
    next
}

/// Makes room for the next run.
pub fn begin_next(status: &mut Status, desired: &Desired, now: &Time) {
    let mut retries = status.retries.unwrap_or_default();
    let is_same_request = !desired.is_edited(status) && !desired.rerun_requested(status);
    status.retries = match successor(status, desired) {
        Some(Successor::Retry(_)) => {
            retries.doublings = retries.doublings.saturating_add(1);
            Some(retries)
        }
        Some(Successor::Continuation) if is_same_request => status.retries,
        // Any edit earns another submission, but the runs that have failed still count.
        Some(Successor::Correction) if is_same_request && retries.failures > 0 => {
            Some(Retries { submission_failures: 0, ..retries })
        }
        _ => None,
    };
    let number = status.run_number().saturating_add(1);
    submission::released(status);
    (status.run_number, status.next_run_time) = (Some(number), None);
    status.request.iter_mut().for_each(|request| request.due_time = now.clone());
    status.set_state(State::Pending, ProgressReason::Submitting, format!("starting run {number}"));
}

/// Until a run is announced, it stands for whatever the spec says.
fn note_request(status: &mut Status, desired: &Desired) {
    let is_open = status.submission.is_none() && !status.has_ended();
    if status.request.is_some() && !is_open {
        return;
    }
    let (earlier, launch) = (status.request.take(), desired.launch.clone());
    let token = desired.lifecycle.rerun_token.clone();
    // A run from before requests were recorded adopts the spec, so that an upgrade reruns nothing.
    let was_edited = status
        .submission
        .as_ref()
        .is_some_and(|submission| submission.generation < desired.generation);
    let refused_edit = (was_edited && token.is_none() && status.state() != State::SubmissionFailed)
        .then(|| RefusedEdit {
            generation: desired.generation,
            reason: ALREADY_SUBMITTED.into(),
            message:
                "the spec changed after the job was submitted; to run it, set a new spec.rerunToken"
                    .into(),
        });
    status.request = Some(Request {
        due_time: earlier
            .as_ref()
            .map_or(Time(desired.created), |request| request.due_time.clone()),
        rerun_token: token.filter(|_| is_open).or(earlier.and_then(|request| request.rerun_token)),
        queue: launch.as_ref().and_then(|launch| launch.queue.clone()),
        priority: launch.as_ref().and_then(|launch| launch.priority),
        fingerprint: launch.map(|launch| launch.fingerprint),
        refused_edit,
    });
}

/// Without `desired`, no retry is planned.
fn enter_in_history(status: &mut Status, generation: i64, desired: Option<&Desired>, now: &Time) {
    let Some(outcome) = status
        .application_state
        .as_ref()
        .filter(|current| current.state.is_finished() && status.ended_run().is_none())
    else {
        return;
    };
    let run = PastRun {
        number: status.run_number(),
        generation: status
            .submission
            .as_ref()
            .map_or(generation, |submission| submission.generation),
        spark_application_id: status.spark_application_id.clone(),
        state: outcome.state,
        reason: outcome.reason.clone(),
        message: outcome.text().to_owned(),
        start_time: status.start_time.clone(),
        termination_time: status.termination_time.clone().unwrap_or(now.clone()),
    };
    let retries = retry::count(status.retries.unwrap_or_default(), &run);
    // Another resource's run may still be going.
    let is_foreign = status.submission.as_ref().is_some_and(|submission| submission.foreign);
    let retrying = desired
        .map(|desired| &desired.lifecycle)
        .filter(|lifecycle| !is_foreign && retry::is_allowed(lifecycle, retries, &run));
    status.next_run_time = retrying.map(|lifecycle| Time(retry::time(lifecycle, retries, &run)));
    status.retries = Some(retries).filter(|retries| *retries != Default::default());

    status.runs.iter_mut().for_each(|old| old.message = clip(&old.message, MAX_OLD_MESSAGE_BYTES));
    status.runs.push(run);
    status.runs.drain(..status.runs.len().saturating_sub(MAX_RUNS));
}

fn show(status: &mut Status, desired: &Desired, now: &Time) {
    let is_suspended = desired.lifecycle.is_suspended();
    let suspend = |status: &mut Status| {
        status.set_state(
            State::Suspended,
            Reason::Suspended,
            "waiting for spec.suspend to be lifted",
        )
    };
    let Some(run) = status.ended_run().cloned() else {
        if status.submission.is_none() && is_suspended {
            conditions::clear_blocker(status);
            suspend(status);
        } else if status.state() == State::Suspended {
            status.request.iter_mut().for_each(|request| request.due_time = now.clone());
            status.set_state(State::Pending, ProgressReason::Submitting, "resuming");
        }
        return;
    };

    let next = successor(status, desired);
    if !matches!(next, Some(Successor::Retry(_) | Successor::Request)) {
        status.next_run_time = None;
    }
    match next {
        None => status.set_state_as_stored(run.state, &run.reason, run.message),
        Some(_) if is_suspended => suspend(status),
        Some(Successor::Retry(time)) => {
            let message = format!(
                "run {} ended ({}), and the next starts at {time}: {}",
                run.number,
                run.reason,
                clip(&run.message, 600)
            );
            status.set_state(State::PendingRerun, ProgressReason::BackingOff, message);
        }
        Some(Successor::Continuation) => {
            status.set_state_as_stored(State::PendingRerun, &run.reason, "starting the job anew")
        }
        Some(_) => status.set_state(
            State::PendingRerun,
            ProgressReason::Requested,
            "the spec asks for another run",
        ),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::api::application::SparkApplicationSpec;
    use crate::controller::conditions::find;
    use crate::controller::time::time_of;

    fn desired(generation: i64, spec: Value) -> Desired {
        let spec: SparkApplicationSpec = serde_json::from_value(spec).unwrap();
        Desired { generation, ..Desired::of(&Default::default(), Some(&spec)) }
    }

    fn settled(status: &Status, desired: &Desired) -> Status {
        revised(status, desired, &time_of(9000).unwrap(), |_| {})
    }

    /// As an operator without this module wrote it.
    fn stored(state: &str) -> Status {
        let submission = json!({"generation": 1, "sends": 1, "stagingDirectory": "hdfs://a/b"});
        let status = json!({"observedGeneration": 2, "applicationState": {"state": state, "reason": "R"}, "submission": submission});
        serde_json::from_value(status).unwrap()
    }

    #[test]
    fn an_upgrade_reruns_nothing_even_after_an_edit_that_was_ignored() {
        let edited = desired(2, json!({"arguments": ["new"], "restartPolicy": {"type": "Always"}}));
        for state in ["RUNNING", "COMPLETED", "FAILED"] {
            let status = settled(&stored(state), &edited);
            assert_eq!(status.state(), stored(state).state());
            assert!(!edited.is_edited(&status) && successor(&status, &edited).is_none());
            assert_eq!(
                find(&status.conditions, ConditionType::EditIgnored).unwrap().reason,
                ALREADY_SUBMITTED
            );
            assert_eq!(settled(&status, &edited), status);
        }
        assert_eq!(settled(&stored("SUBMISSION_FAILED"), &edited).state(), State::PendingRerun);
    }

    #[test]
    fn only_an_edit_or_a_new_token_reruns_a_finished_job() {
        let failed = settled(&stored("FAILED"), &desired(1, json!({})));
        let cases = [
            (
                json!({"restartPolicy": {"type": "Always"}, "queue": "q", "suspend": true}),
                State::Failed,
            ),
            (json!({"arguments": ["new"]}), State::PendingRerun),
            (json!({"arguments": ["new"], "updatePolicy": "AfterCompletion"}), State::PendingRerun),
            (json!({"arguments": ["new"], "updatePolicy": "Never"}), State::Failed),
            (json!({"rerunToken": "1", "updatePolicy": "Never"}), State::PendingRerun),
            (json!({"rerunToken": "1", "suspend": true}), State::Suspended),
        ];
        for (spec, expected) in cases {
            let edited = settled(&failed, &desired(2, spec.clone()));
            assert_eq!(edited.state(), expected, "{spec}");
            // Taken back before the next run has begun, it is as if it had not been made.
            assert_eq!(
                settled(&edited, &desired(3, json!({}))).application_state,
                failed.application_state
            );
        }
    }

    #[test]
    fn an_edit_after_a_failed_submission_renews_the_retries_only_if_it_changes_the_request() {
        let policy =
            json!({"type": "OnFailure", "onFailureRetries": 1, "onSubmissionFailureRetries": 1});
        let now = time_of(9000).unwrap();
        let end = |status: &Status, desired: &Desired, state| {
            revised(status, desired, &now, |status| status.set_state_as_stored(state, "R", ""))
        };
        let next = |status: &Status, desired: &Desired| {
            revised(status, desired, &now, |status| begin_next(status, desired, &now))
        };
        let first = desired(1, json!({"restartPolicy": policy}));
        let retrying = next(&end(&Status::default(), &first, State::Failed), &first);
        let refused = end(&retrying, &first, State::SubmissionFailed);

        let cases = [
            (json!({"restartPolicy": policy, "timeToLiveSeconds": 60}), State::Failed),
            (json!({"restartPolicy": policy, "queue": "other"}), State::Failed),
            (json!({"restartPolicy": policy, "arguments": ["new"]}), State::PendingRerun),
            (json!({"restartPolicy": policy, "rerunToken": "1"}), State::PendingRerun),
        ];
        for (spec, expected) in cases {
            let edited = desired(2, spec.clone());
            let failed_again = end(&next(&refused, &edited), &edited, State::Failed);
            assert_eq!(failed_again.state(), expected, "{spec}");
        }
    }

    #[test]
    fn the_history_is_bounded() {
        let (desired, now) =
            (desired(1, json!({"restartPolicy": {"type": "Always"}})), time_of(9000).unwrap());
        let mut status = Status::default();
        for _ in 0..15 {
            status = revised(&status, &desired, &now, |status| {
                status.set_state_as_stored(State::Failed, "R", "x".repeat(900))
            });
            assert_eq!(status.state(), State::PendingRerun);
            status = revised(&status, &desired, &now, |status| begin_next(status, &desired, &now));
        }
        assert_eq!(
            Vec::from_iter(status.runs.iter().map(|run| run.number)),
            Vec::from_iter(6..=15)
        );
        assert!(json!(status).to_string().len() < 6000);
    }
}
