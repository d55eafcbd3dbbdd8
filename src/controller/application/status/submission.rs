//! How each of the operator's own steps and findings changes the status. Pure.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;

use super::{conditions, logs};
use crate::api::application::{
    Allocation, DriverInfo, Kerberos, Overrun, RefusedEdit, SparkApplicationStatus as Status,
    State, Stop, Submission, Withdrawal,
};
use crate::api::reasons::{ConditionType, ProgressReason};
use crate::controller::application::model::desired::Desired;
use crate::controller::quota::Place;
use crate::controller::time::time_of;
use crate::hadoop::yarn::Report;
use crate::spark::{Cause, Reason};
use crate::submit::{self, Reservation};

#[derive(Clone, Debug)]
pub struct StagedPod {
    pub name: String,
    pub uid: String,
}

/// What a run is known by before it can start.
pub enum RunHandle {
    Id(Reservation),
    Pod { pod: StagedPod, queue: String, staging_folder: String },
}

/// What the status must know of a request before it is sent.
pub struct SubmissionRecord {
    pub handle: RunHandle,
    pub cluster: String,
    pub user: String,
    pub history_server: Option<String>,
    pub allocation: Allocation,
    pub max_attempts: u32,
    pub wanted_attempts: Option<u32>,
    /// The keys of the job's settings that the cluster's enforced ones replaced.
    pub overridden: Vec<String>,
    pub is_kept: bool,
    pub has_masks: bool,
    pub tokens_end_ms: Option<i64>,
    pub kerberos: Option<Kerberos>,
}

/// The job was found wanting before it had an id.
pub fn failed_before_id(status: &mut Status, cause: &Cause) {
    status.set_state(State::SubmissionFailed, cause.reason, &cause.message);
}

pub fn queued(status: &mut Status, allocation: Allocation, place: &Place) {
    conditions::clear_blocker(status);
    (status.allocation, status.place_in_line) = (Some(allocation), Some(place.number));
    status.set_state(State::Queued, ProgressReason::WaitingForQuota, &place.message);
}

pub fn overran(status: &mut Status, seen: Overrun) {
    if let Some(allocation) = &mut status.allocation {
        let most = allocation.overrun.get_or_insert(seen);
        *most = Overrun {
            memory_mib: most.memory_mib.max(seen.memory_mib),
            cores: most.cores.max(seen.cores),
        };
    }
}

pub fn fetching(status: &mut Status) {
    if !conditions::is_blocked(status) || status.state() == State::Queued {
        status.set_state(
            State::Pending,
            ProgressReason::FetchingFiles,
            "copying the job's remote files and packages to HDFS",
        );
    }
}

/// A request is about to be sent: the first under a new id, or a further one.
pub fn about_to_send(status: &mut Status, what: &SubmissionRecord, generation: i64, now: &Time) {
    if status.submission.is_none() {
        let (id, issued, staging_directory) = match &what.handle {
            RunHandle::Id(Reservation { id, issued, staging_directory }) => {
                (Some(id.to_string()), *issued, staging_directory.clone())
            }
            RunHandle::Pod { pod, queue, staging_folder } => {
                status.driver_info =
                    Some(DriverInfo { pod_name: pod.name.clone(), pod_uid: pod.uid.clone() });
                status.queue = Some(queue.clone());
                (None, None, format!("{staging_folder}/"))
            }
        };
        let issued = issued.and_then(|time| Timestamp::try_from(time).ok());
        status.spark_application_id = id;
        let id = status.spark_application_id.as_deref().unwrap_or_default();
        status.cluster = Some(what.cluster.clone());
        status.user = Some(what.user.clone());
        status.history_url =
            what.history_server.as_ref().map(|server| format!("{server}/history/{id}"));
        // A later request's tokens last longer, but this one may be the one that runs.
        status.token_expiry_time = what.tokens_end_ms.and_then(time_of);
        status.submission = Some(Submission {
            generation,
            issue_time: issued.and_then(|time| time_of(time.as_millisecond())),
            staging_directory,
            ..Submission::default()
        });
    }
    status.max_app_attempts = Some(what.max_attempts.into());
    status.allocation = Some(what.allocation);
    if let Some(submission) = &mut status.submission {
        submission.sends = submission.sends.saturating_add(1);
        // A Pod's Secret is always removed.
        submission.cleanup_pending = !what.is_kept || status.driver_info.is_some();
        submission.kerberos.clone_from(&what.kerberos);
        submission.has_masks |= what.has_masks;
    }
    conditions::note_differences(status, what.wanted_attempts, &what.overridden, now);
    // The obstacle of an earlier try stays until this one has got past it.
    if !conditions::is_blocked(status) || status.state() == State::Queued {
        status.set_state(State::Pending, ProgressReason::Submitting, "sending the job to YARN");
    }
}

pub fn not_started_in_time(status: &mut Status) {
    let waiting =
        status.application_state.as_ref().map_or("the operator was away", |current| current.text());
    let message = format!("it was not submitted within spec.startingDeadlineSeconds: {waiting}");
    failed_before_id(status, &Cause::new(Reason::StartingDeadlineExceeded, message));
}

