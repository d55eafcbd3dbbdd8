//! The ledger, which admits jobs under their namespace's quotas.
//!
//! What each run holds is recorded in its job's status, so a restart loses nothing. The ledger's
//! own memory only covers the time from a job's admission until the cache shows its run.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use futures::channel::mpsc;
use kube::runtime::reflector::{ObjectRef, Store};
use kube::{Resource, ResourceExt};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::Cached;
use super::queue::{Queue, Quota, Standing, Verdict};
use crate::api::application::Allocation;
use crate::api::quota::{SparkQuotaSpec, Usage};
use crate::controller::blocker::Blocker;
use crate::controller::runtime::cached::Application;
use crate::controller::runtime::shard::Shard;

/// How long a job waits for the first list of SparkQuotas before it reports a blocker.
const FIRST_LIST_DEADLINE: Duration = Duration::from_secs(10);

/// What each job has asked for or been admitted with, by the job's uid.
type Reservations = HashMap<Option<String>, Standing>;

/// The quotas of one scope, and its jobs' reservations.
pub struct Ledger {
    quotas: Store<Cached>,
    applications: Store<Application>,
    /// Used as a latch: it is cancelled once the first list of quotas is in the cache.
    listed: CancellationToken,
    shard: Shard,
    reservations: Mutex<Reservations>,
    /// A quota that is sent here is reconciled.
    changes: mpsc::UnboundedSender<ObjectRef<Cached>>,
}

/// What a quota's namespace uses, for the metrics.
pub struct QuotaUsage {
    pub namespace: String,
    pub quota: Quota,
    pub used: Usage,
}

impl Ledger {
    pub(super) fn new(
        quotas: Store<Cached>,
        applications: Store<Application>,
        shard: Shard,
        changes: mpsc::UnboundedSender<ObjectRef<Cached>>,
    ) -> Self {
        Self {
            quotas,
            applications,
            shard,
            changes,
            listed: CancellationToken::new(),
            reservations: Mutex::default(),
        }
    }

    /// Records that the first list of quotas is in the cache.
    pub(super) fn note_listed(&self) {
        self.listed.cancel();
    }

    /// Returns the namespace's quotas, sorted by name. It fails if they cannot be listed or if one
    /// cannot be read, because no job may start while its quotas are unknown.
    pub async fn quotas_of(&self, namespace: Option<&str>) -> Result<Vec<Quota>, Blocker> {
        if tokio::time::timeout(FIRST_LIST_DEADLINE, self.listed.cancelled()).await.is_err() {
            let message =
                "the operator cannot list SparkQuotas; apply the CRDs and the RBAC of its version";
            return Err(Blocker::quota_unknown(message));
        }
        let mut cached = self.cached_in(namespace);
        cached.sort_by_key(|quota| quota.name_any());
        let mut quotas = Vec::new();
        for quota in cached {
            let name = quota.name_any();
            match &quota.spec.0 {
                Ok(spec) => quotas.push(Quota { name, spec: spec.clone() }),
                Err(error) => {
                    let message = format!("the operator cannot read SparkQuota {name}: {error}");
                    return Err(Blocker::quota_unknown(&message));
                }
            }
        }
        Ok(quotas)
    }

    /// Blocks a job whose namespace has a quota with totals in another shard. Totals can only be
    /// enforced by an operator that sees all of the namespace's jobs.
    pub fn check_shard(&self, job: &Application) -> Result<(), Blocker> {
        for quota in self.cached_in(job.meta().namespace.as_deref()) {
            if quota.spec.get().is_some_and(has_totals) && !self.shard.owns(&quota.metadata) {
                return Err(Blocker::quota_unknown(&format!(
                    "another operator keeps the totals of SparkQuota {}; \
                     give it and the job the same label sparkyarn.io/shard",
                    quota.name_any()
                )));
            }
        }
        Ok(())
    }

