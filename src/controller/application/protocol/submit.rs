//! Submitting a run.

use super::error::SendError;
use super::error::{Requeue, StepError, Transient};
use super::world::{World, advance};
use crate::api::application::Withdrawal;
use crate::controller::application::status::conditions;
use crate::controller::application::status::submission::{self};
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::spark::Cause;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

pub async fn submit(world: &mut impl World, now: &Time) -> Requeue {
    let is_first = world.status().submission.is_none();
    let (record, staged) = match world.stage().await {
        Ok(both) => both,
        Err(StepError::Transient(transient)) => return Err(transient),
        Err(StepError::Rejected(cause)) => return reject(world, is_first, &cause).await,
    };

    let desired = world.desired().clone();
    let announced = world
        .write(|status| submission::about_to_send(status, &record, desired.generation, now))
        .await;
    if let Err(error) = announced {
        // After any other error, the write may have had its effect.
        if is_first && matches!(error, KubernetesError::Outdated) {
            world.discard(staged).await;
        }
        return Err(error.into());
    }

    match world.send(staged).await {
        // The announcement brings on the next pass, which finds the run in YARN.
        Ok(()) if is_first => Ok(None),
        // In case YARN takes the request and then does not know it, again and again.
        Ok(()) => Ok(Some(world.back_off())),
        Err(SendError::InDoubt(transient)) => Err(transient),
        Err(SendError::NotSent(StepError::Rejected(cause))) => {
            reject(world, is_first, &cause).await
        }
        Err(SendError::NotSent(StepError::Transient(transient))) => {
            world
                .write(|status| {
                    submission::not_sent(status);
                    if let Transient::Blocked(blocker) = &transient {
                        conditions::set_blocker(status, blocker, &desired, now);
                    }
                })
                .await?;
            Err(transient)
        }
    }
}

/// An earlier request may still be on its way, so only a first try can end as never run. After a
/// withdrawal, the job gets a first try again.
async fn reject(world: &mut impl World, is_first: bool, cause: &Cause) -> Requeue {
    advance(world, |status| match (is_first, &status.submission) {
        (true, None) => submission::failed_before_id(status, cause),
        (true, Some(_)) => submission::failed_after_id(status, cause),
        (false, _) => submission::withdrawing(status, Withdrawal::Begun),
    })
    .await
}
