//! Takes each SparkApplication from its manifest to its end, one step at a time.
//!
//! A pass observes, lets [`decide::decide`] choose a step, and has [`protocol`] perform it. Its write
//! comes back through the watch and brings on the next pass.

mod acting;
mod adjust;
mod admission;
mod client;
mod deadlines;
mod decide;
mod events;
mod expiry;
mod finish;
mod follow;
mod limits;
mod masking;
mod memo;
mod observe;
mod pass;
mod prepare;
mod protocol;
mod record;
mod retry;
mod setback;
#[cfg(test)]
mod simulation;
mod standing;
mod start;
#[cfg(test)]
mod stored;
mod succession;
mod summary;
mod tails;
mod tally;
mod wish;
mod world;

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use k8s_openapi::jiff::Timestamp;
use kube::api::ObjectMeta;
use kube::runtime::controller::Action;
use kube::runtime::{Controller, WatchStreamExt, watcher};
use kube::{Resource, ResourceExt};
use serde::Deserialize;
use tokio_util::sync::CancellationToken;

use super::cluster::Clusters;
use super::kubernetes::{Kubernetes, KubernetesError};
use super::quota::Ledger;
use super::turns::Turns;
use super::{Inbox, Pace, Scope, Shard, Shared, conditions, schedule};
use crate::api::Lenient;
use crate::api::application::{
    SparkApplication, SparkApplicationSpec, SparkApplicationStatus, State,
};

pub(super) use wish::{TRACKING_ANNOTATION, TRACKING_LABELS};

/// Holds a deleted resource until its run has ended and its files are gone.
const FINALIZER: &str = "sparkyarn.io/cleanup";
const METADATA_WRITES_PER_NAMESPACE: usize = 4;
const RETRY_KUBERNETES: Duration = Duration::from_secs(3);

/// A SparkApplication as it is cached: without its log tails, and with a spec that may be
/// unreadable while its run is still followed and killed.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = SparkApplication)]
pub(super) struct Application {
    metadata: ObjectMeta,
    #[serde(default)]
    spec: Lenient<SparkApplicationSpec>,
    #[serde(default)]
    status: Lenient<SparkApplicationStatus>,
}

impl Application {
    pub fn is_finished(&self) -> bool {
        self.state().is_finished()
    }

    /// One whose status cannot be read may be running.
    pub fn state(&self) -> State {
        self.status.0.as_ref().map_or(State::Running, SparkApplicationStatus::state)
    }

    /// When its present run became due.
    pub fn due_time(&self) -> Timestamp {
        let request = self.status.0.as_ref().ok().and_then(|status| status.request.as_ref());
        let time =
            request.map(|request| &request.due_time).or(self.metadata.creation_timestamp.as_ref());
        time.map(|time| time.0).unwrap_or_default()
    }

    pub fn awaits_driver(&self) -> bool {
        self.status.0.as_ref().is_ok_and(SparkApplicationStatus::awaits_driver)
    }

    /// The reason why the operator cannot act on it.
    pub fn obstacle(&self) -> Option<&str> {
        Some(&conditions::find(&self.status.0.as_ref().ok()?.conditions, summary::DEGRADED)?.reason)
    }

    /// Until its files are gone.
    pub fn run_id(&self) -> Option<&str> {
        let status = self.status.0.as_ref().ok().filter(|status| status.is_cleanup_pending())?;
        status.spark_application_id.as_deref()
    }
}

pub(super) struct Context {
    kubernetes: Arc<Kubernetes>,
    clusters: Arc<Clusters>,
    ledger: Arc<Ledger>,
    pace: Pace,
    shard: Shard,
    memos: memo::Memos,
    /// Every job of a burst needs its finalizer at once, ahead of all other writes.
    metadata_writes: Turns,
}

impl Context {
    pub fn new(shared: &Shared, clusters: Arc<Clusters>, ledger: Arc<Ledger>) -> Self {
        Self {
            kubernetes: shared.kubernetes.clone(),
            clusters,
            ledger,
            pace: shared.pace,
            shard: shared.shard.clone(),
            memos: memo::Memos::default(),
            metadata_writes: Turns::new(METADATA_WRITES_PER_NAMESPACE),
        }
    }
}

pub(super) async fn run(
    context: Context,
    scope: Scope,
    Inbox { writer, wakes, wakes_of_all }: Inbox,
    schedules: schedule::Waker,
    shutdown: CancellationToken,
) {
    let context = Arc::new(context);
    let store = writer.as_reader();
    let events =
        context.kubernetes.watch_in::<Application>(&scope, &context.shard).modify(|application| {
            if let Ok(status) = &mut application.status.0 {
                status.drop_tails();
            }
        });
    let watching = context.clone();
    let events = events.reflect(writer).inspect(move |event| match event {
        Ok(watcher::Event::Delete(application)) => {
            watching.memos.forget(application);
            watching.ledger.forget(application);
            watching.ledger.note_change(application);
            schedules.wake_owner_of(&application.metadata);
        }
        Ok(watcher::Event::Apply(application)) => {
            watching.ledger.note_change(application);
            if application.is_finished() {
                schedules.wake_owner_of(&application.metadata);
            }
        }
        Ok(watcher::Event::InitDone) => {
            scope.note_listed();
            watching.memos.keep_only(&scope.applications.state());
            watching.ledger.recount();
        }
        _ => {}
    });
    // Passes are not limited here: one that waits for a sick cluster would hold a place that a
    // healthy cluster's job needs. Each cluster's lanes bound the real work.
    Controller::for_stream(events.applied_objects(), store)
        .reconcile_on(wakes)
        .reconcile_all_on(wakes_of_all)
        .graceful_shutdown_on(shutdown.cancelled_owned())
        .run(pass::reconcile, retry, context)
        .for_each(|_| async {})
        .await;
}

fn retry(application: Arc<Application>, error: &KubernetesError, _: Arc<Context>) -> Action {
    if !matches!(error, KubernetesError::Outdated) {
        let (namespace, name) =
            (application.namespace().unwrap_or_default(), application.name_any());
        tracing::warn!(namespace, name, %error, "cannot update a SparkApplication");
    }
    Action::requeue(RETRY_KUBERNETES)
}
