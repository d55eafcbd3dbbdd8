//! One cluster as its jobs use it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::MissedTickBehavior;

use super::limits::Limits;
use crate::api::cluster::YarnClusterSpec;
use crate::controller::runtime::Intervals;
use crate::controller::runtime::scope::{ApplicationRef, Waker};
use crate::hadoop::{Denial, Identity};
use crate::submit::{Cluster, Watch};

const SLOWEST_SWEEP: Duration = Duration::from_secs(60 * 60);
const FASTEST_SWEEP: Duration = Duration::from_secs(1);

pub struct Connection {
    pub name: String,
    pub spec: YarnClusterSpec,
    pub cluster: Cluster,
    pub watch: Watch<ApplicationRef>,
    pub limits: Limits,
    /// Those that jobs have used since the last sweep. Only they can sweep the files of a user whom the
    /// operator may not impersonate.
    recent_logins: Mutex<HashMap<String, Identity>>,
}

impl Connection {
    pub fn new(name: String, spec: YarnClusterSpec, cluster: Cluster) -> Self {
        let limits = Limits::new(spec.submissions_per_second());
        Self { name, spec, cluster, watch: Watch::new(), limits, recent_logins: Mutex::default() }
    }

    pub fn lend_for_sweep(&self, user: &Identity) {
        self.recent_logins.lock().insert(user.to_string(), user.clone());
    }

    /// The work that goes on for as long as the connection is in use.
    pub(super) async fn tend(self: Arc<Self>, intervals: Intervals, waker: Waker) {
        tokio::join!(
            self.poll(intervals.poll_interval, &waker),
            self.sweep(intervals.sweep_age, &waker)
        );
    }

    async fn sweep(&self, age: Duration, waker: &Waker) {
        let retention = self.spec.sources.clone().unwrap_or_default().retention();
        let shared_root = self.spec.staging_root();
        let users: BTreeSet<&String> =
            self.spec.tenants.iter().flat_map(|tenant| &tenant.users).collect();
        loop {
            tokio::time::sleep((retention.min(age) / 4).clamp(FASTEST_SWEEP, SLOWEST_SWEEP)).await;
            let Some(claimed) = waker.recorded_ids() else { continue };
            let mut logins = std::mem::take(&mut *self.recent_logins.lock());
            for user in &users {
                let identity =
                    logins.remove(*user).unwrap_or_else(|| self.cluster.impersonate(user));
                let sweeping = async {
                    self.cluster
                        .sweep_staging(&identity, shared_root.as_deref(), age, &claimed)
                        .await?;
                    self.cluster.sweep_cache(&identity).await
                };
                if let Err(error) = sweeping.await
                    && error.denial() != Some(Denial::ImpersonationRefused)
                {
                    tracing::warn!(cluster = self.name, user, %error, "cannot sweep unused files");
                }
            }
        }
    }

    /// Lists the cluster's applications, and wakes the resources whose run has changed.
    async fn poll(&self, interval: Duration, waker: &Waker) {
        let mut ticks = tokio::time::interval(interval);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let news = self.watch.poll(&self.cluster, !waker.are_all_listed()).await;
            news.changed.into_iter().for_each(|application| waker.wake(application));
            if news.health_changed {
                tracing::info!(cluster = self.name, health = ?self.watch.health(), "YARN's health has changed");
                waker.wake_all();
            }
        }
    }
}
