//! Chooses the next step from the status, the spec and what was observed. No I/O, and no clock.

pub mod pod;

use std::sync::Arc;

use super::model::deadlines;
use super::model::desired::Desired;
use super::model::observed::{Availability, Observed};
use super::model::rerun::{self, Successor};
use super::status;
use crate::api::application::{
    DeletionPolicy, SparkApplicationStatus as Status, State, Stop, UpdatePolicy, Withdrawal,
};
use crate::controller::blocker::Blocker;
use crate::hadoop::yarn::{self, Report};
use crate::submit::Lookup;
use pod::PodStep;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Write nothing, and wait to be woken.
    Wait,
    /// Say what is in the way, and keep the last known state.
    ReportBlocker(Blocker),
    /// Nothing is left to do but bring the status in line with the spec.
    SyncStatus,
    AddFinalizer,
    RemoveFinalizer,
    /// Take a new id and submit.
    Start,
    /// The starting deadline has passed before there was anything to stop.
    FailStartingDeadline,
    /// It was killed before there was anything to stop.
    Cancel,
    /// Submit under the recorded id, which YARN has provably never received.
    SendAgain,
    /// Keep any further request from being sent under the recorded id.
    BeginWithdrawal,
    /// Remove the files that a request which is still on its way would need.
    Withdraw,
    /// Give up an id under which nothing can run any more.
    ReleaseId,
    /// Mirror YARN's report into the status.
    Follow(Arc<Report>),
    /// Stop the run for an edit, if the edit is valid.
    Replace(Option<Arc<Report>>),
    /// Give the run the spec's queue and priority.
    Move,
    /// Tell YARN when the run must end.
    SetDeadline,
    /// Record why the run is about to be killed.
    Stop(Stop),
    Kill,
    /// The run has ended, and belonged to another user than was meant.
    FailWrongOwner(Arc<Report>),
    /// The run may have started, and its outcome cannot be known.
    MarkLost,
    /// The recorded id is somebody else's.
    MarkForeign,
    /// Collect the logs, remove the staged files and declare the outcome.
    Finish,
    RemoveStaging,
    /// Begin the next run if the spec is valid.
    CheckAndRerun,
    Rerun,
    Pod(PodStep),
    DropLogs,
    DeleteResource,
}

/// Whether YARN may have a run for this job that is not known to have ended.
pub fn needs_sighting(status: &Status) -> bool {
    let may_be_sent = status.submission.as_ref().is_some_and(|submission| submission.sends > 0);
    match status.state() {
        State::Pending => may_be_sent,
        State::Submitted | State::Running => true,
        State::Invalidating | State::Suspending => status.termination_time.is_none(),
        _ => false,
    }
}

/// Whether the logs or files of the recorded run are yet to be touched, although it is not followed.
pub fn needs_proof(status: &Status) -> bool {
    status.submission.is_some()
        && status.spark_application_id.is_some()
        && !needs_sighting(status)
        && (!status.has_ended() || status.is_cleanup_pending())
}

