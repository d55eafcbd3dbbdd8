//! The controller that takes each SparkApplication from its manifest to its end.
//!
//! One reconcile observes the run, decides on one step, and performs it. The step's write comes back
//! through the watch and causes the next reconcile. Imports point down this table only:
//!
//! | Folder | Job | I/O |
//! |---|---|---|
//! | `reconciler` | the calls to Kubernetes, HDFS and YARN that the protocol asks for | yes |
//! | `protocol` | the order of writes and requests within each step | only through `World` |
//! | `decide` | which step comes next | none |
//! | `status` | how each step and finding changes the status | none |
//! | `model` | the desired state, the observations, a run's phase, and the rules for retries | none |
//!
//! This file holds the watch, and tells the other controllers about the jobs that concern them.

mod decide;
mod model;
mod protocol;
mod reconciler;
mod status;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, stream};
use kube::runtime::reflector::ObjectRef;
use kube::runtime::{WatchStreamExt, watcher};
use tokio_util::sync::CancellationToken;

use super::runtime::cached::Application;
use super::runtime::dispatch;
use super::runtime::kubernetes::KubernetesError;
use super::runtime::scope::{ApplicationRef, Inbox, Scope};
use super::schedule;

pub(super) use reconciler::Context;

/// The pause before a reconcile is repeated after an error of the API server.
const RETRY_KUBERNETES: Duration = Duration::from_secs(3);

/// Reconciles the jobs of one scope until `shutdown` is cancelled.
pub(super) async fn run(
    context: Context,
    scope: Scope,
    Inbox { writer, wakes, wakes_of_all }: Inbox,
    schedules: schedule::Waker,
    shutdown: CancellationToken,
) {
    let context = Arc::new(context);
    let events =
        context.kubernetes.watch_in::<Application>(&scope, &context.shard).modify(|application| {
            if let Ok(status) = &mut application.status.0 {
                status.drop_tails();
            }
        });
    let changed = events.reflect(writer).filter_map(|event| {
        std::future::ready(event.ok().and_then(|event| context.on_event(event, &scope, &schedules)))
    });
    // Requests to wake every job that have piled up are served by one round.
    let all = wakes_of_all.ready_chunks(16).flat_map(|_| {
        stream::iter(scope.applications.state()).map(|job| ObjectRef::from_obj(&*job))
    });
    let wakes = stream::select(changed, stream::select(wakes, all));
    // The number of reconciles is not limited here, because one that waits for a sick cluster would
    // hold a permit that a healthy cluster's job needs. Each cluster's own limits bound the real work.
    let reconcile = |job: ApplicationRef| {
        let cache = scope.applications.clone();
        let context = context.clone();
        async move {
            // The large future is allocated only when it runs, because a restart queues a reconcile
            // for every job at once.
            let result = Box::pin(reconciler::reconcile(cache.get(&job)?, context)).await;
            result.unwrap_or_else(|error| Some(retry(&job, &error)))
        }
    };
    dispatch::run(wakes.take_until(shutdown.cancelled()), reconcile).await;
}

impl Context {
    /// Passes a watch event on to the quotas and the schedules, and returns the job to reconcile.
    fn on_event(
        &self,
        event: watcher::Event<Application>,
        scope: &Scope,
        schedules: &schedule::Waker,
    ) -> Option<ApplicationRef> {
        match event {
            watcher::Event::Apply(application) => {
                self.ledger.note_change(&application);
                if application.is_finished() {
                    schedules.wake_owner_of(&application.metadata);
                }
                Some(ObjectRef::from_obj(&application))
            }
            watcher::Event::Delete(application) => {
                self.scratches.forget(&application);
                self.ledger.forget(&application);
                self.ledger.note_change(&application);
                schedules.wake_owner_of(&application.metadata);
                // That reconcile finds nothing to do, and so cancels the job's pending timer.
                Some(ObjectRef::from_obj(&application))
            }
            // The cache shows a new list only once it is complete, and then every job is woken.
            watcher::Event::Init | watcher::Event::InitApply(_) => None,
            watcher::Event::InitDone => {
                scope.note_listed();
                self.scratches.keep_only(&scope.applications.state());
                self.ledger.recount();
                scope.wake_all();
                None
            }
        }
    }
}

/// Logs the error, unless it is a mere conflict, and returns the pause before the next try.
fn retry(job: &ApplicationRef, error: &KubernetesError) -> Duration {
    if !matches!(error, KubernetesError::Outdated) {
        tracing::warn!(namespace = job.namespace, name = job.name, %error, "cannot update a SparkApplication");
    }
    RETRY_KUBERNETES
}
