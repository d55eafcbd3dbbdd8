//! Holding a job to its namespace's quotas before it starts.

use super::Reconciler;
use super::prepare::Purpose;
use crate::api::application::Allocation;
use crate::api::quota::Placement;
use crate::controller::application::protocol::error::{StepError, Transient};
use crate::controller::application::status::submission;
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::controller::quota::{Quota, Verdict};
use crate::spark::keys;
use crate::spark::launch::queue_of;
use crate::spark::{Demand, Job, Version};

impl Reconciler {
    /// Works out the most that YARN will allocate to the job, and holds it against the quotas. A job
    /// that can never fit is rejected, and one that does not fit yet becomes QUEUED.
    pub async fn allocate(
        &mut self,
        connection: &Connection,
        job: &Job,
        version: Version,
        purpose: Purpose,
    ) -> Result<Allocation, StepError> {
        let rounding = connection.cluster.info().await.map_err(Transient::from)?.rounding;
        let mut allocation = Allocation::from(Demand::of(job, version, rounding)?);
        let quotas = self.quotas().await?;
        let placement = Placement {
            queue: queue_of(&job.settings),
            priority: job.settings.at_least(keys::PRIORITY, 0)?,
            active_deadline_seconds: self.desired.lifecycle.active_deadline_seconds,
        };
        for Quota { name, spec } in &quotas {
            spec.check_size(name, &allocation)?;
            spec.check_placement(name, &placement)?;
        }
        allocation.max_seconds =
            quotas.iter().filter_map(|quota| quota.spec.max_active_deadline_seconds).min();

        // A check takes no room, and a submission that is sent again has been admitted already.
        if purpose == Purpose::Check || self.status.submission.is_some() {
            return Ok(allocation);
        }
        self.context.ledger.check_shard(&self.application)?;
        match self.context.ledger.ask(&self.application, &quotas, allocation) {
            Verdict::Go => return Ok(allocation),
            Verdict::Undecided => {}
            Verdict::Waits(place) => {
                self.write_status(|status| {
                    submission::queued(status, allocation, place.number, &place.message)
                })
                .await?
            }
        }
        Err(Transient::WaitingForQuota.into())
    }

    pub async fn quotas(&self) -> Result<Vec<Quota>, Blocker> {
        self.context.ledger.quotas_of(self.application.metadata.namespace.as_deref()).await
    }
}
