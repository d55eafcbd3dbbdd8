//! Creates a job for each tick of a ScheduledSparkApplication.
//!
//! A job is named after its tick, so creating it twice fails. It is removed only after the status has
//! recorded that tick, and a job is created only by a status that was read a moment before.

mod plan;

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::channel::mpsc;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;
use k8s_openapi::jiff::Timestamp;
use kube::api::{
    DeleteParams, ListParams, ObjectMeta, Patch, PatchParams, PostParams, Preconditions,
};
use kube::core::Request;
use kube::runtime::controller::Action;
use kube::runtime::reflector::{self, ObjectRef};
use kube::runtime::{Controller, WatchStreamExt};
use kube::{Api, Resource, ResourceExt};
use serde::Deserialize;

use super::cluster::Clusters;
use super::runtime::cached::Application;
use super::runtime::kubernetes::{Kubernetes, KubernetesError, status_patch};
use super::runtime::scope::Scope;
use super::runtime::{Shared, shard};
use crate::api::Lenient;
use crate::api::schedule::{
    ScheduledSparkApplication, ScheduledSparkApplicationSpec, ScheduledSparkApplicationStatus,
};
use crate::api::ticks;
use crate::text::{MAX_MESSAGE_BYTES, clip};
use plan::{Child, Plan, Situation};

const RETRY: Duration = Duration::from_secs(3);
const RETRY_REFUSED: Duration = Duration::from_secs(30);
/// Bounds the harm of a clock that is set while a timer runs.
const LONGEST_WAIT: Duration = Duration::from_secs(10 * 60);

/// A ScheduledSparkApplication as it is cached.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = ScheduledSparkApplication)]
struct Cached {
    metadata: ObjectMeta,
    #[serde(default)]
    spec: Lenient<ScheduledSparkApplicationSpec>,
    #[serde(default)]
    status: Lenient<ScheduledSparkApplicationStatus>,
}

struct Context {
    kubernetes: Arc<Kubernetes>,
    clusters: Arc<Clusters>,
    scope: Scope,
}

pub(super) struct Waker(mpsc::UnboundedSender<ObjectRef<Cached>>);

impl Waker {
    pub fn wake_owner_of(&self, job: &ObjectMeta) {
        if let Some((owner, namespace)) = owner_of(job).zip(job.namespace.as_ref()) {
            // It fails only once the controller has stopped.
            let _ = self.0.unbounded_send(ObjectRef::new(&owner.name).within(namespace));
        }
    }
}

pub(super) fn controller(
    Shared { kubernetes, shard, shutdown, .. }: Shared,
    clusters: Arc<Clusters>,
    scope: Scope,
) -> (Waker, impl Future<Output = ()>) {
    let ((store, writer), (waker, wakes)) = (reflector::store(), mpsc::unbounded());
    let events = kubernetes.watch_in::<Cached>(&scope, &shard).reflect(writer);
    let running = Controller::for_stream(events.applied_objects(), store)
        .reconcile_on(wakes)
        .run(reconcile, retry, Arc::new(Context { kubernetes, clusters, scope }))
        .take_until(shutdown.cancelled_owned());
    (Waker(waker), running.for_each(|_| async {}))
}

/// Whether the job's schedule has yet to record its tick.
pub(super) async fn would_create_again(
    kubernetes: &Kubernetes,
    job: &ObjectMeta,
) -> Result<bool, KubernetesError> {
    let Some((owner, namespace)) = owner_of(job).zip(job.namespace.as_ref()) else {
        return Ok(false);
    };
    let schedule = kubernetes
        .call(Api::<Cached>::namespaced(kubernetes.client.clone(), namespace).get_opt(&owner.name))
        .await?;
    let status = schedule
        .filter(|schedule| schedule.uid().as_ref() == Some(&owner.uid))
        .and_then(|schedule| schedule.status.0.ok());
    Ok(status.is_some_and(|status| status.next_run.is_some() && status.last_run_name < job.name))
}

fn owner_of(job: &ObjectMeta) -> Option<&OwnerReference> {
    job.owner_references.iter().flatten().find(|owner| {
        owner.kind == Cached::kind(&()) && owner.api_version == Cached::api_version(&())
    })
}

