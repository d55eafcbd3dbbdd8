//! Looking at a driver's Pod and its applications, reading its log, and ending both.

use std::time::Instant;

use kube::ResourceExt;
use kube::api::{DeleteParams, LogParams, Preconditions};

use super::api::call_failed;
use super::manifest;
use crate::api::application::DriverInfo;
use crate::api::application::{LogState, Logs};
use crate::api::cluster::is_same_queue;
use crate::api::quota::Placement;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::controller::application::model::pod_origin::PodOrigin;
use crate::controller::application::protocol::advance;
use crate::controller::application::protocol::error::{Requeue, StepError, Transient};
use crate::controller::application::reconciler::Reconciler;
use crate::controller::application::status::from_yarn;
use crate::controller::application::status::{from_pod, logs};
use crate::controller::cluster::Connection;
use crate::controller::runtime::clock;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::logs::Tail;
use crate::hadoop::yarn::Report;
use crate::spark::{Cause, Masks, Reason, Setting};
use crate::submit::{DriverLogs, EVIDENCE_BYTES};

/// The kubelet can cut a log only by lines.
const LOG_LINES: i64 = 1000;

impl Reconciler {
    pub fn recorded_pod(&self) -> Option<DriverInfo> {
        self.status.driver_info.clone()
    }

    /// The Pod comes first: once it has ended, the list that follows has all of its applications.
    pub async fn observe_pod(&self, connection: &Connection) -> Result<DriverPod, Transient> {
        let (name, uid) =
            (manifest::pod_name(&self.application), self.recorded_pod().map(|pod| pod.pod_uid));
        let pod =
            self.context.kubernetes.call(self.pods().get_opt(&name)).await.map_err(call_failed)?;
        let pod = pod.filter(|pod| {
            pod.uid() == uid
                && manifest::origin(pod, &self.application)
                    .is_some_and(|origin| origin != PodOrigin::EarlierResource)
        });
        let mut driver = DriverPod::of(pod.as_ref(), Vec::new());
        if driver.phase == PodPhase::Gone && self.scratch.has_withdrawn_pod {
            driver.phase = PodPhase::withdrawn();
        }
        if matches!(driver.phase, PodPhase::Gated | PodPhase::Waiting(_)) {
            return Ok(driver);
        }
        let _permit = connection.limits.calls.acquire().await;
        let user = self.status.user.as_deref().unwrap_or_default();
        driver.applications = connection
            .cluster
            .applications_of(&self.owner(), self.status.run_number(), user)
            .await?;
        let is_checked =
            |report: &&Report| self.status.spark_application_id == Some(report.id.to_string());
        for report in driver.applications.iter().rev().take_while(|report| !is_checked(report)) {
            match self.check_application(connection, report).await {
                Err(StepError::Rejected(cause)) => driver.breach = Some(cause),
                Err(StepError::Transient(transient)) => return Err(transient),
                Ok(()) => {}
            }
        }
        Ok(driver)
    }

    /// The driver's code has the last word on what it submits, so YARN's report is held to the grant.
    async fn check_application(
        &self,
        connection: &Connection,
        report: &Report,
    ) -> Result<(), StepError> {
        let (user, queue) = (
            self.status.user.as_deref().unwrap_or_default(),
            self.status.queue.as_deref().unwrap_or_default(),
        );
        if report.user != user {
            let message = format!(
                "the driver submitted {} as {}, and not as {user}, so it was killed; the job's code must not choose a user",
                report.id, report.user
            );
            return Err(Cause::new(Reason::WrongOwner, message).into());
        }
        if is_same_queue(&report.queue, queue) || report.queue.ends_with(&format!(".{queue}")) {
            return Ok(());
        }
        let origin = format!("{}, which the driver submitted and which was killed", report.id);
        let (user, queue) =
            (Setting::new(user, "status.user"), Setting::new(&report.queue, origin));
        connection.spec.grant(&self.namespace(connection).await?, Some(&user), Some(&queue))?;
        let placement =
            Placement { queue: &report.queue, priority: None, active_deadline_seconds: None };
        Ok(self
            .quotas()
            .await?
            .iter()
            .try_for_each(|quota| quota.spec.check_placement(&quota.name, &placement))?)
    }

