//! A job's conditions. Pure.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::application::{
    Allocation, FINALIZER, RestartKind, SparkApplicationStatus as Status, State, UpdatePolicy,
};
use crate::api::reasons::{ConditionType, WarningReason};
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::rerun;
use crate::controller::blocker::Blocker;
use crate::controller::conditions::{self, Editor};
use crate::text::{MAX_MESSAGE_BYTES, clip};

/// Says what is in the way. Once YARN has the job, its last known state stays.
pub fn set_blocker(status: &mut Status, blocker: &Blocker, desired: &Desired, now: &Time) {
    let mut blocker = blocker.clone();
    if desired.is_deleted {
        blocker.message += &format!(
            "; deletion waits for this, unless you remove the finalizer {FINALIZER} and clean up by hand"
        );
    }
    if status.state() == State::Pending {
        status.set_state(State::Pending, blocker.reason, &blocker.message);
    }
    Editor { conditions: &mut status.conditions, now }.set(
        ConditionType::Degraded,
        true,
        blocker.reason,
        &blocker.message,
    );
}

pub fn is_blocked(status: &Status) -> bool {
    conditions::find(&status.conditions, ConditionType::Degraded).is_some()
}

pub fn clear_blocker(status: &mut Status) {
    status.conditions.retain(|condition| condition.type_ != ConditionType::Degraded.as_ref());
}

/// Says where the cluster gives the run something else than its spec asks for.
pub fn note_differences(
    status: &mut Status,
    wanted: Option<u32>,
    overridden: &[String],
    now: &Time,
) {
    let (wanted, allowed) = (i64::from(wanted.unwrap_or(0)), status.max_app_attempts.unwrap_or(0));
    let message = format!(
        "the job asks for {wanted} attempts, and the cluster allows {allowed} (yarn.resourcemanager.am.max-attempts)"
    );
    let mut conditions = Editor { conditions: &mut status.conditions, now };
    conditions.set_or_remove(
        ConditionType::AttemptsCapped,
        wanted > allowed,
        WarningReason::ClusterLimit,
        &message,
    );
    let message = clip(
        &format!("the cluster enforces other values for {}", overridden.join(", ")),
        MAX_MESSAGE_BYTES,
    );
    conditions.set_or_remove(
        ConditionType::SettingsEnforced,
        !overridden.is_empty(),
        WarningReason::ClusterPolicy,
        &message,
    );
}

/// Brings the conditions that follow from the state up to date.
///
/// For kstatus, a job is in progress until it has finished, and failed while `Stalled`. A job that
/// is meant to run for ever is current while it runs, and so is one that is suspended.
pub fn summarize(status: &mut Status, desired: &Desired, now: &Time) {
    status.observed_generation = Some(desired.generation);
    status.place_in_line = status.place_in_line.filter(|_| status.state() == State::Queued);
    let Some(current) = status.application_state.clone() else { return };
    let (state, reason, text) = (current.state, current.reason.as_str(), current.text());
    let (is_complete, is_suspended) = (state == State::Completed, state == State::Suspended);
    let has_failed = state.is_finished() && state.is_failure();
    let is_stopping =
        status.submission.as_ref().is_some_and(|submission| submission.stop.is_some());
    let is_serving = state == State::Running
        && desired.lifecycle.restart_kind() == RestartKind::Always
        && !is_stopping;
    let invalid = rerun::invalid_edit(status, desired)
        .map(|edit| (edit.reason.clone(), edit.message.clone()));
    let ignored = ignored_edit(status, desired);
    let (verdict, words) =
        invalid.as_ref().map_or((reason, text), |(reason, message)| (reason, message));
    let is_stalled = has_failed || invalid.is_some();

    let mut conditions = Editor { conditions: &mut status.conditions, now };
    if is_suspended && !is_stalled {
        // To kstatus, a false one would mean "in progress", and Flux would wait for it.
        conditions.remove(ConditionType::Ready);
    } else {
        conditions.set(
            ConditionType::Ready,
            (is_complete || is_serving) && !is_stalled,
            verdict,
            words,
        );
    }
    let is_settled = state.is_finished() || is_suspended || is_serving || is_stalled;
    conditions.set_or_remove(ConditionType::Reconciling, !is_settled, reason, "");
    conditions.set_or_remove(ConditionType::Stalled, is_stalled, verdict, words);
    conditions.set_or_remove(ConditionType::Suspended, is_suspended, reason, "");
    conditions.set(ConditionType::Complete, is_complete, reason, "");
    conditions.set(ConditionType::Failed, has_failed, reason, if has_failed { text } else { "" });
    conditions.set(ConditionType::Finished, state.is_finished(), reason, "");
    let overrun = status.allocation.as_ref().and_then(overrun);
    conditions.set_or_remove(
        ConditionType::Overrun,
        overrun.is_some(),
        WarningReason::MoreThanDeclared,
        &overrun.unwrap_or_default(),
    );
    // Deleting raises the generation too.
    if !desired.is_deleted {
        match ignored {
            Some((reason, message)) => {
                conditions.set(ConditionType::EditIgnored, true, &reason, &message)
            }
            None => conditions.remove(ConditionType::EditIgnored),
        }
    }
    conditions.stamp(Some(desired.generation));
}

