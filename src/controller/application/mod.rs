//! Takes each SparkApplication from its manifest to its end, one step at a time.
//!
//! A pass observes, lets [`decide::decide`] choose a step, and has [`protocol`] perform it. Its write
//! comes back through the watch and brings on the next pass.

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

const RETRY_KUBERNETES: Duration = Duration::from_secs(3);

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
        std::future::ready(event.ok().and_then(|event| context.note(event, &scope, &schedules)))
    });
    // Several that have piled up count as one.
    let all = wakes_of_all.ready_chunks(16).flat_map(|_| {
        stream::iter(scope.applications.state()).map(|job| ObjectRef::from_obj(&*job))
    });
    let wakes = stream::select(changed, stream::select(wakes, all));
    // Passes are not limited here: one that waits for a sick cluster would hold a place that a
    // healthy cluster's job needs. Each cluster's lanes bound the real work.
    let pass = |job: ApplicationRef| {
        let (cache, context) = (scope.applications.clone(), context.clone());
        async move {
            // Boxed only now, because a restart queues a pass for every job at once.
            let result = Box::pin(reconciler::reconcile(cache.get(&job)?, context)).await;
            result.unwrap_or_else(|error| Some(retry(&job, &error)))
        }
    };
    dispatch::run(wakes.take_until(shutdown.cancelled()), pass).await;
}

impl Context {
    /// Tells whom else the event concerns, and returns the job that needs a pass for it.
    fn note(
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
                // The pass finds nothing, and thereby ends any wait for a deadline.
                Some(ObjectRef::from_obj(&application))
            }
            // The cache shows a list only once it is complete.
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

fn retry(job: &ApplicationRef, error: &KubernetesError) -> Duration {
    if !matches!(error, KubernetesError::Outdated) {
        let (namespace, name) = (&job.namespace, &job.name);
        tracing::warn!(namespace, name, %error, "cannot update a SparkApplication");
    }
    RETRY_KUBERNETES
}
