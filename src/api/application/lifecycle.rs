//! The fields that say when a job runs and stops. None of them is part of what is launched.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

/// The annotation that kills a run and cancels its retries. Its value is `<uid>/<runNumber>`.
pub const KILL_ANNOTATION: &str = "sparkyarn.io/kill";
/// The longest duration that a field accepts: ten years, so that adding it to a time cannot
/// overflow.
pub const MAX_SECONDS: i64 = 315_360_000;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Lifecycle {
    /// Whether and when the operator starts a new run after a run has ended, that is, after YARN
    /// has used up its own attempts. By default it starts none.
    pub restart_policy: Option<RestartPolicy>,
    /// What happens when an edit changes what is launched, such as files, arguments or settings.
    /// `Restart`, the default, kills the run and starts a new one. `AfterCompletion` lets the run
    /// end first. `Never` starts no new run.
    pub update_policy: Option<UpdatePolicy>,
    /// Set this to any new value to run the job once more. The new run starts after the current one
    /// has ended.
    #[schemars(length(min = 1, max = 253))]
    pub rerun_token: Option<String>,
    /// While true, the job has no run: a live run is killed, and no new one starts. If a run was
    /// killed for this, the job starts again from the beginning when it is resumed.
    pub suspend: Option<bool>,
    /// A run fails if its driver has not been launched this many seconds after the run became due
    /// (`status.request.dueTime`).
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub starting_deadline_seconds: Option<i64>,
    /// A run is killed this many seconds after YARN received it. YARN enforces the deadline too, so
    /// it holds while the operator is down.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub active_deadline_seconds: Option<i64>,
    /// The resource is deleted this many seconds after the job has finished. If Argo CD or Flux
    /// manages the resource, only its log tails are dropped, because those tools would create it
    /// again and so rerun the job.
    #[schemars(range(min = 0, max = MAX_SECONDS))]
    pub time_to_live_seconds: Option<i64>,
    /// What deleting the resource does to a live run. `Kill`, the default, kills it. `Orphan`
    /// leaves it running on YARN.
    pub deletion_policy: Option<DeletionPolicy>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RestartPolicy {
    /// When to run the job again. `Never` is the default. `OnFailure` retries a failure as often as
    /// the two counts of retries allow. `Always` runs the job again after every run, without a
    /// limit. A failure that a retry cannot fix is never retried.
    #[serde(rename = "type")]
    pub kind: Option<RestartKind>,
    /// How many failed runs are retried. Defaults to 3, or to 0 if `onSubmissionFailureRetries` is
    /// given.
    #[schemars(range(min = 0))]
    pub on_failure_retries: Option<i32>,
    /// The seconds between the end of a run and the start of the next. The pause doubles with each
    /// retry, up to five minutes. Defaults to 5.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub on_failure_retry_interval: Option<i64>,
    /// How many failed submissions in a row are retried. Defaults to 3, or to 0 if
    /// `onFailureRetries` is given.
    #[schemars(range(min = 0))]
    pub on_submission_failure_retries: Option<i32>,
    /// The seconds between a failed submission and the next. The pause doubles with each retry, up
    /// to five minutes. Defaults to 5.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub on_submission_failure_retry_interval: Option<i64>,
    /// Whether to retry a run that ended with the reason `Lost`, whose outcome is unknown. Such a
    /// run may have succeeded, so the job must be safe to repeat.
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
