//! What the cluster says about itself. It changes rarely, so submissions share one answer.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Cluster;
use crate::hadoop;
use crate::hadoop::yarn::{Active, Capacity, Container, Queue};

#[derive(Clone, Debug)]
pub struct Facts {
    pub active: Active,
    pub capacity: Capacity,
    pub queues: Vec<Queue>,
    pub smallest_container: Option<Container>,
    pub largest_container: Option<Container>,
    pub attempt_limit: Option<u32>,
}

impl Facts {
    pub fn default_priority(&self, queue: &str) -> i32 {
        self.queues
            .iter()
            .find(|known| known.is_named(queue))
            .map_or(0, |known| known.default_priority)
    }
}

#[derive(Default)]
pub struct Cache(Mutex<Option<Arc<Facts>>>);

impl Cluster {
    /// Asks the ResourceManager. Submissions use the answer until the next call.
    pub async fn refresh_facts(&self) -> hadoop::Result<Arc<Facts>> {
        let user = &self.observer;
        let active = self.yarn.active(user).await?;
        let number = |name: &'static str| self.yarn.configured_number(&active, user, name);
        let container = async |memory: &'static str, cores: &'static str| {
            let size = number(memory).await?.zip(number(cores).await?);
            hadoop::Result::Ok(
                size.map(|(memory, cores)| Container { memory_mib: memory.into(), cores }),
            )
        };
        let attempt_limit = match number("yarn.resourcemanager.am.global.max-attempts").await? {
            None => number("yarn.resourcemanager.am.max-attempts").await?,
            global => global,
        };
        let facts = Arc::new(Facts {
            capacity: self.yarn.capacity(user).await?,
            queues: self.yarn.queues(user).await?,
            smallest_container: container(
                "yarn.scheduler.minimum-allocation-mb",
                "yarn.scheduler.minimum-allocation-vcores",
            )
            .await?,
            largest_container: container(
                "yarn.scheduler.maximum-allocation-mb",
                "yarn.scheduler.maximum-allocation-vcores",
            )
            .await?,
            attempt_limit,
            active,
        });
        *self.facts.0.lock() = Some(facts.clone());
        Ok(facts)
    }

    pub(super) async fn facts(&self) -> hadoop::Result<Arc<Facts>> {
        let known = self.facts.0.lock().clone();
        match known {
            Some(facts) => Ok(facts),
            None => self.refresh_facts().await,
        }
    }
}
