//! The calls about a driver's Pod once it exists: its log, its kill, and its Secret.

use std::time::Instant;

use kube::api::{DeleteParams, LogParams, Preconditions};

use super::api::call_failed;
use super::manifest;
use crate::api::application::LogState;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::controller::application::protocol::PodLog;
use crate::controller::application::protocol::error::{Requeue, Transient};
use crate::controller::application::reconciler::Reconciler;
use crate::controller::application::status::logs;
use crate::controller::cluster::Connection;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::logs::Tail;
use crate::spark::Masks;
use crate::submit::{DriverLogs, EVIDENCE_BYTES};

/// How many lines of the log are asked for. The kubelet can give a log's end only by lines.
const LOG_LINES: i64 = 1000;

impl Reconciler {
    pub async fn pod_log_if_due(
        &mut self,
        connection: &Connection,
        driver: &DriverPod,
    ) -> Result<Option<PodLog>, Transient> {
        let interval = self.context.intervals.refresh_interval;
        let is_due = self.scratch.refreshed.is_none_or(|time| time.elapsed() >= interval);
        let state = match driver.phase {
            PodPhase::Ended { .. } | PodPhase::Terminating(_) | PodPhase::Gone => LogState::Final,
            PodPhase::Running if is_due => LogState::Live,
            PodPhase::Running | PodPhase::Gated | PodPhase::Waiting(_) => return Ok(None),
        };
        self.load_masks(connection, state == LogState::Final).await?;
        let log = self.pod_log(connection, state).await;
        self.scratch.refreshed = Some(Instant::now());
        Ok(Some(log))
    }

    async fn pod_log(&self, connection: &Connection, state: LogState) -> PodLog {
        let rules = match self.tail_rules(connection) {
            Ok(rules) => rules,
            Err(no_tails) => return PodLog { tails: no_tails, evidence: String::new() },
        };
        let name = manifest::pod_name(&self.application);
        let parameters = LogParams { tail_lines: Some(LOG_LINES), ..LogParams::default() };
        let reading = async {
            let stream = self.pods().log_stream(&name, &parameters).await?;
            Ok(Tail::of_pieces(stream, EVIDENCE_BYTES).await)
        };
        let Ok(Ok(stdout)) = self.context.kubernetes.call(reading).await else {
            let tails = logs::unavailable("Kubernetes has no log of the driver's Pod");
            return PodLog { tails, evidence: String::new() };
        };

        let evidence = String::from_utf8_lossy(&stdout.bytes).into_owned();
        let masked = rules.masked(&DriverLogs { stdout, stderr: Tail::default() });
        let mut tails = logs::live_tails(1, &masked, rules.max_bytes);
        tails.state = state;
        tails.message = format!(
            "the end of the Pod's log, which has both streams in one; \
             for all of it: kubectl logs {name}"
        );
        PodLog { tails, evidence }
    }

    pub async fn kill_pod(&mut self, connection: &Connection, driver: &DriverPod) -> Requeue {
        let Some(pod) = self.status.driver_info.clone() else { return Ok(None) };
        match driver.phase {
            PodPhase::Running => self.stop_pod(&pod).await?,
            // The version keeps us from deleting a Pod that has started since it was observed.
            PodPhase::Gated | PodPhase::Waiting(_) => {
                let unchanged = Preconditions {
                    uid: Some(pod.pod_uid),
                    resource_version: driver.version.clone(),
                };
                self.scratch.has_withdrawn_pod |= self.delete_pod(&pod.pod_name, unchanged).await?;
            }
            // A Pod that has ended stays for its log, until the next run or until the job is deleted.
            PodPhase::Terminating(_) | PodPhase::Ended { .. } | PodPhase::Gone => {}
        }
        let _permit = connection.limits.calls.acquire().await;
        for report in driver.live_applications() {
            let why = "its driver's Pod has ended, or is being deleted";
            connection.cluster.kill_found(report, why).await?;
        }
        Ok(Some(self.context.intervals.poll_interval))
    }

    /// Reads the run's secret values from the Pod's Secret.
    pub async fn masks_of_pod(&self) -> Result<Option<Masks>, Transient> {
        let data =
            self.context.kubernetes.secret(&self.namespace_name(), &self.secret_name()).await?;
        Ok(data.and_then(|data| serde_json::from_slice(data.get(manifest::MASKS_KEY)?).ok()))
    }

    /// Removes the Pod's Secret, which holds the run's delegation tokens or its keytab.
    pub async fn remove_pod_secret(&self) -> Result<(), Transient> {
        let secrets = self.secrets();
        let name = self.secret_name();
        match self.context.kubernetes.call(secrets.delete(&name, &DeleteParams::default())).await {
            Ok(_) | Err(KubernetesError::Outdated) => Ok(()),
            Err(error) => Err(call_failed(error)),
        }
    }

    fn secret_name(&self) -> String {
        let generation =
            self.status.submission.as_ref().map_or(0, |submission| submission.generation);
        manifest::secret_name(&self.owner(), self.status.run_number(), generation)
    }
}
