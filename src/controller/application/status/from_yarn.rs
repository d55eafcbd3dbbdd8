//! How YARN's reports about a run change the status. Pure.

use super::logs;
use super::submission::{explain, failed_after_id};
use crate::api::application::{
    Attempt, AttemptCause, Logs, SparkApplicationStatus as Status, State, Stop,
};
use crate::api::reasons::ProgressReason;
use crate::controller::time::time_of;
use crate::hadoop::yarn::{self, Report};
use crate::spark::{Cause, Reason, diagnosis};
use crate::submit;

/// With a validity interval, attempts can go on for ever.
pub const MAX_ATTEMPTS: usize = 10;

/// The number from which attempts must be asked for again, unless the status is current.
pub fn first_outdated_attempt(status: &Status, report: &Report) -> Option<u32> {
    let latest = status.attempts.last();
    let is_current = match latest {
        Some(latest) => latest.container_id.as_deref() == report.master_container(),
        None => report.master_container().is_none() && report.launch_time == 0,
    };
    let from = latest.map_or(0, |latest| latest.number.try_into().unwrap_or(0));
    (report.state.has_ended() || !is_current).then_some(from)
}

/// `fresh` replaces the recorded attempts from its first one on.
pub fn reported(status: &mut Status, report: &Report, fresh: Vec<submit::Attempt>) {
    if let Some(first) = fresh.first() {
        status.attempts.retain(|attempt| attempt.number < first.report.number.into());
    }
    status.attempts.extend(fresh.into_iter().map(attempt));
    status.attempts.drain(..status.attempts.len().saturating_sub(MAX_ATTEMPTS));

    status.queue = Some(report.queue.clone());
    status.tracking_url = report.tracking_url.clone().or(status.tracking_url.take());
    status.submission_time = status.submission_time.take().or(time_of(report.started_time));
    status.start_time = status.start_time.take().or(time_of(report.launch_time));
    if report.state.has_ended() {
        ended(status, report);
    } else {
        under_way(status, report);
    }
}

pub fn usage(status: &mut Status, report: &Report) {
    // YARN counts from its last saved figure after a restart.
    status.memory_seconds = status.memory_seconds.max(Some(report.memory_seconds));
    status.core_seconds = status.core_seconds.max(Some(report.vcore_seconds));
}

/// `attempts` are the recorded ones, with any cause that the logs have made more exact.
pub fn finished(status: &mut Status, attempts: Vec<Attempt>, logs: Option<Logs>) {
    if let Some(logs) = logs {
        logs::record(status, logs);
    }
    status.attempts = attempts;
    let was_rejected = status.submission.as_ref().is_some_and(|submission| submission.rejected);
    let Some(current) = status.application_state.clone().filter(|_| !status.has_ended()) else {
        return;
    };
    if current.state == State::Succeeding {
        status.set_state(State::Completed, ProgressReason::Succeeded, "the job succeeded");
    } else if was_rejected {
        status.set_state_as_stored(State::SubmissionFailed, &current.reason, current.text());
    } else if let Some(cause) =
        last_cause(status).filter(|_| current.reason == Reason::DriverFailed.to_string())
    {
        status.set_state_as_stored(State::Failed, &cause.reason, cause.message);
    } else {
        status.set_state_as_stored(State::Failed, &current.reason, current.text());
    }
}

pub fn attempt_cause(cause: Cause) -> AttemptCause {
    AttemptCause { reason: cause.reason.to_string(), message: cause.message }
}

fn under_way(status: &mut Status, report: &Report) {
    // YARN goes back to ACCEPTED for a retry and after its own restart. Here RUNNING stays.
    let has_run = status.state() == State::Running || report.state == yarn::State::Running;
    let state = if has_run { State::Running } else { State::Submitted };
    let latest = status.attempts.last().cloned().unwrap_or_default();

    match latest.node {
        Some(node) if has_run => status.set_state(
            state,
            ProgressReason::Running,
            format!("attempt {} is running on {node}", latest.number),
        ),
        Some(node) => status.set_state(
            state,
            ProgressReason::DriverStarting,
            format!("attempt {} is starting on {node}", latest.number),
        ),
        None if report.state == yarn::State::Running => {
            status.set_state(state, ProgressReason::Running, "the driver is running")
        }
        None => status.set_state(
            state,
            ProgressReason::WaitingForResources,
            diagnosis::waiting(&report.diagnostics, &report.queue),
        ),
    }
}

