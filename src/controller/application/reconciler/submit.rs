//! Staging a job and sending it. The protocol says in which order.

use std::sync::Arc;
use std::time::Instant;

use kube::ResourceExt;

use super::Reconciler;
use super::prepare::{Purpose, Ready};
use crate::api::application::DriverInfo;
use crate::controller::application::protocol::SendError;
use crate::controller::application::protocol::error::StepError;
use crate::controller::application::status::masking::Masking;
use crate::controller::application::status::submission::{RunHandle, SubmissionRecord};
use crate::controller::cluster::Connection;
use crate::hadoop;
use crate::hadoop::yarn::Submission;
use crate::metrics::{METRICS, labels};
use crate::submit::{Prepared, Reservation, Run, StartError};

pub struct Staged {
    connection: Arc<Connection>,
    ready: Box<Ready>,
    request: Request,
    began: Instant,
}

enum Request {
    Yarn { run: Run, directory: String, submission: Box<Submission> },
    Pod(DriverInfo),
}

impl Staged {
    /// A Pod stays behind its gate, because another pass may have adopted it.
    pub async fn discard(&self) {
        if let Request::Yarn { run, directory, .. } = &self.request {
            discard(&self.connection, &self.ready.prepared, run, directory).await;
        }
    }
}

impl Reconciler {
    /// On the cluster that the spec names now, which need not be the run's.
    pub async fn check_spec(&mut self) -> Result<(), StepError> {
        let named = self.desired.launch.as_ref().and_then(|launch| launch.cluster.as_deref());
        let connection = self.context.clusters.connection_state(named).into_connection()?;
        let ready = self.prepare(&connection, Purpose::Check).await?;
        Ok(connection.cluster.reserve(&ready.prepared).await.map(drop)?)
    }

    pub async fn stage(&mut self) -> Result<(SubmissionRecord, Box<Staged>), StepError> {
        let connection = self.connection()?;
        let ready = self.prepare(&connection, Purpose::Submit).await?;
        Box::pin(self.stage_prepared(connection, ready)).await
    }

    async fn stage_prepared(
        &mut self,
        connection: Arc<Connection>,
        ready: Box<Ready>,
    ) -> Result<(SubmissionRecord, Box<Staged>), StepError> {
        connection.limits.keep_to_rate(&self.application.namespace().unwrap_or_default()).await;
        let (began, prepared) = (Instant::now(), &ready.prepared);
        if let Some(launch) = &prepared.plan.client {
            let pod = self.stage_pod(&connection, &ready, launch).await?;
            let handle = RunHandle::Pod {
                pod: pod.clone(),
                queue: prepared.plan.request.queue.clone(),
                staging_folder: prepared.staging_folder(),
            };
            let record = record(&connection.name, &ready, handle);
            return Ok((
                record,
                Box::new(Staged { request: Request::Pod(pod), connection, ready, began }),
            ));
        }
        let reservation = match &self.status.submission {
            Some(earlier) => Reservation {
                id: self.yarn_run()?.id,
                issued: None,
                staging_directory: earlier.staging_directory.clone(),
            },
            None => connection.cluster.reserve(prepared).await?,
        };
        let run = Run { id: reservation.id, user: prepared.user.to_string(), owner: self.owner() };
        let directory = reservation.staging_directory.clone();
        let staged = connection.cluster.stage(prepared, &run, &directory).await;
        if staged.is_err() && self.status.submission.is_none() {
            discard(&connection, prepared, &run, &directory).await;
        }
        let record = record(&connection.name, &ready, RunHandle::Id(reservation));
        let request = Request::Yarn { run, directory, submission: Box::new(staged?) };
        Ok((record, Box::new(Staged { request, connection, ready, began })))
    }

    pub async fn send(&mut self, staged: Box<Staged>) -> Result<(), SendError> {
        let Staged { connection, ready, request, began } = &*staged;
        let (run, request) = match request {
            Request::Yarn { run, submission, .. } => (run, submission),
            Request::Pod(pod) => return self.remove_gate(pod).await.map_err(SendError::InDoubt),
        };
        let prepared = &ready.prepared;
        let is_first =
            self.status.submission.as_ref().is_some_and(|submission| submission.sends == 1);
        // After a second try, the file on HDFS has the secrets of both.
        self.scratch.masking = is_first.then(|| Masking::Known(Arc::new(prepared.masks.clone())));
        self.scratch.proven = is_first.then(|| run.clone());
        self.scratch.login = prepared.has_keytab().then(|| prepared.user.clone());
        connection.cluster.send(prepared, request).await.map_err(|error| match error {
            StartError::Outage(error @ hadoop::Error::Unanswered { .. }) => {
                SendError::InDoubt(error.into())
            }
            certain => SendError::NotSent(certain.into()),
        })?;
        let cluster = labels([("cluster", &connection.name)]);
        METRICS.submission.get_or_create(&cluster).observe(began.elapsed().as_secs_f64());
        Ok(())
    }
}

async fn discard(connection: &Connection, prepared: &Prepared, run: &Run, directory: &str) {
    let (cluster, user) = (&connection.cluster, &prepared.user);
    // The sweep gets what is left.
    if cluster.remove_staging(run, user, directory).await.is_ok() && !prepared.masks.is_empty() {
        let _ = cluster.remove_masks(run, user, directory).await;
    }
}

fn record(cluster: &str, ready: &Ready, handle: RunHandle) -> SubmissionRecord {
    let Ready { prepared, overridden, kerberos, allocation, .. } = ready;
    let plan = &prepared.plan;
    SubmissionRecord {
        cluster: cluster.to_owned(),
        user: prepared.user.to_string(),
        history_server: plan.history_server.clone(),
        allocation: *allocation,
        max_attempts: plan.request.max_attempts,
        wanted_attempts: plan.request.wanted_attempts,
        overridden: overridden.to_vec(),
        preserves_files: plan.staging.is_kept,
        has_masks: !prepared.masks.is_empty(),
        tokens_end_ms: prepared.tokens_end_ms(),
        kerberos: kerberos.clone(),
        handle,
    }
}
