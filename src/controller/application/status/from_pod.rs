//! How a driver's Pod and its applications change the status of a run in client mode.
//!
//! The Pod is the run's only attempt, and its exit code is the run's result.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::ending::{self, RunEnd, stored_cause};
use super::{from_yarn, submission};
use crate::api::application::{Attempt, SparkApplicationStatus as Status, State, Stop};
use crate::api::reasons::ProgressReason;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::controller::application::model::phase::stop_of;
use crate::hadoop::yarn::{self, Report};
use crate::spark::{Cause, Reason, diagnosis};

/// A process that is ended by a signal exits with this code plus the signal's number.
const SIGNAL_EXIT_BASE: i32 = 128;

/// Mirrors the Pod into the status. If the driver has ended, its attempt gets the exit code and the
/// cause, for which `log` is the end of the Pod's log. The run goes on until [`ended`].
pub fn followed(status: &mut Status, driver: &DriverPod, log: &str, now: &Time) {
    mirror(status, driver, now);
    let (exit_code, cause) = match &driver.phase {
        PodPhase::Gated | PodPhase::Waiting(_) | PodPhase::Running => {
            return under_way(status, driver);
        }
        PodPhase::Ended { exit_code: Some(0), .. } => (Some(0), None),
        PodPhase::Ended { exit_code, cause } => {
            let own = cause.clone().unwrap_or_else(|| diagnose(*exit_code, driver, log));
            let looks_stopped =
                exit_code.is_none_or(|code| code > SIGNAL_EXIT_BASE) || driver.phase.was_stopped();
            // With any other exit code, the driver failed by itself, even if it was being stopped.
            let cause = if looks_stopped { cause_of_stop(status).unwrap_or(own) } else { own };
            (*exit_code, Some(cause))
        }
        PodPhase::Terminating(own) => (None, Some(cause_of_stop(status).unwrap_or(own.clone()))),
        // The driver may have succeeded, even if it was being stopped.
        PodPhase::Gone => {
            let message = "the driver's Pod is gone, and how it ended is not known; \
                           check the job's output, and to run it again, set a new spec.rerunToken";
            (None, Some(Cause::new(Reason::Lost, message)))
        }
    };
    if let Some(attempt) = status.attempts.last_mut() {
        attempt.exit_code = exit_code;
        attempt.termination_time = Some(now.clone());
        // After a breach of the grant, the attempt has its cause already.
        if attempt.cause.is_none() {
            attempt.cause = cause.map(stored_cause);
        }
    }
}

/// The driver has submitted an application as a user or in a queue that is not granted.
pub fn breached(status: &mut Status, driver: &DriverPod, now: &Time) {
    mirror(status, driver, now);
    for attempt in &mut status.attempts {
        attempt.cause = driver.breach.clone().map(stored_cause);
    }
    ending::stopping(status, Stop::Breach);
}

/// The Pod has ended or gone, and all of its applications have ended.
pub fn ended(status: &mut Status, driver: &DriverPod, now: &Time) {
    mirror(status, driver, now);
    if let Some(report) = driver.applications.last() {
        from_yarn::usage(status, report);
    }
    let end = match ending::last_cause(status) {
        Some(cause) => RunEnd::Failed(cause),
        None => RunEnd::Succeeded,
    };
    ending::end_run(status, Some(now.clone()), end);
}

/// Copies the Pod's times and node, and its latest application, into the status.
fn mirror(status: &mut Status, driver: &DriverPod, now: &Time) {
    status.submission_time.get_or_insert_with(|| now.clone());
    status.start_time = status.start_time.take().or(driver.started.clone());
    let mut attempt = status.attempts.pop().unwrap_or(Attempt { number: 1, ..Attempt::default() });
    attempt.node = driver.node.clone().or(attempt.node);
    attempt.start_time = status.start_time.clone();
    status.attempts.push(attempt);
    if let Some(report) = driver.applications.last() {
        mirror_application(status, report);
    }
}

fn mirror_application(status: &mut Status, report: &Report) {
    let id = report.id.to_string();
    if status.spark_application_id.as_ref() != Some(&id) {
        // This application is new, so YARN has not been told its deadline yet.
        submission::deadline_set(status, None);
    }
    status.queue = Some(report.queue.clone());
    status.tracking_url = report.tracking_url.clone().or(status.tracking_url.take());
    if let Some(url) = &mut status.history_url {
        *url = with_last_segment(url, &id);
    }
    if let Some(submission) = &mut status.submission {
        submission.staging_directory = with_last_segment(&submission.staging_directory, &id);
    }
    status.spark_application_id = Some(id);
}

/// Replaces what follows the last slash, which is empty or an earlier application's id.
fn with_last_segment(url: &str, segment: &str) -> String {
    let folder = url.rsplit_once('/').map_or(url, |(folder, _)| folder);
    format!("{folder}/{segment}")
}

fn under_way(status: &mut Status, driver: &DriverPod) {
    match (&driver.phase, driver.applications.last()) {
        (PodPhase::Waiting(wait), _) => {
            status.set_state(State::Submitted, wait.reason, &wait.message);
        }
        (PodPhase::Gated, _) => {
            let message = "the driver's Pod is starting";
            status.set_state(State::Submitted, ProgressReason::DriverStarting, message);
        }
        (_, None) => {
            let message = "the driver is running, and has not reached YARN yet";
            status.set_state(State::Running, ProgressReason::DriverStarting, message);
        }
        (_, Some(report)) if report.launch_time == 0 && !report.state.has_ended() => {
            let message = diagnosis::waiting(&report.diagnostics, &report.queue)
                .replace("the driver", "the application master");
            status.set_state(State::Running, ProgressReason::WaitingForResources, message);
        }
        (_, Some(_)) => {
            let node = driver.node.as_deref().unwrap_or("a node");
            let message = format!("the driver is running in its Pod on {node}");
            status.set_state(State::Running, ProgressReason::Running, message);
        }
    }
}

