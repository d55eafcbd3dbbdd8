//! Whether, and how, a cluster's jobs may have their drivers in Pods.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ClientMode {
    /// Lets every tenant run any image in its namespace. The operator needs rights on Pods for this.
    pub enabled: bool,
    /// The numeric user of the drivers, which their images must know. Defaults to 185, as in Spark's own.
    #[schemars(range(min = 1))]
    pub run_as_user: Option<i64>,
    /// What a job's `podTemplate` may set besides a choice of nodes, ConfigMaps, Secrets and scratch space.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allowed_in_templates: Vec<TemplatePower>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum TemplatePower {
    Labels,
    Annotations,
    Tolerations,
    ServiceAccountName,
    PriorityClassName,
    PersistentVolumeClaim,
}
