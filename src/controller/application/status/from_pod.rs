//! How a driver's Pod changes the status. Pure. The Pod is the run's one attempt.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::from_yarn::{self, attempt_cause};
use super::submission::{self, explain};
use crate::api::application::{Attempt, SparkApplicationStatus as Status, State, Stop};
use crate::api::reasons::ProgressReason;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::hadoop::yarn;
use crate::spark::{Cause, Reason, diagnosis};

pub fn stop_of(status: &Status) -> Option<Stop> {
    status.submission.as_ref()?.stop
}

pub fn has_driver_ended(status: &Status) -> bool {
    status.attempts.last().is_some_and(|attempt| attempt.termination_time.is_some())
}

/// `log` is the end of the Pod's, for a driver that has failed.
pub fn followed(status: &mut Status, driver: &DriverPod, log: &str, now: &Time) {
    mirror(status, driver, now);
    let ending = match &driver.phase {
        PodPhase::Ended { exit_code: Some(0), .. } => (Some(0), None),
        PodPhase::Ended { exit_code, cause } => {
            (*exit_code, Some(cause.clone().unwrap_or_else(|| failure(*exit_code, driver, log))))
        }
        PodPhase::Terminating(cause) => (None, Some(cause.clone())),
        PodPhase::Gone => {
            let message = "the driver's Pod is gone, and how it ended is not known; check the job's output, and to run it again, set a new spec.rerunToken";
            (None, Some(Cause::new(Reason::Lost, message)))
        }
        _ => return under_way(status, driver),
    };
    let is_unknown = driver.phase == PodPhase::Gone;
    let stopped = stop_of(status).filter(|_| !is_unknown).map(explain).map(|(reason, event)| {
        Cause::new(reason, format!("the run was killed, because the job {event}"))
    });
    if let Some(attempt) = status.attempts.last_mut() {
        let (exit_code, cause) = ending;
        // A breach has its cause already. A driver that failed by itself has an exit code other than a signal's.
        let is_stopped = exit_code.is_none_or(|code| code > 128) || driver.phase.is_stopped();
        let cause = cause.map(|own| stopped.filter(|_| is_stopped).unwrap_or(own));
        attempt.cause = attempt.cause.take().or(cause.map(attempt_cause));
        (attempt.exit_code, attempt.termination_time) = (exit_code, Some(now.clone()));
    }
}

pub fn breached(status: &mut Status, driver: &DriverPod, now: &Time) {
    mirror(status, driver, now);
    status
        .attempts
        .iter_mut()
        .for_each(|attempt| attempt.cause = driver.breach.clone().map(attempt_cause));
    submission::stopping(status, Stop::Breach);
}

/// The Pod has ended or gone, and so have its applications.
pub fn ended(status: &mut Status, driver: &DriverPod, now: &Time) {
    mirror(status, driver, now);
    status.termination_time = Some(now.clone());
    if let Some(report) = driver.applications.last() {
        from_yarn::usage(status, report);
    }
    match status.attempts.last().and_then(|attempt| attempt.cause.clone()) {
        None => status.set_state(
            State::Succeeding,
            ProgressReason::CollectingLogs,
            "the job succeeded; collecting its logs",
        ),
        Some(cause) => {
            let is_interrupted =
                Reason::Replaced.is(&cause.reason) || Reason::Suspended.is(&cause.reason);
            status.set_state_as_stored(
                if is_interrupted { status.state() } else { State::Failing },
                &cause.reason,
                cause.message,
            );
        }
    }
}

fn mirror(status: &mut Status, driver: &DriverPod, now: &Time) {
    status.submission_time.get_or_insert_with(|| now.clone());
    status.start_time = status.start_time.take().or(driver.started.clone());
    let mut attempt = status.attempts.pop().unwrap_or(Attempt { number: 1, ..Attempt::default() });
    (attempt.node, attempt.start_time) =
        (driver.node.clone().or(attempt.node), status.start_time.clone());
    status.attempts.push(attempt);

    let Some(report) = driver.applications.last() else { return };
    let id = report.id.to_string();
    if status.spark_application_id.as_ref() != Some(&id) {
        // YARN has not been told this one's deadline.
        submission::deadline_set(status, None);
    }
    (status.queue, status.tracking_url) =
        (Some(report.queue.clone()), report.tracking_url.clone().or(status.tracking_url.take()));
    let in_place = |place: &str| {
        format!("{}/{id}", place.rsplit_once('/').map_or(place, |(folder, _)| folder))
    };
    status.history_url = status.history_url.as_deref().map(in_place);
    status.submission.iter_mut().for_each(|submission| {
        submission.staging_directory = in_place(&submission.staging_directory)
    });
    status.spark_application_id = Some(id);
}

fn under_way(status: &mut Status, driver: &DriverPod) {
    let (state, reason, message) = match (&driver.phase, driver.applications.last()) {
        (PodPhase::Waiting(wait), _) => (State::Submitted, wait.reason, wait.message.clone()),
        (PodPhase::Gated, _) => (
            State::Submitted,
            ProgressReason::DriverStarting.into(),
            "the driver's Pod is starting".into(),
        ),
        (_, None) => (
            State::Running,
            ProgressReason::DriverStarting.into(),
            "the driver is running, and has not reached YARN yet".into(),
        ),
        (_, Some(report)) if report.launch_time == 0 && !report.state.has_ended() => (
            State::Running,
            ProgressReason::WaitingForResources.into(),
            diagnosis::waiting(&report.diagnostics, &report.queue)
                .replace("the driver", "the application master"),
        ),
        _ => (
            State::Running,
            ProgressReason::Running.into(),
            format!(
                "the driver is running in its Pod on {}",
                driver.node.as_deref().unwrap_or("a node")
            ),
        ),
    };
    status.set_state(state, reason, message);
}

fn failure(exit_code: Option<i32>, driver: &DriverPod, log: &str) -> Cause {
    match driver.applications.last() {
        Some(report)
            if report.state == yarn::State::Killed && diagnosis::is_expiry(&report.diagnostics) =>
        {
            Cause::new(Reason::DeadlineExceeded, "YARN killed the application for its deadline")
        }
        Some(report) if report.state == yarn::State::Killed => diagnosis::kill(&report.diagnostics),
        report => diagnosis::client_failure(
            exit_code,
            report.map_or("", |report| &report.diagnostics),
            log,
        ),
    }
}
