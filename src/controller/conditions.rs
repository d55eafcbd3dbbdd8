//! Editing a list of conditions so that nothing changes unless something is different.

use std::fmt::Display;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};

use crate::api::reasons::ConditionType;

pub fn find(conditions: &[Condition], kind: ConditionType) -> Option<&Condition> {
    conditions.iter().find(|condition| condition.type_ == kind.as_ref())
}

pub struct Editor<'a> {
    pub conditions: &'a mut Vec<Condition>,
    pub now: &'a Time,
}

impl Editor<'_> {
    pub fn set(&mut self, kind: ConditionType, holds: bool, reason: impl Display, message: &str) {
        let status = if holds { "True" } else { "False" };
        let unchanged = find(self.conditions, kind).filter(|old| old.status == status);
        let condition = Condition {
            type_: kind.to_string(),
            status: status.to_owned(),
            reason: reason.to_string(),
            message: message.to_owned(),
            last_transition_time: unchanged
                .map_or(self.now, |old| &old.last_transition_time)
                .clone(),
            observed_generation: None,
        };
        match self.conditions.iter_mut().find(|old| old.type_ == kind.as_ref()) {
            Some(old) => *old = condition,
            None => self.conditions.push(condition),
        }
    }

    /// For a condition that is listed only while it is true.
    pub fn set_or_remove(
        &mut self,
        kind: ConditionType,
        holds: bool,
        reason: impl Display,
        message: &str,
    ) {
        if holds { self.set(kind, true, reason, message) } else { self.remove(kind) }
    }

    pub fn remove(&mut self, kind: ConditionType) {
        self.conditions.retain(|condition| condition.type_ != kind.as_ref());
    }

    /// Marks all conditions as being about `generation`, which `kubectl wait` compares.
    pub fn stamp(&mut self, generation: Option<i64>) {
        self.conditions.iter_mut().for_each(|condition| condition.observed_generation = generation);
    }
}
