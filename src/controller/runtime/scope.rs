//! One watched namespace, or all of them. Each has its own caches and controllers, so that one
//! whose rights are missing holds up no other.

use std::collections::HashSet;
use std::sync::Arc;

use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use kube::runtime::reflector::store::Writer;
use kube::runtime::reflector::{self, ObjectRef, Store};
use tokio_util::sync::CancellationToken;

use super::cached::Application;
use crate::hadoop::yarn::ApplicationId;

pub type ApplicationRef = ObjectRef<Application>;

/// An application controller, as the other controllers see it.
#[derive(Clone)]
pub struct Scope {
    /// `None` for all.
    pub namespace: Option<String>,
    pub applications: Store<Application>,
    listed: CancellationToken,
    one: UnboundedSender<ApplicationRef>,
    all: UnboundedSender<()>,
}

/// The application controller's ends of a [`Scope`].
pub struct Inbox {
    pub writer: Writer<Application>,
    pub wakes: UnboundedReceiver<ApplicationRef>,
    pub wakes_of_all: UnboundedReceiver<()>,
}

// A send fails only once the controller has stopped.
impl Scope {
    pub fn new(namespace: Option<String>) -> (Self, Inbox) {
        let ((one, wakes), (all, wakes_of_all)) = (mpsc::unbounded(), mpsc::unbounded());
        let (applications, writer) = reflector::store();
        (
            Self { namespace, applications, listed: Default::default(), one, all },
            Inbox { writer, wakes, wakes_of_all },
        )
    }

    pub fn wake(&self, application: ApplicationRef) {
        let _ = self.one.unbounded_send(application);
    }

    pub fn wake_all(&self) {
        let _ = self.all.unbounded_send(());
    }

    pub fn note_listed(&self) {
        self.listed.cancel();
    }

    /// Waits for the first list of jobs.
    pub async fn listed(&self) {
        self.listed.cancelled().await;
    }

    pub fn is_listed(&self) -> bool {
        self.listed.is_cancelled()
    }
}

/// All scopes, as a cluster sees them.
#[derive(Clone)]
pub struct Waker(pub Arc<[Scope]>);

impl Waker {
    pub fn wake(&self, application: ApplicationRef) {
        let covers =
            |scope: &&Scope| scope.namespace.is_none() || scope.namespace == application.namespace;
        if let Some(scope) = self.0.iter().find(covers) {
            scope.wake(application);
        }
    }

    pub fn wake_all(&self) {
        self.0.iter().for_each(Scope::wake_all);
    }

    pub fn are_all_listed(&self) -> bool {
        self.0.iter().all(Scope::is_listed)
    }

    /// The ids of the runs that resources still answer for. `None` until all have been listed.
    pub fn recorded_ids(&self) -> Option<HashSet<ApplicationId>> {
        let jobs = self.0.iter().flat_map(|scope| scope.applications.state());
        self.are_all_listed().then(|| jobs.filter_map(|job| job.run_id()?.parse().ok()).collect())
    }
}
