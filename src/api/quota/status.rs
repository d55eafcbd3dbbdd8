//! What a quota's namespace uses, and who waits.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

/// What is used, and who waits.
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
    /// What the admitted runs may take at the most.
    pub used: Option<Used>,
    /// How many jobs wait for room.
    pub waiting_count: Option<i64>,
    /// The first 100 of them, in the order in which they will start.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waiting: Vec<String>,
    /// For the admission policy, which cannot read the YarnClusters.
    pub sizing: Option<Sizing>,
}

/// Memory and cores are absent while a run without a bound is among them.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct Used {
    /// Such as `12Gi`.
    pub memory: Option<String>,
    /// Of all drivers and executors.
    pub cores: Option<i64>,
    /// The number of runs.
    pub applications: i64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Sizing {
    /// The clusters that the other fields cover. An empty name stands for the default one.
    pub clusters: Vec<String>,
    /// The settings for which a cluster has a default of its own.
    pub defaulted: Vec<String>,
    /// Those whose value in a job may not count: a cluster enforces its own, or has an older Spark.
    pub uncertain: Vec<String>,
    /// Every container's memory is a multiple of this.
    #[serde(rename = "memoryStepMiB")]
    pub memory_step_mib: i64,
}
