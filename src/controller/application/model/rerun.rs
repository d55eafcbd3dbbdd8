//! Whether another run follows the one that has ended.

use k8s_openapi::jiff::Timestamp;

use super::desired::Desired;
use super::retry;
use crate::api::application::{RefusedEdit, SparkApplicationStatus as Status, State, UpdatePolicy};
use crate::api::reasons::WarningReason;

pub const ALREADY_SUBMITTED: &str = "AlreadySubmitted";

/// Why another run is to follow the one that has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Successor {
    /// The operator stopped it, so the job is still to be done.
    Continuation,
    /// Nothing ran, and the spec has changed since.
    Correction,
    /// An edit or a new token, once the spec has been found valid.
    Request,
    Retry(Timestamp),
}

pub fn successor(status: &Status, desired: &Desired) -> Option<Successor> {
    let run = status.ended_run().filter(|_| !desired.is_deleted)?;
    let follows_edits = desired.lifecycle.update_policy != Some(UpdatePolicy::Never);
    let is_requested =
        desired.rerun_requested(status) || (follows_edits && desired.is_edited(status));
    if run.was_interrupted() {
        Some(Successor::Continuation)
    } else if run.state == State::SubmissionFailed
        && desired.generation > run.generation
        && !desired.kill_requested(status)
    {
        Some(Successor::Correction)
    } else if is_requested && invalid_edit(status, desired).is_none() {
        Some(Successor::Request)
    } else {
        // A change of the policy can call a retry off, but never brings one about.
        let is_allowed = !desired.kill_requested(status)
            && retry::is_allowed(&desired.lifecycle, status.retries.unwrap_or_default(), run);
        status.next_run_time.as_ref().filter(|_| is_allowed).map(|time| Successor::Retry(time.0))
    }
}

pub fn refused_edit<'a>(status: &'a Status, desired: &Desired) -> Option<&'a RefusedEdit> {
    status
        .request
        .as_ref()?
        .refused_edit
        .as_ref()
        .filter(|edit| edit.generation == desired.generation)
}

pub fn invalid_edit<'a>(status: &'a Status, desired: &Desired) -> Option<&'a RefusedEdit> {
    refused_edit(status, desired).filter(|edit| {
        edit.reason != WarningReason::MoveRefused.as_ref() && edit.reason != ALREADY_SUBMITTED
    })
}
