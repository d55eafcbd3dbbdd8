//! The next step of a run whose driver is a Pod. Pure.

use super::{Step, while_live};
use crate::api::application::{SparkApplicationStatus as Status, Stop};
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::controller::application::model::observed::Observed;
use crate::controller::application::status::from_pod::{has_driver_ended, stop_of};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PodStep {
    /// Let the announced Pod be scheduled.
    Admit,
    /// Mirror both sides into the status, and note the driver's end before anything is killed.
    Follow,
    /// Record that an application is not what the grant allows.
    Breach,
    /// Stop the running Pod alone. A driver that lost its application first would seem to have failed by itself.
    StopPod,
    /// Stop the Pod unless it has ended, and kill its applications.
    Kill,
    /// Nothing of the run is left.
    End,
}

/// What to do with a Pod that has the name of the one that is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predecessor {
    Adopt,
    Remove,
    /// It shows that this pass's view of the job is outdated.
    Yield,
}

/// Each is a run's number and the spec's generation.
pub fn predecessor(found: (i64, i64), needed: (i64, i64)) -> Predecessor {
    match found.cmp(&needed) {
        std::cmp::Ordering::Less => Predecessor::Remove,
        std::cmp::Ordering::Equal => Predecessor::Adopt,
        std::cmp::Ordering::Greater => Predecessor::Yield,
    }
}

pub fn decide(status: &Status, desired: &Desired, observed: &Observed, driver: &DriverPod) -> Step {
    let is_over = matches!(driver.phase, PodPhase::Ended { .. } | PodPhase::Gone);
    let is_terminating = matches!(driver.phase, PodPhase::Terminating(_));
    let is_stopping = stop_of(status).is_some() || desired.is_deleted;
    let may_take_time =
        !desired.is_deleted && stop_of(status).is_some_and(|stop| stop != Stop::Breach);
    let is_end_new = !has_driver_ended(status) && (is_over || (is_terminating && !is_stopping));
    let step = if !observed.has_finalizer && !desired.is_deleted {
        return Step::AddFinalizer;
    } else if driver.breach.is_some() && stop_of(status).is_none() {
        PodStep::Breach
    } else if is_end_new {
        PodStep::Follow
    } else if is_over && driver.live_applications().next().is_none() {
        PodStep::End
    } else if driver.phase == PodPhase::Running && may_take_time {
        PodStep::StopPod
    } else if is_over || is_stopping || is_terminating {
        PodStep::Kill
    } else {
        let report = driver
            .live_applications()
            .last()
            .filter(|report| status.spark_application_id == Some(report.id.to_string()));
        let has_started = driver.started.is_some();
        match while_live(status, desired, observed, report, has_started) {
            Some(step) => return step,
            None if driver.phase == PodPhase::Gated => PodStep::Admit,
            None => PodStep::Follow,
        }
    };
    Step::Pod(step)
}
