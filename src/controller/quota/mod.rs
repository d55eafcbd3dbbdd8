//! Keeps each SparkQuota's status, and wakes the jobs whose turn has come.

mod ledger;
mod member;
mod queue;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::StreamExt;
use futures::channel::mpsc;
use kube::api::{ObjectMeta, Patch, PatchParams};
use kube::runtime::controller::{Action, Config};
use kube::runtime::reflector::{self, ObjectRef};
use kube::runtime::{Controller, WatchStreamExt, watcher};
use kube::{Api, Resource, ResourceExt};
use parking_lot::Mutex;
use serde::Deserialize;

use super::blocker::Blocker;
use super::cluster::Clusters;
use super::conditions::Editor;
use super::runtime::Shared;
use super::runtime::kubernetes::{KubernetesError, status_patch};
use super::runtime::scope::Scope;
use super::runtime::shard::Shard;
use crate::api::Lenient;
use crate::api::quota::{SparkQuota, SparkQuotaSpec, SparkQuotaStatus, Usage};
use crate::api::reasons::ConditionType;
use crate::controller::runtime::clock;
pub(super) use ledger::Ledger;
use queue::Line;
pub(super) use queue::{Member, Place, Quota, Standing, Verdict};

const MAX_NAMES: usize = 100;
/// A burst of changes costs one count and one write.
const DEBOUNCE: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(3);
/// When the line moves, every place changes. This keeps their writes to ten a second.
const RENUMBERING_PER_JOB: Duration = Duration::from_millis(100);

/// A SparkQuota as it is cached.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = SparkQuota)]
struct Cached {
    metadata: ObjectMeta,
    #[serde(default)]
    spec: Lenient<SparkQuotaSpec>,
    #[serde(default)]
    status: Lenient<SparkQuotaStatus>,
}

/// One quota's figures, for the metrics.
pub(super) struct Reading {
    pub namespace: String,
    pub quota: Quota,
    pub used: Usage,
}

struct Context {
    shared: Shared,
    clusters: Arc<Clusters>,
    scope: Scope,
    ledger: Arc<Ledger>,
    /// By namespace.
    renumbered: Mutex<HashMap<Option<String>, Instant>>,
}

pub(super) fn controller(
    shared: Shared,
    clusters: Arc<Clusters>,
    scope: Scope,
) -> (Arc<Ledger>, impl Future<Output = ()>) {
    let ((store, writer), (changes, wakes)) = (reflector::store(), mpsc::unbounded());
    let ledger = Arc::new(Ledger::new(
        store.clone(),
        scope.applications.clone(),
        shared.shard.clone(),
        changes,
    ));
    let (events, shutdown) =
        (shared.kubernetes.watch_in::<Cached>(&scope, &Shard::All), shared.shutdown.clone());
    let context = Arc::new(Context {
        shared,
        clusters,
        scope,
        ledger: ledger.clone(),
        renumbered: Mutex::default(),
    });
    let watching = context.clone();
    let events = events.reflect(writer).inspect(move |event| {
        if matches!(event, Ok(watcher::Event::Delete(_) | watcher::Event::InitDone)) {
            watching.scope.wake_all();
        }
        if matches!(event, Ok(watcher::Event::InitDone)) {
            watching.ledger.listed.cancel();
        }
    });
    let running = Controller::for_stream(events.applied_objects(), store)
        .with_config(Config::default().debounce(DEBOUNCE))
        .reconcile_on(wakes)
        .reconcile_all_on(context.clusters.changes())
        .run(reconcile, retry, context)
        .take_until(shutdown.cancelled_owned());
    (ledger, running.for_each(|_| async {}))
}

impl Ledger {
    pub(in crate::controller) fn readings(&self) -> Vec<Reading> {
        let read = |cached: Arc<Cached>| {
            let quota = Quota { name: cached.name_any(), spec: cached.spec.0.clone().ok()? };
            let used = self.line(cached.metadata.namespace.as_deref(), &[]).used;
            Some(Reading { namespace: cached.namespace()?, quota, used })
        };
        self.quotas
            .state_filter(|quota| self.shard.owns(&quota.metadata))
            .into_iter()
            .filter_map(read)
            .collect()
    }
}

