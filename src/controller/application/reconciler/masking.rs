//! Reading a run's secret values, so that they can be masked in all that the status quotes of it.

use std::sync::Arc;

use super::Reconciler;
use crate::api::application::Logs;
use crate::controller::application::model::phase::DeployMode;
use crate::controller::application::protocol::error::Transient;
use crate::controller::application::status::logs;
use crate::controller::application::status::masking::{Masking, WITHHELD};
use crate::controller::cluster::Connection;
use crate::spark::Masks;
use crate::submit::DriverLogs;

/// How much of a driver's logs the status shows, and what is hidden in them.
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
    /// Reads the run's secret values, unless it has none or they are known. This must come before
    /// anything that the job wrote goes into the status.
    ///
    /// A run that has ended waits for them no longer than for its logs, because YARN forgets its
    /// outcome in time. What the job wrote is then withheld.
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
        let masking = match self.read_masks(connection).await {
            Ok(Some(masks)) => Masking::Known(Arc::new(masks)),
            Ok(None) => Masking::Unknown,
            Err(Transient::Blocked(_)) if has_ended && self.is_done_waiting() => Masking::Unknown,
            Err(error) => return Err(error),
        };
        self.scratch.masking = Some(masking);
        Ok(())
    }

    fn is_done_waiting(&mut self) -> bool {
        self.desired.is_deleted
            || self.scratch.waited_for_logs() >= self.context.intervals.final_log_wait
    }

    async fn read_masks(&mut self, connection: &Connection) -> Result<Option<Masks>, Transient> {
        if DeployMode::of(&self.status) == DeployMode::Client {
            return self.masks_of_pod().await;
        }
        let run = self.yarn_run()?;
        let user = self.run_user(connection).await?;
        let _permit = connection.limits.calls.acquire().await;
        Ok(connection.cluster.masks(&run, &user, self.staging_directory()).await?)
    }

    /// Returns the rules for tails. If none may be shown, the error is what the status says instead.
    pub fn tail_rules(&self, connection: &Connection) -> Result<TailRules, Logs> {
        let Some(max_bytes) = connection.spec.tail_bytes() else {
            return Err(logs::switched_off(&self.status));
        };
        match &self.scratch.masking {
            None => Ok(TailRules { max_bytes, masks: Arc::default() }),
            Some(Masking::Known(masks)) => Ok(TailRules { max_bytes, masks: masks.clone() }),
            Some(Masking::Unknown) => Err(logs::unavailable(WITHHELD)),
        }
    }
}
