//! Keeping a job's secret values out of its status.

use std::sync::Arc;

use super::Reconciler;
use crate::api::application::Logs;
use crate::controller::application::protocol::error::Transient;
use crate::controller::application::status::logs;
use crate::controller::application::status::masking::{Masking, WITHHELD};
use crate::controller::cluster::Connection;
use crate::spark::Masks;
use crate::submit::DriverLogs;

/// How to show a driver's logs.
pub struct TailRules {
    pub max_bytes: usize,
    masks: Arc<Masks>,
}

impl TailRules {
    pub fn masked(&self, logs: &DriverLogs) -> DriverLogs {
        DriverLogs { stdout: self.masks.tail(&logs.stdout), stderr: self.masks.tail(&logs.stderr) }
    }
}

impl Reconciler {
    /// Must come before anything that the job wrote goes into the status.
    ///
    /// An outcome waits for the masks only as long as for logs, because YARN forgets it in time.
    pub async fn load_masks(
        &mut self,
        connection: &Connection,
        has_ended: bool,
    ) -> Result<(), Transient> {
        let has_masks =
            self.status.submission.as_ref().is_some_and(|submission| submission.has_masks);
        if !has_masks || self.scratch.masking.is_some() {
            return Ok(());
        }
        let masks = match self.read_masks(connection).await {
            Err(Transient::Blocked(_))
                if has_ended
                    && (self.desired.is_deleted
                        || self.waited_for_logs() >= self.context.intervals.final_log_wait) =>
            {
                None
            }
            other => other?,
        };
        self.scratch.masking =
            Some(masks.map_or(Masking::Unknown, |masks| Masking::Known(Arc::new(masks))));
        Ok(())
    }

    async fn read_masks(&mut self, connection: &Connection) -> Result<Option<Masks>, Transient> {
        if self.status.driver_info.is_some() {
            return self.masks_of_pod().await;
        }
        let (run, user) = (self.yarn_run()?, self.run_user(connection).await?);
        let directory =
            self.status.submission.as_ref().map_or("", |submission| &submission.staging_directory);
        let _permit = connection.limits.calls.acquire().await;
        Ok(connection.cluster.masks(&run, &user, directory).await?)
    }

    /// The error is what the status says in place of tails.
    pub fn tail_rules(&self, connection: &Connection) -> Result<TailRules, Logs> {
        let max_bytes =
            connection.spec.tail_bytes().ok_or_else(|| logs::switched_off(&self.status))?;
        match &self.scratch.masking {
            None => Ok(TailRules { max_bytes, masks: Arc::default() }),
            Some(Masking::Known(masks)) => Ok(TailRules { max_bytes, masks: masks.clone() }),
            Some(Masking::Unknown) => Err(logs::unavailable(WITHHELD)),
        }
    }
}
