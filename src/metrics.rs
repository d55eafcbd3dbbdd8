//! The counters and histograms of this process.
//!
//! To keep the number of series bounded, every label takes its values from a fixed list or from
//! what administrators define, and never from a job's name or id.

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

pub const PREFIX: &str = "sparkyarn";

pub type Labels = Vec<(&'static str, String)>;
type Histograms = Family<Labels, Histogram, fn() -> Histogram>;

/// The metrics that code updates as things happen. [`Metrics::register`] gives each its name and
/// its help text.
pub struct Metrics {
    pub leader: Gauge,
    pub runs: Family<Labels, Counter>,
    /// The metric `submission_duration_seconds`.
    pub submission: Histograms,
    /// The metric `start_duration_seconds`.
    pub start: Histograms,
    /// The metric `memory_byte_seconds`.
    pub memory: Family<Labels, Counter<f64, AtomicU64>>,
    /// The metric `core_seconds`.
    pub cores: Family<Labels, Counter>,
    calls: Family<Labels, Counter>,
    call_duration: Histograms,
}

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| {
    let up_to_a_minute: fn() -> Histogram = || Histogram::new(exponential_buckets(0.004, 2.0, 15));
    Metrics {
        leader: Gauge::default(),
        runs: Family::default(),
        submission: Family::new_with_constructor(up_to_a_minute),
        start: Family::new_with_constructor(|| Histogram::new(exponential_buckets(1.0, 2.0, 17))),
        memory: Family::default(),
        cores: Family::default(),
        calls: Family::default(),
        call_duration: Family::new_with_constructor(up_to_a_minute),
    }
});

pub fn labels<const N: usize>(pairs: [(&'static str, &str); N]) -> Labels {
    pairs.into_iter().map(|(name, value)| (name, value.to_owned())).collect()
}

impl Metrics {
    pub fn register(&self, registry: &mut Registry) {
        registry.register("leader", "1 for the replica that does the work", self.leader.clone());
        registry.register("runs", "Runs that have ended, by outcome and cause", self.runs.clone());
        registry.register(
            "submission_duration_seconds",
            "From a job's turn until YARN has taken its request",
            self.submission.clone(),
        );
        registry.register(
            "start_duration_seconds",
            "From when a run was due until its driver was launched",
            self.start.clone(),
        );
        registry.register(
            "memory_byte_seconds",
            "Memory that runs have held, times how long",
            self.memory.clone(),
        );
        registry.register(
            "core_seconds",
            "Cores that runs have held, times how long",
            self.cores.clone(),
        );
        registry.register("calls", "Calls to YARN, HDFS and the KDC", self.calls.clone());
        registry.register(
            "call_duration_seconds",
            "Until a call's answer began, or it failed",
            self.call_duration.clone(),
        );
    }

    /// Records one call to YARN, HDFS or a KDC. `result` is `ok`, `refused` or `failed`.
    pub fn count_call(&self, service: &str, result: &str, took: Duration) {
        self.calls.get_or_create(&labels([("service", service), ("result", result)])).inc();
        self.call_duration
            .get_or_create(&labels([("service", service)]))
            .observe(took.as_secs_f64());
    }
}
