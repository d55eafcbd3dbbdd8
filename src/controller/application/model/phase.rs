//! Where a job's latest run stands, as the operator needs to know it.
//!
//! The stored `State` is meant for users, and one state can cover several situations that call for
//! different steps: `PENDING` is shown for a job without an id as well as for one whose submission may
//! have reached YARN. The types here are derived from the status, and are never stored.

use crate::api::application::{SparkApplicationStatus as Status, State, Stop, Withdrawal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunPhase {
    /// A run is due, and has neither an application id nor a Pod yet.
    NotStarted,
    /// `spec.suspend` keeps the run from starting.
    Suspended,
    /// An id is recorded, but its submission certainly did not reach YARN.
    Unsent,
    /// A submission may have reached YARN, which has not confirmed it. In client mode, the Pod is
    /// recorded and has not been seen past its scheduling gate.
    Unconfirmed { withdrawal: Option<Withdrawal> },
    /// The run has been confirmed, and has not been seen to end. The operator may be killing it.
    Live,
    /// The run is over. Its final logs are still to be read, and its outcome to be declared.
    Ended,
    /// The outcome is declared, and some of the run's files are still to be removed.
    CleaningUp,
    /// The outcome is declared, and nothing is left to clean up. Another run may follow.
    Finished,
}

/// Where a run's driver runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeployMode {
    /// In a YARN container.
    Cluster,
    /// In a Pod.
    Client,
}

impl RunPhase {
    pub fn of(status: &Status) -> Self {
        let submission = status.submission.as_ref();
        let may_be_sent = submission.is_some_and(|submission| submission.sends > 0);
        match status.state() {
            State::Pending if may_be_sent => Self::Unconfirmed {
                withdrawal: submission.and_then(|submission| submission.withdrawal),
            },
            State::Submitted | State::Running => Self::Live,
            State::Invalidating | State::Suspending if status.termination_time.is_none() => {
                Self::Live
            }
            _ if status.has_ended() && status.is_cleanup_pending() => Self::CleaningUp,
            _ if status.has_ended() => Self::Finished,
            State::Suspended => Self::Suspended,
            State::Pending if submission.is_some() => Self::Unsent,
            State::Pending | State::Queued => Self::NotStarted,
            State::Succeeding
            | State::Failing
            | State::Invalidating
            | State::Suspending
            | State::PendingRerun
            | State::Completed
            | State::Failed
            | State::SubmissionFailed => Self::Ended,
        }
    }

    /// Whether the job's code may be running, or may start without another step of the operator.
    pub fn may_be_running(self) -> bool {
        matches!(self, Self::Unconfirmed { .. } | Self::Live)
    }

    /// Whether the run is not followed, but its logs or staged files still need work. YARN is then
    /// asked first whether the id is this resource's, because a status can be copied or forged.
    pub fn needs_ownership_check(self) -> bool {
        matches!(self, Self::Unsent | Self::Ended | Self::CleaningUp)
    }
}

impl DeployMode {
    /// The mode of the recorded run, which an edit of the spec does not change.
    pub fn of(status: &Status) -> Self {
        if status.driver_info.is_some() { Self::Client } else { Self::Cluster }
    }
}

/// Why the operator is killing the recorded run, or has killed it.
pub fn stop_of(status: &Status) -> Option<Stop> {
    status.submission.as_ref()?.stop
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn phase(state: &str, mut status: Value) -> RunPhase {
        status["applicationState"] = json!({"state": state, "reason": ""});
        RunPhase::of(&serde_json::from_value(status).unwrap())
    }

    fn with_submission(mut fields: Value) -> Value {
        fields["generation"] = json!(1);
        fields["stagingDirectory"] = json!("");
        json!({"submission": fields})
    }

    #[test]
    fn pending_covers_four_phases() {
        assert_eq!(phase("PENDING", json!({})), RunPhase::NotStarted);
        assert_eq!(phase("PENDING", with_submission(json!({"sends": 0}))), RunPhase::Unsent);
        assert_eq!(
            phase("PENDING", with_submission(json!({"sends": 1}))),
            RunPhase::Unconfirmed { withdrawal: None }
        );
        assert_eq!(
            phase("PENDING", with_submission(json!({"sends": 1, "withdrawal": "Begun"}))),
            RunPhase::Unconfirmed { withdrawal: Some(Withdrawal::Begun) }
        );
    }

    #[test]
    fn a_run_that_is_being_stopped_is_live_until_its_end_is_recorded() {
        let mut status = with_submission(json!({"sends": 1, "stop": "Suspension"}));
        assert_eq!(phase("SUSPENDING", status.clone()), RunPhase::Live);
        status["terminationTime"] = json!("2026-01-01T00:00:00Z");
        assert_eq!(phase("SUSPENDING", status), RunPhase::Ended);
    }

    #[test]
    fn a_run_with_an_outcome_is_finished_only_once_its_files_are_gone() {
        for leftover in ["cleanupPending", "hasMasks"] {
            let status = with_submission(json!({"sends": 1, leftover: true}));
            assert_eq!(phase("COMPLETED", status), RunPhase::CleaningUp);
        }
        assert_eq!(phase("COMPLETED", with_submission(json!({"sends": 1}))), RunPhase::Finished);
    }
}
