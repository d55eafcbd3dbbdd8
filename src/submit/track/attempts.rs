//! A run's attempts, with the cause of each one that failed.

use crate::hadoop;
use crate::hadoop::yarn::{AttemptReport, Report, State};
use crate::spark::diagnosis::{self, Evidence};
use crate::spark::{Cause, Reason};
use crate::submit::{Cluster, DriverContainer, DriverLogs, Run};

/// How much of each log is searched for a cause. Spark logs its shutdown after the exception.
pub const EVIDENCE_BYTES: usize = 128 * 1024;

#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub report: AttemptReport,
    pub exit_code: Option<i32>,
    /// `None` while it runs, and if it succeeded.
    pub cause: Option<Cause>,
}

/// A failed attempt's exit code and cause.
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
    /// The last `limit` attempts, oldest first, from number `from` on.
    ///
    /// With `read_logs`, a cause that YARN does not know is looked for on the attempt's node.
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
                self.explain(run, attempt, fallback, read_logs).await?
            };
            attempts.push(attempt);
        }
        Ok(attempts)
    }

    async fn explain(
        &self,
        run: &Run,
        report: AttemptReport,
        fallback: &str,
        read_logs: bool,
    ) -> hadoop::Result<Attempt> {
        let own = self
            .yarn
            .attempt_diagnostics(&self.identity_for_yarn(run), run.id, report.number)
            .await?;
        let diagnostics = if own.trim().is_empty() { fallback } else { &own };
        let (mut exit_code, mut cause) = diagnose(None, diagnostics, None);

        if cause.reason == Reason::DriverFailed && read_logs && !report.container_id.is_empty() {
            let container = DriverContainer::of(&report);
            // If the node is gone or has let go of them, the aggregated logs are a second chance.
            if let Ok(Some(logs)) = self.logs_on_node(run, container, EVIDENCE_BYTES).await {
                (exit_code, cause) = diagnose(None, diagnostics, Some(&logs));
            }
        }
        Ok(Attempt { report, exit_code, cause: Some(cause) })
    }
}
