//! The Kubernetes events for a change of the status.
//!
//! Events follow from the difference between two statuses, and a write succeeds only once, so none is
//! sent twice. One may be missing if the operator stops right after the write.

use crate::api::application::{SparkApplicationStatus as Status, State};
use crate::api::reasons::ConditionType;
use crate::controller::conditions;

#[derive(Debug, PartialEq, Eq)]
pub struct Event {
    pub is_warning: bool,
    pub reason: String,
    pub note: String,
}

pub fn between(old: &Status, new: &Status) -> Vec<Event> {
    let mut events = new_warnings(old, new);
    events.extend(newly_failed_attempts(old, new));
    if let Some(event) = change_of_state(old, new) {
        events.push(event);
    }
    events
}

/// One event for each warning condition that has appeared, or whose reason has changed.
fn new_warnings(old: &Status, new: &Status) -> Vec<Event> {
    let mut events = Vec::new();
    for kind in ConditionType::WARNINGS {
        let Some(condition) = conditions::find(&new.conditions, kind) else { continue };
        let before = conditions::find(&old.conditions, kind);
        if before.is_some_and(|before| before.reason == condition.reason) {
            continue;
        }
        // `Degraded` alone would say little, so its event is named after the blocker.
        let reason = match kind {
            ConditionType::Degraded => condition.reason.clone(),
            _ => kind.to_string(),
        };
        events.push(Event { is_warning: true, reason, note: condition.message.clone() });
    }
    events
}

/// One event for each failed attempt that YARN has retried. The failure of the last attempt is the
/// job's own, and is reported as a change of state.
fn newly_failed_attempts(old: &Status, new: &Status) -> Vec<Event> {
    let mut events = Vec::new();
    let Some((_, retried)) = new.attempts.split_last() else { return events };
    for attempt in retried {
        let Some(cause) = &attempt.cause else { continue };
        let was_known = old
            .attempts
            .iter()
            .any(|known| known.number == attempt.number && known.cause.is_some());
        if !was_known {
            let note =
                format!("attempt {} failed ({}): {}", attempt.number, cause.reason, cause.message);
            events.push(Event { is_warning: true, reason: "AttemptFailed".into(), note });
        }
    }
    events
}

fn change_of_state(old: &Status, new: &Status) -> Option<Event> {
    let current = new.application_state.as_ref()?;
    if current.state == old.state() {
        return None;
    }
    let note = match (current.state, &new.spark_application_id) {
        (State::Submitted, Some(id)) => format!("YARN accepted {id}; {}", current.text()),
        _ => current.text().to_owned(),
    };
    let reason = event_reason(current.state).to_owned();
    Some(Event { is_warning: current.state.is_failure(), reason, note })
}

/// Users filter events by these names, so they never change.
fn event_reason(state: State) -> &'static str {
    match state {
        State::Pending => "Pending",
        State::Queued => "Queued",
        State::Submitted => "Submitted",
        State::Running => "Running",
        State::Succeeding => "Succeeding",
        State::Failing => "Failing",
        State::Completed => "Completed",
        State::Failed => "Failed",
        State::SubmissionFailed => "SubmissionFailed",
        State::PendingRerun => "PendingRerun",
        State::Invalidating => "Invalidating",
        State::Suspending => "Suspending",
        State::Suspended => "Suspended",
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn reasons(old: &Value, new: &Value) -> Vec<String> {
        let status = |json: &Value| serde_json::from_value(json.clone()).unwrap();
        between(&status(old), &status(new)).into_iter().map(|event| event.reason).collect()
    }

    #[test]
    fn each_transition_has_one_event_and_no_change_has_none() {
        let cause = json!({"reason": "UserException", "message": ""});
        let degraded = json!({"type": "Degraded", "status": "True", "reason": "HdfsUnavailable", "message": "", "lastTransitionTime": "2026-01-01T00:00:00Z"});
        let failing = json!({
            "applicationState": {"state": "SUBMISSION_FAILED", "reason": "UserException"},
            "attempts": [{"number": 1, "cause": cause}, {"number": 2, "cause": cause}],
            "conditions": [degraded],
        });
        assert_eq!(
            reasons(&json!({}), &failing),
            ["HdfsUnavailable", "AttemptFailed", "SubmissionFailed"]
        );
        assert!(reasons(&failing, &failing).is_empty());
    }
}
