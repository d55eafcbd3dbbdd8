//! One pass over one job, and its writes to the API server.

mod authorize;
mod cleanup;
mod context;
mod events;
mod expiry;
mod masking;
mod metrics;
mod monitor;
mod observe;
mod pod;
mod prepare;
mod quota;
mod run_user;
mod scratch;
mod submit;
mod update;
mod world;

use std::sync::Arc;
use std::time::{Duration, Instant};

use k8s_openapi::jiff::Timestamp;
use kube::api::{Patch, PatchParams};
use kube::{Api, ResourceExt};
use serde_json::json;
use tracing::Instrument;

use super::model::deadlines;
use super::model::desired::Desired;
use super::protocol;
use super::protocol::error::Transient;
use super::status::{self, conditions};
use crate::api::application::{FINALIZER, SparkApplicationStatus};
use crate::controller::blocker::Blocker;
use crate::controller::cluster::{Connection, ConnectionState};
use crate::controller::runtime::cached::{Application, WriteReply};
use crate::controller::runtime::clock;
use crate::controller::runtime::kubernetes::{KubernetesError, status_patch};
use crate::controller::runtime::shard;
use crate::submit::Run;
use scratch::Scratch;

pub use context::Context;

pub struct Reconciler {
    pub context: Arc<Context>,
    pub application: Arc<Application>,
    /// As it is on the server, but for the tails.
    pub status: SparkApplicationStatus,
    pub desired: Desired,
    pub connection_state: ConnectionState,
    pub scratch: Scratch,
    /// The version that `status` belongs to. Every write is conditional on it.
    pub version: Option<String>,
}

/// Returns after how long to come back unless woken sooner.
pub async fn reconcile(
    application: Arc<Application>,
    context: Arc<Context>,
) -> Result<Option<Duration>, KubernetesError> {
    let status = match &application.status.0 {
        Ok(status) => status.clone(),
        Err(error) => {
            // It may record a run, so starting afresh could run the job twice.
            tracing::error!(
                name = application.name_any(),
                error,
                "cannot read the status; leaving the resource alone"
            );
            return Ok(None);
        }
    };
    let scratch = context.scratches.take(&application);
    let spec = application.spec.get();
    let desired = Desired::of(&application.metadata, spec);
    // A run stays with its cluster, whatever becomes of the spec or of the default.
    let cluster = status.cluster.as_deref().or(spec.and_then(|spec| spec.cluster.as_deref()));
    if let Some(other) = context.clusters.other_shard(cluster) {
        let (kubernetes, namespace) =
            (&context.kubernetes, application.namespace().unwrap_or_default());
        let api = Api::<WriteReply>::namespaced(kubernetes.client.clone(), &namespace);
        let _turn = context.metadata_writes.take(&namespace).await;
        shard::hand_over(kubernetes, &api, &application.metadata, &other).await?;
        return Ok(None);
    }
    let connection_state = context.clusters.connection_state(cluster);
    let mut reconciler = Reconciler {
        version: application.resource_version(),
        context,
        application,
        status,
        desired,
        connection_state,
        scratch,
    };
    let began = Timestamp::now();
    let span = reconciler.span();
    let result = reconciler.run().instrument(span).await;
    reconciler.context.scratches.put(&reconciler.application, reconciler.scratch);
    let due = deadlines::next(&reconciler.status, &reconciler.desired, began);
    let until_due = due
        .map(|time| Duration::try_from(Timestamp::now().duration_until(time)).unwrap_or_default());
    Ok(result?.into_iter().chain(until_due).min())
}

impl Reconciler {
    async fn run(&mut self) -> Result<Option<Duration>, KubernetesError> {
        if self
            .version
            .as_ref()
            .is_some_and(|version| self.scratch.replaced_versions.contains(version))
        {
            return Ok(None);
        }
        self.scratch.replaced_versions.clear();
        if !self.application.wants_to_start() {
            self.context.ledger.forget(&self.application);
        }
        if let Some(pause) = self.scratch.pause_left(self.generation(), Instant::now()) {
            return Ok(Some(pause));
        }

        match protocol::step(self).await {
            Ok(again) => Ok(again),
            Err(Transient::WaitingForQuota) => Ok(None),
            Err(Transient::Kubernetes(error)) => Err(error),
            Err(Transient::Blocked(blocker)) => {
                let pause = self.scratch.back_off(self.generation(), Instant::now());
                let desired = self.desired.clone();
                self.write_status(|status| {
                    conditions::set_blocker(status, &blocker, &desired, &clock::now())
                })
                .await?;
                if self.status.submission.is_none() && !blocker.reason.is_outage() {
                    self.context.ledger.forget(&self.application);
                }
                Ok(Some(pause))
            }
        }
    }

