//! The registry of connections, in which a job looks up its YarnCluster.

use std::collections::HashMap;
use std::sync::Arc;

use futures::channel::mpsc;
use kube::ResourceExt;
use kube::runtime::reflector::{ObjectRef, Store};
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

use super::{Cached, Connection};
use crate::api::cluster::{Namespace, YarnClusterSpec};
use crate::api::quota::Sizing;
use crate::api::reasons::ConditionType;
use crate::controller::blocker::Blocker;
use crate::controller::conditions;
use crate::controller::runtime::Intervals;
use crate::controller::runtime::scope::Waker;
use crate::controller::runtime::shard::{self, Shard};
use crate::hadoop::auth::kerberos::Logins;
use crate::submit::{Cluster, ClusterConfig};

/// Whether a job can use its cluster. All jobs are woken when this changes for any cluster.
#[derive(Clone)]
pub enum ConnectionState {
    /// The cluster's latest spec has not been read yet.
    Connecting,
    /// The cluster does not exist, or it is misconfigured.
    Broken(Blocker),
    Connected(Arc<Connection>),
}

impl ConnectionState {
    pub fn into_connection(self) -> Result<Arc<Connection>, Blocker> {
        match self {
            Self::Connected(connection) => Ok(connection),
            Self::Broken(blocker) => Err(blocker),
            Self::Connecting => {
                Err(Blocker::cluster_not_found("the YarnCluster's latest spec is still being read"))
            }
        }
    }
}

/// The cached YarnClusters, and the connection to each.
pub struct Clusters {
    store: Store<Cached>,
    /// The key is the cluster's name.
    entries: Mutex<HashMap<String, Entry>>,
    logins: Logins,
    intervals: Intervals,
    pub(super) shard: Shard,
    waker: Waker,
    /// The senders behind [`Clusters::changes`].
    listeners: Mutex<Vec<mpsc::UnboundedSender<()>>>,
}

/// The outcome of connecting to a cluster, with the inputs that it came from.
struct Entry {
    /// The resource's uid and generation.
    version: (Option<String>, Option<i64>),
    config: Result<ClusterConfig, String>,
    outcome: Result<Arc<Connection>, Blocker>,
    /// Dropping the entry stops the connection's polling and sweeping.
    _background_work: Option<AbortOnDropHandle<()>>,
}

impl Clusters {
    pub(super) fn new(
        store: Store<Cached>,
        logins: Logins,
        intervals: Intervals,
        shard: Shard,
        waker: Waker,
    ) -> Self {
        Self {
            store,
            entries: Mutex::default(),
            logins,
            intervals,
            shard,
            waker,
            listeners: Mutex::default(),
        }
    }

    /// Waits for the first list of YarnClusters.
    pub async fn listed(&self) {
        // Waiting fails only at shutdown.
        let _ = self.store.wait_until_ready().await;
    }

    /// Looks up the connection to the named cluster or, without a name, to the default cluster.
    pub fn connection_state(&self, name: Option<&str>) -> ConnectionState {
        let cluster = match self.find(name) {
            Ok(cluster) => cluster,
            Err(message) => return ConnectionState::Broken(Blocker::cluster_not_found(&message)),
        };
        let entries = self.entries.lock();
        let Some(entry) = entries.get(&cluster.name_any()) else {
            return ConnectionState::Connecting;
        };
        if entry.version != version(&cluster) {
            return ConnectionState::Connecting;
        }
        match &entry.outcome {
            Ok(connection) => ConnectionState::Connected(connection.clone()),
            Err(blocker) => ConnectionState::Broken(blocker.clone()),
        }
    }

    /// Returns the shard to which this operator must hand over a job or a schedule on that cluster.
    /// Only the operator for unlabelled resources does so, and only if the cluster has a label.
    pub fn other_shard(&self, name: Option<&str>) -> Option<String> {
        if self.shard != Shard::Unlabelled {
            return None;
        }
        let cluster = self.find(name).ok()?;
        shard::label_of(&cluster.metadata).map(str::to_owned)
    }

    /// Returns a stream that yields whenever [`Clusters::sizing_for`] may have changed.
    pub fn changes(&self) -> mpsc::UnboundedReceiver<()> {
        let (sender, receiver) = mpsc::unbounded();
        self.listeners.lock().push(sender);
        receiver
    }

    pub(super) fn notify_listeners(&self) {
        self.listeners.lock().retain(|listener| listener.unbounded_send(()).is_ok());
    }

