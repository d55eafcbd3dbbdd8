//! The controller that creates a job for each tick of a ScheduledSparkApplication.
//!
//! `plan` decides, and this file does the I/O. Three rules keep a tick from running twice:
//!
//! - A job is named after its tick, so the API server refuses to create it a second time.
//! - A finished job is deleted only after the schedule's status has recorded its tick.
//! - Before it creates or deletes a job, the controller checks that its cached status is current.

mod plan;
mod reason;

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
use plan::{Child, Observed, Plan};
use reason::ScheduleReason;

const RETRY_AFTER_ERROR: Duration = Duration::from_secs(3);
const RETRY_AFTER_REFUSAL: Duration = Duration::from_secs(30);
/// Timers do not follow the wall clock. This bounds how late a tick is if the clock is set forward.
const LONGEST_WAIT: Duration = Duration::from_secs(10 * 60);

/// A ScheduledSparkApplication in the watch's cache. Its spec and status are parsed leniently, so
/// that one unreadable schedule cannot break the watch.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = ScheduledSparkApplication)]
struct Schedule {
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

/// Lets the job controller ask for a schedule to be reconciled when one of its jobs changes.
pub(super) struct Waker(mpsc::UnboundedSender<ObjectRef<Schedule>>);

impl Waker {
    pub fn wake_owner_of(&self, job: &ObjectMeta) {
        if let Some(owner) = owner_of(job)
            && let Some(namespace) = &job.namespace
        {
            // Sending fails only once the controller has stopped.
            let _ = self.0.unbounded_send(ObjectRef::new(&owner.name).within(namespace));
        }
    }
}

/// Builds the controller for the schedules in `scope`. The future runs it until shutdown.
pub(super) fn controller(
    Shared { kubernetes, shard, shutdown, .. }: Shared,
    clusters: Arc<Clusters>,
    scope: Scope,
) -> (Waker, impl Future<Output = ()>) {
    let (store, writer) = reflector::store();
    let (waker, wakes) = mpsc::unbounded();
    let events = kubernetes.watch_in::<Schedule>(&scope, &shard).reflect(writer);
    let running = Controller::for_stream(events.applied_objects(), store)
        .reconcile_on(wakes)
        .run(reconcile, error_policy, Arc::new(Context { kubernetes, clusters, scope }))
        .take_until(shutdown.cancelled_owned());
    (Waker(waker), running.for_each(|_| async {}))
}

/// Whether the job's schedule would create the job again if it were deleted now. That is so until
/// the schedule's status has recorded the job's tick.
pub(super) async fn would_create_again(
    kubernetes: &Kubernetes,
    job: &ObjectMeta,
) -> Result<bool, KubernetesError> {
    let Some(owner) = owner_of(job) else { return Ok(false) };
    let Some(namespace) = &job.namespace else { return Ok(false) };
    let schedules = Api::<Schedule>::namespaced(kubernetes.client.clone(), namespace);
    let Some(schedule) = kubernetes.call(schedules.get_opt(&owner.name)).await? else {
        return Ok(false);
    };
    let Some(status) = schedule.status.get() else { return Ok(false) };
    Ok(schedule.owns(job) && status.next_run.is_some() && status.last_run_name < job.name)
}

/// The reference to the schedule that owns a job, if one does.
fn owner_of(job: &ObjectMeta) -> Option<&OwnerReference> {
    job.owner_references.iter().flatten().find(|owner| {
        owner.kind == Schedule::kind(&()) && owner.api_version == Schedule::api_version(&())
    })
}

async fn reconcile(
    schedule: Arc<Schedule>,
    context: Arc<Context>,
) -> Result<Action, KubernetesError> {
    let Some(old) = schedule.status.get() else { return Ok(Action::await_change()) };
    if schedule.metadata.deletion_timestamp.is_some() {
        return Ok(Action::await_change());
    }
    context.scope.listed().await;
    let kubernetes = &context.kubernetes;
    let name = schedule.name_any();
    let namespace = schedule.namespace().unwrap_or_default();
    let schedules = Api::<Schedule>::namespaced(kubernetes.client.clone(), &namespace);
    let jobs = Api::<Application>::namespaced(kubernetes.client.clone(), &namespace);

    let cluster = schedule.spec.get().and_then(|spec| spec.template.cluster.as_deref());
    if let Some(other) = context.clusters.other_shard(cluster) {
        shard::hand_over(kubernetes, &schedules, &schedule.metadata, &other).await?;
        return Ok(Action::await_change());
    }

    let is_child = |job: &Application| schedule.owns(job.meta());
    let mut children = context.scope.applications.state_filter(is_child);
    let mut plan = schedule.plan(old, &children);
    if plan.create.is_some() || !plan.delete.is_empty() {
        // The caches may be stale, so ask the API server and plan again. List the jobs first: if
        // one has been pruned by then, the schedule that is read next has recorded its tick.
        let selector = format!("{}={name}", ticks::job::SCHEDULE_LABEL);
        let listed = kubernetes.call(jobs.list(&ListParams::default().labels(&selector))).await?;
        children = listed.into_iter().filter(is_child).map(Arc::new).collect();
        let current = kubernetes.call(schedules.get_metadata(&name)).await?;
        if current.resource_version() != schedule.resource_version() {
            return Err(KubernetesError::Outdated);
        }
        plan = schedule.plan(old, &children);
    }

    for job in children.iter().filter(|job| plan.delete.contains(&job.name_any())) {
        // Prune a finished job only if it is unchanged: it may just have been told to run again.
        let resource_version = if job.is_finished() { job.resource_version() } else { None };
        let parameters = DeleteParams::background()
            .preconditions(Preconditions { resource_version, uid: job.uid() });
        kubernetes.call(jobs.delete(&job.name_any(), &parameters)).await?;
    }
    let mut wait = plan.wake_at.map_or(LONGEST_WAIT, wait_until);
    if let Some(refusal) = create_job(kubernetes, &schedule, &plan).await? {
        // Go back to the old status, so that the tick stays due. The schedule itself is valid, so
        // `scheduleState` does not become `FailedValidation`.
        plan.status = old.clone();
        let observed = schedule.observe(&children);
        plan::set_conditions(&mut plan.status, &observed, ScheduleReason::JobRefused, &refusal);
        plan.status.schedule_state = old.schedule_state;
        wait = RETRY_AFTER_REFUSAL;
    }
    if plan.status != *old {
        let patch = Patch::Merge(status_patch(schedule.resource_version(), old, &plan.status));
        kubernetes.call(schedules.patch_status(&name, &PatchParams::default(), &patch)).await?;
    }
    Ok(Action::requeue(wait))
}

impl Schedule {
    /// Whether the job belongs to this schedule, and not to an earlier one of the same name.
    fn owns(&self, job: &ObjectMeta) -> bool {
        owner_of(job).is_some_and(|owner| Some(&owner.uid) == self.metadata.uid.as_ref())
    }

