//! Takes each SparkApplication from its manifest to its end, one step at a time.
//!
//! A pass observes, lets [`decide::decide`] choose a step, and performs it. A step's write comes
//! back through the watch and brings on the next pass.

mod acting;
mod admission;
mod decide;
mod events;
mod finish;
mod follow;
mod masking;
mod memo;
mod pass;
mod prepare;
mod record;
mod start;
mod summary;
mod tails;

use std::sync::Arc;
use std::time::Duration;

use futures::{Stream, StreamExt};
use kube::api::ObjectMeta;
use kube::runtime::controller::Action;
use kube::runtime::{Controller, WatchStreamExt, reflector, watcher};
use kube::{Resource, ResourceExt};
use serde::Deserialize;
use tokio_util::sync::CancellationToken;

use super::cluster::Clusters;
use super::kubernetes::{Kubernetes, KubernetesError};
use super::{ApplicationRef, Pace};
use crate::api::Lenient;
use crate::api::application::{SparkApplication, SparkApplicationSpec, SparkApplicationStatus};

/// Holds a deleted resource until its run has ended and its files are gone.
const FINALIZER: &str = "sparkyarn.io/cleanup";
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

pub(super) struct Context {
    kubernetes: Arc<Kubernetes>,
    clusters: Arc<Clusters>,
    pace: Pace,
    memos: memo::Memos,
}

impl Context {
    pub fn new(kubernetes: Arc<Kubernetes>, clusters: Arc<Clusters>, pace: Pace) -> Self {
        Self { kubernetes, clusters, pace, memos: memo::Memos::default() }
    }
}

pub(super) async fn run(
    context: Context,
    wakes: impl Stream<Item = ApplicationRef> + Send + 'static,
    wakes_of_all: impl Stream<Item = ()> + Send + 'static,
    shutdown: CancellationToken,
) {
    let context = Arc::new(context);
    let (store, writer) = reflector::store::<Application>();
    let events = context.kubernetes.watch::<Application>().modify(|application| {
        if let Ok(status) = &mut application.status.0 {
            status.drop_tails();
        }
    });
    let (listed, memos) = (store.clone(), context.clone());
    let events = events.reflect(writer).inspect(move |event| match event {
        Ok(watcher::Event::Delete(application)) => memos.memos.forget(application),
        Ok(watcher::Event::InitDone) => memos.memos.keep_only(&listed.state()),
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