fn ended(status: &mut Status, report: &Report) {
    // Whether a run that is being stopped has ended is told by this.
    status.termination_time = time_of(report.finished_time.max(1000));
    usage(status, report);
    if report.succeeded() {
        return status.set_state(
            State::Succeeding,
            ProgressReason::CollectingLogs,
            "the job succeeded; collecting its logs",
        );
    }
    if report.state == yarn::State::Failed
        && status.attempts.is_empty()
        && report.launch_time == 0
        && status.start_time.is_none()
        && status.state() != State::Running
    {
        return failed_after_id(status, &diagnosis::rejection(&report.diagnostics));
    }

    let stop = status.submission.as_ref().and_then(|submission| submission.stop);
    let has_deadline =
        status.submission.as_ref().is_some_and(|submission| submission.deadline.is_some());
    let stop = stop.or(diagnosis::is_expiry(&report.diagnostics)
        .then_some(Stop::ActiveDeadline)
        .filter(|_| has_deadline));
    if let Some((reason, event)) = stop.filter(|_| report.state == yarn::State::Killed).map(explain)
    {
        let is_interrupted = matches!(status.state(), State::Invalidating | State::Suspending);
        let state = if is_interrupted { status.state() } else { State::Failing };
        return status.set_state(
            state,
            reason,
            format!("the run was killed, because the job {event}"),
        );
    }
    let cause = match (report.state, last_cause(status)) {
        (yarn::State::Killed, _) => attempt_cause(diagnosis::kill(&report.diagnostics)),
        (_, Some(cause)) => cause,
        (_, None) => attempt_cause(submit::diagnose(None, &report.diagnostics, None).1),
    };
    status.set_state_as_stored(State::Failing, &cause.reason, cause.message);
}

fn last_cause(status: &Status) -> Option<AttemptCause> {
    status.attempts.last()?.cause.clone()
}

fn attempt(attempt: submit::Attempt) -> Attempt {
    let known = |text: String| (!text.is_empty()).then_some(text);
    let report = attempt.report;
    Attempt {
        number: report.number.into(),
        container_id: known(report.container_id),
        node: known(report.node_id),
        node_http_address: known(report.node_http_address),
        start_time: time_of(report.start_time),
        termination_time: time_of(report.finished_time),
        exit_code: attempt.exit_code,
        cause: attempt.cause.map(attempt_cause),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::application::Submission;
    use crate::hadoop::yarn::AttemptReport;
    use crate::hadoop::yarn::State::{Accepted, Failed, Finished, Running};

    fn sent() -> Status {
        Status {
            submission: Some(Submission { sends: 1, ..Submission::default() }),
            ..Status::default()
        }
    }

    fn attempts(numbers: std::ops::RangeInclusive<u32>) -> Vec<submit::Attempt> {
        let report =
            |number| AttemptReport { number, node_id: "n:1".into(), ..AttemptReport::default() };
        numbers
            .map(|number| submit::Attempt { report: report(number), ..Default::default() })
            .collect()
    }

    fn outcome(report: &Report, attempts: Vec<submit::Attempt>) -> State {
        let mut status = sent();
        reported(&mut status, report, attempts);
        let attempts = status.attempts.clone();
        finished(&mut status, attempts, None);
        status.state()
    }

    #[test]
    fn finished_is_a_success_only_with_that_final_status() {
        for (final_status, expected) in [
            ("SUCCEEDED", State::Completed),
            ("FAILED", State::Failed),
            ("UNDEFINED", State::Failed),
        ] {
            let report = Report { final_status: final_status.into(), ..Report::example(Finished) };
            assert_eq!(outcome(&report, attempts(1..=1)), expected);
        }
    }

    #[test]
    fn only_a_failure_without_any_attempt_counts_as_never_run() {
        assert_eq!(outcome(&Report::example(Failed), Vec::new()), State::SubmissionFailed);
        assert_eq!(outcome(&Report::example(Failed), attempts(1..=1)), State::Failed);
        assert_eq!(
            outcome(&Report { launch_time: 1, ..Report::example(Failed) }, Vec::new()),
            State::Failed
        );
    }

    #[test]
    fn a_running_job_does_not_go_back_to_submitted() {
        let mut status = sent();
        reported(&mut status, &Report::example(Running), attempts(1..=1));
        let running = status.clone();
        reported(&mut status, &Report::example(Accepted), Vec::new());
        assert_eq!(status, running);
    }

    #[test]
    fn counters_alone_do_not_change_the_status() {
        let mut status = sent();
        reported(&mut status, &Report::example(Running), attempts(1..=1));
        let before = status.clone();
        reported(
            &mut status,
            &Report { memory_seconds: 99, ..Report::example(Running) },
            Vec::new(),
        );
        assert_eq!(status, before);
    }

    #[test]
    fn only_the_last_attempts_are_kept() {
        let mut status = sent();
        reported(&mut status, &Report::example(Running), attempts(1..=8));
        reported(&mut status, &Report::example(Running), attempts(8..=14));
        let numbers: Vec<i64> = status.attempts.iter().map(|attempt| attempt.number).collect();
        assert_eq!(numbers, Vec::from_iter(5..=14));
    }

    #[test]
    fn a_waiting_job_costs_no_question_about_attempts() {
        assert_eq!(first_outdated_attempt(&sent(), &Report::example(Accepted)), None);
        assert_eq!(
            first_outdated_attempt(
                &sent(),
                &Report { launch_time: 1, ..Report::example(Accepted) }
            ),
            Some(0)
        );
    }
}