async fn reconcile(
    schedule: Arc<Cached>,
    context: Arc<Context>,
) -> Result<Action, KubernetesError> {
    let Ok(old) = &schedule.status.0 else { return Ok(Action::await_change()) };
    if schedule.metadata.deletion_timestamp.is_some() {
        return Ok(Action::await_change());
    }
    context.scope.listed().await;
    let kubernetes = &context.kubernetes;
    let namespace = schedule.namespace().unwrap_or_default();
    let (schedules, jobs) = (
        Api::<Cached>::namespaced(kubernetes.client.clone(), &namespace),
        Api::<Application>::namespaced(kubernetes.client.clone(), &namespace),
    );
    let cluster = schedule.spec.get().and_then(|spec| spec.template.cluster.as_deref());
    if let Some(other) = context.clusters.other_shard(cluster) {
        shard::hand_over(kubernetes, &schedules, &schedule.metadata, &other).await?;
        return Ok(Action::await_change());
    }
    let is_child = |job: &Application| {
        owner_of(job.meta()).is_some_and(|owner| Some(&owner.uid) == schedule.metadata.uid.as_ref())
    };

    let mut children = context.scope.applications.state_filter(is_child);
    let mut plan =
        with_situation(&schedule, &children, |situation| plan_for(&schedule, old, situation));
    if plan.create.is_some() || !plan.delete.is_empty() {
        // The jobs first: one that has been pruned by then is in the status that is read next.
        let own = ListParams::default().labels(&format!(
            "{}={}",
            ticks::job::SCHEDULE_LABEL,
            schedule.name_any()
        ));
        children = kubernetes
            .call(jobs.list(&own))
            .await?
            .into_iter()
            .filter(is_child)
            .map(Arc::new)
            .collect();
        if kubernetes.call(schedules.get_metadata(&schedule.name_any())).await?.resource_version()
            != schedule.resource_version()
        {
            return Err(KubernetesError::Outdated);
        }
        plan =
            with_situation(&schedule, &children, |situation| plan_for(&schedule, old, situation));
    }

    for job in children.iter().filter(|job| plan.delete.contains(&job.name_any())) {
        // A finished job that has just been told to run again is no longer history.
        let resource_version = job.resource_version().filter(|_| job.is_finished());
        let parameters = DeleteParams::background()
            .preconditions(Preconditions { resource_version, uid: job.uid() });
        kubernetes.call(jobs.delete(&job.name_any(), &parameters)).await?;
    }
    let mut wait = plan.wake_at.map_or(LONGEST_WAIT, until);
    if let Some(refusal) = create(kubernetes, &schedule, &plan).await? {
        (plan.status, wait) = (old.clone(), RETRY_REFUSED);
        with_situation(&schedule, &children, |situation| {
            plan::conclude(&mut plan.status, situation, "JobRefused", &refusal, true)
        });
        // The schedule itself is valid, and its tick stays due.
        plan.status.schedule_state = old.schedule_state;
    }
    if plan.status != *old {
        let patch = Patch::Merge(status_patch(schedule.resource_version(), old, &plan.status));
        kubernetes
            .call(schedules.patch_status(&schedule.name_any(), &PatchParams::default(), &patch))
            .await?;
    }
    Ok(Action::requeue(wait))
}

fn with_situation<T>(
    schedule: &Cached,
    jobs: &[Arc<Application>],
    use_it: impl FnOnce(&Situation) -> T,
) -> T {
    let child = |job: &Arc<Application>| Child {
        name: job.name_any(),
        state: job.state(),
        is_deleted: job.meta().deletion_timestamp.is_some(),
    };
    let mut children: Vec<Child> = jobs.iter().map(child).collect();
    children.sort_by(|left, right| left.name.cmp(&right.name));
    use_it(&Situation {
        name: &schedule.name_any(),
        generation: schedule.metadata.generation,
        created: schedule.creation_timestamp().map_or(0, |time| time.0.as_second()),
        now: Timestamp::now().as_second(),
        children: &children,
    })
}

fn plan_for(
    schedule: &Cached,
    old: &ScheduledSparkApplicationStatus,
    situation: &Situation,
) -> Plan {
    schedule.spec.0.as_ref().map(|spec| plan::plan(spec, old, situation)).unwrap_or_else(|error| {
        let mut plan = Plan { status: old.clone(), ..Plan::default() };
        let message = format!(
            "the operator cannot read the spec ({error}); are the CRDs of its version installed?"
        );
        plan::conclude(
            &mut plan.status,
            situation,
            "InvalidSchedule",
            &clip(&message, MAX_MESSAGE_BYTES),
            true,
        );
        plan
    })
}

/// Returns why the API server refuses the job, as a policy or a quota can make it.
async fn create(
    kubernetes: &Kubernetes,
    schedule: &Cached,
    plan: &Plan,
) -> Result<Option<String>, KubernetesError> {
    let (Some((name, tick)), Ok(spec)) = (&plan.create, &schedule.spec.0) else { return Ok(None) };
    let manifest = ticks::job::manifest(schedule, &spec.template, name, tick).to_string();
    let request = Request::new(Application::url_path(&(), schedule.metadata.namespace.as_deref()))
        .create(&PostParams::default(), manifest.into());
    let creating = async {
        match kubernetes.client.request_text(request.map_err(kube::Error::BuildRequest)?).await {
            // Another replica was faster, or the job of an earlier schedule of this name is still there.
            Err(kube::Error::Api(status)) if status.code == 409 => Ok(None),
            Err(kube::Error::Api(status)) if [400, 403, 422].contains(&status.code) => {
                Ok(Some(clip(
                    &format!("the API server refuses the job: {}", status.message),
                    MAX_MESSAGE_BYTES,
                )))
            }
            other => other.map(|_| None),
        }
    };
    tracing::info!(namespace = schedule.namespace(), name, "creating a scheduled job");
    kubernetes.call(creating).await
}

fn until(time: i64) -> Duration {
    let millis = time.saturating_mul(1000).saturating_sub(Timestamp::now().as_millisecond());
    Duration::from_millis(millis.try_into().unwrap_or(0)).min(LONGEST_WAIT)
}

fn retry(schedule: Arc<Cached>, error: &KubernetesError, _: Arc<Context>) -> Action {
    if !matches!(error, KubernetesError::Outdated) {
        tracing::warn!(namespace = schedule.namespace(), name = schedule.name_any(), %error, "cannot serve a schedule");
    }
    Action::requeue(RETRY)
}
