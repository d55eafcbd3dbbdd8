//! A bound for each namespace, which keeps one's burst from filling a queue that all share.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// It is never `None`, because no semaphore is ever closed.
pub type Permit = Option<OwnedSemaphorePermit>;

pub struct NamespaceLimiter {
    at_once: usize,
    by_namespace: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl NamespaceLimiter {
    pub fn new(at_once: usize) -> Self {
        Self { at_once, by_namespace: Mutex::default() }
    }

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
