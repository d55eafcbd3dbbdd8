//! Whether and when `restartPolicy` runs a job again.

use k8s_openapi::jiff::Timestamp;

use super::deadlines::after;
use crate::api::application::{Lifecycle, PastRun, RestartKind, Retries, State};
use crate::spark::{Reason, RetryClass};

/// Both kinds of failure are retried this often if the policy gives neither count.
const DEFAULT_RETRIES: i32 = 3;
const DEFAULT_INTERVAL_SECONDS: i64 = 5;
/// The backoff stops doubling here, unless the policy's own interval is longer.
const MAX_PAUSE_SECONDS: i64 = 5 * 60;
/// A run that lasts this long resets the backoff.
const HEALTHY_RUN_SECONDS: i64 = 10 * 60;

/// Returns the counts with `run`, which has just ended, added to them.
pub fn count(before: Retries, run: &PastRun) -> Retries {
    let lasted_seconds = match &run.start_time {
        Some(start) => run.termination_time.0.as_second() - start.0.as_second(),
        None => 0,
    };
    let doublings = if lasted_seconds >= HEALTHY_RUN_SECONDS { 0 } else { before.doublings };
    match run.state {
        State::SubmissionFailed => {
            Retries { submission_failures: before.submission_failures.saturating_add(1), ..before }
        }
        State::Failed if run.was_interrupted() => before,
        State::Failed => Retries {
            failures: before.failures.saturating_add(1),
            submission_failures: 0,
            doublings,
        },
        _ => Retries { doublings, ..Retries::default() },
    }
}

/// Whether the policy runs the job again after `run`, which `retries` already counts.
pub fn is_allowed(lifecycle: &Lifecycle, retries: Retries, run: &PastRun) -> bool {
    let Some(policy) = &lifecycle.restart_policy else { return false };
    // `Succeeded` is no failure's reason. Nothing forbids another run after it, as under `Always`.
    let class = run.reason.parse().map_or(RetryClass::Retryable, Reason::retry_class);
    match class {
        RetryClass::Permanent => return false,
        RetryClass::OutcomeUnknown if policy.retry_lost != Some(true) => return false,
        RetryClass::OutcomeUnknown | RetryClass::Deliberate | RetryClass::Retryable => {}
    }

    let gives_a_count =
        policy.on_failure_retries.is_some() || policy.on_submission_failure_retries.is_some();
    let default = if gives_a_count { 0 } else { DEFAULT_RETRIES };
    match (lifecycle.restart_kind(), run.state) {
        (RestartKind::Always, _) => true,
        (RestartKind::OnFailure, State::Failed) => {
            class != RetryClass::Deliberate
                && retries.failures <= policy.on_failure_retries.unwrap_or(default)
        }
        (RestartKind::OnFailure, State::SubmissionFailed) => {
            retries.submission_failures <= policy.on_submission_failure_retries.unwrap_or(default)
        }
        _ => false,
    }
}

/// When the retry after `run` is due. The backoff counts from the end of the run and not from now, so
/// that time in which the operator was down counts as waited.
pub fn time(lifecycle: &Lifecycle, retries: Retries, run: &PastRun) -> Timestamp {
    let policy = lifecycle.restart_policy.clone().unwrap_or_default();
    let interval = match run.state {
        State::SubmissionFailed => policy.on_submission_failure_retry_interval,
        _ => policy.on_failure_retry_interval,
    };
    let interval = interval.unwrap_or(DEFAULT_INTERVAL_SECONDS);
    let doubled = interval.saturating_mul(2_i64.saturating_pow(retries.doublings.unsigned_abs()));
    after(&run.termination_time, doubled.min(MAX_PAUSE_SECONDS.max(interval)))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};
    use strum::IntoEnumIterator;

    use super::*;
    use crate::controller::time::time_of;

    fn policy(policy: Value) -> Lifecycle {
        serde_json::from_value(json!({"restartPolicy": policy})).unwrap()
    }

    fn run(state: State, reason: &str, seconds: i64) -> PastRun {
        PastRun {
            number: 1,
            generation: 1,
            spark_application_id: None,
            state,
            reason: reason.into(),
            message: String::new(),
            start_time: time_of(1000),
            termination_time: time_of(1000 + seconds * 1000).unwrap(),
        }
    }

    /// How many times in a row that end is retried, up to nine.
    fn retried(lifecycle: &Lifecycle, state: State, reason: &str) -> usize {
        let run = run(state, reason, 1);
        let mut retries = Retries::default();
        let again = |_: &usize| {
            retries = count(retries, &run);
            is_allowed(lifecycle, retries, &run)
        };
        (0..9).take_while(again).count()
    }

    #[test]
    fn each_policy_retries_each_end_as_often_as_it_says() {
        let ends = [
            (State::Completed, "Succeeded"),
            (State::Failed, "UserException"),
            (State::SubmissionFailed, "FileNotFound"),
            (State::Failed, "Killed"),
            (State::Failed, "Lost"),
            (State::Failed, "ClassNotFound"),
            (State::SubmissionFailed, "InvalidSpec"),
        ];
        let cases = [
            (json!({"onFailureRetries": 2}), [0, 0, 0, 0, 0, 0, 0]),
            (json!({"type": "OnFailure"}), [0, 3, 3, 0, 0, 0, 0]),
            (json!({"type": "OnFailure", "onSubmissionFailureRetries": 5}), [0, 0, 5, 0, 0, 0, 0]),
            (
                json!({"type": "OnFailure", "onFailureRetries": 2, "retryLost": true}),
                [0, 2, 0, 0, 2, 0, 0],
            ),
            (json!({"type": "Always"}), [9, 9, 9, 9, 0, 0, 0]),
        ];
        for (given, expected) in cases {
            let lifecycle = policy(given.clone());
            assert_eq!(
                ends.map(|(state, reason)| retried(&lifecycle, state, reason)),
                expected,
                "{given}"
            );
        }
    }

    #[test]
    fn the_docs_list_each_reason_under_its_retry_class() {
        let page =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/lifecycle.md"))
                .unwrap();
        let rows = [
            (RetryClass::Permanent, "| never |"),
            (RetryClass::Deliberate, "| only under `Always` |"),
            (RetryClass::OutcomeUnknown, "| only with `retryLost` |"),
        ];
        for (class, end_of_row) in rows {
            let row = page.lines().find(|line| line.ends_with(end_of_row)).unwrap();
            for reason in Reason::iter() {
                let is_listed = row.contains(&format!("`{reason}`"));
                assert_eq!(is_listed, reason.retry_class() == class, "{reason} in {row}");
            }
        }
    }

    #[test]
    fn the_pause_doubles_up_to_its_cap_and_a_long_run_sets_it_back() {
        let pause = |given: Value, doublings, seconds| {
            let run = run(State::Failed, "UserException", seconds);
            let retries = count(Retries { doublings, ..Retries::default() }, &run);
            time(&policy(given), retries, &run).as_second() - run.termination_time.0.as_second()
        };
        assert_eq!(
            [0, 1, 5, 6, i32::MAX].map(|doublings| pause(json!({}), doublings, 1)),
            [5, 10, 160, 300, 300]
        );
        assert_eq!(pause(json!({}), 6, 600), 5);
        assert_eq!(pause(json!({"onFailureRetryInterval": 3600}), 3, 1), 3600);
    }
}
