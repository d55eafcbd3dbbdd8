//! A scope is one watched namespace, or all namespaces together. Each scope has its own caches and
//! controllers, so that a namespace in which the operator lacks rights blocks no other.

use std::collections::HashSet;
use std::sync::Arc;

use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use kube::runtime::reflector::store::Writer;
use kube::runtime::reflector::{self, ObjectRef, Store};
use tokio_util::sync::CancellationToken;

use super::cached::Application;
use crate::hadoop::yarn::ApplicationId;

pub type ApplicationRef = ObjectRef<Application>;

/// The handle through which other controllers read a scope's jobs and wake them. To wake a job is
/// to have it reconciled.
#[derive(Clone)]
pub struct Scope {
    /// `None` stands for all namespaces.
    pub namespace: Option<String>,
    pub applications: Store<Application>,
    /// Used as a latch: it is cancelled once the first list of jobs is in the cache.
    listed: CancellationToken,
    wake_one: UnboundedSender<ApplicationRef>,
    wake_all: UnboundedSender<()>,
}

/// The other end of a [`Scope`], with which the application controller fills the cache and receives
/// the wakes.
pub struct Inbox {
    pub writer: Writer<Application>,
    pub wakes: UnboundedReceiver<ApplicationRef>,
    pub wakes_of_all: UnboundedReceiver<()>,
}

impl Scope {
    pub fn new(namespace: Option<String>) -> (Self, Inbox) {
        let (wake_one, wakes) = mpsc::unbounded();
        let (wake_all, wakes_of_all) = mpsc::unbounded();
        let (applications, writer) = reflector::store();
        let scope =
            Self { namespace, applications, listed: Default::default(), wake_one, wake_all };
        (scope, Inbox { writer, wakes, wakes_of_all })
    }

    pub fn wake(&self, application: ApplicationRef) {
        // Sending fails only once the controller has stopped.
        let _ = self.wake_one.unbounded_send(application);
    }

    pub fn wake_all(&self) {
        // Sending fails only once the controller has stopped.
        let _ = self.wake_all.unbounded_send(());
    }

    /// Records that the first list of jobs is in the cache.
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

/// The handle to all scopes. A cluster serves jobs in any of them, and wakes those jobs through it.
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
        for scope in self.0.iter() {
            scope.wake_all();
        }
    }

    pub fn are_all_listed(&self) -> bool {
        self.0.iter().all(Scope::is_listed)
    }

    /// The ids of the runs whose staged files a job will clean up itself, and which a sweep must
    /// therefore leave alone. Returns `None` until the jobs of all scopes have been listed.
    pub fn recorded_ids(&self) -> Option<HashSet<ApplicationId>> {
        if !self.are_all_listed() {
            return None;
        }
        let jobs = self.0.iter().flat_map(|scope| scope.applications.state());
        Some(jobs.filter_map(|job| job.run_id()?.parse().ok()).collect())
    }
}
