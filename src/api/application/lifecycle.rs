//! The fields that say when a job runs and stops. None of them is part of what is launched.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

/// With the value `<uid>/<runNumber>`, it ends that run and calls off its retries.
pub const KILL_ANNOTATION: &str = "sparkyarn.io/kill";
/// Ten years, so that no sum of a time and a duration can overflow.
pub const MAX_SECONDS: i64 = 315_360_000;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Lifecycle {
    /// Whether the job is submitted anew once YARN's own attempts are used up. By default it is not.
    pub restart_policy: Option<RestartPolicy>,
    /// What a change to what is launched does. `Restart`, the default, stops the run and starts
    /// another; `AfterCompletion` lets it end first; `Never` starts none.
    pub update_policy: Option<UpdatePolicy>,
    /// Any new value runs the job once more, after the present run has ended.
    #[schemars(length(min = 1, max = 253))]
    pub rerun_token: Option<String>,
    /// Kills the run and starts none. When it is lifted, a run that was killed for it starts over.
    pub suspend: Option<bool>,
    /// A run fails if its driver has not been launched this long after the run was due.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub starting_deadline_seconds: Option<i64>,
    /// A run is killed this long after YARN received it. YARN also enforces this by itself.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub active_deadline_seconds: Option<i64>,
    /// The resource is deleted this long after the job has finished. One that Argo CD or Flux owns
    /// only loses its logs, because they would create it and so run it again.
    #[schemars(range(min = 0, max = MAX_SECONDS))]
    pub time_to_live_seconds: Option<i64>,
    /// What deleting the resource does to its run: `Kill`, the default, or `Orphan` to leave it going.
    pub deletion_policy: Option<DeletionPolicy>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RestartPolicy {
    /// `Never`, the default; `OnFailure`, up to the counts below; or `Always`, after every end and
    /// without a count. A fault that cannot heal is never retried.
    #[serde(rename = "type")]
    pub kind: Option<RestartKind>,
    /// How many failed runs are retried. If neither count is given both are 3, and otherwise 0.
    #[schemars(range(min = 0))]
    pub on_failure_retries: Option<i32>,
    /// Seconds from a run's end to the next. It doubles each time, up to five minutes. Defaults to 5.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub on_failure_retry_interval: Option<i64>,
    /// How many failed submissions in a row are retried.
    #[schemars(range(min = 0))]
    pub on_submission_failure_retries: Option<i32>,
    /// The same as `onFailureRetryInterval`, after a failed submission.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub on_submission_failure_retry_interval: Option<i64>,
    /// Whether a `Lost` run is retried too. It may have succeeded, so the job must be safe to repeat.
    pub retry_lost: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum RestartKind {
    #[default]
    Never,
    OnFailure,
    Always,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum UpdatePolicy {
    #[default]
    Restart,
    AfterCompletion,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum DeletionPolicy {
    Kill,
    Orphan,
}

impl Lifecycle {
    pub fn is_suspended(&self) -> bool {
        self.suspend == Some(true)
    }

    pub fn restart_kind(&self) -> RestartKind {
        self.restart_policy.as_ref().and_then(|policy| policy.kind).unwrap_or_default()
    }
}
