//! What a reconcile finds out before it decides.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::driver_pod::DriverPod;
use crate::controller::blocker::Blocker;
use crate::submit::Lookup;

#[derive(Clone, Debug)]
pub struct Observed {
    pub now: Time,
    pub has_finalizer: bool,
    /// Whether the YarnCluster exists and its configuration can be used.
    pub cluster: Availability,
    /// Whether the cluster's ResourceManager answers.
    pub yarn: Availability,
    pub run: RunView,
}

/// What was seen of the run that the status records.
#[derive(Clone, Debug)]
pub enum RunView {
    /// There was no need to look, or the ResourceManager does not answer.
    NotSeen,
    /// What YARN says about the run's application id.
    Yarn(Lookup),
    /// The driver's Pod and its applications, for a run in client mode that may be running.
    Pod(DriverPod),
}

#[derive(Clone, Debug)]
pub enum Availability {
    /// The first check has not ended yet. The job is woken when it has.
    Unknown,
    Blocked(Blocker),
    Available,
}

impl Observed {
    /// Whether there is such a deadline, and it has been reached.
    pub fn has_passed(&self, deadline: Option<k8s_openapi::jiff::Timestamp>) -> bool {
        deadline.is_some_and(|deadline| deadline <= self.now.0)
    }
}
