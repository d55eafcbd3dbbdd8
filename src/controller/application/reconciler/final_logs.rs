//! Reading the logs of a run that has ended, and finding the causes that only they can give.

use super::Reconciler;
use crate::api::application::{Attempt, Logs};
use crate::controller::application::protocol::LogWait;
use crate::controller::application::protocol::error::Transient;
use crate::controller::application::status::{ending, logs};
use crate::controller::cluster::Connection;
use crate::hadoop::Identity;
use crate::hadoop::logs::LogError;
use crate::hadoop::yarn::Aggregation;
use crate::spark::Reason;
use crate::submit::{
    DriverContainer, DriverLogs, EVIDENCE_BYTES, Health, Run, StoredLogs, diagnose,
};

/// Where a run's logs are, now that they will not grow.
enum LogLocation {
    Hdfs(StoredLogs),
    /// The cluster does not aggregate logs, so they stay on the driver's node.
    Node,
    Nowhere,
}

impl Reconciler {
    pub async fn final_logs(
        &mut self,
        connection: &Connection,
        attempts: &mut [Attempt],
        wait: LogWait,
    ) -> Result<Option<Logs>, Transient> {
        let rules = match self.tail_rules(connection) {
            Ok(rules) => rules,
            Err(no_tails) => return Ok(Some(no_tails)),
        };
        let recorded = self.status.clone();
        let Some((number, container)) = logs::latest_driver(&recorded) else {
            return Ok(Some(logs::without_driver(&recorded)));
        };
        let run = self.yarn_run()?;
        let user = self.run_user(connection).await?;
        let _permit = connection.limits.final_logs.acquire().await;
        let Some(location) = locate(connection, &run, &user, container, wait).await? else {
            return Ok(None);
        };
        let read = async |container: DriverContainer<'_>| match &location {
            LogLocation::Hdfs(stored) => stored.read(container, EVIDENCE_BYTES).await,
            LogLocation::Node => {
                connection.cluster.logs_left_on_node(&run, container.id, EVIDENCE_BYTES).await
            }
            LogLocation::Nowhere => Ok(None),
        };

        let latest = read(container).await?;
        for attempt in attempts.iter_mut().filter(|attempt| has_unknown_cause(attempt)) {
            let evidence = match logs::driver_of(attempt) {
                Some(_) if attempt.number == number => latest.clone(),
                // The outcome does not wait for the logs of an earlier attempt.
                Some(earlier) => read(earlier).await.unwrap_or_default(),
                None => None,
            };
            if let Some(evidence) = evidence {
                refine_cause(attempt, &evidence);
            }
        }
        Ok(Some(match (latest, location) {
            (Some(tails), _) => {
                logs::final_tails(number, &rules.masked(&tails), rules.max_bytes, run.id)
            }
            (None, LogLocation::Nowhere) => logs::not_aggregated(run.id),
            (None, _) => logs::unavailable("the driver's node has left no logs of it"),
        }))
    }
}

/// Returns `None` if log aggregation may still be under way.
async fn locate(
    connection: &Connection,
    run: &Run,
    user: &Identity,
    container: DriverContainer<'_>,
    wait: LogWait,
) -> Result<Option<LogLocation>, LogError> {
    // YARN's report can only shorten the wait. It has none after a restart, or while it is away.
    let mut aggregation = Aggregation::Pending;
    if connection.watch.health() == Health::Up
        && let Ok(Some(report)) = connection.cluster.report(run).await
    {
        aggregation = report.aggregation();
    }
    if aggregation == Aggregation::Disabled {
        return Ok(Some(LogLocation::Node));
    }

    let is_settled = wait == LogWait::Over || aggregation == Aggregation::Settled;
    Ok(match connection.cluster.stored_logs(run, user).await? {
        Some(stored) if is_settled || stored.is_whole(container) => Some(LogLocation::Hdfs(stored)),
        None if is_settled => Some(LogLocation::Nowhere),
        _ => None,
    })
}

fn has_unknown_cause(attempt: &Attempt) -> bool {
    attempt.cause.as_ref().is_some_and(|cause| Reason::DriverFailed.is(&cause.reason))
}

fn refine_cause(attempt: &mut Attempt, evidence: &DriverLogs) {
    // Without an exit code the logs have shown nothing, and YARN's own words are the better message.
    if let (Some(exit_code), cause) = diagnose(attempt.exit_code, "", Some(evidence)) {
        attempt.exit_code = Some(exit_code);
        attempt.cause = Some(ending::stored_cause(cause));
    }
}
