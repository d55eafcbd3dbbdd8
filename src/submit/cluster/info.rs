//! The queues, capacity and limits that the ResourceManager reports. They change rarely, so all
//! submissions share one cached answer.

use std::sync::Arc;

use futures::FutureExt;
use parking_lot::Mutex;

use crate::hadoop;
use crate::hadoop::yarn::{Active, Capacity, Container, Queue, Rounding};
use crate::submit::Cluster;

/// What the ResourceManager reports about the cluster. A field is `None` if the ResourceManager
/// does not show the setting.
#[derive(Clone, Debug)]
pub struct ClusterInfo {
    pub active: Active,
    pub capacity: Capacity,
    pub queues: Vec<Queue>,
    pub smallest_container: Option<Container>,
    pub largest_container: Option<Container>,
    /// How the scheduler rounds up the size of a container.
    pub rounding: Rounding,
    /// The most attempts that YARN allows an application.
    pub attempt_limit: Option<u32>,
}

impl ClusterInfo {
    /// Returns the priority that `queue` gives an application that sets none, or 0 if the queue is
    /// unknown.
    pub fn default_priority(&self, queue: &str) -> i32 {
        self.queues
            .iter()
            .find(|known| known.is_named(queue))
            .map_or(0, |known| known.default_priority)
    }
}

#[derive(Default)]
pub struct InfoCache(Mutex<Option<Arc<ClusterInfo>>>);

impl Cluster {
    /// Asks the ResourceManager and caches the answer. Submissions use it until the next refresh.
    pub async fn refresh_info(&self) -> hadoop::Result<Arc<ClusterInfo>> {
        let user = &self.operator_user;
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
        let info = Arc::new(ClusterInfo {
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
            rounding: self.rounding(&active).boxed().await?,
            attempt_limit,
            active,
        });
        *self.info_cache.0.lock() = Some(info.clone());
        Ok(info)
    }

    /// Returns the cached answer, if there is one, without asking the ResourceManager.
    pub fn cached_info(&self) -> Option<Arc<ClusterInfo>> {
        self.info_cache.0.lock().clone()
    }

    /// Works out how the scheduler rounds containers. Each setting comes from the ResourceManager,
    /// or from the site files if the ResourceManager does not show it.
    async fn rounding(&self, active: &Active) -> hadoop::Result<Rounding> {
        let setting = async |name: &str| {
            let reported = self.yarn.configured(active, &self.operator_user, name).await?;
            hadoop::Result::Ok(
                reported.or_else(|| self.site.get(name).map(|value| value.to_string())),
            )
        };
        let number = async |name: &str| {
            hadoop::Result::Ok(setting(name).await?.and_then(|value| value.parse::<u32>().ok()))
        };
        let container = async |memory: &str, cores: &str, default: Container| {
            hadoop::Result::Ok(Container {
                memory_mib: number(memory).await?.map_or(default.memory_mib, u64::from),
                cores: number(cores).await?.unwrap_or(default.cores),
            })
        };
        let default = Rounding::default().step;
        let smallest = container(
            "yarn.scheduler.minimum-allocation-mb",
            "yarn.scheduler.minimum-allocation-vcores",
            default,
        )
        .await?;
        let scheduler = setting("yarn.resourcemanager.scheduler.class").await?;
        if !scheduler.is_some_and(|class| class.ends_with("FairScheduler")) {
            return Ok(Rounding { smallest, step: smallest });
        }
        // Only the FairScheduler has a step of its own, for which there are two sets of names.
        let by_old_names = container(
            "yarn.scheduler.increment-allocation-mb",
            "yarn.scheduler.increment-allocation-vcores",
            default,
        )
        .await?;
        let step = container(
            "yarn.resource-types.memory-mb.increment-allocation",
            "yarn.resource-types.vcores.increment-allocation",
            by_old_names,
        )
        .await?;
        Ok(Rounding { smallest, step })
    }

    /// Returns the cached answer, and asks the ResourceManager only if there is none yet.
    pub async fn info(&self) -> hadoop::Result<Arc<ClusterInfo>> {
        match self.cached_info() {
            Some(info) => Ok(info),
            None => self.refresh_info().await,
        }
    }
}
