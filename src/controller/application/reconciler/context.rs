//! What all reconciles of one scope share.

use std::sync::Arc;

use super::scratch::ScratchStore;
use crate::controller::cluster::Clusters;
use crate::controller::quota::Ledger;
use crate::controller::runtime::kubernetes::Kubernetes;
use crate::controller::runtime::namespace_limiter::NamespaceLimiter;
use crate::controller::runtime::shard::Shard;
use crate::controller::runtime::{Intervals, Shared};

const METADATA_WRITES_PER_NAMESPACE: usize = 4;

pub struct Context {
    pub kubernetes: Arc<Kubernetes>,
    pub clusters: Arc<Clusters>,
    pub ledger: Arc<Ledger>,
    pub intervals: Intervals,
    pub shard: Shard,
    pub scratches: ScratchStore,
    /// Bounds each namespace's writes of finalizers and labels. Every job of a burst needs its finalizer
    /// at once, and those writes would otherwise queue up ahead of every other namespace's.
    pub metadata_writes: NamespaceLimiter,
}

impl Context {
    pub fn new(shared: &Shared, clusters: Arc<Clusters>, ledger: Arc<Ledger>) -> Self {
        Self {
            kubernetes: shared.kubernetes.clone(),
            clusters,
            ledger,
            intervals: shared.intervals,
            shard: shared.shard.clone(),
            scratches: ScratchStore::default(),
            metadata_writes: NamespaceLimiter::new(METADATA_WRITES_PER_NAMESPACE),
        }
    }
}
