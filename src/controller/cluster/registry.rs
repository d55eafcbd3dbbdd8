//! The connections to all clusters, by name.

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

/// A job's way to its cluster. Every job is woken when it changes.
#[derive(Clone)]
pub enum ConnectionState {
    /// The cluster's latest spec has not been read yet.
    Connecting,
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

pub struct Clusters {
    store: Store<Cached>,
    entries: Mutex<HashMap<String, Entry>>,
    logins: Logins,
    intervals: Intervals,
    pub(super) shard: Shard,
    waker: Waker,
    listeners: Mutex<Vec<mpsc::UnboundedSender<()>>>,
}

struct Entry {
    /// The resource's uid and generation.
    version: (Option<String>, Option<i64>),
    config: Result<ClusterConfig, String>,
    outcome: Result<Arc<Connection>, Blocker>,
    _poller: Option<AbortOnDropHandle<()>>,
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
        // It fails only at shutdown.
        let _ = self.store.wait_until_ready().await;
    }

    /// The link to the named cluster, or to the default one.
    pub fn connection_state(&self, name: Option<&str>) -> ConnectionState {
        let cluster = match self.find(name) {
            Ok(cluster) => cluster,
            Err(message) => return ConnectionState::Broken(Blocker::cluster_not_found(&message)),
        };
        let entries = self.entries.lock();
        let entry =
            entries.get(&cluster.name_any()).filter(|entry| entry.version == version(&cluster));
        match entry.map(|entry| entry.outcome.clone()) {
            None => ConnectionState::Connecting,
            Some(Err(blocker)) => ConnectionState::Broken(blocker),
            Some(Ok(connection)) => ConnectionState::Connected(connection),
        }
    }

    /// The shard that gets what has no label and runs on that cluster, unless it is this one.
    pub fn other_shard(&self, name: Option<&str>) -> Option<String> {
        let cluster = (self.shard == Shard::Unlabelled).then(|| self.find(name).ok())??;
        shard::label_of(&cluster.metadata).map(str::to_owned)
    }

    /// An item whenever [`Clusters::sizing_for`] may have changed.
    pub fn changes(&self) -> mpsc::UnboundedReceiver<()> {
        let (sender, receiver) = mpsc::unbounded();
        self.listeners.lock().push(sender);
        receiver
    }

    pub(super) fn note_change(&self) {
        self.listeners.lock().retain(|listener| listener.unbounded_send(()).is_ok());
    }

    /// Covers every cluster that may serve the namespace.
    pub fn sizing_for(&self, namespace: &str) -> Sizing {
        let (mut sizing, namespace) = (
            Sizing::default(),
            Namespace { name: namespace.to_owned(), labels: Default::default() },
        );
        for cluster in self.store.state() {
            let serves =
                |spec: &&YarnClusterSpec| spec.selects_by_label() || spec.has_tenant(&namespace);
            if let Some(spec) = cluster.spec.get().filter(serves) {
                let connection =
                    self.connection_state(Some(&cluster.name_any())).into_connection().ok();
                let facts = connection.and_then(|connection| connection.cluster.known_facts());
                sizing.cover(
                    &cluster.name_any(),
                    spec,
                    facts.map_or(1, |facts| facts.rounding.step.memory_mib),
                );
            }
        }
        sizing
    }

    /// Each cluster's name, and whether its status says that it is ready.
    pub fn readiness(&self) -> Vec<(String, bool)> {
        let is_ready = |cluster: &Cached| {
            let ready = cluster
                .status
                .get()
                .and_then(|status| conditions::find(&status.conditions, ConditionType::Ready));
            ready.is_some_and(|ready| ready.status == "True")
        };
        self.store.state().iter().map(|cluster| (cluster.name_any(), is_ready(cluster))).collect()
    }

    /// Whether any cluster keeps the operator's own credentials in that Secret.
    pub fn uses_secret(&self, namespace: &str, name: &str) -> bool {
        self.store.find(|cluster| cluster.uses_secret(namespace, name)).is_some()
    }

    /// Keeps the present connection unless the spec, the site's files or the credentials have changed.
    pub(super) fn connect(
        &self,
        cluster: &Cached,
        wanted: Result<(&YarnClusterSpec, ClusterConfig), String>,
    ) -> Result<Arc<Connection>, Blocker> {
        let name = cluster.name_any();

        let config = wanted.clone().map(|(_, config)| config);
        let mut entries = self.entries.lock();
        if let Some(entry) = entries
            .get(&name)
            .filter(|entry| entry.version == version(cluster) && entry.config == config)
        {
            return entry.outcome.clone();
        }

        let connection = wanted.and_then(|(spec, config)| {
            let client = Cluster::new(&self.logins, config).map_err(|error| error.to_string())?;
            Ok(Arc::new(Connection::new(name.clone(), spec.clone(), client)))
        });
        let outcome = connection.map_err(|problem| {
            Blocker::cluster_misconfigured(&format!("YarnCluster {name}: {problem}"))
        });
        // A cluster that was deleted meanwhile must not get a poller that nothing would stop.
        if self.store.get(&ObjectRef::new(&name)).is_some() {
            let poller = outcome.clone().ok().map(|connection| {
                AbortOnDropHandle::new(tokio::spawn(
                    connection.tend(self.intervals, self.waker.clone()),
                ))
            });
            entries.insert(
                name,
                Entry {
                    version: version(cluster),
                    config,
                    outcome: outcome.clone(),
                    _poller: poller,
                },
            );
            self.waker.wake_all();
        }
        outcome
    }

    pub(super) fn drop_deleted(&self) {
        self.entries.lock().retain(|name, _| self.store.get(&ObjectRef::new(name)).is_some());
        self.waker.wake_all();
        self.note_change();
    }

    fn find(&self, name: Option<&str>) -> Result<Arc<Cached>, String> {
        if let Some(name) = name {
            return self
                .store
                .get(&ObjectRef::new(name))
                .ok_or_else(|| format!("waiting for YarnCluster {name}, which does not exist"));
        }
        let is_default =
            |cluster: &Cached| cluster.spec.0.as_ref().is_ok_and(|spec| spec.default == Some(true));
        match self.store.state_filter(is_default).as_slice() {
            [] => Err("waiting for a default YarnCluster; mark one with spec.default, or name one in spec.cluster".into()),
            [only] => Ok(only.clone()),
            several => {
                let mut names: Vec<String> = several.iter().map(|cluster| cluster.name_any()).collect();
                names.sort();
                Err(format!("YarnClusters {} all claim to be the default; name one in spec.cluster", names.join(", ")))
            }
        }
    }
}

fn version(cluster: &Cached) -> (Option<String>, Option<i64>) {
    (cluster.uid(), cluster.metadata.generation)
}
