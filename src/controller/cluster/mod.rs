//! The YarnCluster controller. It keeps a connection to each cluster, and reports its health.
//!
//! Jobs find their [`Connection`] through [`Clusters`].

mod config;
mod connection;
mod health;
mod limits;
mod registry;

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use kube::api::{ObjectMeta, Patch, PatchParams};
use kube::runtime::controller::Action;
use kube::runtime::{Controller, WatchStreamExt, reflector, watcher};
use kube::{Api, Resource, ResourceExt};
use serde::Deserialize;

use super::blocker::Blocker;
use super::runtime::kubernetes::{Kubernetes, KubernetesError, status_patch};
use super::runtime::scope::Waker;
use super::runtime::shard::Shard;
use super::runtime::{Shared, clock};
use crate::api::Lenient;
use crate::api::cluster::{YarnCluster, YarnClusterSpec, YarnClusterStatus};
use crate::hadoop::auth::kerberos::Logins;

pub use config::read_config;
pub use connection::Connection;
pub use registry::{Clusters, ConnectionState};

const CHECK_WHEN_READY: Duration = Duration::from_secs(30);
const CHECK_WHEN_NOT_READY: Duration = Duration::from_secs(5);

/// A YarnCluster in the cache. One whose spec or status cannot be read does not break the watch.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = YarnCluster)]
pub struct Cached {
    metadata: ObjectMeta,
    #[serde(default)]
    pub spec: Lenient<YarnClusterSpec>,
    #[serde(default)]
    status: Lenient<YarnClusterStatus>,
}

impl Cached {
    /// Whether the cluster keeps the operator's own credentials in that Secret.
    pub fn uses_secret(&self, namespace: &str, name: &str) -> bool {
        let Some(spec) = self.spec.get() else { return false };
        spec.secrets().any(|(_, secret)| secret.namespace == namespace && secret.name == name)
    }
}

struct Context {
    kubernetes: Arc<Kubernetes>,
    clusters: Arc<Clusters>,
}

/// Returns the registry of clusters, and the controller that keeps it current while it is polled.
pub(super) fn controller(
    Shared { kubernetes, intervals, shard, shutdown }: Shared,
    logins: Logins,
    waker: Waker,
) -> (Arc<Clusters>, impl Future<Output = ()>) {
    let (store, writer) = reflector::store();
    let clusters = Arc::new(Clusters::new(store.clone(), logins, intervals, shard, waker));

    // Every shard connects to every cluster, but only a cluster's own shard writes its status.
    let registry = clusters.clone();
    let events = Kubernetes::watch(Api::<Cached>::all(kubernetes.client.clone()), &Shard::All)
        .reflect(writer)
        .inspect(move |event| {
            if matches!(event, Ok(watcher::Event::Delete(_) | watcher::Event::InitDone)) {
                registry.drop_deleted();
            }
        });
    let context = Arc::new(Context { kubernetes, clusters: clusters.clone() });
    let running = Controller::for_stream(events.applied_objects(), store)
        .run(reconcile, error_policy, context)
        .take_until(shutdown.cancelled_owned());
    (clusters, running.for_each(|_| async {}))
}

/// Connects to the cluster, checks its health, and writes its status if that has changed.
async fn reconcile(cluster: Arc<Cached>, context: Arc<Context>) -> Result<Action, KubernetesError> {
    let desired = match &cluster.spec.0 {
        Ok(spec) => read_config(&context.kubernetes, spec).await?.map(|config| (spec, config)),
        Err(error) => Err(format!(
            "the operator cannot read the spec ({error}); are the CRDs of its version installed?"
        )),
    };
    let health = match context.clusters.connect(&cluster, desired) {
        Ok(connection) => health::check(&connection).await,
        Err(blocker) => health::Health::blocked(blocker),
    };

    context.clusters.notify_listeners();

    let old = cluster.status.0.clone().unwrap_or_default();
    let new = health::status(&old, &health, cluster.metadata.generation, &clock::now());
    if new != old && context.clusters.shard.owns(&cluster.metadata) {
        log_health(&cluster.name_any(), health.blocker.as_ref());
        let patch = Patch::Merge(status_patch(cluster.resource_version(), &old, &new));
        let api = Api::<Cached>::all(context.kubernetes.client.clone());
        context
            .kubernetes
            .call(api.patch_status(&cluster.name_any(), &PatchParams::default(), &patch))
            .await?;
    }
    let delay = if health.blocker.is_none() { CHECK_WHEN_READY } else { CHECK_WHEN_NOT_READY };
    Ok(Action::requeue(delay))
}

fn log_health(cluster: &str, blocker: Option<&Blocker>) {
    match blocker {
        None => tracing::info!(cluster, "ready"),
        Some(blocker) => {
            tracing::warn!(cluster, reason = blocker.reason.as_ref(), "{}", blocker.message)
        }
    }
}

fn error_policy(_: Arc<Cached>, error: &KubernetesError, _: Arc<Context>) -> Action {
    if !matches!(error, KubernetesError::Outdated) {
        tracing::warn!(%error, "cannot update a YarnCluster");
    }
    Action::requeue(CHECK_WHEN_NOT_READY)
}
