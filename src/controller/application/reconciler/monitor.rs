//! While YARN has the run: mirroring it into the status, and killing it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use kube::ResourceExt;

use super::Reconciler;
use crate::api::application::{Logs, State};
use crate::controller::application::protocol::advance;
use crate::controller::application::protocol::error::{Requeue, Transient};
use crate::controller::application::status::ending;
use crate::controller::application::status::{from_yarn, logs};
use crate::controller::cluster::Connection;
use crate::hadoop::yarn::Report;
use crate::submit::DriverContainer;

/// Keeps a cluster at ten refreshes a second, however many jobs it has.
const REFRESH_PER_JOB: Duration = Duration::from_millis(100);

impl Reconciler {
    pub async fn follow(&mut self, connection: &Connection, report: &Report) -> Requeue {
        let run = self.yarn_run()?;
        self.load_masks(connection, report.state.has_ended()).await?;
        let mut attempts = Vec::new();
        if let Some(from) = from_yarn::first_outdated_attempt(&self.status, report) {
            let _permit = connection.limits.calls.acquire().await;
            let read_logs = connection.spec.tail_bytes().is_some();
            attempts = connection
                .cluster
                .attempts(&run, report, from, from_yarn::MAX_ATTEMPTS, read_logs)
                .await?;
        }
        advance(self, |status| from_yarn::reported(status, report, attempts)).await?;

        let has_driver =
            self.status.attempts.last().is_some_and(|attempt| attempt.container_id.is_some());
        if !has_driver || !matches!(self.status.state(), State::Submitted | State::Running) {
            return Ok(None);
        }
        let next_refresh = self.refresh_if_due(connection, report).await?;
        self.check_overrun(report).await?;
        if self.scratch.streak.is_some() {
            // The watch wakes nobody for a change in what a run holds.
            return Ok(Some(next_refresh.min(self.context.intervals.poll_interval)));
        }
        Ok(Some(next_refresh))
    }

    /// Returns the time until the next one.
    async fn refresh_if_due(
        &mut self,
        connection: &Connection,
        report: &Report,
    ) -> Result<Duration, Transient> {
        let jobs = u32::try_from(connection.watch.followed()).unwrap_or(u32::MAX);
        let interval =
            self.context.intervals.refresh_interval.max(REFRESH_PER_JOB.saturating_mul(jobs));
        let age = self.scratch.refreshed.get_or_insert_with(Instant::now).elapsed();
        if let Some(left) = interval.checked_sub(age) {
            return Ok(left);
        }
        self.refresh(connection, report).await?;
        Ok(interval)
    }

    /// Writes what changes all the time, and so is kept to a slow pace.
    async fn refresh(&mut self, connection: &Connection, report: &Report) -> Result<(), Transient> {
        let mut logs = self.live_logs(connection, report).await?;
        let mut hasher = DefaultHasher::new();
        logs.driver.hash(&mut hasher);
        let hash = Some(hasher.finish());
        if hash == self.scratch.tails_hash {
            logs.driver = None;
        }

        self.write_status(|status| {
            from_yarn::usage(status, report);
            logs::record(status, logs);
        })
        .await?;
        (self.scratch.refreshed, self.scratch.tails_hash) = (Some(Instant::now()), hash);
        Ok(())
    }

    async fn live_logs(&self, connection: &Connection, report: &Report) -> Result<Logs, Transient> {
        let run = self.yarn_run()?;
        let rules = match self.tail_rules(connection) {
            Ok(rules) => rules,
            Err(none) => return Ok(none),
        };
        let Some((number, container)) = logs::latest_driver(&self.status) else {
            return Ok(logs::never_started());
        };
        // Where to ask is YARN's word and not the status's, which could name any host and container.
        let node_http_address = report.am_host_http_address.as_deref().unwrap_or_default();
        if report.master_container().is_some_and(|current| current != container.id)
            || (node_http_address.is_empty() && connection.spec.gateway.is_none())
        {
            return Ok(logs::unavailable("the driver of the next attempt has not started yet"));
        }
        let container = DriverContainer {
            id: report.master_container().unwrap_or_default(),
            node_http_address,
            ..container
        };
        let _permit = connection.limits.live_logs.acquire().await;
        Ok(match connection.cluster.logs_on_node(&run, container, rules.max_bytes).await {
            Ok(Some(logs)) => logs::live_tails(number, &rules.masked(&logs), rules.max_bytes),
            Ok(None) => logs::unavailable("the driver's node has no logs of it yet"),
            Err(error) => logs::unavailable(&error.to_string()),
        })
    }

    pub async fn kill(&mut self, connection: &Connection) -> Requeue {
        let run = self.yarn_run()?;
        let namespace = self.application.namespace().unwrap_or_default();
        let event = match self.status.submission.as_ref().and_then(|submission| submission.stop) {
            _ if self.desired.is_deleted => "was deleted",
            Some(stop) => ending::explain(stop).1,
            None => "was to run as another user",
        };
        let why = format!("SparkApplication {namespace}/{} {event}", self.application.name_any());
        let _permit = connection.limits.calls.acquire().await;
        connection.cluster.kill(&run, &why).await?;
        // The list wakes us when the run has ended. A failover can drop the request, so repeat it.
        Ok(Some(self.context.intervals.poll_interval * 2))
    }
}
