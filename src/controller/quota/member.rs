//! Where a job stands towards its namespace's quotas. Pure.

use kube::ResourceExt;

use super::{Member, Standing};
use crate::api::application::{SparkApplicationStatus as Status, State};
use crate::api::cluster::Layers;
use crate::api::quota::Usage;
use crate::api::reasons::BlockerReason;
use crate::api::reasons::ConditionType;
use crate::controller::conditions;
use crate::controller::runtime::cached::Application;
use crate::spark::Settings;

/// For a run whose size is not recorded, because an earlier release started it.
const ONE_RUN: Usage = Usage { memory_mib: 0, cores: 0, applications: 1 };

impl Application {
    /// `request` is what the ledger remembers of it.
    pub fn member(&self, request: Option<Standing>) -> Option<Member> {
        let (spec, status) = (self.spec.get(), self.status.get());
        let standing = match (status, request) {
            (None, _) => Standing::Holding(ONE_RUN),
            (Some(status), _) if holds_a_run(status) => {
                Standing::Holding(status.allocation.as_ref().map_or(ONE_RUN, Usage::of))
            }
            // Its pass may be sending it right now, whatever the cache shows.
            (_, Some(granted @ Standing::Holding(_))) => granted,
            _ if !self.wants_to_start() => return None,
            (_, Some(asking)) => asking,
            (Some(status), None) if waits_for_something_of_its_own(status) => return None,
            (Some(status), None) => status.allocation.map_or(Standing::Unsized, Standing::Asking),
        };
        // Only the spec's own priority counts here. The other layers of settings would have to be
        // read for every waiting job.
        let priority = spec.and_then(|spec| {
            spec.queue_and_priority(Settings::default(), Layers::default()).priority
        });
        Some(Member {
            name: self.name_any(),
            cluster: spec.and_then(|spec| spec.cluster.clone()),
            priority: priority.unwrap_or(0),
            due: self.due_time(),
            standing,
        })
    }

    /// Whether its next step is to be admitted.
    pub fn wants_to_start(&self) -> bool {
        let is_unsent = |status: &Status| {
            matches!(status.state(), State::Pending | State::Queued) && status.submission.is_none()
        };
        self.metadata.deletion_timestamp.is_none()
            && self.status.0.as_ref().is_ok_and(is_unsent)
            && self.spec.0.as_ref().is_ok_and(|spec| !spec.lifecycle.is_suspended())
    }

    /// The message of a job that is QUEUED.
    pub fn place_shown(&self) -> Option<&str> {
        let current = self.status.get()?.application_state.as_ref()?;
        (current.state == State::Queued).then(|| current.text())
    }
}

fn holds_a_run(status: &Status) -> bool {
    status.submission.is_some() && status.termination_time.is_none() && !status.has_ended()
}

/// Such a job steps out of the line, and comes back with its age. An outage keeps the order.
fn waits_for_something_of_its_own(status: &Status) -> bool {
    conditions::find(&status.conditions, ConditionType::Degraded)
        .is_some_and(|held| !held.reason.parse().is_ok_and(BlockerReason::is_outage))
}