pub fn decide(status: &Status, desired: &Desired, observed: &Observed) -> Step {
    if let Some(driver) = &observed.driver {
        return pod::decide(status, desired, observed, driver);
    }
    if needs_sighting(status) {
        if desired.is_deleted && desired.lifecycle.deletion_policy == Some(DeletionPolicy::Orphan) {
            return release_resource(observed);
        }
        return match &observed.lookup {
            None => once_available(&observed.yarn, Step::Wait),
            Some(Lookup::Foreign) => Step::MarkForeign,
            Some(Lookup::Found(report)) => with_report(status, desired, observed, report),
            Some(Lookup::NeverReceived) if status.state() == State::Pending => {
                unreceived(status, desired, observed)
            }
            Some(_) if desired.is_deleted => let_go(status, observed),
            // Its request may be on its way, and would run with nobody to follow it.
            Some(_) if status.state() == State::Pending => {
                once_withdrawn(status, Step::MarkLost).unwrap_or(Step::BeginWithdrawal)
            }
            Some(_) => Step::MarkLost,
        };
    }
    if observed.lookup == Some(Lookup::Foreign) {
        return Step::MarkForeign;
    }
    if desired.is_deleted {
        return let_go(status, observed);
    }
    let settled = status::revised(status, desired, &observed.now, |_| {});
    if settled.state() != status.state() || settled.runs != status.runs {
        return Step::SyncStatus;
    }
    match status.state() {
        _ if status.has_ended() && !status.is_cleanup_pending() => {
            after_run(status, desired, observed)
        }
        State::Suspended if !status.has_ended() => idle(observed),
        State::Pending if status.submission.is_some() => {
            once_available(&observed.cluster, Step::ReleaseId)
        }
        State::Pending | State::Queued if desired.kill_requested(status) => Step::Cancel,
        State::Pending | State::Queued
            if has_passed(deadlines::starting(status, desired), observed) =>
        {
            Step::FailStartingDeadline
        }
        // The finalizer comes first, so that no run can exist without it.
        State::Pending | State::Queued if !observed.has_finalizer => {
            once_available(&observed.yarn, Step::AddFinalizer)
        }
        State::Pending | State::Queued => once_available(&observed.yarn, Step::Start),
        _ => once_available(&observed.cluster, Step::Finish),
    }
}

fn with_report(
    status: &Status,
    desired: &Desired,
    observed: &Observed,
    report: &Arc<Report>,
) -> Step {
    let is_unconfirmed = status.state() == State::Pending;
    let has_wrong_owner =
        is_unconfirmed && !report.user.is_empty() && status.user.as_ref() != Some(&report.user);
    let is_stopping =
        status.submission.as_ref().is_some_and(|submission| submission.stop.is_some());
    if report.state.has_ended() && has_wrong_owner {
        Step::FailWrongOwner(report.clone())
    } else if !observed.has_finalizer && !desired.is_deleted {
        // Somebody removed it, or the resource was restored without it.
        Step::AddFinalizer
    } else if report.state.has_ended() {
        Step::Follow(report.clone())
    } else if has_wrong_owner || is_stopping || desired.is_deleted {
        Step::Kill
    } else if !report.state.is_saved() {
        // A restart would still make YARN drop it, so it must stay unconfirmed.
        Step::Wait
    } else if is_unconfirmed {
        Step::Follow(report.clone())
    } else {
        while_live(status, desired, observed, Some(report), report.launch_time > 0)
            .unwrap_or(Step::Follow(report.clone()))
    }
}

/// What the spec asks of a live run, if anything. In client mode, there may be no `report` yet.
pub fn while_live(
    status: &Status,
    desired: &Desired,
    observed: &Observed,
    report: Option<&Report>,
    has_started: bool,
) -> Option<Step> {
    let deadline = deadlines::active(status, desired);
    let told = status.submission.as_ref().and_then(|submission| submission.deadline.as_ref());
    let is_accepted =
        |report: &Report| report.state.is_saved() && report.state != yarn::State::Submitted;
    let takes_changes = desired.launch.is_some() && report.is_some_and(is_accepted);
    let restarts = desired.lifecycle.update_policy.unwrap_or_default() == UpdatePolicy::Restart;
    Some(if desired.kill_requested(status) {
        Step::Stop(Stop::Request)
    } else if desired.lifecycle.is_suspended() {
        Step::Stop(Stop::Suspension)
    } else if has_passed(deadline, observed) {
        Step::Stop(Stop::ActiveDeadline)
    } else if !has_started && has_passed(deadlines::starting(status, desired), observed) {
        Step::Stop(Stop::StartingDeadline)
    } else if takes_changes && deadline != told.map(|time| time.0) {
        Step::SetDeadline
    } else if restarts
        && desired.is_edited(status)
        && rerun::invalid_edit(status, desired).is_none()
    {
        Step::Replace(report.filter(|_| status.driver_info.is_none()).cloned().map(Arc::new))
    } else if takes_changes
        && desired.is_moved(status)
        && rerun::refused_edit(status, desired).is_none()
    {
        Step::Move
    } else {
        return None;
    })
}

