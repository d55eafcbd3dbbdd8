//! What a reconcile finds out before it decides.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::driver_pod::Driver;
use crate::controller::blocker::Obstacle;
use crate::submit::Sighting;

#[derive(Clone, Debug)]
pub struct Observed {
    pub now: Time,
    pub has_finalizer: bool,
    /// Whether the cluster is defined and its configuration can be used.
    pub cluster: Reach,
    /// Whether its ResourceManager answers.
    pub yarn: Reach,
    /// What YARN says about the run, when [`needs_sighting`] or [`needs_proof`] and YARN answers.
    pub sighting: Option<Sighting>,
    /// In its place, for a run in client mode.
    pub driver: Option<Driver>,
}

#[derive(Clone, Debug)]
pub enum Reach {
    /// It will be known in a moment, and the job is woken then.
    Unknown,
    Blocked(Obstacle),
    Open,
}
