//! After a run has ended: its final logs, its files, and its outcome.

use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::error::{Requeue, Transient};
use super::world::{LogWait, Preserved, World};
use crate::api::application::{Attempt, LogState, Logs, SparkApplicationStatus as Status};
use crate::controller::application::model::phase::DeployMode;
use crate::controller::application::status::{conditions, ending, logs, submission};

const SHORTEST_PAUSE: Duration = Duration::from_millis(500);

/// Reads the final logs, removes the staging directory, and writes the outcome.
///
/// The outcome does not wait for HDFS: if that is away, the job finishes with `Degraded`, and this
/// step is repeated until the files are gone. Each repeat gives the logs another chance.
pub async fn finish(world: &mut impl World, now: &Time) -> Requeue {
    let has_outcome = world.status().has_ended();
    let waited = world.waited_for_logs();
    let is_wait_over = has_outcome || waited >= world.intervals().final_log_wait;
    let wait = if is_wait_over { LogWait::Over } else { LogWait::Continues };

    let mut attempts = world.status().attempts.clone();
    let mut final_logs = None;
    if needs_final_logs(world.status()) {
        final_logs = read_final_logs(world, &mut attempts, wait).await?;
        if final_logs.is_none() {
            // Most logs arrive within a second or two. The pauses grow for those that do not.
            return Ok(Some(SHORTEST_PAUSE.max(waited / 4)));
        }
    }

    // Keep the masks until the outcome is written: if that write fails, we read and mask the logs
    // again. They are removed when this step is repeated.
    let removal = if has_outcome {
        remove_files(world, Preserved::Keep).await
    } else {
        remove_staging(world, Preserved::Keep).await
    };
    let desired = world.desired().clone();
    let finishing = |status: &mut Status| {
        ending::declare_outcome(status, attempts, final_logs);
        match &removal {
            Ok(()) if has_outcome => {
                conditions::clear_blocker(status);
                submission::all_files_removed(status);
            }
            Ok(()) => {
                conditions::clear_blocker(status);
                submission::staging_removed(status);
            }
            Err(Transient::Blocked(blocker)) => {
                conditions::set_blocker(status, blocker, &desired, now);
            }
            // The error is returned below, and the files stay pending.
            Err(Transient::Kubernetes(_) | Transient::WaitingForQuota) => {}
        }
    };
    world.write_status(finishing).await?;
    removal?;
    Ok(None)
}

/// Removes the run's staging directory, and the masks beside it.
pub async fn remove_files(world: &mut impl World, preserved: Preserved) -> Result<(), Transient> {
    remove_staging(world, preserved).await?;
    let status = world.status();
    let has_masks = status.submission.as_ref().is_some_and(|submission| submission.has_masks);
    // In client mode the masks are in the Pod's Secret, which went with the staging directory.
    if has_masks && DeployMode::of(status) == DeployMode::Cluster {
        world.remove_masks().await?;
    }
    Ok(())
}

async fn remove_staging(world: &mut impl World, preserved: Preserved) -> Result<(), Transient> {
    let Some(submission) = &world.status().submission else { return Ok(()) };
    if submission.cleanup_pending || preserved == Preserved::Remove {
        world.remove_staging().await?;
    }
    Ok(())
}

/// In client mode they are never needed here, because the Pod's log was read when the Pod ended.
fn needs_final_logs(status: &Status) -> bool {
    let has_them = status.logs.as_ref().is_some_and(|logs| logs.state == LogState::Final);
    DeployMode::of(status) == DeployMode::Cluster && !has_them
}

/// Returns `None` if the logs are not there yet, and are still worth waiting for.
async fn read_final_logs(
    world: &mut impl World,
    attempts: &mut [Attempt],
    wait: LogWait,
) -> Result<Option<Logs>, Transient> {
    world.load_masks(true).await?;
    match (world.final_logs(attempts, wait).await, wait) {
        (Err(Transient::Blocked(_)), LogWait::Continues) => Ok(None),
        (Err(Transient::Blocked(blocker)), LogWait::Over) => {
            Ok(Some(logs::unavailable(&blocker.message)))
        }
        (other, _) => other,
    }
}
