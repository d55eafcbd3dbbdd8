//! The concurrency and rate limits for the work on one cluster.
//!
//! Each cluster has its own limits, so that a cluster that hangs delays no other. Each kind of work
//! has its own too, so that a burst of submissions delays no status update.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{Interval, MissedTickBehavior};

use crate::controller::runtime::namespace_limiter::{NamespaceLimiter, Permit};

/// How many jobs may be prepared and submitted at once. It is enough for the default rate, even
/// though closing a file on HDFS often sleeps for 400 ms.
const CONCURRENT_STARTS: usize = 32;
const DOWNLOADS_PER_NAMESPACE: usize = 4;

pub struct Limits {
    /// Only one job per namespace waits for a permit of `starts`, so namespaces alternate.
    next_to_start: NamespaceLimiter,
    starts: Arc<Semaphore>,
    /// Only one job per namespace waits for the rate limiter, so namespaces alternate there too.
    next_for_rate: NamespaceLimiter,
    /// The rate limiter, which lets one submission through on each tick.
    rate: tokio::sync::Mutex<Interval>,
    /// Limits the jobs that are downloading remote files.
    pub downloads: NamespaceLimiter,
    /// Limits the calls about a single run, such as lookups, kills and cleanups.
    pub calls: Semaphore,
    /// Limits the reads of running jobs' log tails.
    pub live_logs: Semaphore,
    /// Limits the reads of the logs of runs that have ended.
    pub final_logs: Semaphore,
}

impl Limits {
    pub fn new(submissions_per_second: u32) -> Self {
        let mut rate =
            tokio::time::interval(Duration::from_secs(1) / submissions_per_second.max(1));
        // The limit has no burst allowance: ticks that nobody used are not made up for.
        rate.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            next_to_start: NamespaceLimiter::new(1),
            starts: Arc::new(Semaphore::new(CONCURRENT_STARTS)),
            next_for_rate: NamespaceLimiter::new(1),
            rate: rate.into(),
            downloads: NamespaceLimiter::new(DOWNLOADS_PER_NAMESPACE),
            calls: Semaphore::new(16),
            live_logs: Semaphore::new(4),
            final_logs: Semaphore::new(8),
        }
    }

    /// Waits for a permit to prepare and submit a job.
    pub async fn start(&self, namespace: &str) -> Permit {
        let _next = self.next_to_start.take(namespace).await;
        self.starts.clone().acquire_owned().await.ok()
    }

    /// Waits until the cluster's rate limit allows another submission. It is called just before
    /// staging, so that a job that a quota holds back uses up none of the rate.
    pub async fn keep_to_rate(&self, namespace: &str) {
        let _next = self.next_for_rate.take(namespace).await;
        self.rate.lock().await.tick().await;
    }
}

#[cfg(test)]
mod tests {
    use futures::future::join_all;
    use tokio::time::Instant;

    use super::*;

    #[tokio::test]
    async fn a_burst_keeps_to_the_rate_and_another_namespace_need_not_wait_for_it() {
        let began = Instant::now();
        let limits = Limits::new(200);
        let order = parking_lot::Mutex::new(Vec::new());
        let start = async |namespace| {
            let _permit = limits.start(namespace).await;
            limits.keep_to_rate(namespace).await;
            order.lock().push(namespace);
        };
        tokio::join!(join_all((0..40).map(|_| start("burst"))), start("single"));
        assert!(order.lock()[..8].contains(&"single"));
        assert!(began.elapsed() >= Duration::from_millis(200));
    }
}
