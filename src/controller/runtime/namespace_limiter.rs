//! A concurrency limit for each namespace. In front of a queue that all namespaces share, it keeps
//! a burst in one namespace from filling that queue.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A permit, which is given back when it is dropped. It is an `Option` only because acquiring fails
/// on a closed semaphore, and none of ours is ever closed.
pub type Permit = Option<OwnedSemaphorePermit>;

/// Hands out at most `at_once` permits to each namespace.
pub struct NamespaceLimiter {
    at_once: usize,
    /// A semaphore lives only while somebody holds or awaits one of its permits.
    by_namespace: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl NamespaceLimiter {
    pub fn new(at_once: usize) -> Self {
        Self { at_once, by_namespace: Mutex::default() }
    }

    /// Waits for one of the namespace's permits.
    pub async fn take(&self, namespace: &str) -> Permit {
        self.semaphore(namespace).acquire_owned().await.ok()
    }

    fn semaphore(&self, namespace: &str) -> Arc<Semaphore> {
        let mut all = self.by_namespace.lock();
        if let Some(in_use) = all.get(namespace).and_then(Weak::upgrade) {
            return in_use;
        }
        all.retain(|_, semaphore| semaphore.strong_count() > 0);
        let semaphore = Arc::new(Semaphore::new(self.at_once));
        all.insert(namespace.to_owned(), Arc::downgrade(&semaphore));
        semaphore
    }
}
