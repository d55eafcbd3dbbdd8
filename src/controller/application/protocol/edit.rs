//! Applying an edit of the spec: by a new run, or by updating the live one in place.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::error::{Requeue, StepError};
use super::world::{World, advance};
use crate::api::application::Stop;
use crate::api::reasons::WarningReason;
use crate::controller::application::model::deadlines;
use crate::controller::application::status::{ending, from_yarn, history, submission};
use crate::hadoop::yarn::Report;
use crate::spark::Cause;

/// Begins to stop the live run, but only once the spec that is to replace it has been found valid.
pub async fn replace_run(world: &mut impl World, report: Option<&Report>) -> Requeue {
    match world.check_spec().await {
        Ok(()) => advance(world, |status| ending::stopping(status, Stop::Update)).await,
        Err(StepError::Rejected(cause)) => refuse(world, cause.reason, &cause).await,
        Err(StepError::Transient(error)) => {
            // The run goes on while the check waits, so the status must keep following it.
            if let Some(report) = report {
                world
                    .write_status(|status| from_yarn::reported(status, report, Vec::new()))
                    .await?;
            }
            Err(error)
        }
    }
}

/// Begins the next run of a finished job if the spec is valid. Otherwise the last outcome stays.
pub async fn check_and_rerun(world: &mut impl World, now: &Time) -> Requeue {
    match world.check_spec().await {
        Ok(()) => rerun(world, now).await,
        Err(StepError::Rejected(cause)) => refuse(world, cause.reason, &cause).await,
        Err(StepError::Transient(error)) => Err(error),
    }
}

pub async fn rerun(world: &mut impl World, now: &Time) -> Requeue {
    let desired = world.desired().clone();
    advance(world, |status| history::begin_next_run(status, &desired, now)).await
}

pub async fn move_run(world: &mut impl World) -> Requeue {
    let desired = world.desired().clone();
    match world.move_run().await {
        Ok(()) => advance(world, |status| submission::moved(status, &desired)).await,
        Err(StepError::Rejected(cause)) => refuse(world, WarningReason::MoveRefused, &cause).await,
        Err(StepError::Transient(error)) => Err(error),
    }
}

pub async fn set_deadline(world: &mut impl World) -> Requeue {
    let deadline = deadlines::active(world.status(), world.desired()).map(Time);
    world.set_deadline(deadline.as_ref()).await?;
    advance(world, |status| submission::deadline_set(status, deadline)).await
}

async fn refuse(world: &mut impl World, reason: impl ToString, cause: &Cause) -> Requeue {
    let desired = world.desired().clone();
    advance(world, |status| submission::edit_refused(status, &desired, reason, cause)).await
}