/// The reason and the message, if the run is not what the spec says and is not about to become so.
fn ignored_edit(status: &Status, desired: &Desired) -> Option<(String, String)> {
    if let Some(edit) = rerun::refused_edit(status, desired) {
        return Some((edit.reason.clone(), edit.message.clone()));
    }
    let is_live = matches!(status.state(), State::Submitted | State::Running);
    let (reason, message) =
        match desired.lifecycle.update_policy.filter(|_| desired.is_edited(status))? {
            UpdatePolicy::Never if is_live || status.state().is_finished() => (
                WarningReason::UpdatePolicy,
                "spec.updatePolicy is Never; to run the new spec, set a new spec.rerunToken",
            ),
            UpdatePolicy::AfterCompletion if is_live => {
                (WarningReason::AwaitingCompletion, "the new spec runs once this run has ended")
            }
            _ => return None,
        };
    Some((reason.to_string(), message.into()))
}

fn overrun(allocation: &Allocation) -> Option<String> {
    let seen = allocation.overrun?;
    Some(format!(
        "YARN reported {} MiB and {} cores, and the manifest comes to {} MiB and {} cores; the job's code sets its own sizes, so move them into the manifest",
        seen.memory_mib, seen.cores, allocation.memory_mib?, allocation.cores?
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::controller::time::time_of;

    fn summarized(state: State) -> Status {
        let mut status = Status::default();
        status.set_state_as_stored(state, "Reason", "text");
        summarize(&mut status, &Desired::default(), &time_of(1000).unwrap());
        status
    }

    fn true_ones(status: &Status) -> Vec<&str> {
        status.conditions.iter().filter(|c| c.status == "True").map(|c| c.type_.as_str()).collect()
    }

    #[test]
    fn finished_comes_only_with_an_outcome() {
        assert_eq!(true_ones(&summarized(State::Succeeding)), ["Reconciling"]);
        assert_eq!(true_ones(&summarized(State::Failing)), ["Reconciling"]);
        assert_eq!(true_ones(&summarized(State::Completed)), ["Ready", "Complete", "Finished"]);
        assert_eq!(true_ones(&summarized(State::Failed)), ["Stalled", "Failed", "Finished"]);
        assert_eq!(
            true_ones(&summarized(State::SubmissionFailed)),
            ["Stalled", "Failed", "Finished"]
        );
    }

    #[test]
    fn time_passing_changes_nothing() {
        let mut later = summarized(State::Running);
        summarize(&mut later, &Desired::default(), &time_of(9000).unwrap());
        assert_eq!(later, summarized(State::Running));
    }

    #[test]
    fn an_obstacle_leaves_a_running_jobs_state_alone() {
        let mut status = summarized(State::Running);
        set_blocker(
            &mut status,
            &Blocker::cluster_not_found("away"),
            &Desired::default(),
            &time_of(2000).unwrap(),
        );
        assert_eq!(status.application_state, summarized(State::Running).application_state);
        assert_eq!(true_ones(&status), ["Reconciling", "Degraded"]);
    }

    #[test]
    fn a_job_that_runs_for_ever_is_ready_while_it_runs() {
        let lifecycle =
            serde_json::from_value(serde_json::json!({"restartPolicy": {"type": "Always"}}))
                .unwrap();
        let mut status = summarized(State::Running);
        summarize(
            &mut status,
            &Desired { lifecycle, ..Desired::default() },
            &time_of(2000).unwrap(),
        );
        assert_eq!(true_ones(&status), ["Ready"]);
    }
}
