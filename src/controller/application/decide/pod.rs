//! The next step of a run in client mode that may be running, from its Pod and its applications.

use super::{Step, live};
use crate::api::application::{SparkApplicationStatus as Status, Stop};
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::driver_pod::{DriverPod, PodPhase};
use crate::controller::application::model::observed::Observed;
use crate::controller::application::model::phase::stop_of;

pub fn next_step<'a>(
    status: &Status,
    desired: &Desired,
    observed: &Observed,
    driver: &'a DriverPod,
) -> Step<'a> {
    if !observed.has_finalizer && !desired.is_deleted {
        return Step::AddFinalizer;
    }
    let stop = stop_of(status);
    if driver.breach.is_some() && stop.is_none() {
        return Step::RecordBreach(driver);
    }

    let is_over = matches!(driver.phase, PodPhase::Ended { .. } | PodPhase::Gone);
    let is_terminating = matches!(driver.phase, PodPhase::Terminating(_));
    let is_stopping = stop.is_some() || desired.is_deleted;

    // How the driver ended is recorded first, because the Pod that shows it may vanish.
    let has_an_end = is_over || (is_terminating && !is_stopping);
    if has_an_end && !is_end_recorded(status) {
        return Step::FollowPod(driver);
    }
    if is_over && driver.live_applications().next().is_none() {
        return Step::EndPodRun(driver);
    }

    // After a deletion or a breach of the grant, the applications are killed without waiting.
    let is_graceful = !desired.is_deleted && stop.is_some_and(|stop| stop != Stop::Breach);
    if driver.phase == PodPhase::Running && is_graceful {
        return Step::StopPod(driver);
    }
    if is_over || is_stopping || is_terminating {
        return Step::KillPod(driver);
    }

    // An application is updated only once the status records it.
    let latest = driver.live_applications().last();
    let report = latest.filter(|report| status.spark_application_id == Some(report.id.to_string()));
    let run = live::Run { report, has_started: driver.started.is_some() };
    match live::requested_step(status, desired, observed, run) {
        Some(step) => step,
        None if driver.phase == PodPhase::Gated => Step::AdmitPod,
        None => Step::FollowPod(driver),
    }
}

fn is_end_recorded(status: &Status) -> bool {
    status.attempts.last().is_some_and(|attempt| attempt.termination_time.is_some())
}
