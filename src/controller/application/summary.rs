//! A job's conditions. Pure.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::application::{SparkApplicationStatus as Status, State};
use crate::controller::conditions::{self, Editor};
use crate::controller::obstacle::Obstacle;
use crate::hadoop::text::clip;

const MAX_MESSAGE_BYTES: usize = 800;

pub const DEGRADED: &str = "Degraded";
pub const ATTEMPTS_CAPPED: &str = "AttemptsCapped";
pub const SETTINGS_ENFORCED: &str = "SettingsEnforced";
pub const EDIT_IGNORED: &str = "EditIgnored";

/// Says what is in the way. Once YARN has the job, its last known state stays.
pub fn hold(status: &mut Status, obstacle: &Obstacle, now: &Time) {
    if status.state() == State::Pending {
        status.set_state(State::Pending, obstacle.reason, &obstacle.message);
    }
    Editor { conditions: &mut status.conditions, now }.set(
        DEGRADED,
        true,
        obstacle.reason,
        &obstacle.message,
    );
}

pub fn is_held(status: &Status) -> bool {
    conditions::find(&status.conditions, DEGRADED).is_some()
}

pub fn clear_obstacle(status: &mut Status) {
    status.conditions.retain(|condition| condition.type_ != DEGRADED);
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
    conditions.set_or_remove(ATTEMPTS_CAPPED, wanted > allowed, "ClusterLimit", &message);
    let message = clip(
        &format!("the cluster enforces other values for {}", overridden.join(", ")),
        MAX_MESSAGE_BYTES,
    );
    conditions.set_or_remove(SETTINGS_ENFORCED, !overridden.is_empty(), "ClusterPolicy", &message);
}

/// Brings the conditions that follow from the state up to date.
pub fn summarize(status: &mut Status, generation: Option<i64>, is_deleted: bool, now: &Time) {
    status.observed_generation = generation;
    let Some(current) = &status.application_state else { return };
    let (state, reason, text) = (current.state, current.reason.as_str(), current.text());
    let (is_complete, has_failed) =
        (state == State::Completed, state.is_finished() && state.is_failure());

    let mut conditions = Editor { conditions: &mut status.conditions, now };
    conditions.set("Ready", is_complete, reason, text);
    conditions.set_or_remove("Reconciling", !state.is_finished(), reason, "");
    conditions.set_or_remove("Stalled", has_failed, reason, text);
    conditions.set("Complete", is_complete, reason, "");
    conditions.set("Failed", has_failed, reason, if has_failed { text } else { "" });
    conditions.set("Finished", state.is_finished(), reason, "");

    // Deleting raises the generation too.
    if !is_deleted {
        let submitted = status
            .submission
            .as_ref()
            .filter(|submission| !submission.rejected && submission.sends > 0);
        let is_edited =
            submitted.is_some_and(|submission| Some(submission.generation) < generation);
        let message = "the spec changed after the job was submitted; to run the new spec, delete this resource and apply it anew";
        conditions.set_or_remove(EDIT_IGNORED, is_edited, "AlreadySubmitted", message);
    }
    conditions.stamp(generation);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::application::Submission;
    use crate::controller::conditions::time_of;

    fn summarized(state: State) -> Status {
        let mut status = Status::default();
        status.set_state(state, "Reason", "text");
        summarize(&mut status, Some(1), false, &time_of(1000).unwrap());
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
        summarize(&mut later, Some(1), false, &time_of(9000).unwrap());
        assert_eq!(later, summarized(State::Running));
    }

    #[test]
    fn an_obstacle_leaves_a_running_jobs_state_alone() {
        let mut status = summarized(State::Running);
        hold(&mut status, &Obstacle::cluster_not_found("away"), &time_of(2000).unwrap());
        assert_eq!(status.application_state, summarized(State::Running).application_state);
        assert_eq!(true_ones(&status), ["Reconciling", DEGRADED]);
    }

    #[test]
    fn an_edit_is_pointed_out_and_a_deletion_is_not_taken_for_one() {
        for (is_deleted, expected) in [(false, true), (true, false)] {
            let submission = Some(Submission { generation: 1, sends: 1, ..Submission::default() });
            let mut status = Status { submission, ..summarized(State::Running) };
            summarize(&mut status, Some(2), is_deleted, &time_of(2000).unwrap());
            assert_eq!(true_ones(&status).contains(&EDIT_IGNORED), expected);
        }
    }
}
