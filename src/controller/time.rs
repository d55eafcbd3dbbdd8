//! Converting times to the form in which Kubernetes stores them.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;

/// Converts milliseconds since the epoch to a [`Time`]. Returns `None` for zero or less, which is
/// how YARN reports a time that has not come yet.
///
/// The result is cut to whole seconds, because Kubernetes stores no more. A finer time would never
/// equal its stored copy, so the status would always seem to have changed.
pub fn time_of(millis: i64) -> Option<Time> {
    if millis <= 0 {
        return None;
    }
    Timestamp::from_second(millis / 1000).ok().map(Time)
}
