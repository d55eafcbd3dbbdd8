//! The controllers, with a folder for each kind of resource, and what they share.
//!
//! A module imports only from the rows below its own.
//!
//! | Module | Job |
//! |---|---|
//! | `gauges` | computes metrics from the controllers' caches |
//! | `application` | takes each SparkApplication from its manifest to its end |
//! | `access` | says whom a job may act as, and which Secrets it may use |
//! | `schedule`, `quota` | create a schedule's jobs, and admit jobs under SparkQuotas |
//! | `cluster` | keeps a connection to each YarnCluster, and reports its health |
//! | `runtime` | has the API client, the cache of jobs, shards, and the dispatch of reconciles |
//! | `blocker`, `conditions`, `time` | are parts of statuses; they use no I/O and no clock |

pub mod access;
mod application;
mod blocker;
pub mod cluster;
mod conditions;
mod gauges;
mod quota;
pub mod runtime;
mod schedule;
mod time;

use std::collections::BTreeSet;
use std::sync::Arc;

use futures::future::{join_all, join3};
use tokio_util::sync::CancellationToken;

use crate::hadoop::auth::kerberos::Logins;
use crate::metrics::METRICS;
pub use gauges::Gauges;
pub use runtime::Intervals;
use runtime::Shared;
use runtime::scope::{Inbox, Scope, Waker};
pub use runtime::shard::Shard;

/// Runs all controllers until `shutdown` is cancelled and the reconciles under way have ended. If
/// `namespaces` is empty, they watch every namespace.
pub async fn run(
    client: kube::Client,
    intervals: Intervals,
    namespaces: &[String],
    shard: Shard,
    gauges: &Gauges,
    logins: Logins,
    shutdown: CancellationToken,
) {
    let shared = Shared {
        kubernetes: Arc::new(runtime::kubernetes::Kubernetes::new(client)),
        intervals,
        shard,
        shutdown,
    };
    let mut watched: BTreeSet<Option<String>> = namespaces.iter().cloned().map(Some).collect();
    if watched.is_empty() {
        watched.insert(None);
    }
    let (scopes, inboxes): (Vec<Scope>, Vec<Inbox>) = watched.into_iter().map(Scope::new).unzip();
    let (clusters, cluster_controller) =
        cluster::controller(shared.clone(), logins, Waker(scopes.clone().into()));

    let mut ledgers = Vec::new();
    let mut namespaced = Vec::new();
    for (scope, inbox) in scopes.into_iter().zip(inboxes) {
        let (schedules, schedule_controller) =
            schedule::controller(shared.clone(), clusters.clone(), scope.clone());
        let (ledger, quota_controller) =
            quota::controller(shared.clone(), clusters.clone(), scope.clone());
        ledgers.push((scope.clone(), ledger.clone()));
        let context = application::Context::new(&shared, clusters.clone(), ledger);
        let application_controller =
            application::run(context, scope, inbox, schedules, shared.shutdown.clone());
        namespaced.push(join3(schedule_controller, quota_controller, application_controller));
    }
    gauges.attach(gauges::Caches { clusters: clusters.clone(), scopes: ledgers });
    METRICS.leader.set(1);

    let namespaced = async {
        // Until the clusters are known, every job would be told that its cluster does not exist.
        if shared.shutdown.run_until_cancelled(clusters.listed()).await.is_some() {
            join_all(namespaced).await;
        }
    };
    tokio::join!(cluster_controller, namespaced);
}