    /// Puts the resource and its run on every line of the log, at any level.
    fn span(&self) -> tracing::Span {
        let (metadata, application) =
            (&self.application.metadata, &self.status.spark_application_id);
        tracing::error_span!(
            "job",
            namespace = metadata.namespace,
            resource = metadata.name,
            application
        )
    }

    /// The run that the status records.
    pub fn yarn_run(&self) -> Result<Run, Blocker> {
        let id = self.status.spark_application_id.as_ref().and_then(|id| id.parse().ok());
        let (id, user) = id.zip(self.status.user.clone()).ok_or_else(Blocker::status_damaged)?;
        Ok(Run { id, user, owner: self.owner() })
    }

    /// A resource that is deleted and created again has a new uid, and so never adopts the old run.
    pub fn owner(&self) -> String {
        self.application.uid().unwrap_or_default()
    }

    pub fn generation(&self) -> Option<i64> {
        self.application.metadata.generation
    }

    /// The cluster of the run. No step that needs it is chosen without it.
    pub fn connection(&self) -> Result<Arc<Connection>, Blocker> {
        self.connection_state.clone().into_connection()
    }

    /// Writes a change, if it changes anything, and then its events.
    pub async fn write_status(
        &mut self,
        change: impl FnOnce(&mut SparkApplicationStatus),
    ) -> Result<(), KubernetesError> {
        let mut next = status::revised(&self.status, &self.desired, &clock::now(), |next| {
            change(next);
            if let Some(masking) = &self.scratch.masking {
                masking.apply(&self.status, next);
            }
        });
        if next == self.status {
            return Ok(());
        }

        let patch = Patch::Merge(status_patch(self.version.clone(), &self.status, &next));
        let (api, name) = (self.api(), self.application.name_any());
        let written = self
            .context
            .kubernetes
            .call(api.patch_status(&name, &PatchParams::default(), &patch))
            .await?;
        self.note_version(&written);
        next.drop_tails();
        if next.submission.is_none() {
            self.scratch.forget_run();
        }
        let previous = std::mem::replace(&mut self.status, next);
        if previous.spark_application_id.is_none()
            && let Some(id) = &self.status.spark_application_id
        {
            tracing::Span::current().record("application", id);
        }
        metrics::between(
            &self.application.namespace().unwrap_or_default(),
            &previous,
            &self.status,
        );
        for event in status::events::between(&previous, &self.status) {
            events::publish(&self.context.kubernetes, &self.application, event).await;
        }
        Ok(())
    }

    pub async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError> {
        let _turn = self
            .context
            .metadata_writes
            .take(&self.application.namespace().unwrap_or_default())
            .await;
        let mut finalizers = self.application.finalizers().to_vec();
        finalizers.retain(|name| name != FINALIZER);
        finalizers.extend(wanted.then(|| FINALIZER.to_owned()));
        let patch = Patch::Merge(
            json!({"metadata": {"resourceVersion": self.version, "finalizers": finalizers}}),
        );
        let (api, name) = (self.api(), self.application.name_any());
        let written =
            self.context.kubernetes.call(api.patch(&name, &PatchParams::default(), &patch)).await?;
        self.note_version(&written);
        if self.desired.is_deleted {
            // The resource may be gone already, and then nothing would drop its memo.
            self.scratch = Scratch::default();
        }
        Ok(())
    }

    fn note_version(&mut self, written: &WriteReply) {
        // A write that changed nothing on the server keeps its version.
        if written.resource_version() != self.version {
            self.scratch.replaced_versions.extend(self.version.take());
            self.version = written.resource_version();
        }
    }

    pub fn api(&self) -> Api<WriteReply> {
        Api::namespaced(
            self.context.kubernetes.client.clone(),
            &self.application.namespace().unwrap_or_default(),
        )
    }
}