    /// Returns what a quota's admission policy must know about the clusters that may serve the
    /// namespace. Its labels are not read, so every cluster that selects by label is included.
    pub fn sizing_for(&self, namespace: &str) -> Sizing {
        let namespace = Namespace { name: namespace.to_owned(), labels: Default::default() };
        let mut sizing = Sizing::default();
        for cluster in self.store.state() {
            let Some(spec) = cluster.spec.get() else { continue };
            if !spec.selects_by_label() && !spec.has_tenant(&namespace) {
                continue;
            }
            let name = cluster.name_any();
            let connection = self.connection_state(Some(&name)).into_connection().ok();
            let info = connection.and_then(|connection| connection.cluster.cached_info());
            let step_mib = info.map_or(1, |info| info.rounding.step.memory_mib);
            sizing.cover(&name, spec, step_mib);
        }
        sizing
    }

    /// Returns each cluster's name, and whether its status says that it is ready.
    pub fn readiness(&self) -> Vec<(String, bool)> {
        let is_ready = |cluster: &Cached| {
            let Some(status) = cluster.status.get() else { return false };
            let ready = conditions::find(&status.conditions, ConditionType::Ready);
            ready.is_some_and(|ready| ready.status == "True")
        };
        self.store.state().iter().map(|cluster| (cluster.name_any(), is_ready(cluster))).collect()
    }

    /// Whether any cluster keeps the operator's own credentials in that Secret.
    pub fn uses_secret(&self, namespace: &str, name: &str) -> bool {
        self.store.find(|cluster| cluster.uses_secret(namespace, name)).is_some()
    }

    /// Returns the connection for `desired`, which is the cluster's spec and configuration or else
    /// what is wrong with them. The present connection is kept unless the spec, the site files or
    /// the credentials have changed.
    pub(super) fn connect(
        &self,
        cluster: &Cached,
        desired: Result<(&YarnClusterSpec, ClusterConfig), String>,
    ) -> Result<Arc<Connection>, Blocker> {
        let name = cluster.name_any();
        let version = version(cluster);
        let config = desired.clone().map(|(_, config)| config);
        let mut entries = self.entries.lock();
        if let Some(entry) = entries.get(&name)
            && entry.version == version
            && entry.config == config
        {
            return entry.outcome.clone();
        }

        let connection = desired.and_then(|(spec, config)| {
            let client = Cluster::new(&self.logins, config).map_err(|error| error.to_string())?;
            Ok(Arc::new(Connection::new(name.clone(), spec.clone(), client)))
        });
        let outcome = connection.map_err(|problem| {
            Blocker::cluster_misconfigured(&format!("YarnCluster {name}: {problem}"))
        });
        // If the cluster was deleted meanwhile, nothing would ever stop its background work.
        if self.store.get(&ObjectRef::new(&name)).is_none() {
            return outcome;
        }
        let mut background_work = None;
        if let Ok(connection) = &outcome {
            let work = connection.clone().run_background_work(self.intervals, self.waker.clone());
            background_work = Some(AbortOnDropHandle::new(tokio::spawn(work)));
        }
        let entry =
            Entry { version, config, outcome: outcome.clone(), _background_work: background_work };
        entries.insert(name, entry);
        self.waker.wake_all();
        outcome
    }

    /// Drops the connections of the clusters that are no longer in the cache.
    pub(super) fn drop_deleted(&self) {
        self.entries.lock().retain(|name, _| self.store.get(&ObjectRef::new(name)).is_some());
        self.waker.wake_all();
        self.notify_listeners();
    }

    /// Finds the named cluster or the default one. The error is a message for the job's status.
    fn find(&self, name: Option<&str>) -> Result<Arc<Cached>, String> {
        if let Some(name) = name {
            return self
                .store
                .get(&ObjectRef::new(name))
                .ok_or_else(|| format!("waiting for YarnCluster {name}, which does not exist"));
        }
        let is_default =
            |cluster: &Cached| cluster.spec.get().is_some_and(|spec| spec.default == Some(true));
        match self.store.state_filter(is_default).as_slice() {
            [] => Err("waiting for a default YarnCluster; \
                       mark one with spec.default, or name one in spec.cluster"
                .into()),
            [only] => Ok(only.clone()),
            several => {
                let mut names: Vec<_> = several.iter().map(|cluster| cluster.name_any()).collect();
                names.sort();
                let names = names.join(", ");
                Err(format!(
                    "YarnClusters {names} all claim to be the default; name one in spec.cluster"
                ))
            }
        }
    }
}

fn version(cluster: &Cached) -> (Option<String>, Option<i64>) {
    (cluster.uid(), cluster.metadata.generation)
}
