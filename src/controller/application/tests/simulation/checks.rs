//! The guarantees, judged by what really happened and not by what the status says of it.

use super::universe::{Execution, Request, Universe};
use super::user::{INVALID, RETRIES};
use super::yarn::{Id, Phase};
use crate::api::application::{RestartKind, SparkApplicationStatus as Status, State, UpdatePolicy};
use crate::hadoop::yarn::ApplicationId;

pub fn id_of(text: Option<&str>) -> Option<Id> {
    text?.parse().ok().map(|id: ApplicationId| (id.epoch, id.sequence))
}

pub fn before_running(universe: &mut Universe, request: &Request) {
    let earlier = &universe.executions;
    let violation = if earlier.iter().any(|execution| execution.id == request.id) {
        "one id ran twice"
    } else if earlier.iter().any(|execution| execution.end.is_none()) {
        "two copies ran at once"
    } else if universe.said_never_ran.contains(&request.id) {
        "a run started after the status said that it never would"
    } else if universe.is_gone && !universe.was_orphaned {
        "a run started after its resource had gone"
    } else if earlier.last().is_some_and(|last| !is_asked_for(universe, last, request)) {
        "one request ran twice"
    } else {
        return;
    };
    universe.fail(violation);
}

/// Whether the user has asked for a run after `last`.
fn is_asked_for(universe: &Universe, last: &Execution, request: &Request) -> bool {
    // As it was created: the end of the history turns `Always` off.
    let lifecycle = &universe.versions[0].desired.lifecycle;
    let policy = lifecycle.restart_policy.as_ref().unwrap();
    let is_edited = request.spec.edits != last.spec.edits
        && lifecycle.update_policy != Some(UpdatePolicy::Never);
    let was_suspended = universe.versions.iter().any(|version| {
        version.desired.lifecycle.is_suspended()
            && version.spec.interruptions >= last.spec.interruptions
    });
    // The operator cannot tell its own kill from another that came at the same time.
    let was_interrupted = last.end == Some(Phase::Killed)
        && (last.was_stopped_by_operator || was_suspended)
        && request.spec.interruptions > last.spec.interruptions;
    let tries = universe
        .executions
        .iter()
        .filter(|execution| execution.spec == request.spec && execution.end == Some(Phase::Failed))
        .count();
    let is_retry = match lifecycle.restart_kind() {
        RestartKind::Never => false,
        RestartKind::OnFailure => {
            (last.end == Some(Phase::Failed) && tries <= RETRIES as usize)
                || policy.retry_lost == Some(true)
        }
        RestartKind::Always => true,
    };
    is_edited || request.spec.token != last.spec.token || was_interrupted || is_retry
}

/// For each status that is written.
pub fn outcomes(universe: &mut Universe, status: &Status) {
    universe.seen.extend(status.application_state.as_ref().map(|current| current.reason.clone()));
    universe.seen.extend(
        status
            .submission
            .as_ref()
            .filter(|submission| submission.sends > 1)
            .map(|_| "resend".to_owned()),
    );
    universe.seen.extend(
        status
            .submission
            .as_ref()
            .and_then(|submission| submission.withdrawal)
            .map(|_| "withdrawal".to_owned()),
    );
    let Some(run) = status.ended_run() else { return };
    let pod = status.driver_info.as_ref().map(|driver| driver.pod_uid.as_str());
    let Some(id) = id_of(pod.or(run.spark_application_id.as_deref())) else { return };
    let truth = universe
        .executions
        .iter()
        .find(|execution| execution.id == id)
        .map(|execution| execution.end);
    let is_true = match run.state {
        State::Completed => truth == Some(Some(Phase::Succeeded)),
        State::SubmissionFailed => truth.is_none(),
        _ => run.reason == "Lost" || !matches!(truth, Some(None | Some(Phase::Succeeded))),
    };
    if !is_true {
        universe.fail(&format!("the outcome {} is invented", run.reason));
    }
    universe.said_never_ran.extend((run.state == State::SubmissionFailed).then_some(id));
}

pub fn at_the_end(universe: &mut Universe) {
    let resource = universe.resource().clone();
    let (status, spec) = (&resource.status, resource.spec);
    let is_leaked =
        universe.files.values().flatten().any(|file| !universe.unannounced.contains(file));
    let request = status.request.as_ref();
    let follows_edits = resource.desired.lifecycle.update_policy != Some(UpdatePolicy::Never);
    let is_served = request.is_some_and(|request| {
        request.rerun_token == resource.desired.lifecycle.rerun_token
            && (!follows_edits || request.fingerprint == Some(spec.program.to_string()))
    });
    let violation = if is_leaked && !universe.was_orphaned {
        "staged files are left"
    } else if universe.is_client && universe.yarn.apps.iter().any(|app| app.ended_ms.is_none()) {
        "an application is left"
    } else if resource.has_finalizer {
        "the finalizer is left"
    } else if resource.desired.is_deleted {
        return;
    } else if !status.state().is_finished() {
        "the job never finishes"
    } else if status.ended_run().is_some_and(|run| run.was_interrupted())
        || (!is_served && spec.program != INVALID)
    {
        "a request was never served"
    } else {
        return;
    };
    universe.fail(violation);
}