fn cause_of_stop(status: &Status) -> Option<Cause> {
    stop_of(status).map(ending::killed_for)
}

/// Finds the cause of a failure that Kubernetes has none for, in YARN's report or in the Pod's log.
fn diagnose(exit_code: Option<i32>, driver: &DriverPod, log: &str) -> Cause {
    let report = driver.applications.last();
    let diagnostics = report.map_or("", |report| &report.diagnostics);
    let was_killed = report.is_some_and(|report| report.state == yarn::State::Killed);
    if !was_killed {
        diagnosis::client_failure(exit_code, diagnostics, log)
    } else if diagnosis::is_expiry(diagnostics) {
        Cause::new(Reason::DeadlineExceeded, "YARN killed the application for its deadline")
    } else {
        diagnosis::kill(diagnostics)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::application::Submission;

    fn now() -> Time {
        crate::controller::time::time_of(1000).unwrap()
    }

    fn running() -> Status {
        let submission = Submission {
            sends: 1,
            staging_directory: "hdfs://nn/staging/".into(),
            ..Submission::default()
        };
        let mut status = Status { submission: Some(submission), ..Status::default() };
        followed(&mut status, &DriverPod::example(PodPhase::Running), "", &now());
        status
    }

    fn exited(code: i32) -> PodPhase {
        PodPhase::Ended { exit_code: Some(code), cause: None }
    }

    /// The state and the reason once the run has ended with its Pod in that phase.
    fn end(mut status: Status, driver: &DriverPod, log: &str) -> (State, String) {
        followed(&mut status, driver, log, &now());
        assert_eq!(status.termination_time, None, "its applications may still be running");
        ended(&mut status, driver, &now());
        assert_eq!(status.termination_time, Some(now()));
        (status.state(), status.application_state.unwrap().reason)
    }

    #[test]
    fn the_pods_end_and_the_reason_for_stopping_it_decide_how_the_run_ends() {
        let evicted = PodPhase::Terminating(Cause::new(Reason::PodEvicted, "a drain"));
        let cases = [
            (None, exited(0), State::Succeeding, "CollectingLogs"),
            (None, exited(1), State::Failing, "DriverFailed"),
            (None, evicted, State::Failing, "PodEvicted"),
            (None, PodPhase::Gone, State::Failing, "Lost"),
            (Some(Stop::Suspension), exited(143), State::Suspending, "Suspended"),
            (Some(Stop::Update), PodPhase::withdrawn(), State::Invalidating, "Replaced"),
            (Some(Stop::ActiveDeadline), exited(137), State::Failing, "DeadlineExceeded"),
            // A driver that ends by itself while it is being stopped keeps its own result.
            (Some(Stop::Suspension), exited(0), State::Succeeding, "CollectingLogs"),
            (Some(Stop::Suspension), exited(1), State::Failing, "DriverFailed"),
            (Some(Stop::Suspension), PodPhase::Gone, State::Failing, "Lost"),
        ];
        for (stop, phase, state, reason) in cases {
            let mut status = running();
            if let Some(stop) = stop {
                ending::stopping(&mut status, stop);
            }
            let found = end(status, &DriverPod::example(phase.clone()), "");
            assert_eq!(found, (state, reason.to_owned()), "{stop:?}, {phase:?}");
        }
    }

    #[test]
    fn a_failure_is_explained_by_yarns_kill_or_else_by_the_log() {
        let log = "Exception in thread \"main\" java.lang.IllegalStateException: no input\n";
        let mut driver = DriverPod::example(exited(1));
        assert_eq!(end(running(), &driver, log).1, "UserException");
        driver.applications.push(Report::example(yarn::State::Killed));
        assert_eq!(end(running(), &driver, log).1, "Killed");
    }

    #[test]
    fn a_breach_stays_the_cause_however_the_driver_ends() {
        let mut status = running();
        let breach = Some(Cause::new(Reason::WrongOwner, "another user"));
        breached(
            &mut status,
            &DriverPod { breach, ..DriverPod::example(PodPhase::Running) },
            &now(),
        );
        assert_eq!(stop_of(&status), Some(Stop::Breach));
        let found = end(status, &DriverPod::example(exited(0)), "");
        assert_eq!(found, (State::Failing, "WrongOwner".to_owned()));
    }

    #[test]
    fn the_status_follows_the_drivers_latest_application() {
        let mut status = running();
        status.history_url = Some("http://history/history/".into());
        let mut driver = DriverPod::example(PodPhase::Running);
        for sequence in [7, 8] {
            submission::deadline_set(&mut status, Some(now()));
            let mut report = Report::example(yarn::State::Running);
            report.id.sequence = sequence;
            let id = report.id.to_string();
            driver.applications.push(report);
            followed(&mut status, &driver, "", &now());

            let submission = status.submission.as_ref().unwrap();
            assert_eq!(submission.staging_directory, format!("hdfs://nn/staging/{id}"));
            assert_eq!(submission.deadline, None, "YARN must be told the new one's deadline");
            assert_eq!(status.history_url, Some(format!("http://history/history/{id}")));
            assert_eq!(status.spark_application_id, Some(id));
            assert_eq!(status.attempts.len(), 1);
        }
    }
}