    /// Asks to admit a job. After [`Verdict::Go`], the job counts as holding `allocation`. After
    /// any other verdict, the quota controller wakes the job when it should ask again.
    pub fn ask(&self, job: &Application, quotas: &[Quota], allocation: Allocation) -> Verdict {
        let asking = Standing::Asking(allocation);
        let holding = Standing::Holding(Usage::of(&allocation));
        // The lock is held until the verdict is recorded, so that no two jobs get the same room.
        let mut reservations = self.reservations.lock();
        let earlier = reservations.insert(job.uid(), asking);
        let is_admitted = earlier == Some(holding);
        let verdict = if is_admitted || !quotas.iter().any(|quota| has_totals(&quota.spec)) {
            Verdict::Go
        } else {
            let queue = self.queue_with(&reservations, job.meta().namespace.as_deref(), quotas);
            match queue.verdicts.into_iter().find(|(name, _)| *name == job.name_any()) {
                Some((_, verdict)) => verdict,
                // The cache already holds a newer version of the job, which is reconciled next.
                None => Verdict::Undecided,
            }
        };
        let standing = if verdict == Verdict::Go { holding } else { asking };
        reservations.insert(job.uid(), standing);
        if earlier != Some(standing) {
            self.note_change(job);
        }
        verdict
    }

    /// Drops the job's reservation from memory. From now on, only its status counts.
    pub fn forget(&self, job: &Application) {
        if self.reservations.lock().remove(&job.uid()).is_some() {
            self.note_change(job);
        }
    }

    /// Drops the reservations of jobs that no longer exist, and reconciles every quota. Call it
    /// after the jobs have been listed anew, because a list reports no deletions.
    pub fn recount(&self) {
        let uids: HashSet<Option<String>> =
            self.applications.state().iter().map(|job| job.uid()).collect();
        self.reservations.lock().retain(|uid, _| uids.contains(uid));
        self.wake(self.quotas.state());
    }

    /// Has the quotas of the job's namespace reconciled, because the job has changed.
    pub fn note_change(&self, job: &Application) {
        self.wake(self.cached_in(job.meta().namespace.as_deref()));
    }

    /// Returns the usage under each readable quota that this shard owns.
    pub fn usages(&self) -> Vec<QuotaUsage> {
        let mut usages = Vec::new();
        for cached in self.quotas.state_filter(|quota| self.shard.owns(&quota.metadata)) {
            let Some(spec) = cached.spec.get() else { continue };
            let Some(namespace) = cached.namespace() else { continue };
            let quota = Quota { name: cached.name_any(), spec: spec.clone() };
            let used = self.queue(Some(&namespace), &[]).used;
            usages.push(QuotaUsage { namespace, quota, used });
        }
        usages
    }

    /// Returns the namespace's queue as it is now.
    pub(super) fn queue(&self, namespace: Option<&str>, quotas: &[Quota]) -> Queue {
        self.queue_with(&self.reservations.lock(), namespace, quotas)
    }

    fn queue_with(
        &self,
        reservations: &Reservations,
        namespace: Option<&str>,
        quotas: &[Quota],
    ) -> Queue {
        let jobs = self
            .applications
            .state_filter(|job| job.meta().namespace.as_deref() == namespace && !job.is_finished());
        let members =
            jobs.iter().filter_map(|job| job.member(reservations.get(&job.meta().uid).copied()));
        Queue::new(quotas, members.collect())
    }

    fn cached_in(&self, namespace: Option<&str>) -> Vec<Arc<Cached>> {
        self.quotas.state_filter(|quota| quota.metadata.namespace.as_deref() == namespace)
    }

    fn wake(&self, quotas: Vec<Arc<Cached>>) {
        for quota in quotas {
            // Sending fails only once the controller has stopped.
            let _ = self.changes.unbounded_send(ObjectRef::from_obj(&*quota));
        }
    }
}

/// Whether the quota limits what the namespace's jobs hold together. Only then do jobs queue.
fn has_totals(spec: &SparkQuotaSpec) -> bool {
    spec.totals() != [None; 3]
}
