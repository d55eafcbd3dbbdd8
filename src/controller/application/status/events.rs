//! The events for a change of the status.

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
    let mut events = Vec::new();
    for kind in ConditionType::WARNINGS {
        let before = conditions::find(&old.conditions, kind).map(|condition| &condition.reason);
        if let Some(condition) =
            conditions::find(&new.conditions, kind).filter(|now| Some(&now.reason) != before)
        {
            let reason =
                if kind == ConditionType::Degraded { &condition.reason } else { kind.as_ref() };
            events.push(Event {
                is_warning: true,
                reason: reason.to_owned(),
                note: condition.message.clone(),
            });
        }
    }

    // The last attempt's failure is the job's, and is told as that.
    let retried = new.attempts.split_last().map_or(&[][..], |(_, earlier)| earlier);
    for attempt in retried {
        let was_known = old
            .attempts
            .iter()
            .any(|known| known.number == attempt.number && known.cause.is_some());
        if let Some(cause) = attempt.cause.as_ref().filter(|_| !was_known) {
            let note =
                format!("attempt {} failed ({}): {}", attempt.number, cause.reason, cause.message);
            events.push(Event { is_warning: true, reason: "AttemptFailed".into(), note });
        }
    }

    if let Some(current) = new.application_state.as_ref().filter(|_| new.state() != old.state()) {
        let note = match (current.state, &new.spark_application_id) {
            (State::Submitted, Some(id)) => format!("YARN accepted {id}; {}", current.text()),
            _ => current.text().to_owned(),
        };
        events.push(Event {
            is_warning: current.state.is_failure(),
            reason: format!("{:?}", current.state),
            note,
        });
    }
    events
}
