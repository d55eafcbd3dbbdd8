//! What all controllers share: the API client, the caches, and the dispatch of reconciles.

pub mod cached;
pub mod clock;
pub mod dispatch;
mod intervals;
pub mod kubernetes;
pub mod namespace_limiter;
pub mod scope;
pub mod shard;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

pub use intervals::Intervals;
use shard::Shard;

/// The client and the settings that every controller is started with.
#[derive(Clone)]
pub struct Shared {
    pub kubernetes: Arc<kubernetes::Kubernetes>,
    pub intervals: Intervals,
    pub shard: Shard,
    pub shutdown: CancellationToken,
}
