//! The controllers' clock.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;

use crate::controller::time::time_of;

/// The present time in whole seconds, as a status stores it.
pub fn now() -> Time {
    time_of(Timestamp::now().as_millisecond()).unwrap_or(Time(Timestamp::UNIX_EPOCH))
}
