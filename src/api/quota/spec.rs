//! What a platform team writes.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_with::skip_serializing_none;

use super::SparkQuotaStatus;
use crate::api::application::MAX_SECONDS;
use crate::api::rules;

/// The limits. What is left out has none.
#[derive(CustomResource, Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[expect(clippy::duplicated_attributes, reason = "clippy takes the columns for repeats")]
#[kube(
    group = "sparkyarn.io",
    version = "v1",
    kind = "SparkQuota",
    plural = "sparkquotas",
    namespaced,
    status = "SparkQuotaStatus",
    doc = "Limits the Spark jobs of its namespace, on all clusters together. If there are several, all apply.",
    printcolumn(name = "Applications", type_ = "integer", json_path = ".status.used.applications"),
    printcolumn(name = "Memory", type_ = "string", json_path = ".status.used.memory"),
    printcolumn(name = "Cores", type_ = "string", json_path = ".status.used.cores"),
    printcolumn(name = "Waiting", type_ = "integer", json_path = ".status.waitingCount"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp")
)]
#[serde(rename_all = "camelCase")]
pub struct SparkQuotaSpec {
    /// A job that could take more is refused.
    #[serde(default)]
    pub per_application: PerApplication,
    /// A job that would take the namespace over this waits as QUEUED.
    #[serde(default)]
    pub total: Total,
    /// The YARN queues that jobs may use, of those that their cluster grants.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(min = 1, max = 100), inner(length(min = 1, max = 256)))]
    pub queues: Vec<String>,
    /// The highest `priority` that a job may ask for.
    #[schemars(range(min = 0))]
    pub max_priority: Option<i32>,
    /// The longest run time. It is also the deadline of a job that sets none.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub max_active_deadline_seconds: Option<i64>,
    /// What happens to a run that holds more in YARN than its manifest said. `Flag`, the default,
    /// sets its condition `Overrun`; `Kill` also ends it.
    pub overrun_policy: Option<OverrunPolicy>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
pub struct PerApplication {
    /// Of all its containers, as YARN allocates them, such as `200Gi`.
    #[schemars(length(max = 24), extend("x-kubernetes-validations" = memory_rule()))]
    pub memory: Option<String>,
    /// Of the driver and all executors.
    #[schemars(range(min = 0))]
    pub cores: Option<i32>,
    /// Under dynamic allocation, the maximum counts.
    #[schemars(range(min = 0))]
    pub executors: Option<i32>,
    /// Of all executors.
    #[schemars(range(min = 0))]
    pub gpus: Option<i32>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
pub struct Total {
    /// Such as `2Ti`.
    #[schemars(length(max = 24), extend("x-kubernetes-validations" = memory_rule()))]
    pub memory: Option<String>,
    /// Of all drivers and executors.
    #[schemars(range(min = 0))]
    pub cores: Option<i32>,
    /// How many runs may be in YARN at once. With 0, all new jobs wait.
    #[schemars(range(min = 0))]
    pub applications: Option<i32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum OverrunPolicy {
    Flag,
    Kill,
}

/// A unit is required, because a bare number is MiB to Spark and bytes to Kubernetes.
fn memory_rule() -> Value {
    rules::matches(
        r"^(?i)([0-9]{1,9}(\.[0-9]{1,3})?[mg]|[0-9]{1,6}(\.[0-9]{1,3})?t)i?b?$",
        "must be a size with a unit, such as 512Mi, 200g or 1.5Ti",
    )
}
