//! The controllers, a folder per kind, and what they share.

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

/// Runs until `shutdown` is cancelled and the steps under way have ended. Without `namespaces`, it
/// watches all.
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
    watched.extend(namespaces.is_empty().then_some(None));
    let (scopes, inboxes): (Vec<Scope>, Vec<Inbox>) = watched.into_iter().map(Scope::new).unzip();
    let (clusters, cluster_controller) =
        cluster::controller(shared.clone(), logins, Waker(scopes.clone().into()));

    let (mut ledgers, mut namespaced) = (Vec::new(), Vec::new());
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
    gauges.show(gauges::Caches { clusters: clusters.clone(), scopes: ledgers });
    METRICS.leader.set(1);

    let namespaced = async {
        // Until the clusters are known, every job would be told that its cluster does not exist.
        if shared.shutdown.run_until_cancelled(clusters.listed()).await.is_some() {
            join_all(namespaced).await;
        }
    };
    tokio::join!(cluster_controller, namespaced);
}
