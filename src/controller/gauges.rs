//! The gauges for jobs, clusters and quotas. They are computed from the controllers' caches on each
//! scrape, so that no series outlives its resource.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use k8s_openapi::jiff::Timestamp;
use kube::Resource;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::cluster::Clusters;
use super::quota::{Ledger, QuotaUsage};
use super::runtime::scope::Scope;
use crate::api::application::State;
use crate::metrics::{Labels, labels};
use crate::spark::units::MIB;

/// The source of the gauges. It reports nothing until the controllers run, so a replica that is not
/// the leader reports no resources.
#[derive(Clone, Default)]
pub struct Gauges(Arc<OnceLock<Caches>>);

pub(super) struct Caches {
    pub clusters: Arc<Clusters>,
    pub scopes: Vec<(Scope, Arc<Ledger>)>,
}

type Series = Family<Labels, Gauge>;

/// The figures of the jobs that have the same namespace, state and blocker.
#[derive(Default)]
struct JobGroup {
    count: i64,
    /// In seconds.
    longest_wait: i64,
}

impl Gauges {
    /// Starts reporting from `caches`. Only the first call counts.
    pub(super) fn attach(&self, caches: Caches) {
        self.0.get_or_init(|| caches);
    }

    /// Adds the gauges' present values to `registry`, which serves one scrape.
    pub fn register(&self, registry: &mut Registry) {
        let Some(caches) = self.0.get() else { return };
        let ready = series(registry, "cluster_ready", "1 while a YarnCluster is ready");
        for (name, is_ready) in caches.clusters.readiness() {
            ready.get_or_create(&labels([("cluster", &name)])).set(is_ready.into());
        }
        register_jobs(registry, caches);
        register_quotas(registry, caches);
    }
}

fn register_jobs(registry: &mut Registry, caches: &Caches) {
    let by_state = series(registry, "applications", "SparkApplications by state");
    let degraded = series(
        registry,
        "degraded_applications",
        "SparkApplications that the operator cannot act on",
    );
    let oldest = series(
        registry,
        "oldest_waiting_seconds",
        "The longest time for which a run has been due without a driver",
    );
    let now = Timestamp::now().as_second();
    let jobs: Vec<_> =
        caches.scopes.iter().flat_map(|(scope, _)| scope.applications.state()).collect();
    // Jobs are grouped first, because there may be many and labels cost several allocations.
    let mut groups: HashMap<(&str, State, Option<&str>), JobGroup> = HashMap::new();
    for job in &jobs {
        let namespace = job.meta().namespace.as_deref().unwrap_or_default();
        let group = groups.entry((namespace, job.state(), job.blocker())).or_default();
        let waited = if job.awaits_driver() { now - job.due_time().as_second() } else { 0 };
        group.count += 1;
        group.longest_wait = group.longest_wait.max(waited);
    }
    for ((namespace, state, blocker), JobGroup { count, longest_wait }) in groups {
        let namespace = ("namespace", namespace);
        by_state.get_or_create(&labels([namespace, ("state", &state.to_string())])).inc_by(count);
        if let Some(reason) = blocker {
            degraded.get_or_create(&labels([namespace, ("reason", reason)])).inc_by(count);
        }
        let longest = oldest.get_or_create(&labels([namespace]));
        longest.set(longest.get().max(longest_wait));
    }
}

fn register_quotas(registry: &mut Registry, caches: &Caches) {
    let uses = series(registry, "quota_used", "What a quota's namespace holds; memory in bytes");
    let limits = series(registry, "quota_limit", "A quota's totals; memory in bytes");
    for QuotaUsage { namespace, quota, used } in
        caches.scopes.iter().flat_map(|(_, ledger)| ledger.usages())
    {
        // The order is that of `totals()`.
        let figures = [
            ("memory", used.memory_mib, MIB.cast_signed()),
            ("cores", used.cores, 1),
            ("applications", used.applications, 1),
        ];
        for ((resource, used, unit), limit) in figures.into_iter().zip(quota.spec.totals()) {
            let labels =
                labels([("namespace", &namespace), ("quota", &quota.name), ("resource", resource)]);
            uses.get_or_create(&labels).set(used.saturating_mul(unit));
            if let Some(limit) = limit {
                limits.get_or_create(&labels).set(limit.saturating_mul(unit));
            }
        }
    }
}

fn series(registry: &mut Registry, name: &str, help: &str) -> Series {
    let series = Series::default();
    registry.register(name, help, series.clone());
    series
}
