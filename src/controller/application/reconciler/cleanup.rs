//! After the run has ended: its final logs, its staged files, and the outcome.

use std::time::{Duration, Instant};

use super::Reconciler;
use crate::api::application::{Attempt, LogState, Logs};
use crate::controller::application::protocol::Preserved;
use crate::controller::application::protocol::error::{Requeue, Transient};
use crate::controller::application::status::ending;
use crate::controller::application::status::{conditions, logs, submission};
use crate::controller::cluster::Connection;
use crate::controller::runtime::clock;
use crate::hadoop::Identity;
use crate::hadoop::logs::LogError;
use crate::hadoop::yarn::Aggregation;
use crate::spark::Reason;
use crate::submit::{
    DriverContainer, DriverLogs, EVIDENCE_BYTES, Health, Run, StoredLogs, diagnose,
};

const FIRST_PAUSE: Duration = Duration::from_millis(500);

/// Where a run's logs are, now that they will not grow.
enum Place {
    Hdfs(StoredLogs),
    Node,
    Nowhere,
}

impl Reconciler {
    pub async fn finish(&mut self, connection: &Connection) -> Requeue {
        let waited = self.waited_for_logs();
        // A finished job is back here for its files. If HDFS was away, its logs get another chance.
        let is_finished = self.status.has_ended();
        let has_waited = waited >= self.context.intervals.final_log_wait || is_finished;
        let mut attempts = self.status.attempts.clone();
        let mut logs = None;
        // A Pod's log was read when it ended.
        if self.status.driver_info.is_none()
            && self.status.logs.as_ref().is_none_or(|logs| logs.state != LogState::Final)
        {
            self.load_masks(connection, true).await?;
            logs = match Box::pin(self.final_logs(connection, &mut attempts, has_waited)).await {
                Ok(Some(logs)) => Some(logs),
                Err(Transient::Blocked(blocker)) if has_waited => {
                    Some(logs::unavailable(&blocker.message))
                }
                // Most logs come within a second or two; after that there is less hurry.
                Ok(None) | Err(Transient::Blocked(_)) => {
                    return Ok(Some(FIRST_PAUSE.max(waited / 4)));
                }
                Err(other) => return Err(other),
            };
        }

        // The outcome does not wait for HDFS to come back.
        // The masks outlast it: should its write fail, the logs must be masked again.
        let removal = if is_finished {
            self.remove_files(connection, Preserved::Keep).await
        } else {
            self.remove_staging(connection, Preserved::Keep).await
        };
        let desired = self.desired.clone();
        self.write_status(|status| {
            ending::declare_outcome(status, attempts, logs);
            if let Err(Transient::Blocked(blocker)) = &removal {
                conditions::set_blocker(status, blocker, &desired, &clock::now());
            } else {
                conditions::clear_blocker(status);
                if is_finished {
                    submission::all_files_removed(status)
                } else {
                    submission::staging_removed(status)
                }
            }
        })
        .await?;
        removal.map(|()| None)
    }

    /// The first call starts the clock.
    pub fn waited_for_logs(&mut self) -> Duration {
        self.scratch.awaiting_logs_since.get_or_insert_with(Instant::now).elapsed()
    }

    pub async fn remove_files(
        &mut self,
        connection: &Connection,
        preserved: Preserved,
    ) -> Result<(), Transient> {
        self.remove_staging(connection, preserved).await?;
        if let Some(submission) = self
            .status
            .submission
            .clone()
            .filter(|submission| submission.has_masks && self.status.driver_info.is_none())
        {
            let user = self.run_user(connection).await?;
            let _permit = connection.limits.calls.acquire().await;
            connection
                .cluster
                .remove_masks(&self.yarn_run()?, &user, &submission.staging_directory)
                .await?;
        }
        Ok(())
    }