async fn reconcile(quota: Arc<Cached>, context: Arc<Context>) -> Result<Action, KubernetesError> {
    if !context.scope.is_listed() {
        // The list wakes every quota.
        return Ok(Action::await_change());
    }
    if !context.shared.shard.owns(&quota.metadata) {
        return Ok(Action::await_change());
    }
    let (ledger, namespace) = (&context.ledger, quota.metadata.namespace.as_deref());
    let line = ledger.quotas_of(namespace).await.map(|quotas| ledger.line(namespace, &quotas));
    let again =
        line.as_ref().ok().and_then(|line| context.wake_jobs(&quota.metadata.namespace, line));

    let old = quota.status.0.clone().unwrap_or_default();
    let mut new = status(&old, &line, quota.metadata.generation);
    let namespace = namespace.unwrap_or_default();
    new.sizing = Some(context.clusters.sizing_for(namespace));
    if new != old {
        let kubernetes = &context.shared.kubernetes;
        let patch = Patch::Merge(status_patch(quota.resource_version(), &old, &new));
        let api = Api::<Cached>::namespaced(kubernetes.client.clone(), namespace);
        kubernetes
            .call(api.patch_status(&quota.name_any(), &PatchParams::default(), &patch))
            .await?;
    }
    Ok(again.map_or_else(Action::await_change, Action::requeue))
}

impl Context {
    /// Returns when to come back for the places that are still outdated.
    fn wake_jobs(&self, namespace: &Option<String>, line: &Line) -> Option<Duration> {
        let pause =
            RENUMBERING_PER_JOB.saturating_mul(line.verdicts.len().try_into().unwrap_or(u32::MAX));
        let mut renumbered = self.renumbered.lock();
        let left = renumbered.get(namespace).and_then(|time| pause.checked_sub(time.elapsed()));
        let mut is_any_outdated = false;
        for (name, verdict) in &line.verdicts {
            let job = ObjectRef::new(name).within(namespace.as_deref().unwrap_or_default());
            let shown = self.scope.applications.get(&job);
            let is_due = match (verdict, shown.as_ref().and_then(|job| job.place_shown())) {
                (Verdict::Undecided, _) => false,
                (Verdict::Waits(place), Some(shown)) if place.message == shown => false,
                (Verdict::Waits(_), Some(_)) => {
                    is_any_outdated = true;
                    left.is_none()
                }
                _ => true,
            };
            if is_due {
                self.scope.wake(job);
            }
        }
        if is_any_outdated && left.is_none() {
            renumbered.insert(namespace.clone(), Instant::now());
        }
        left.filter(|_| is_any_outdated)
    }
}

fn status(
    old: &SparkQuotaStatus,
    line: &Result<Line, Blocker>,
    generation: Option<i64>,
) -> SparkQuotaStatus {
    let mut status = SparkQuotaStatus { observed_generation: generation, ..old.clone() };
    let mut conditions = Editor { conditions: &mut status.conditions, now: &clock::now() };
    match line {
        Ok(line) => {
            conditions.set(
                ConditionType::Ready,
                true,
                "Enforced",
                "it applies to every run that starts from now on",
            );
            let waiting =
                line.verdicts.iter().filter(|(_, verdict)| matches!(verdict, Verdict::Waits(_)));
            status.waiting_count = waiting.clone().count().try_into().ok();
            status.waiting = waiting.take(MAX_NAMES).map(|(name, _)| name.clone()).collect();
            status.used = Some(line.used.shown());
        }
        Err(blocker) => {
            conditions.set(ConditionType::Ready, false, blocker.reason, &blocker.message)
        }
    }
    conditions.stamp(generation);
    status
}

fn retry(quota: Arc<Cached>, error: &KubernetesError, _: Arc<Context>) -> Action {
    if !matches!(error, KubernetesError::Outdated) {
        tracing::warn!(namespace = quota.namespace(), name = quota.name_any(), %error, "cannot update a SparkQuota");
    }
    Action::requeue(RETRY)
}
