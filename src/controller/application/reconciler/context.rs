//! What all reconciles of one scope share.

use std::sync::Arc;

use super::scratch::Memos;
use crate::controller::cluster::Clusters;
use crate::controller::quota::Ledger;
use crate::controller::runtime::kubernetes::Kubernetes;
use crate::controller::runtime::namespace_limiter::Turns;
use crate::controller::runtime::shard::Shard;
use crate::controller::runtime::{Pace, Shared};

const METADATA_WRITES_PER_NAMESPACE: usize = 4;

pub struct Context {
    pub kubernetes: Arc<Kubernetes>,
    pub clusters: Arc<Clusters>,
    pub ledger: Arc<Ledger>,
    pub pace: Pace,
    pub shard: Shard,
    pub memos: Memos,
    /// Every job of a burst needs its finalizer at once, ahead of all other writes.
    pub metadata_writes: Turns,
}

impl Context {
    pub fn new(shared: &Shared, clusters: Arc<Clusters>, ledger: Arc<Ledger>) -> Self {
        Self {
            kubernetes: shared.kubernetes.clone(),
            clusters,
            ledger,
            pace: shared.pace,
            shard: shared.shard.clone(),
            memos: Memos::default(),
            metadata_writes: Turns::new(METADATA_WRITES_PER_NAMESPACE),
        }
    }
}