/// A request may still be on its way. It is either repeated as it was, or made harmless.
fn unreceived(status: &Status, desired: &Desired, observed: &Observed) -> Step {
    let is_unwanted = desired.is_deleted
        || desired.kill_requested(status)
        || desired.lifecycle.is_suspended()
        || desired.is_edited(status)
        || desired.is_moved(status)
        || desired.rerun_requested(status)
        || has_passed(deadlines::starting(status, desired), observed);
    match once_withdrawn(status, Step::ReleaseId) {
        Some(step) => step,
        None if is_unwanted => Step::BeginWithdrawal,
        None if !observed.has_finalizer => Step::AddFinalizer,
        None => Step::SendAgain,
    }
}

/// The next step of a withdrawal that has begun, and `last` after it.
fn once_withdrawn(status: &Status, last: Step) -> Option<Step> {
    Some(match status.submission.as_ref()?.withdrawal? {
        Withdrawal::Begun => Step::Withdraw,
        // YARN has been asked again since the files went, in case a request arrived just before.
        Withdrawal::Done => last,
    })
}

/// The last run has ended, and nothing of it is left to clean up.
fn after_run(status: &Status, desired: &Desired, observed: &Observed) -> Step {
    let has_tails = status.logs.as_ref().is_some_and(|logs| logs.driver.is_some());
    match rerun::successor(status, desired).filter(|_| !desired.lifecycle.is_suspended()) {
        Some(Successor::Request) => Step::CheckAndRerun,
        Some(Successor::Retry(time)) if time > observed.now.0 => Step::SyncStatus,
        Some(_) => Step::Rerun,
        None if observed.has_finalizer
            || !has_passed(deadlines::time_to_live(status, desired), observed) =>
        {
            idle(observed)
        }
        None if !desired.is_gitops_managed => Step::DeleteResource,
        None if has_tails => Step::DropLogs,
        None => Step::SyncStatus,
    }
}

/// Without its finalizer, a job can be deleted even when the operator is gone.
fn idle(observed: &Observed) -> Step {
    if observed.has_finalizer { Step::RemoveFinalizer } else { Step::SyncStatus }
}

/// For a deleted resource without a live run.
fn let_go(status: &Status, observed: &Observed) -> Step {
    if status.is_cleanup_pending() {
        once_available(&observed.cluster, Step::RemoveStaging)
    } else {
        release_resource(observed)
    }
}

fn release_resource(observed: &Observed) -> Step {
    if observed.has_finalizer { Step::RemoveFinalizer } else { Step::Wait }
}

fn has_passed(time: Option<k8s_openapi::jiff::Timestamp>, observed: &Observed) -> bool {
    time.is_some_and(|time| time <= observed.now.0)
}

