//! A run's attempts, with the cause of each one that failed.

use crate::hadoop;
use crate::hadoop::yarn::{AttemptReport, Report, State};
use crate::spark::diagnosis::{self, Evidence};
use crate::spark::{Cause, Reason};
use crate::submit::{Cluster, DriverContainer, DriverLogs, Run};

/// How many bytes at the end of each log are searched for a cause. It must be generous, because
/// Spark logs its whole shutdown after the exception.
pub const EVIDENCE_BYTES: usize = 128 * 1024;

/// One of YARN's tries at starting a run's driver, and how it ended.
#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub report: AttemptReport,
    pub exit_code: Option<i32>,
    /// Why the attempt failed. It is `None` while the attempt runs, and if it succeeded.
    pub cause: Option<Cause>,
}

/// Works out a failed attempt's exit code and cause from YARN's diagnostics and, if they are given,
/// the driver's logs.
pub fn diagnose(
    exit_code: Option<i32>,
    diagnostics: &str,
    logs: Option<&DriverLogs>,
) -> (Option<i32>, Cause) {
    let [stdout, stderr] = match logs {
        Some(logs) => [&logs.stdout, &logs.stderr].map(|tail| String::from_utf8_lossy(&tail.bytes)),
        None => Default::default(),
    };
    let evidence = Evidence { exit_code, diagnostics, stdout: &stdout, stderr: &stderr };
    (diagnosis::exit_code(evidence), diagnosis::attempt_failure(evidence))
}

impl Cluster {
    /// Returns the run's last `limit` attempts, oldest first, without those whose number is below
    /// `from`.
    ///
    /// If `read_logs` is set and YARN's diagnostics name no cause, the driver's logs on the
    /// attempt's node are searched for one.
    pub async fn attempts(
        &self,
        run: &Run,
        report: &Report,
        from: u32,
        limit: usize,
        read_logs: bool,
    ) -> hadoop::Result<Vec<Attempt>> {
        let mut reports = self.yarn.attempts(&self.identity_for_yarn(run), run.id).await?;
        reports.drain(..reports.len().saturating_sub(limit));
        let last_number = reports.last().map(|last| last.number);

        let mut attempts = Vec::new();
        for attempt in reports.into_iter().filter(|attempt| attempt.number >= from) {
            let is_last = Some(attempt.number) == last_number;
            // The application's report may be older than this list. Only that report tells how
            // the last attempt ended, so until then the attempt counts as running.
            let attempt = if is_last && !report.state.has_ended() {
                Attempt {
                    report: AttemptReport { finished_time: 0, ..attempt },
                    ..Attempt::default()
                }
            } else if is_last && report.succeeded() {
                Attempt { report: attempt, exit_code: Some(0), cause: None }
            } else if is_last && report.state == State::Killed {
                Attempt {
                    report: attempt,
                    exit_code: None,
                    cause: Some(diagnosis::kill(&report.diagnostics)),
                }
            } else {
                let fallback = if is_last { report.diagnostics.as_str() } else { "" };
                self.diagnose_attempt(run, attempt, fallback, read_logs).await?
            };
            attempts.push(attempt);
        }
        Ok(attempts)
    }

    /// Finds the cause of a failed attempt. `fallback` is used if YARN has no diagnostics for the
    /// attempt itself.
    async fn diagnose_attempt(
        &self,
        run: &Run,
        report: AttemptReport,
        fallback: &str,
        read_logs: bool,
    ) -> hadoop::Result<Attempt> {
        let of_attempt = self
            .yarn
            .attempt_diagnostics(&self.identity_for_yarn(run), run.id, report.number)
            .await?;
        let diagnostics = if of_attempt.trim().is_empty() { fallback } else { &of_attempt };
        let (mut exit_code, mut cause) = diagnose(None, diagnostics, None);

        if cause.reason == Reason::DriverFailed && read_logs && !report.container_id.is_empty() {
            let container = DriverContainer::of(&report);
            // An error is ignored: if the node is gone or no longer has the logs, the caller can
            // still search the aggregated logs later.
            if let Ok(Some(logs)) = self.logs_on_node(run, container, EVIDENCE_BYTES).await {
                (exit_code, cause) = diagnose(None, diagnostics, Some(&logs));
            }
        }
        Ok(Attempt { report, exit_code, cause: Some(cause) })
    }
}
