//! The order of reads, writes and requests in each step, on which the guarantees rest. It is written
//! against [`World`], so that the simulation runs this very code.
//!
//! Every write is conditional on the version that was read. That fences off an operator whose view is
//! outdated, be it by a stale cache or because another one leads by now:
//!
//! - A request is sent only after a write has announced it, so the status knows of every one.
//! - Its files are staged before that write. Whoever writes later and then removes the files has
//!   thereby made every announced request harmless, however late it arrives.

pub mod error;
mod submit;
mod world;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::decide::pod::PodStep;
use super::decide::{Step, decide};
use super::model::deadlines;
use super::model::driver_pod::DriverPod;
use super::status::from_pod;
use super::status::submission::{self};
use super::status::{self, conditions, from_yarn};
use crate::api::application::{SparkApplicationStatus as Status, Stop, Withdrawal};
use crate::api::reasons::WarningReason;
use error::{Requeue, StepError};

pub use error::SendError;
pub use world::{World, advance};

/// Observes, decides and performs one step.
pub async fn step(world: &mut impl World) -> Requeue {
    let observed = world.observe().await?;
    let (desired, now) = (world.desired().clone(), &observed.now);
    let step = decide(world.status(), &desired, &observed);
    // A report's diagnostics may hold the job's secrets.
    if !matches!(step, Step::Follow(_) | Step::Replace(_) | Step::FailWrongOwner(_)) {
        tracing::debug!(?step, "decided");
    }
    match step {
        Step::Wait => {}
        Step::ReportBlocker(blocker) => {
            world.write(|status| conditions::set_blocker(status, &blocker, &desired, now)).await?
        }
        Step::SyncStatus => {
            advance(world, |_| {}).await?;
            world.note_progress(!world.status().is_cleanup_pending());
        }
        Step::AddFinalizer => world.set_finalizer(true).await?,
        Step::RemoveFinalizer => world.set_finalizer(false).await?,
        Step::Start | Step::SendAgain => return submit::submit(world, now).await,
        Step::Cancel => return advance(world, submission::cancelled).await,
        Step::FailStartingDeadline => return advance(world, submission::not_started_in_time).await,
        Step::BeginWithdrawal => {
            world.write(|status| submission::withdrawing(status, Withdrawal::Begun)).await?
        }
        Step::Withdraw => {
            world.remove_files(true).await?;
            world.write(|status| submission::withdrawing(status, Withdrawal::Done)).await?;
        }
        Step::ReleaseId => {
            world.remove_files(true).await?;
            world.write(submission::released).await?;
        }
        Step::Follow(report) => return world.follow(&report).await,
        Step::Replace(report) => {
            // The check may have to wait, and the run goes on meanwhile.
            let checked = world.check().await;
            if let (Err(StepError::Transient(_)), Some(report)) = (&checked, report) {
                world.write(|status| from_yarn::reported(status, &report, Vec::new())).await?;
            }
            return apply_edit(world, checked, |status| submission::stopping(status, Stop::Update))
                .await;
        }
        Step::Move => {
            return match world.move_run().await {
                Ok(()) => advance(world, |status| submission::moved(status, &desired)).await,
                Err(StepError::Rejected(cause)) => {
                    advance(world, |status| {
                        submission::edit_refused(
                            status,
                            &desired,
                            WarningReason::MoveRefused.as_ref(),
                            &cause,
                        )
                    })
                    .await
                }
                Err(StepError::Transient(transient)) => Err(transient),
            };
        }
        Step::SetDeadline => {
            let deadline = deadlines::active(world.status(), &desired).map(Time);
            world.set_deadline(deadline.as_ref()).await?;
            return advance(world, |status| submission::deadline_set(status, deadline)).await;
        }
        Step::Stop(stop) => {
            return advance(world, |status| submission::stopping(status, stop)).await;
        }
        Step::Kill => return world.kill().await,
        Step::FailWrongOwner(report) => {
            return advance(world, |status| submission::wrong_owner(status, &report)).await;
        }
        Step::MarkLost => return advance(world, submission::lost).await,
        Step::MarkForeign => return advance(world, submission::foreign).await,
        Step::Finish => return world.finish().await,
        Step::RemoveStaging => {
            world.remove_files(false).await?;
            return advance(world, submission::all_files_removed).await;
        }
        Step::CheckAndRerun => {
            let checked = world.check().await;
            return apply_edit(world, checked, |status| status::begin_next(status, &desired, now))
                .await;
        }
        Step::Rerun => {
            return advance(world, |status| status::begin_next(status, &desired, now)).await;
        }
        Step::Pod(step) => {
            let Some(driver) = &observed.driver else { return Ok(None) };
            return match step {
                PodStep::Admit => world.admit().await,
                PodStep::Follow => world.follow_driver(driver).await,
                PodStep::Breach => {
                    advance(world, |status| from_pod::breached(status, driver, now)).await
                }
                PodStep::StopPod => {
                    world
                        .kill_driver(&DriverPod { applications: Vec::new(), ..driver.clone() })
                        .await
                }
                PodStep::Kill => world.kill_driver(driver).await,
                PodStep::End => advance(world, |status| from_pod::ended(status, driver, now)).await,
            };
        }
        Step::DropLogs => return advance(world, submission::logs_expired).await,
        Step::DeleteResource => return world.delete_resource().await,
    }
    Ok(None)
}

async fn apply_edit(
    world: &mut impl World,
    checked: Result<(), StepError>,
    change: impl FnOnce(&mut Status),
) -> Requeue {
    let desired = world.desired().clone();
    match checked {
        Ok(()) => advance(world, change).await,
        Err(StepError::Rejected(cause)) => {
            advance(world, |status| {
                submission::edit_refused(status, &desired, &cause.reason.to_string(), &cause)
            })
            .await
        }
        Err(StepError::Transient(transient)) => Err(transient),
    }
}
