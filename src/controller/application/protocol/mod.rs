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

use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::decide::pod::PodStep;
use super::decide::{Step, decide};
use super::model::deadlines;
use super::model::desired::Desired;
use super::model::driver_pod::DriverPod;
use super::model::observed::Observed;
use super::status::from_pod;
use super::status::submission::{self, SubmissionRecord};
use super::status::{self, conditions, from_yarn};
use crate::api::application::{SparkApplicationStatus as Status, Stop, Withdrawal};
use crate::api::reasons::WarningReason;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::yarn::Report;
use crate::spark::Cause;
use error::{Requeue, StepError, Transient};

/// Why YARN did not take a request.
pub enum SendError {
    /// It certainly had no effect.
    NotSent(StepError),
    InDoubt(Transient),
}

/// One resource, its cluster and the API server, during one pass.
pub trait World {
    /// A request whose files are on HDFS.
    type Staged;

    fn status(&self) -> &Status;
    fn desired(&self) -> &Desired;
    async fn observe(&mut self) -> Result<Observed, Transient>;

    /// Writes what [`status::revised`] makes of the change, if that changes anything.
    async fn write(&mut self, change: impl FnOnce(&mut Status)) -> Result<(), KubernetesError>;
    async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError>;
    async fn delete_resource(&mut self) -> Requeue;

    /// Finds what would keep the spec from being submitted.
    async fn check(&mut self) -> Result<(), StepError>;
    /// Under the recorded id, or under a new one if there is none.
    async fn stage(&mut self) -> Result<(SubmissionRecord, Self::Staged), StepError>;
    /// Removes the files of a new id that was never announced. What fails here is left to the sweep.
    async fn discard(&mut self, staged: Self::Staged);
    async fn send(&mut self, staged: Self::Staged) -> Result<(), SendError>;
    /// With `even_if_kept`, also those that the job asked to preserve.
    async fn remove_files(&mut self, even_if_kept: bool) -> Result<(), Transient>;

    async fn follow(&mut self, report: &Report) -> Requeue;
    async fn move_run(&mut self) -> Result<(), StepError>;
    async fn set_deadline(&mut self, deadline: Option<&Time>) -> Result<(), Transient>;
    async fn kill(&mut self) -> Requeue;
    async fn finish(&mut self) -> Requeue;

    /// Lets the announced Pod start, and no other.
    async fn admit(&mut self) -> Requeue;
    async fn follow_driver(&mut self, driver: &DriverPod) -> Requeue;
    async fn kill_driver(&mut self, driver: &DriverPod) -> Requeue;

    /// The growing pause before a step that did not get through is tried again.
    fn back_off(&mut self) -> Duration;
    /// Nothing is in the way any more. `is_idle` if the job has no run, so that nothing need be kept.
    fn note_progress(&mut self, is_idle: bool);
}

/// Writes a change that shows that nothing is in the way any more.
pub async fn advance(world: &mut impl World, change: impl FnOnce(&mut Status)) -> Requeue {
    world
        .write(|status| {
            conditions::clear_blocker(status);
            change(status);
        })
        .await?;
    world.note_progress(false);
    Ok(None)
}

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
        Step::Start | Step::SendAgain => return submit(world, now).await,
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

async fn submit(world: &mut impl World, now: &Time) -> Requeue {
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
