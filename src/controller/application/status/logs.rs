//! Log tails as the status shows them.

use crate::api::application::{self, Attempt, LogState, Logs, SparkApplicationStatus};
use crate::hadoop::yarn::ApplicationId;
use crate::spark::Reason;
use crate::submit::{DriverContainer, DriverLogs};
use crate::text::{MAX_MESSAGE_BYTES, clip};

pub fn driver_of(attempt: &Attempt) -> Option<DriverContainer<'_>> {
    Some(DriverContainer {
        id: attempt.container_id.as_deref()?,
        node: attempt.node.as_deref()?,
        node_http_address: attempt.node_http_address.as_deref().unwrap_or_default(),
    })
}

/// The last attempt that got a container, with its number.
pub fn latest_driver(status: &SparkApplicationStatus) -> Option<(i64, DriverContainer<'_>)> {
    status.attempts.iter().rev().find_map(|attempt| Some((attempt.number, driver_of(attempt)?)))
}

/// Logs without tails leave the earlier tails in place.
pub fn record(status: &mut SparkApplicationStatus, logs: Logs) {
    let earlier = status.logs.take().and_then(|logs| logs.driver);
    status.logs = Some(Logs { driver: logs.driver.or(earlier), ..logs });
}

pub fn live(attempt: i64, logs: &DriverLogs, max_bytes: usize) -> Logs {
    let driver = cut(attempt, logs, max_bytes);
    let message = format!("read from the running driver's node{}", truncation(&driver, max_bytes));
    Logs { state: LogState::Live, message, driver: Some(driver) }
}

pub fn final_ones(attempt: i64, logs: &DriverLogs, max_bytes: usize, id: ApplicationId) -> Logs {
    let driver = cut(attempt, logs, max_bytes);
    let message = format!(
        "read after the run ended{}; for all logs: yarn logs -applicationId {id}",
        truncation(&driver, max_bytes)
    );
    Logs { state: LogState::Final, message, driver: Some(driver) }
}

pub fn unavailable(why: &str) -> Logs {
    Logs { state: LogState::Unavailable, message: clip(why, MAX_MESSAGE_BYTES), driver: None }
}

pub fn never_started() -> Logs {
    unavailable("the driver never started")
}

pub fn without_driver(status: &SparkApplicationStatus) -> Logs {
    let reason = status.application_state.as_ref().map(|state| &state.reason);
    if reason == Some(&Reason::WrongOwner.to_string()) {
        unavailable("any logs are another user's")
    } else {
        never_started()
    }
}

pub fn not_aggregated(id: ApplicationId) -> Logs {
    unavailable(&format!(
        "YARN had not put the driver's logs on the cluster's HDFS when the wait for them ended; try: yarn logs -applicationId {id}"
    ))
}

/// Also blanks any tails from before they were switched off.
pub fn switched_off(status: &SparkApplicationStatus) -> Logs {
    let earlier = status.logs.as_ref().and_then(|logs| logs.driver.as_ref());
    let driver = earlier.map(|earlier| cut(earlier.attempt, &DriverLogs::default(), 0));
    Logs { driver, ..unavailable("the YarnCluster switches log tails off") }
}

fn cut(attempt: i64, logs: &DriverLogs, max_bytes: usize) -> application::DriverLogs {
    let ((stdout, stdout_truncated), (stderr, stderr_truncated)) =
        (logs.stdout.text(max_bytes), logs.stderr.text(max_bytes));
    application::DriverLogs {
        attempt,
        stdout: Some(stdout),
        stdout_truncated,
        stderr: Some(stderr),
        stderr_truncated,
    }
}

fn truncation(driver: &application::DriverLogs, max_bytes: usize) -> String {
    let streams = match (driver.stdout_truncated, driver.stderr_truncated) {
        (false, false) => return String::new(),
        (true, false) => "stdout is",
        (false, true) => "stderr is",
        (true, true) => "stdout and stderr are",
    };
    format!("; {streams} truncated to the cluster's limit of {max_bytes} bytes")
}
