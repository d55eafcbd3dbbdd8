//! The status of a SparkQuota.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

/// How much of the quota is used, and which jobs wait for room.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SparkQuotaStatus {
    /// The generation of the spec that the operator last looked at.
    pub observed_generation: Option<i64>,
    /// `Ready` is true while the quota is enforced.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// The most that the admitted runs can take together. Memory and cores are absent if one of the
    /// runs has no upper limit.
    pub used: Option<Used>,
    /// How many jobs wait for room.
    pub waiting_count: Option<i64>,
    /// The names of the first 100 waiting jobs, in the order in which they will start.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waiting: Vec<String>,
    /// What the admission policy needs to know about the YarnClusters in order to size a job. The
    /// policy cannot read them itself.
    pub sizing: Option<Sizing>,
}

/// What some runs take together. Memory and cores are absent if one of them has no upper limit.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct Used {
    /// The memory of all containers, such as `12Gi`.
    pub memory: Option<String>,
    /// The cores of all drivers and executors.
    pub cores: Option<i64>,
    /// The number of runs.
    pub applications: i64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Sizing {
    /// The YarnClusters that the other fields describe. An empty name stands for the default
    /// cluster.
    pub clusters: Vec<String>,
    /// The Spark settings for which one of the clusters has a default of its own.
    pub defaulted: Vec<String>,
    /// The Spark settings for which a job's own value may have no effect, because a cluster
    /// enforces another or has a version of Spark that ignores the setting.
    pub uncertain: Vec<String>,
    /// On all these clusters, every container's memory is a multiple of this many MiB.
    #[serde(rename = "memoryStepMiB")]
    pub memory_step_mib: i64,
}
