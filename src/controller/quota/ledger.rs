//! The quotas, and what each job has asked for and been granted.
//!
//! Statuses say what the runs hold, so a restart loses nothing. Memory only bridges the time from a
//! grant until the cache shows the run.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures::channel::mpsc;
use kube::runtime::reflector::{ObjectRef, Store};
use kube::{Resource, ResourceExt};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::Cached;
use super::queue::{Line, Member, Quota, Standing, Verdict, line_up};
use crate::api::application::Allocation;
use crate::api::quota::Usage;
use crate::controller::blocker::Blocker;
use crate::controller::runtime::cached::Application;
use crate::controller::runtime::shard::Shard;

const FIRST_LIST_DEADLINE: Duration = Duration::from_secs(10);

pub struct Ledger {
    pub(super) quotas: Store<Cached>,
    pub(super) applications: Store<Application>,
    /// Cancelled once the quotas have been listed.
    pub(super) listed: CancellationToken,
    pub(super) shard: Shard,
    /// By the job's uid.
    requests: Mutex<HashMap<Option<String>, Standing>>,
    changes: mpsc::UnboundedSender<ObjectRef<Cached>>,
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
            requests: Mutex::default(),
        }
    }

    /// No job starts while its quotas are not known.
    pub async fn quotas_of(&self, namespace: Option<&str>) -> Result<Vec<Quota>, Blocker> {
        if tokio::time::timeout(FIRST_LIST_DEADLINE, self.listed.cancelled()).await.is_err() {
            let message =
                "the operator cannot list SparkQuotas; apply the CRDs and the RBAC of its version";
            return Err(Blocker::quota_unknown(message));
        }
        let mut cached = self.cached_in(namespace);
        cached.sort_by_key(|quota| quota.name_any());
        let read = |quota: &Arc<Cached>| match &quota.spec.0 {
            Ok(spec) => Ok(Quota { name: quota.name_any(), spec: spec.clone() }),
            Err(error) => Err(Blocker::quota_unknown(&format!(
                "the operator cannot read SparkQuota {}: {error}",
                quota.name_any()
            ))),
        };
        cached.iter().map(read).collect()
    }

    /// Totals hold only if one operator sees all of the namespace's jobs.
    pub fn check_shard(&self, job: &Application) -> Result<(), Blocker> {
        let is_anothers = |quota: &Arc<Cached>| {
            let has_totals = quota.spec.0.as_ref().is_ok_and(|spec| spec.totals() != [None; 3]);
            has_totals && !self.shard.owns(&quota.metadata)
        };
        match self.cached_in(job.meta().namespace.as_deref()).into_iter().find(is_anothers) {
            None => Ok(()),
            Some(quota) => Err(Blocker::quota_unknown(&format!(
                "another operator keeps the totals of SparkQuota {}; give it and the job the same label sparkyarn.io/shard",
                quota.name_any()
            ))),
        }
    }

    /// After [`Verdict::Go`], the job counts as holding `allocation`. Otherwise it is woken later.
    pub fn ask(&self, job: &Application, quotas: &[Quota], allocation: Allocation) -> Verdict {
        let (asking, holding) =
            (Standing::Asking(allocation), Standing::Holding(Usage::of(&allocation)));
        let mut requests = self.requests.lock();
        let earlier = requests.insert(job.uid(), asking);
        let has_totals = quotas.iter().any(|quota| quota.spec.totals() != [None; 3]);
        let verdict = if earlier == Some(holding) || !has_totals {
            Verdict::Go
        } else {
            let line = self.line_with(&requests, job.meta().namespace.as_deref(), quotas);
            let own = line.verdicts.into_iter().find(|(name, _)| *name == job.name_any());
            // The cache shows a later version, which will get a pass of its own.
            own.map_or(Verdict::Undecided, |(_, verdict)| verdict)
        };
        let standing = if verdict == Verdict::Go { holding } else { asking };
        requests.insert(job.uid(), standing);
        if earlier != Some(standing) {
            self.note_change(job);
        }
        verdict
    }

    /// The job's status says all that there is to know.
    pub fn forget(&self, job: &Application) {
        if self.requests.lock().remove(&job.uid()).is_some() {
            self.note_change(job);
        }
    }

    /// After a new list, which tells of no deletions.
    pub fn recount(&self) {
        let uids: std::collections::HashSet<Option<String>> =
            self.applications.state().iter().map(|job| job.uid()).collect();
        self.requests.lock().retain(|uid, _| uids.contains(uid));
        self.wake(self.quotas.state());
    }

    pub fn note_change(&self, job: &Application) {
        self.wake(self.cached_in(job.meta().namespace.as_deref()));
    }

    pub(super) fn line(&self, namespace: Option<&str>, quotas: &[Quota]) -> Line {
        self.line_with(&self.requests.lock(), namespace, quotas)
    }

    fn line_with(
        &self,
        requests: &HashMap<Option<String>, Standing>,
        namespace: Option<&str>,
        quotas: &[Quota],
    ) -> Line {
        let jobs = self
            .applications
            .state_filter(|job| job.meta().namespace.as_deref() == namespace && !job.is_finished());
        let member = |job: &Arc<Application>| -> Option<Member> {
            job.member(requests.get(&job.meta().uid).copied())
        };
        line_up(quotas, jobs.iter().filter_map(member).collect())
    }

    fn cached_in(&self, namespace: Option<&str>) -> Vec<Arc<Cached>> {
        self.quotas.state_filter(|quota| quota.metadata.namespace.as_deref() == namespace)
    }

    fn wake(&self, quotas: Vec<Arc<Cached>>) {
        for quota in quotas {
            // It fails only once the controller has stopped.
            let _ = self.changes.unbounded_send(ObjectRef::from_obj(&*quota));
        }
    }
}
