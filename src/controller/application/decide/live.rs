//! What the spec and the deadlines ask of a live run. These rules are the same in both deploy modes.

use super::Step;
use crate::api::application::{SparkApplicationStatus as Status, Stop, UpdatePolicy};
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::observed::Observed;
use crate::controller::application::model::phase::DeployMode;
use crate::controller::application::model::{deadlines, rerun};
use crate::hadoop::yarn::{self, Report};

/// What was observed of a live run.
pub struct Run<'a> {
    /// YARN's report. In client mode, there is none until the driver has submitted an application.
    pub report: Option<&'a Report>,
    /// Whether the driver has been launched.
    pub has_started: bool,
}

/// Returns `None` if nothing is asked, so that the run only needs to be followed.
pub fn requested_step<'a>(
    status: &Status,
    desired: &Desired,
    observed: &Observed,
    run: Run<'a>,
) -> Option<Step<'a>> {
    let deadline = deadlines::active(status, desired);
    if desired.kill_requested(status) {
        return Some(Step::Stop(Stop::Request));
    }
    if desired.lifecycle.is_suspended() {
        return Some(Step::Stop(Stop::Suspension));
    }
    if observed.has_passed(deadline) {
        return Some(Step::Stop(Stop::ActiveDeadline));
    }
    if !run.has_started && observed.has_passed(deadlines::starting(status, desired)) {
        return Some(Step::Stop(Stop::StartingDeadline));
    }

    let can_be_updated = desired.launch.is_some() && run.report.is_some_and(is_accepted);
    let deadline_in_yarn =
        status.submission.as_ref().and_then(|submission| submission.deadline.as_ref());
    if can_be_updated && deadline != deadline_in_yarn.map(|time| time.0) {
        return Some(Step::SetDeadline);
    }

    let restarts = desired.lifecycle.update_policy.unwrap_or_default() == UpdatePolicy::Restart;
    if restarts && desired.is_edited(status) && rerun::invalid_edit(status, desired).is_none() {
        return Some(match DeployMode::of(status) {
            DeployMode::Cluster => Step::Replace(run.report),
            // The state of such a run follows its Pod, and not YARN's report.
            DeployMode::Client => Step::Replace(None),
        });
    }

    if can_be_updated && desired.is_moved(status) && rerun::refused_edit(status, desired).is_none()
    {
        return Some(Step::Move);
    }
    None
}

/// YARN takes a new queue, priority or deadline only once its scheduler has accepted the application.
fn is_accepted(report: &Report) -> bool {
    report.state.is_saved() && report.state != yarn::State::Submitted
}