    pub async fn follow_pod(&mut self, connection: &Connection, driver: &DriverPod) -> Requeue {
        let has_ended = matches!(
            driver.phase,
            PodPhase::Ended { .. } | PodPhase::Terminating(_) | PodPhase::Gone
        );
        let is_due = driver.phase == PodPhase::Running
            && self
                .scratch
                .refreshed
                .is_none_or(|time| time.elapsed() >= self.context.intervals.refresh_interval);
        let (mut logs, mut evidence) = (None, String::new());
        if has_ended || is_due {
            self.load_masks(connection, has_ended).await?;
            (logs, evidence) = self.pod_logs(connection, has_ended).await;
            self.scratch.refreshed = Some(Instant::now());
        }
        let report = driver.applications.last().filter(|_| is_due);
        advance(self, |status| {
            from_pod::followed(status, driver, &evidence, &clock::now());
            logs.into_iter().for_each(|logs| logs::record(status, logs));
            report.into_iter().for_each(|report| from_yarn::usage(status, report));
        })
        .await?;
        if let Some(report) =
            driver.applications.last().filter(|_| driver.phase == PodPhase::Running)
        {
            self.check_overrun(report).await?;
        }
        Ok(Some(self.context.intervals.poll_interval))
    }

    /// What the status shows, and the text in which to look for a cause.
    async fn pod_logs(&self, connection: &Connection, has_ended: bool) -> (Option<Logs>, String) {
        let rules = match self.tail_rules(connection) {
            Ok(rules) => rules,
            Err(none) => return (Some(none), String::new()),
        };
        let (name, parameters) = (
            manifest::pod_name(&self.application),
            LogParams { tail_lines: Some(LOG_LINES), ..LogParams::default() },
        );
        let reading = async {
            let stream = self.pods().log_stream(&name, &parameters).await?;
            Ok(Tail::of_pieces(stream, EVIDENCE_BYTES).await)
        };
        let Ok(Ok(stdout)) = self.context.kubernetes.call(reading).await else {
            return (
                Some(logs::unavailable("Kubernetes has no log of the driver's Pod")),
                String::new(),
            );
        };
        let evidence = String::from_utf8_lossy(&stdout.bytes).into_owned();
        let mut logs = logs::live_tails(
            1,
            &rules.masked(&DriverLogs { stdout, stderr: Tail::default() }),
            rules.max_bytes,
        );
        logs.message = format!(
            "the end of the Pod's log, which has both streams in one; for all of it: kubectl logs {name}"
        );
        logs.state = if has_ended { LogState::Final } else { LogState::Live };
        (Some(logs), evidence)
    }

    pub async fn kill_pod(&mut self, connection: &Connection, driver: &DriverPod) -> Requeue {
        let Some(pod) = self.recorded_pod() else { return Ok(None) };
        match driver.phase {
            PodPhase::Running => self.stop_pod(&pod).await?,
            PodPhase::Gated | PodPhase::Waiting(_) => {
                let unchanged = Preconditions {
                    uid: Some(pod.pod_uid),
                    resource_version: driver.version.clone(),
                };
                self.scratch.has_withdrawn_pod |= self.delete_pod(&pod.pod_name, unchanged).await?;
            }
            // One that has ended stays for its log, until the next run or the resource's end.
            _ => {}
        }
        let _permit = connection.limits.calls.acquire().await;
        for report in driver.live_applications() {
            connection
                .cluster
                .kill_found(report, "its driver's Pod has ended, or is being deleted")
                .await?;
        }
        Ok(Some(self.context.intervals.poll_interval))
    }

    fn secret_name(&self) -> String {
        let generation =
            self.status.submission.as_ref().map_or(0, |submission| submission.generation);
        manifest::secret_name(&self.owner(), self.status.run_number(), generation)
    }

    pub async fn masks_of_pod(&self) -> Result<Option<Masks>, Transient> {
        let data = self
            .context
            .kubernetes
            .secret(&self.application.namespace().unwrap_or_default(), &self.secret_name())
            .await?;
        Ok(data.and_then(|data| serde_json::from_slice(data.get(manifest::MASKS_KEY)?).ok()))
    }

    /// It holds the run's tokens or keytab.
    pub async fn remove_pods_secret(&self) -> Result<(), Transient> {
        match self
            .context
            .kubernetes
            .call(self.secrets().delete(&self.secret_name(), &DeleteParams::default()))
            .await
        {
            Ok(_) | Err(KubernetesError::Outdated) => Ok(()),
            Err(error) => Err(call_failed(error)),
        }
    }
}
