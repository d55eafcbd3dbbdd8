//! The next step of a job that has no live run: before one starts, after one has finished, and while
//! the resource is being deleted.

use super::Step;
use crate::api::application::SparkApplicationStatus as Status;
use crate::controller::application::model::deadlines;
use crate::controller::application::model::desired::Desired;
use crate::controller::application::model::observed::Observed;
use crate::controller::application::model::rerun::{self, NextRun};

pub fn before_start<'a>(status: &Status, desired: &Desired, observed: &'a Observed) -> Step<'a> {
    if desired.kill_requested(status) {
        Step::Cancel
    } else if observed.has_passed(deadlines::starting(status, desired)) {
        Step::FailStartingDeadline
    } else if !observed.has_finalizer {
        // The finalizer comes first, so that no run can exist without it.
        Step::AddFinalizer.once_available(&observed.yarn)
    } else {
        Step::Start.once_available(&observed.yarn)
    }
}

/// The latest run has its outcome, and nothing of it is left to clean up.
pub fn after_finish(status: &Status, desired: &Desired, observed: &Observed) -> Step<'static> {
    if !desired.lifecycle.is_suspended()
        && let Some(next) = rerun::next_run(status, desired)
    {
        return match next {
            NextRun::Request => Step::CheckAndRerun,
            NextRun::Retry(due) if due > observed.now.0 => Step::SyncStatus,
            NextRun::Retry(_) | NextRun::Continuation | NextRun::Correction => Step::Rerun,
        };
    }

    let has_expired = observed.has_passed(deadlines::time_to_live(status, desired));
    let has_tails = status.logs.as_ref().is_some_and(|logs| logs.driver.is_some());
    if observed.has_finalizer || !has_expired {
        when_idle(observed)
    } else if !desired.is_gitops_managed {
        Step::DeleteResource
    } else if has_tails {
        // A GitOps tool would create a deleted job anew, and it would run again.
        Step::DropLogs
    } else {
        Step::SyncStatus
    }
}

/// A job that has nothing to do loses its finalizer, so that it can be deleted without the operator.
pub fn when_idle(observed: &Observed) -> Step<'static> {
    if observed.has_finalizer { Step::RemoveFinalizer } else { Step::SyncStatus }
}

/// A resource that is being deleted, and has no live run, may go once its files are removed.
pub fn when_deleted<'a>(status: &Status, observed: &'a Observed) -> Step<'a> {
    if status.is_cleanup_pending() {
        Step::RemoveFiles.once_available(&observed.cluster)
    } else {
        allow_deletion(observed)
    }
}

/// Lets Kubernetes complete the deletion of the resource.
pub fn allow_deletion(observed: &Observed) -> Step<'static> {
    if observed.has_finalizer { Step::RemoveFinalizer } else { Step::Wait }
}