fn once_available(reach: &Availability, step: Step) -> Step {
    match reach {
        Availability::Unknown => Step::Wait,
        Availability::Blocked(blocker) => Step::ReportBlocker(blocker.clone()),
        Availability::Available => step,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::api::application::SparkApplicationSpec;
    use crate::controller::time::time_of;

    fn desired(spec: Value) -> Desired {
        let spec: SparkApplicationSpec = serde_json::from_value(spec).unwrap();
        Desired { generation: 2, ..Desired::of(&Default::default(), Some(&spec)) }
    }

    /// Of a run of the empty spec that YARN received at second 1.
    fn status(state: &str) -> Status {
        let submission = json!({"generation": 2, "sends": 1, "stagingDirectory": ""});
        let status = json!({"applicationState": {"state": state, "reason": ""}, "submission": submission, "submissionTime": time_of(1000)});
        status::revised(
            &serde_json::from_value(status).unwrap(),
            &desired(json!({})),
            &time_of(1000).unwrap(),
            |_| {},
        )
    }

    /// At second 100.
    fn seeing(lookup: Option<Lookup>) -> Observed {
        Observed {
            driver: None,
            now: time_of(100_000).unwrap(),
            has_finalizer: true,
            cluster: Availability::Available,
            yarn: Availability::Available,
            lookup,
        }
    }

    #[test]
    fn each_kind_of_edit_has_its_step_for_a_live_run() {
        let report = Arc::new(Report::example(yarn::State::Accepted));
        let (follow, replace) = (Step::Follow(report.clone()), Step::Replace(Some(report.clone())));
        let cases = [
            (
                json!({"timeToLiveSeconds": 0, "restartPolicy": {"type": "Always"}, "rerunToken": "1"}),
                follow.clone(),
            ),
            (json!({"arguments": ["new"]}), replace),
            (json!({"arguments": ["new"], "updatePolicy": "AfterCompletion"}), follow),
            (json!({"queue": "other"}), Step::Move),
            (json!({"suspend": true}), Step::Stop(Stop::Suspension)),
            (json!({"activeDeadlineSeconds": 100}), Step::SetDeadline),
            (json!({"activeDeadlineSeconds": 99}), Step::Stop(Stop::ActiveDeadline)),
            (json!({"startingDeadlineSeconds": 9}), Step::Stop(Stop::StartingDeadline)),
        ];
        for (spec, expected) in cases {
            assert_eq!(
                decide(
                    &status("SUBMITTED"),
                    &desired(spec.clone()),
                    &seeing(Some(Lookup::Found(report.clone())))
                ),
                expected,
                "{spec}"
            );
        }
    }

    #[test]
    fn an_outage_only_holds_a_job_that_may_be_running() {
        let outage = Blocker::cluster_not_found("away");
        let observed = Observed { yarn: Availability::Blocked(outage.clone()), ..seeing(None) };
        let pressing =
            desired(json!({"suspend": true, "arguments": ["new"], "startingDeadlineSeconds": 1}));
        for state in ["PENDING", "SUBMITTED", "RUNNING", "INVALIDATING", "SUSPENDING"] {
            for is_deleted in [false, true] {
                assert_eq!(
                    decide(&status(state), &Desired { is_deleted, ..pressing.clone() }, &observed),
                    Step::ReportBlocker(outage.clone())
                );
            }
        }
    }

    #[test]
    fn a_request_is_sent_again_only_with_proof_and_only_as_it_was() {
        let step = |spec, lookup| decide(&status("PENDING"), &desired(spec), &seeing(Some(lookup)));
        assert_eq!(step(json!({}), Lookup::NeverReceived), Step::SendAgain);
        assert_eq!(
            step(json!({"arguments": ["new"]}), Lookup::NeverReceived),
            Step::BeginWithdrawal
        );
        assert_eq!(step(json!({}), Lookup::Foreign), Step::MarkForeign);
    }

    #[test]
    fn a_run_is_lost_only_once_its_request_can_no_longer_start() {
        let step = |state, withdrawal| {
            let mut status = status(state);
            status.submission.as_mut().unwrap().withdrawal = withdrawal;
            decide(&status, &desired(json!({})), &seeing(Some(Lookup::Forgotten)))
        };
        assert_eq!(step("PENDING", None), Step::BeginWithdrawal);
        assert_eq!(step("PENDING", Some(Withdrawal::Begun)), Step::Withdraw);
        assert_eq!(step("PENDING", Some(Withdrawal::Done)), Step::MarkLost);
        assert_eq!(step("RUNNING", None), Step::MarkLost);
    }

    #[test]
    fn only_a_job_that_no_tool_would_create_again_is_deleted_for_its_age() {
        let step = |seconds: i64, is_gitops_managed| {
            let desired =
                Desired { is_gitops_managed, ..desired(json!({"timeToLiveSeconds": seconds})) };
            decide(
                &status("COMPLETED"),
                &desired,
                &Observed { has_finalizer: false, ..seeing(None) },
            )
        };
        assert_eq!(
            [step(99, false), step(100, false), step(99, true)],
            [Step::DeleteResource, Step::SyncStatus, Step::SyncStatus]
        );
    }
}
