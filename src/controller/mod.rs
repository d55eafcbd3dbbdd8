//! The controllers, a folder per kind, and what they share.

mod application;
mod cluster;
mod conditions;
mod gauges;
mod kubernetes;
pub mod leadership;
pub mod logs;
mod obstacle;
mod quota;
mod schedule;
mod scope;
mod shard;
mod turns;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures::future::{join_all, join3};
use kube::runtime::reflector::ObjectRef;
use tokio_util::sync::CancellationToken;

use crate::hadoop::kerberos::Logins;
use crate::metrics::METRICS;
pub use gauges::Gauges;
pub use schedule::job_for_now;
use scope::{Inbox, Scope, Waker};
pub use shard::Shard;

/// The pace of the controllers.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Pace {
    /// How often each cluster's running applications are listed.
    #[arg(long, default_value = "2s", value_parser = positive_duration)]
    pub poll_interval: Duration,

    /// How often a running job's log tails and usage are updated. It stretches so that a cluster
    /// gets at most ten updates a second.
    #[arg(long, default_value = "30s", value_parser = positive_duration)]
    pub refresh_interval: Duration,

    /// How long a job that has ended waits for its aggregated logs before it finishes without them.
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    pub final_log_wait: Duration,
    /// How long staged files that no resource and no live run needs are kept. A crash or an orphaned
    /// run leaves such files.
    #[arg(long, default_value = "1h", value_parser = positive_duration)]
    pub sweep_age: Duration,
}

fn positive_duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    let bounds = Duration::from_millis(100)..=Duration::from_secs(24 * 60 * 60);
    if bounds.contains(&duration) {
        Ok(duration)
    } else {
        Err("must be between 100ms and 24h".into())
    }
}

type ApplicationRef = ObjectRef<application::Application>;

/// What every controller gets.
#[derive(Clone)]
struct Shared {
    kubernetes: Arc<kubernetes::Kubernetes>,
    pace: Pace,
    shard: Shard,
    shutdown: CancellationToken,
}

/// Runs until `shutdown` is cancelled and the steps under way have ended. Without `namespaces`, it
/// watches all.
pub async fn run(
    client: kube::Client,
    pace: Pace,
    namespaces: &[String],
    shard: Shard,
    gauges: &Gauges,
    logins: Logins,
    shutdown: CancellationToken,
) {
    let shared =
        Shared { kubernetes: Arc::new(kubernetes::Kubernetes::new(client)), pace, shard, shutdown };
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
