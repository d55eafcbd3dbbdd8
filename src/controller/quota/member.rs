//! Works out how a job counts towards its namespace's quotas: whether it holds a share, asks for
//! one, or does neither.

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

/// What a run counts with when its size is unknown: one application, and no memory or cores.
const ONE_RUN: Usage = Usage { memory_mib: 0, cores: 0, applications: 1 };

impl Application {
    /// The job as a member of its namespace's queue, or `None` if it neither holds nor asks for
    /// quota. `remembered` is what the ledger has in memory about the job.
    pub fn member(&self, remembered: Option<Standing>) -> Option<Member> {
        let spec = self.spec.get();
        let status = self.status.get();
        let standing = match (status, remembered) {
            // A job whose status cannot be read may be running.
            (None, _) => Standing::Holding(ONE_RUN),
            (Some(status), _) if holds_a_run(status) => {
                Standing::Holding(status.allocation.as_ref().map_or(ONE_RUN, Usage::of))
            }
            // The job was admitted, and may be in the middle of its submission although the cached
            // status does not show that yet.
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

    /// Whether the job has a run to start, for which it must first be admitted by the quotas.
    pub fn wants_to_start(&self) -> bool {
        let is_unsent = |status: &Status| {
            matches!(status.state(), State::Pending | State::Queued) && status.submission.is_none()
        };
        self.metadata.deletion_timestamp.is_none()
            && self.status.0.as_ref().is_ok_and(is_unsent)
            && self.spec.0.as_ref().is_ok_and(|spec| !spec.lifecycle.is_suspended())
    }

    /// The message in the status of a QUEUED job, which states its position. `None` in any other
    /// state.
    pub fn place_shown(&self) -> Option<&str> {
        let current = self.status.get()?.application_state.as_ref()?;
        if current.state == State::Queued { Some(current.text()) } else { None }
    }
}

/// Whether the job has an application id whose run has not ended.
fn holds_a_run(status: &Status) -> bool {
    status.submission.is_some() && status.termination_time.is_none() && !status.has_ended()
}

/// Whether the job is blocked by a problem of its own, such as a missing ConfigMap. Such a job does
/// not hold up the queue, and gets its position back afterwards. An outage is not the job's own
/// problem, so jobs keep their order during one.
fn waits_for_something_of_its_own(status: &Status) -> bool {
    conditions::find(&status.conditions, ConditionType::Degraded)
        .is_some_and(|blocker| !blocker.reason.parse().is_ok_and(BlockerReason::is_outage))
}
