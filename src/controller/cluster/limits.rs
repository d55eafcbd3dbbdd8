//! Bounds on the work under way. Each cluster has its own, and so has each kind of work, so that
//! a hanging cluster delays no other, and a burst of submissions delays no status.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{Interval, MissedTickBehavior};

use crate::controller::runtime::namespace_limiter::{NamespaceLimiter, Permit};

/// Enough for the default rate although closing a file on HDFS often sleeps for 400 ms.
const STARTS: usize = 32;
const DOWNLOADS_PER_NAMESPACE: usize = 4;

pub struct Limits {
    /// One job of each namespace waits for a start, so that namespaces take turns.
    front: NamespaceLimiter,
    starts: Arc<Semaphore>,
    /// Likewise for the next tick.
    front_of_rate: NamespaceLimiter,
    rate: tokio::sync::Mutex<Interval>,
    pub downloads: NamespaceLimiter,
    /// Questions about one run, kills and cleanups.
    pub calls: Semaphore,
    pub live_logs: Semaphore,
    pub final_logs: Semaphore,
}

impl Limits {
    pub fn new(submissions_per_second: u32) -> Self {
        let mut rate =
            tokio::time::interval(Duration::from_secs(1) / submissions_per_second.max(1));
        // A quiet time earns no burst.
        rate.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            front: NamespaceLimiter::new(1),
            starts: Arc::new(Semaphore::new(STARTS)),
            front_of_rate: NamespaceLimiter::new(1),
            rate: rate.into(),
            downloads: NamespaceLimiter::new(DOWNLOADS_PER_NAMESPACE),
            calls: Semaphore::new(16),
            live_logs: Semaphore::new(4),
            final_logs: Semaphore::new(8),
        }
    }

    pub async fn start(&self, namespace: &str) -> Permit {
        let _front = self.front.take(namespace).await;
        self.starts.clone().acquire_owned().await.ok()
    }

    /// For a job that is about to be staged. One that a quota holds back uses up none of the rate.
    pub async fn keep_to_rate(&self, namespace: &str) {
        let _front = self.front_of_rate.take(namespace).await;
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
        let (began, limits) = (Instant::now(), Limits::new(200));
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