pub fn cancelled(status: &mut Status) {
    failed_before_id(
        status,
        &Cause::new(Reason::Killed, "it was killed on request, before it was submitted"),
    );
}

pub fn withdrawing(status: &mut Status, stage: Withdrawal) {
    status.submission.iter_mut().for_each(|submission| submission.withdrawal = Some(stage));
}

/// The request that was announced last has certainly not reached YARN.
pub fn not_sent(status: &mut Status) {
    if let Some(submission) = &mut status.submission {
        submission.sends -= 1;
    }
}

/// Forgets the run, and keeps what outlasts it.
pub fn released(status: &mut Status) {
    let Status { application_state, mut conditions, run_number, request, runs, retries, .. } =
        std::mem::take(status);
    conditions.retain(|condition| {
        !matches!(
            condition.type_.parse(),
            Ok(ConditionType::AttemptsCapped | ConditionType::SettingsEnforced)
        )
    });
    *status = Status {
        application_state,
        conditions,
        run_number,
        request,
        runs,
        retries,
        ..Status::default()
    };
}

/// The reason, and the end of a sentence about the resource.
pub fn explain(stop: Stop) -> (Reason, &'static str) {
    match stop {
        Stop::Breach => (Reason::NotGranted, "went beyond its grant"),
        Stop::Request => (Reason::Killed, "was cancelled"),
        Stop::Update => (Reason::Replaced, "was edited"),
        Stop::Suspension => (Reason::Suspended, "was suspended"),
        Stop::StartingDeadline => {
            (Reason::StartingDeadlineExceeded, "got no driver within spec.startingDeadlineSeconds")
        }
        Stop::ActiveDeadline => (
            Reason::DeadlineExceeded,
            "did not end within spec.activeDeadlineSeconds, or the longest run time of its SparkQuota",
        ),
        Stop::Overrun => (
            Reason::QuotaExceeded,
            "held more in YARN than its manifest said, which its SparkQuota forbids; see the condition Overrun",
        ),
    }
}

pub fn stopping(status: &mut Status, stop: Stop) {
    status.submission.iter_mut().for_each(|submission| submission.stop = Some(stop));
    let (reason, event) = explain(stop);
    let state = match stop {
        Stop::Update => State::Invalidating,
        Stop::Suspension => State::Suspending,
        _ => status.state(),
    };
    status.set_state(state, reason, format!("stopping the run, because the job {event}"));
}

pub fn edit_refused(status: &mut Status, desired: &Desired, reason: &str, cause: &Cause) {
    let edit = RefusedEdit {
        generation: desired.generation,
        reason: reason.to_owned(),
        message: cause.message.clone(),
    };
    status.request.iter_mut().for_each(|request| request.refused_edit = Some(edit.clone()));
}

pub fn moved(status: &mut Status, desired: &Desired) {
    if let Some((request, launch)) = status.request.as_mut().zip(desired.launch.as_ref()) {
        (request.queue, request.priority) = (launch.queue.clone(), launch.priority);
    }
}

pub fn deadline_set(status: &mut Status, deadline: Option<Time>) {
    if let Some(submission) = &mut status.submission {
        submission.deadline = deadline;
    }
}

pub fn logs_expired(status: &mut Status) {
    status.logs = Some(logs::unavailable(
        "spec.timeToLiveSeconds has passed; the resource stays, because a GitOps tool owns it",
    ));
}

/// HDFS or YARN turned down a job that has an id.
pub fn failed_after_id(status: &mut Status, cause: &Cause) {
    status.submission.iter_mut().for_each(|submission| submission.rejected = true);
    status.set_state(State::Failing, cause.reason, &cause.message);
}

pub fn lost(status: &mut Status) {
    let id = status.spark_application_id.clone().unwrap_or_default();
    let message = format!(
        "YARN no longer knows {id}, which may have run; check the job's output, \
         and to run it again, set a new spec.rerunToken"
    );
    status.set_state(State::Failing, Reason::Lost, message);
}

/// Neither the files nor the logs under that id are ours to touch.
pub fn foreign(status: &mut Status) {
    let id = status.spark_application_id.clone().unwrap_or_default();
    let message = format!(
        "{id} was not submitted for this resource, as happens when a status is copied or restored; \
         the application was left alone, so look at it in YARN"
    );
    all_files_removed(status);
    status.submission.iter_mut().for_each(|submission| submission.foreign = true);
    if !status.has_ended() {
        status.set_state(State::Failed, Reason::Lost, message);
    }
}

/// The run has ended, most likely because it was killed for this.
pub fn wrong_owner(status: &mut Status, report: &Report) {
    let cause =
        submit::wrong_owner("accepted", status.user.as_deref().unwrap_or_default(), &report.user);
    status.termination_time = time_of(report.finished_time);
    status.set_state(
        State::Failing,
        cause.reason,
        format!("{}. The run has been stopped", cause.message),
    );
}

pub fn staging_removed(status: &mut Status) {
    status.submission.iter_mut().for_each(|submission| submission.cleanup_pending = false);
}

pub fn all_files_removed(status: &mut Status) {
    staging_removed(status);
    status.submission.iter_mut().for_each(|submission| submission.has_masks = false);
}
