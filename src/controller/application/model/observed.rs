//! What a reconcile finds out before it decides.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::driver_pod::DriverPod;
use crate::controller::blocker::Blocker;
use crate::submit::Lookup;

#[derive(Clone, Debug)]
pub struct Observed {
    pub now: Time,
    pub has_finalizer: bool,
    /// Whether the cluster is defined and its configuration can be used.
    pub cluster: Availability,
    /// Whether its ResourceManager answers.
    pub yarn: Availability,
    /// What YARN says about the run, when [`needs_sighting`] or [`needs_proof`] and YARN answers.
    pub lookup: Option<Lookup>,
    /// In its place, for a run in client mode.
    pub driver: Option<DriverPod>,
}

#[derive(Clone, Debug)]
pub enum Availability {
    /// It will be known in a moment, and the job is woken then.
    Unknown,
    Blocked(Blocker),
    Available,
}
