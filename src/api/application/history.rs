//! The parts of a status that are kept from one run to the next.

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
    /// When the run became due to start. `spec.startingDeadlineSeconds` counts from this time.
    pub due_time: Time,
    /// A digest of the parts of the spec that decide what is launched. A spec with another digest
    /// has been edited since.
    pub fingerprint: Option<String>,
    /// The last `spec.rerunToken` that the operator has acted on.
    pub rerun_token: Option<String>,
    /// The `spec.queue` that was last applied to the run.
    pub queue: Option<String>,
    /// The `spec.priority` that was last applied to the run.
    pub priority: Option<i32>,
    /// An edit of the spec that the operator did not apply, and why.
    pub refused_edit: Option<RefusedEdit>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct RefusedEdit {
    /// The generation of the spec that was refused. The refusal lapses when the spec is edited
    /// again.
    pub generation: i64,
    /// Why the edit was refused, as one stable word for scripts.
    pub reason: String,
    /// What is wrong with the edit, and how to fix it.
    pub message: String,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PastRun {
    /// The run's number, from 1.
    pub number: i64,
    /// The generation of the spec that the run used.
    pub generation: i64,
    /// The run's application id in YARN, if it got one.
    pub spark_application_id: Option<String>,
    /// How the run ended: COMPLETED, FAILED or SUBMISSION_FAILED.
    pub state: State,
    /// Why the run ended, as one stable word for scripts. `Suspended` and `Replaced` mean that the
    /// operator killed it because of `spec.suspend` or an edit.
    pub reason: String,
    /// Why the run ended, for people. It is shortened once a later run has ended.
    pub message: String,
    /// When YARN launched the run's first driver.
    pub start_time: Option<Time>,
    /// When the run ended.
    pub termination_time: Time,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Retries {
    /// How many runs have failed since the last success, edit or new `rerunToken`.
    pub failures: i32,
    /// How many submissions have failed in a row.
    pub submission_failures: i32,
    /// How many times the pause before a retry has doubled. A run that lasts ten minutes resets
    /// this to 0.
    pub doublings: i32,
}

impl PastRun {
    /// Whether the operator killed the run for a suspension or an edit, so that the job still has
    /// to be run.
    pub fn was_interrupted(&self) -> bool {
        Reason::Suspended.is(&self.reason) || Reason::Replaced.is(&self.reason)
    }
}
