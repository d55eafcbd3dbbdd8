//! Whether, and how, a cluster's jobs may have their drivers in Pods.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ClientMode {
    /// Whether client mode is allowed. This lets every tenant run any image in its own namespace.
    /// The operator needs RBAC permissions on Pods for it.
    pub enabled: bool,
    /// The numeric user id that drivers run as, which must exist in their images. Defaults to 185,
    /// the user of Spark's official images.
    #[schemars(range(min = 1))]
    pub run_as_user: Option<i64>,
    /// What else a job's `podTemplate` may set. A node selector, node affinity, and ConfigMap,
    /// Secret and emptyDir volumes are always allowed.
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