    async fn remove_staging(
        &mut self,
        connection: &Connection,
        preserved: Preserved,
    ) -> Result<(), Transient> {
        let Some(submission) = self
            .status
            .submission
            .clone()
            .filter(|submission| submission.cleanup_pending || preserved == Preserved::Remove)
        else {
            return Ok(());
        };
        if self.status.driver_info.is_some() {
            self.remove_pods_secret().await?;
            if self.status.spark_application_id.is_none() {
                return Ok(());
            }
        }
        let run = self.yarn_run()?;
        let user = self.run_user(connection).await?;
        let _permit = connection.limits.calls.acquire().await;
        Ok(connection.cluster.remove_staging(&run, &user, &submission.staging_directory).await?)
    }

    /// `None` if it is too early to tell. Also finds the causes that only logs can give.
    async fn final_logs(
        &mut self,
        connection: &Connection,
        attempts: &mut [Attempt],
        has_waited: bool,
    ) -> Result<Option<Logs>, Transient> {
        let rules = match self.tail_rules(connection) {
            Ok(rules) => rules,
            Err(none) => return Ok(Some(none)),
        };
        let recorded = self.status.clone();
        let Some((number, container)) = logs::latest_driver(&recorded) else {
            return Ok(Some(logs::without_driver(&recorded)));
        };
        let (run, user) = (&self.yarn_run()?, self.run_user(connection).await?);
        let _permit = connection.limits.final_logs.acquire().await;
        let Some(place) = locate(connection, run, &user, container, has_waited).await? else {
            return Ok(None);
        };
        let read = async |container: DriverContainer<'_>| match &place {
            Place::Hdfs(stored) => stored.read(container, EVIDENCE_BYTES).await,
            Place::Node => {
                connection.cluster.logs_left_on_node(run, container.id, EVIDENCE_BYTES).await
            }
            Place::Nowhere => Ok(None),
        };

        let latest = read(container).await?;
        for attempt in attempts.iter_mut().filter(|attempt| is_unexplained(attempt)) {
            let logs = match logs::driver_of(attempt) {
                Some(_) if attempt.number == number => latest.clone(),
                Some(earlier) => read(earlier).await.unwrap_or_default(),
                None => None,
            };
            explain(attempt, logs.as_ref());
        }
        Ok(Some(match (latest, place) {
            (Some(logs), _) => {
                logs::final_tails(number, &rules.masked(&logs), rules.max_bytes, run.id)
            }
            (None, Place::Nowhere) => logs::not_aggregated(run.id),
            (None, _) => logs::unavailable("the driver's node has left no logs of it"),
        }))
    }
}

async fn locate(
    connection: &Connection,
    run: &Run,
    user: &Identity,
    container: DriverContainer<'_>,
    has_waited: bool,
) -> Result<Option<Place>, LogError> {
    // YARN's word only shortens the wait: it has none after a restart, or while it is away.
    let mut aggregation = Aggregation::Pending;
    if connection.watch.health() == Health::Up
        && let Ok(Some(report)) = connection.cluster.report(run).await
    {
        aggregation = report.aggregation();
    }
    if aggregation == Aggregation::Disabled {
        return Ok(Some(Place::Node));
    }

    let is_settled = has_waited || aggregation == Aggregation::Settled;
    Ok(match connection.cluster.stored_logs(run, user).await? {
        Some(stored) if is_settled || stored.is_whole(container) => Some(Place::Hdfs(stored)),
        _ => is_settled.then_some(Place::Nowhere),
    })
}

fn is_unexplained(attempt: &Attempt) -> bool {
    attempt.cause.as_ref().is_some_and(|cause| cause.reason == Reason::DriverFailed.to_string())
}

fn explain(attempt: &mut Attempt, logs: Option<&DriverLogs>) {
    // Without an exit code, logs that tell nothing would replace YARN's own words with none.
    if let (Some(_), (Some(exit_code), cause)) = (logs, diagnose(attempt.exit_code, "", logs)) {
        attempt.exit_code = Some(exit_code);
        attempt.cause = Some(ending::stored_cause(cause));
    }
}
