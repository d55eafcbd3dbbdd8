//! The part of a status that outlasts a run.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::State;
use crate::spark::Reason;

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    /// When the run became due. The starting deadline counts from here.
    pub due_time: Time,
    /// A digest of what is launched.
    pub fingerprint: Option<String>,
    /// The last `rerunToken` that was served.
    pub rerun_token: Option<String>,
    /// The queue that the spec named when it was last applied to the run.
    pub queue: Option<String>,
    /// Likewise the priority.
    pub priority: Option<i32>,
    /// An edit that was not carried out.
    pub refused_edit: Option<RefusedEdit>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct RefusedEdit {
    /// The generation of the spec. It counts only while that is the present one.
    pub generation: i64,
    /// One stable word.
    pub reason: String,
    /// What is wrong, and the remedy.
    pub message: String,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PastRun {
    /// Its `runNumber`.
    pub number: i64,
    /// The generation of the spec that it ran.
    pub generation: i64,
    /// Its id in YARN, if it got one.
    pub spark_application_id: Option<String>,
    /// COMPLETED, FAILED or SUBMISSION_FAILED.
    pub state: State,
    /// One stable word. `Suspended` and `Replaced` say that the operator stopped it.
    pub reason: String,
    /// The cause. It is shortened once a later run has ended.
    pub message: String,
    /// When YARN launched its first driver.
    pub start_time: Option<Time>,
    /// When it ended.
    pub termination_time: Time,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Retries {
    /// The runs that have failed since the last success, edit or new `rerunToken`.
    pub failures: i32,
    /// The submissions that have failed in a row.
    pub submission_failures: i32,
    /// How often the pause has doubled. A run of ten minutes sets it back.
    pub doublings: i32,
}

impl PastRun {
    /// Whether the operator stopped it for a reason that leaves the job still to be done.
    pub fn was_interrupted(&self) -> bool {
        Reason::Suspended.is(&self.reason) || Reason::Replaced.is(&self.reason)
    }
}
