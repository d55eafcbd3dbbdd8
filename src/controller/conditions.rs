//! Editing the conditions in a status. Setting a condition to what it already is changes nothing,
//! so that an unchanged status is not written again.

use std::fmt::Display;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};

use crate::api::reasons::ConditionType;

/// The reason that a YarnCluster or a SparkQuota gives while its condition `Ready` is true. Users
/// match on these names, so they never change.
#[derive(Clone, Copy, Debug, strum::Display)]
pub enum ReadyReason {
    /// Every link of the YarnCluster that all jobs need is working.
    Connected,
    /// The SparkQuota applies to the runs that start from now on.
    Enforced,
}

pub fn find(conditions: &[Condition], kind: ConditionType) -> Option<&Condition> {
    conditions.iter().find(|condition| condition.type_ == kind.as_ref())
}

/// Edits a list of conditions in place.
pub struct Editor<'a> {
    pub conditions: &'a mut Vec<Condition>,
    /// The `lastTransitionTime` of a condition that is added or that flips.
    pub now: &'a Time,
}

impl Editor<'_> {
    /// Adds or replaces a condition. It keeps its `lastTransitionTime` unless its status flips.
    pub fn set(&mut self, kind: ConditionType, holds: bool, reason: impl Display, message: &str) {
        let status = if holds { "True" } else { "False" };
        let last_transition_time = match find(self.conditions, kind) {
            Some(old) if old.status == status => old.last_transition_time.clone(),
            _ => self.now.clone(),
        };
        let condition = Condition {
            type_: kind.to_string(),
            status: status.to_owned(),
            reason: reason.to_string(),
            message: message.to_owned(),
            last_transition_time,
            observed_generation: None,
        };
        match self.conditions.iter_mut().find(|old| old.type_ == kind.as_ref()) {
            Some(old) => *old = condition,
            None => self.conditions.push(condition),
        }
    }

    /// Sets a condition that is listed only while it is true, or else removes it.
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

    /// Sets the `observedGeneration` of all conditions. `kubectl wait` ignores a condition whose
    /// generation is older than the resource's.
    pub fn stamp(&mut self, generation: Option<i64>) {
        for condition in self.conditions.iter_mut() {
            condition.observed_generation = generation;
        }
    }
}
