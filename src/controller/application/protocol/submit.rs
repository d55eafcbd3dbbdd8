//! Submitting a run: stage it, record it, and only then send it.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::error::{Requeue, SendError, StepError, Transient};
use super::world::{World, advance};
use crate::api::application::{SparkApplicationStatus as Status, Withdrawal};
use crate::controller::application::status::{conditions, ending, submission};
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::spark::Cause;

/// Sends the run's first submission, or another under the same id.
pub async fn submit(world: &mut impl World, now: &Time) -> Requeue {
    let is_first = world.status().submission.is_none();
    let (record, staged) = match world.stage().await {
        Ok(ready) => ready,
        Err(StepError::Transient(error)) => return Err(error),
        Err(StepError::Rejected(cause)) => return reject(world, is_first, &cause).await,
    };

    let desired = world.desired().clone();
    let recording =
        |status: &mut Status| submission::about_to_send(status, &record, desired.generation, now);
    if let Err(error) = world.write_status(recording).await {
        // After any other error the write may have succeeded, and then the files are needed.
        if is_first && matches!(error, KubernetesError::Outdated) {
            world.discard(staged).await;
        }
        return Err(error.into());
    }

    match world.send(staged).await {
        // The write above causes the next reconcile, which finds the run in YARN.
        Ok(()) if is_first => Ok(None),
        // The pause prevents a busy loop if YARN keeps accepting the submission and then losing it.
        Ok(()) => Ok(Some(world.back_off())),
        Err(SendError::InDoubt(error)) => Err(error),
        Err(SendError::NotSent(StepError::Rejected(cause))) => {
            reject(world, is_first, &cause).await
        }
        Err(SendError::NotSent(StepError::Transient(error))) => {
            let taking_back = |status: &mut Status| {
                submission::not_sent(status);
                if let Transient::Blocked(blocker) = &error {
                    conditions::set_blocker(status, blocker, &desired, now);
                }
            };
            world.write_status(taking_back).await?;
            Err(error)
        }
    }
}

/// Records that the job was rejected.
///
/// Only a first submission can end as never run, because after a repeated one the earlier may still be
/// in flight. That one is withdrawn instead, and the job then gets a first submission again.
async fn reject(world: &mut impl World, is_first: bool, cause: &Cause) -> Requeue {
    let rejecting = |status: &mut Status| {
        if !is_first {
            submission::withdrawing(status, Withdrawal::Begun);
        } else if status.submission.is_some() {
            ending::failed_after_id(status, cause);
        } else {
            ending::failed_before_id(status, cause);
        }
    };
    advance(world, rejecting).await
}
