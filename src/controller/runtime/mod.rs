//! What all controllers share: the API client, the caches, and the dispatch of reconciles.

pub mod cached;
pub mod clock;
pub mod dispatch;
pub mod kubernetes;
pub mod namespace_limiter;
pub mod scope;
pub mod shard;

use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use shard::Shard;

/// The pace of the controllers.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Intervals {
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

/// What every controller gets.
#[derive(Clone)]
pub struct Shared {
    pub kubernetes: Arc<kubernetes::Kubernetes>,
    pub intervals: Intervals,
    pub shard: Shard,
    pub shutdown: CancellationToken,
}