    /// Gathers the planner's input, and reads the clock for it.
    fn observe(&self, jobs: &[Arc<Application>]) -> Observed {
        let mut children = Vec::new();
        for job in jobs {
            children.push(Child {
                name: job.name_any(),
                state: job.state(),
                is_deleted: job.meta().deletion_timestamp.is_some(),
            });
        }
        children.sort_by(|left, right| left.name.cmp(&right.name));
        Observed {
            name: self.name_any(),
            generation: self.metadata.generation,
            created: self.creation_timestamp().map_or(0, |time| time.0.as_second()),
            now: Timestamp::now().as_second(),
            children,
        }
    }

    /// Plans the next step. If the spec cannot be read, the plan only says so in the status.
    fn plan(&self, old: &ScheduledSparkApplicationStatus, jobs: &[Arc<Application>]) -> Plan {
        let observed = self.observe(jobs);
        match &self.spec.0 {
            Ok(spec) => plan::plan(spec, old, &observed),
            Err(error) => {
                let message = format!(
                    "the operator cannot read the spec ({error}); \
                     are the CRDs of its version installed?"
                );
                let message = clip(&message, MAX_MESSAGE_BYTES);
                let mut status = old.clone();
                plan::set_conditions(
                    &mut status,
                    &observed,
                    ScheduleReason::InvalidSchedule,
                    &message,
                );
                Plan { status, ..Plan::default() }
            }
        }
    }
}

/// Creates the plan's job, if it has one. Returns a message if the API server refuses the job, as
/// it may because of an admission policy or a quota.
async fn create_job(
    kubernetes: &Kubernetes,
    schedule: &Schedule,
    plan: &Plan,
) -> Result<Option<String>, KubernetesError> {
    let Some(job) = &plan.create else { return Ok(None) };
    let Some(spec) = schedule.spec.get() else { return Ok(None) };
    let manifest = ticks::job::manifest(schedule, &spec.template, &job.name, &job.scheduled_time);
    let request = Request::new(Application::url_path(&(), schedule.metadata.namespace.as_deref()))
        .create(&PostParams::default(), manifest.to_string().into());
    let creating = async {
        match kubernetes.client.request_text(request.map_err(kube::Error::BuildRequest)?).await {
            Ok(_) => Ok(None),
            // The job exists. Either another replica was faster, or it is left over from an earlier
            // schedule of the same name.
            Err(kube::Error::Api(status)) if status.code == 409 => Ok(None),
            Err(kube::Error::Api(status)) if [400, 403, 422].contains(&status.code) => {
                let message = format!("the API server refuses the job: {}", status.message);
                Ok(Some(clip(&message, MAX_MESSAGE_BYTES)))
            }
            Err(error) => Err(error),
        }
    };
    tracing::info!(namespace = schedule.namespace(), name = job.name, "creating a scheduled job");
    kubernetes.call(creating).await
}

/// How long to wait for `time`, which is in seconds since 1970.
fn wait_until(time: i64) -> Duration {
    let millis = time.saturating_mul(1000).saturating_sub(Timestamp::now().as_millisecond());
    Duration::from_millis(millis.try_into().unwrap_or(0)).min(LONGEST_WAIT)
}

fn error_policy(schedule: Arc<Schedule>, error: &KubernetesError, _: Arc<Context>) -> Action {
    if !matches!(error, KubernetesError::Outdated) {
        tracing::warn!(
            namespace = schedule.namespace(),
            name = schedule.name_any(),
            %error,
            "cannot serve a schedule"
        );
    }
    Action::requeue(RETRY_AFTER_ERROR)
}
