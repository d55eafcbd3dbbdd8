//! Times as Kubernetes stores them. Pure.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;

/// In whole seconds, which is all that Kubernetes stores: a finer time would never equal its copy.
pub fn time_of(millis: i64) -> Option<Time> {
    Timestamp::from_second(millis / 1000).ok().filter(|_| millis > 0).map(Time)
}
