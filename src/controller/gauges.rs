//! The metrics that follow from the caches. They are computed for each scrape, so that none outlives
//! its resource.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use k8s_openapi::jiff::Timestamp;
use kube::Resource;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::cluster::Clusters;
use super::quota::{Ledger, Reading};
use super::runtime::scope::Scope;
use crate::api::application::State;
use crate::metrics::{Labels, labels};
use crate::spark::units::MIB;

/// Empty until the controllers run, and so on a replica that does not lead.
#[derive(Clone, Default)]
pub struct Gauges(Arc<OnceLock<Caches>>);

pub(super) struct Caches {
    pub clusters: Arc<Clusters>,
    pub scopes: Vec<(Scope, Arc<Ledger>)>,
}

type Series = Family<Labels, Gauge>;

#[derive(Default)]
struct Tally {
    count: i64,
    longest_wait: i64,
}

impl Gauges {
    pub(super) fn show(&self, caches: Caches) {
        self.0.get_or_init(|| caches);
    }

    pub fn register(&self, registry: &mut Registry) {
        let Some(caches) = self.0.get() else { return };
        let ready = series(registry, "cluster_ready", "1 while a YarnCluster is ready");
        for (name, is_ready) in caches.clusters.readiness() {
            ready.get_or_create(&labels([("cluster", &name)])).set(is_ready.into());
        }
        jobs(registry, caches);
        quotas(registry, caches);
    }
}

fn jobs(registry: &mut Registry, caches: &Caches) {
    let by_state = series(registry, "applications", "SparkApplications by state");
    let degraded =
        series(registry, "degraded_applications", "Those that the operator cannot act on");
    let oldest = series(
        registry,
        "oldest_waiting_seconds",
        "Since when a run has been due without a driver",
    );
    let now = Timestamp::now().as_second();
    let jobs: Vec<_> =
        caches.scopes.iter().flat_map(|(scope, _)| scope.applications.state()).collect();
    // Counted apart first, because labels cost several allocations and there may be many jobs.
    let mut tallies: HashMap<(&str, State, Option<&str>), Tally> = HashMap::new();
    for job in &jobs {
        let namespace = job.meta().namespace.as_deref().unwrap_or_default();
        let tally = tallies.entry((namespace, job.state(), job.blocker())).or_default();
        let waited = if job.awaits_driver() { now - job.due_time().as_second() } else { 0 };
        tally.count += 1;
        tally.longest_wait = tally.longest_wait.max(waited);
    }
    for ((namespace, state, blocker), Tally { count, longest_wait }) in tallies {
        let namespace = ("namespace", namespace);
        by_state.get_or_create(&labels([namespace, ("state", &state.to_string())])).inc_by(count);
        if let Some(reason) = blocker {
            degraded.get_or_create(&labels([namespace, ("reason", reason)])).inc_by(count);
        }
        let longest = oldest.get_or_create(&labels([namespace]));
        longest.set(longest.get().max(longest_wait));
    }
}

fn quotas(registry: &mut Registry, caches: &Caches) {
    let uses = series(registry, "quota_used", "What a quota's namespace holds; memory in bytes");
    let limits = series(registry, "quota_limit", "A quota's totals; memory in bytes");
    for Reading { namespace, quota, used } in
        caches.scopes.iter().flat_map(|(_, ledger)| ledger.readings())
    {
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
