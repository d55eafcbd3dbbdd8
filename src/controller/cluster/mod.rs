//! Keeps a connection to each YarnCluster, and reports its health.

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
use super::runtime::Shared;
use super::runtime::kubernetes::{Kubernetes, KubernetesError, status_patch};
use super::runtime::scope::Waker;
use super::runtime::shard::Shard;
use crate::api::Lenient;
use crate::api::cluster::{
    ConfigMapReference, SecretReference, Secrets, YarnCluster, YarnClusterSpec, YarnClusterStatus,
};
use crate::controller::runtime::clock;
use crate::hadoop::auth::kerberos::Logins;
use crate::submit::ClusterConfig;

pub use connection::Connection;
pub use registry::{Clusters, ConnectionState};

const CHECK_WHEN_READY: Duration = Duration::from_secs(30);
const CHECK_WHEN_NOT_READY: Duration = Duration::from_secs(5);

/// A YarnCluster as it is cached.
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

/// The clusters, and the future that keeps them current.
pub(super) fn controller(
    Shared { kubernetes, intervals, shard, shutdown }: Shared,
    logins: Logins,
    waker: Waker,
) -> (Arc<Clusters>, impl Future<Output = ()>) {
    let (store, writer) = reflector::store();
    let clusters = Arc::new(Clusters::new(store.clone(), logins, intervals, shard, waker));

    let pruned = clusters.clone();
    let events = Kubernetes::watch(Api::<Cached>::all(kubernetes.client.clone()), &Shard::All)
        .reflect(writer)
        .inspect(move |event| {
            if matches!(event, Ok(watcher::Event::Delete(_) | watcher::Event::InitDone)) {
                pruned.drop_deleted();
            }
        });
    let context = Arc::new(Context { kubernetes, clusters: clusters.clone() });
    let running = Controller::for_stream(events.applied_objects(), store)
        .run(reconcile, retry, context)
        .take_until(shutdown.cancelled_owned());
    (clusters, running.for_each(|_| async {}))
}

async fn reconcile(cluster: Arc<Cached>, context: Arc<Context>) -> Result<Action, KubernetesError> {
    let wanted = match &cluster.spec.0 {
        Ok(spec) => config(&context.kubernetes, spec).await?.map(|config| (spec, config)),
        Err(error) => Err(format!(
            "the operator cannot read the spec ({error}); are the CRDs of its version installed?"
        )),
    };
    let health = match context.clusters.connect(&cluster, wanted) {
        Ok(connection) => health::check(&connection).await,
        Err(blocker) => health::Health::blocked(blocker),
    };

    context.clusters.note_change();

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
    Ok(Action::requeue(if health.blocker.is_none() {
        CHECK_WHEN_READY
    } else {
        CHECK_WHEN_NOT_READY
    }))
}

fn log_health(cluster: &str, blocker: Option<&Blocker>) {
    match blocker {
        None => tracing::info!(cluster, "ready"),
        Some(blocker) => {
            tracing::warn!(cluster, reason = blocker.reason.as_ref(), "{}", blocker.message)
        }
    }
}

fn retry(_: Arc<Cached>, error: &KubernetesError, _: Arc<Context>) -> Action {
    if !matches!(error, KubernetesError::Outdated) {
        tracing::warn!(%error, "cannot update a YarnCluster");
    }
    Action::requeue(CHECK_WHEN_NOT_READY)
}

/// The inner error is the platform team's to fix. After the outer one, the connection stays as it is.
pub async fn config(
    kubernetes: &Kubernetes,
    spec: &YarnClusterSpec,
) -> Result<Result<ClusterConfig, String>, KubernetesError> {
    let ConfigMapReference { namespace, name } = &spec.hadoop_config_map;
    let site_files = match present(kubernetes.config_map(namespace, name).await)? {
        Ok(data) => data.into_iter().map(|(file, content)| (file, content.into())).collect(),
        Err(problem) => {
            return Ok(Err(format!(
                "spec.hadoopConfigMap: ConfigMap {namespace}/{name} {problem}"
            )));
        }
    };
    let mut secrets = Secrets::new();
    for (field, SecretReference { namespace, name }) in spec.secrets() {
        match present(kubernetes.secret(namespace, name).await)? {
            Ok(data) => secrets.insert(field, data),
            Err(problem) => {
                return Ok(Err(format!("{field}: Secret {namespace}/{name} {problem}")));
            }
        };
    }
    Ok(spec.to_config(site_files, &secrets))
}

fn present<T>(
    found: Result<Option<T>, KubernetesError>,
) -> Result<Result<T, &'static str>, KubernetesError> {
    match found {
        Ok(found) => Ok(found.ok_or("does not exist yet")),
        Err(error) if error.is_forbidden() => {
            Ok(Err("is closed to the operator, whose RBAC needs `get` on it"))
        }
        Err(error) => Err(error),
    }
}
