//! The connection to one YarnCluster, with the polling and sweeping that run in its background.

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

const MAX_SWEEP_INTERVAL: Duration = Duration::from_secs(60 * 60);
const MIN_SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// Everything that jobs need to use a YarnCluster. It is replaced as a whole when the cluster's
/// spec, site files or credentials change.
pub struct Connection {
    pub name: String,
    pub spec: YarnClusterSpec,
    /// The client for YARN and HDFS.
    pub cluster: Cluster,
    /// YARN's latest reports, and which job follows which run.
    pub watch: Watch<ApplicationRef>,
    pub limits: Limits,
    /// The keytab logins that jobs have used since the last sweep, by user. Without one, a sweep
    /// cannot remove the files of a user whom the operator may not impersonate.
    recent_logins: Mutex<HashMap<String, Identity>>,
}

impl Connection {
    pub fn new(name: String, spec: YarnClusterSpec, cluster: Cluster) -> Self {
        let limits = Limits::new(spec.submissions_per_second());
        Self { name, spec, cluster, watch: Watch::new(), limits, recent_logins: Mutex::default() }
    }

    /// Lets the next sweep act with a job's keytab login.
    pub fn lend_for_sweep(&self, user: &Identity) {
        self.recent_logins.lock().insert(user.to_string(), user.clone());
    }

    /// Polls YARN and sweeps HDFS. It never returns, and is aborted when the connection is
    /// replaced.
    pub(super) async fn run_background_work(self: Arc<Self>, intervals: Intervals, waker: Waker) {
        tokio::join!(
            self.poll(intervals.poll_interval, &waker),
            self.sweep(intervals.sweep_age, &waker)
        );
    }

    /// Periodically removes each granted user's abandoned staging directories once they are older
    /// than `age`, and the cached files that have outlived their retention.
    async fn sweep(&self, age: Duration, waker: &Waker) {
        let retention = self.spec.sources.clone().unwrap_or_default().retention();
        let interval = (retention.min(age) / 4).clamp(MIN_SWEEP_INTERVAL, MAX_SWEEP_INTERVAL);
        let shared_root = self.spec.staging_root();
        let users = self.granted_users();
        loop {
            tokio::time::sleep(interval).await;
            let Some(recorded_ids) = waker.recorded_ids() else { continue };
            let mut logins = std::mem::take(&mut *self.recent_logins.lock());
            for user in &users {
                let identity =
                    logins.remove(*user).unwrap_or_else(|| self.cluster.impersonate(user));
                let sweeping = async {
                    self.cluster
                        .sweep_staging(&identity, shared_root.as_deref(), age, &recorded_ids)
                        .await?;
                    self.cluster.sweep_cache(&identity).await
                };
                // A refused impersonation is normal for a user whose jobs bring a keytab.
                if let Err(error) = sweeping.await
                    && error.denial() != Some(Denial::ImpersonationRefused)
                {
                    tracing::warn!(cluster = self.name, user, %error, "cannot sweep unused files");
                }
            }
        }
    }

    /// The users that the cluster grants to any namespace.
    pub(super) fn granted_users(&self) -> BTreeSet<&String> {
        self.spec.tenants.iter().flat_map(|tenant| &tenant.users).collect()
    }

    /// Periodically lists the cluster's applications, and wakes the jobs whose run has changed.
    async fn poll(&self, interval: Duration, waker: &Waker) {
        let mut ticks = tokio::time::interval(interval);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            // Jobs that are still being listed will soon follow their runs, and need the reports.
            let expects_followers = !waker.are_all_listed();
            let news = self.watch.poll(&self.cluster, expects_followers).await;
            for application in news.changed {
                waker.wake(application);
            }
            if news.health_changed {
                let health = self.watch.health();
                tracing::info!(cluster = self.name, ?health, "YARN's health has changed");
                waker.wake_all();
            }
        }
    }
}
