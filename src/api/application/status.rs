//! What the operator reports. It is also all that the operator remembers across a restart.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Allocation, PastRun, Request, Retries};
use crate::api::reasons::StateReason;

/// What has become of the job.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SparkApplicationStatus {
    /// The generation of the spec that the operator last looked at.
    pub observed_generation: Option<i64>,

    /// Where the job stands, and why.
    pub application_state: Option<ApplicationState>,

    /// `Finished` becomes true at the end, along with `Complete` or `Failed`. `Degraded` says what
    /// keeps the operator from acting. `AttemptsCapped`, `SettingsEnforced` and `EditIgnored` say
    /// where the run differs from the spec. `Suspended` is true in that state. `Ready`, `Reconciling`
    /// and `Stalled` are for GitOps tools.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,

    /// Counts the job's runs. It is absent for the first, and the fields below are the latest run's.
    pub run_number: Option<i64>,
    /// The application's id in YARN. It is recorded before the submission is sent.
    pub spark_application_id: Option<String>,
    /// In client mode, the driver's Pod.
    pub driver_info: Option<DriverInfo>,

    /// The YarnCluster that the run belongs to.
    pub cluster: Option<String>,

    /// The Hadoop user that the run belongs to.
    pub user: Option<String>,

    /// The queue, as YARN reports it.
    pub queue: Option<String>,

    /// The Spark UI while the job runs, and YARN's page about it afterwards.
    pub tracking_url: Option<String>,

    /// The run's page on Spark's history server, if the job writes an event log and names a server.
    pub history_url: Option<String>,

    /// When YARN received the submission.
    pub submission_time: Option<Time>,

    /// When YARN launched the first driver.
    pub start_time: Option<Time>,

    /// When the run ended.
    pub termination_time: Option<Time>,

    /// When the tokens of a job without a keytab run out. From then on, it cannot use HDFS.
    pub token_expiry_time: Option<Time>,
    /// Memory that YARN allocated, over time, in MiB-seconds. Updated slowly while the job runs.
    pub memory_seconds: Option<i64>,

    /// Cores that YARN allocated, over time, in core-seconds. Updated slowly while the job runs.
    pub core_seconds: Option<i64>,
    /// The most that YARN will allocate by the manifest. A figure that has no bound is absent.
    pub allocation: Option<Allocation>,
    /// While QUEUED, its place among the namespace's waiting jobs, from 1.
    pub place_in_line: Option<i64>,

    /// How often YARN may start the driver, after the cluster's cap.
    pub max_app_attempts: Option<i64>,

    /// YARN's attempts to run the driver, oldest first; the last ten at most.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attempts: Vec<Attempt>,

    /// The end of the driver's output.
    pub logs: Option<Logs>,

    /// The operator's record of the submission, by which it recovers without running a job twice.
    pub submission: Option<Submission>,
    /// What the latest run was asked to be, by which an edit is recognized.
    pub request: Option<Request>,
    /// The runs that have ended, oldest first; the last ten at most.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub runs: Vec<PastRun>,
    /// What `restartPolicy` counts.
    pub retries: Option<Retries>,
    /// When `restartPolicy` starts the next run.
    pub next_run_time: Option<Time>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApplicationState {
    /// PENDING until YARN has the job, then SUBMITTED and RUNNING. SUCCEEDING and FAILING last
    /// while the logs are collected. COMPLETED, FAILED and SUBMISSION_FAILED are the ends; after
    /// SUBMISSION_FAILED nothing has run, and a corrected spec is submitted. INVALIDATING and
    /// SUSPENDING last while a run is stopped, and PENDING_RERUN and SUSPENDED until the next begins.
    pub state: State,

    /// One stable word for why the job is in this state.
    pub reason: String,

    /// What the job is doing or waiting for. A failure has `errorMessage` instead.
    pub message: Option<String>,

    /// Why the job failed.
    pub error_message: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum State {
    Pending,
    Queued,
    Submitted,
    Running,
    Succeeding,
    Failing,
    Completed,
    Failed,
    SubmissionFailed,
    PendingRerun,
    Invalidating,
    Suspending,
    Suspended,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Attempt {
    /// YARN's number for the attempt, from 1.
    pub number: i64,

    /// The driver's container, for `yarn logs -containerId`.
    pub container_id: Option<String>,

    /// The NodeManager that ran the driver.
    pub node: Option<String>,

    /// The host and port of that NodeManager's web server.
    pub node_http_address: Option<String>,

    /// When YARN began the attempt, which may then have waited for a container.
    pub start_time: Option<Time>,

    /// When the attempt ended.
    pub termination_time: Option<Time>,

    /// The driver's exit code. Negative codes are YARN's own, such as -104 for too much memory.
    pub exit_code: Option<i32>,

    /// Why the attempt failed.
    pub cause: Option<AttemptCause>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct AttemptCause {
    /// One stable word, such as UserException, ClassNotFound or KilledForMemory.
    pub reason: String,

    /// What happened and, where that is known, what to change.
    pub message: String,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct Logs {
    /// Live while the driver may still write, Final once the tails are the true end of its logs.
    /// When Unavailable, `driver` keeps the last live tails, if there were any.
    pub state: LogState,

    /// Where the tails come from and whether they are cut, or why there are none.
    pub message: String,

    /// The tails of the latest attempt that started a driver.
    pub driver: Option<DriverLogs>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum LogState {
    Live,
    Final,
    Unavailable,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DriverLogs {
    /// The number of the attempt that wrote them.
    pub attempt: i64,

    /// The end of standard output. Python's standard error is here too.
    pub stdout: Option<String>,

    /// Whether standard output is longer than its tail.
    pub stdout_truncated: bool,

    /// The end of standard error, where Spark logs.
    pub stderr: Option<String>,

    /// Whether standard error is longer than its tail.
    pub stderr_truncated: bool,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Submission {
    /// The generation of the spec that was submitted.
    pub generation: i64,

    /// When YARN issued the id, by the ResourceManager's clock.
    pub issue_time: Option<Time>,

    /// How many requests under this id may have reached YARN. It rises before each one is sent.
    pub sends: i32,

    /// Whether HDFS or YARN turned the job down, so that it never ran.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub rejected: bool,

    /// The run's directory on HDFS.
    pub staging_directory: String,

    /// Whether the operator has yet to remove that directory.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cleanup_pending: bool,

    /// Whether the run's secret values lie beside that directory, for masking them in its output.
    /// They are removed once the job has finished.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_masks: bool,
    /// The keytab that the run was submitted with, by which its logs are read and its files removed.
    pub kerberos: Option<super::Kerberos>,
    /// Why the operator is killing the run. It is recorded before the kill is sent.
    pub stop: Option<Stop>,
    /// How far the operator is with giving up a request that YARN has not confirmed.
    pub withdrawal: Option<Withdrawal>,
    /// When YARN has been told to kill the run.
    pub deadline: Option<Time>,
    /// Whether the id has turned out to be another resource's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub foreign: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum Stop {
    Update,
    Suspension,
    StartingDeadline,
    ActiveDeadline,
    Overrun,
    Request,
    Breach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum Withdrawal {
    Begun,
    Done,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DriverInfo {
    /// It stays after the run, for `kubectl logs`.
    pub pod_name: String,
    /// No other Pod is ever started for this run.
    pub pod_uid: String,
}

impl State {
    pub fn is_finished(self) -> bool {
        matches!(self, Self::Completed | Self::Failed | Self::SubmissionFailed)
    }

    pub fn is_failure(self) -> bool {
        matches!(self, Self::Failing | Self::Failed | Self::SubmissionFailed)
    }
}

impl std::fmt::Display for State {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

impl ApplicationState {
    pub fn text(&self) -> &str {
        self.error_message.as_deref().or(self.message.as_deref()).unwrap_or_default()
    }
}

impl SparkApplicationStatus {
    /// A job that the operator has not yet looked at counts as pending.
    pub fn state(&self) -> State {
        self.application_state.as_ref().map_or(State::Pending, |current| current.state)
    }

    pub fn set_state(
        &mut self,
        state: State,
        reason: impl Into<StateReason>,
        text: impl Into<String>,
    ) {
        self.set_state_as_stored(state, &reason.into().to_string(), text);
    }

    /// Sets the state with a reason that is copied from elsewhere in the status.
    pub fn set_state_as_stored(&mut self, state: State, reason: &str, text: impl Into<String>) {
        let text = Some(text.into());
        let (message, error_message) = if state.is_failure() { (None, text) } else { (text, None) };
        self.application_state =
            Some(ApplicationState { state, reason: reason.to_string(), message, error_message });
    }

    pub fn run_number(&self) -> i64 {
        self.run_number.unwrap_or(1)
    }

    /// The latest run's entry, once it has one.
    pub fn ended_run(&self) -> Option<&PastRun> {
        self.runs.last().filter(|run| run.number == self.run_number())
    }

    /// Whether the latest run has its outcome. The state may already tell of the next.
    pub fn has_ended(&self) -> bool {
        self.state().is_finished() || self.ended_run().is_some()
    }

    /// Whether a run is due, and YARN has not launched its driver.
    pub fn awaits_driver(&self) -> bool {
        matches!(self.state(), State::Pending | State::Queued | State::Submitted)
            && self.start_time.is_none()
    }

    /// When the id was issued, as long as YARN has never been seen to have the run.
    pub fn unconfirmed_since(&self) -> Option<std::time::SystemTime> {
        if self.state() != State::Pending {
            return None;
        }
        Some(self.submission.as_ref()?.issue_time.as_ref()?.0.into())
    }

    pub fn is_cleanup_pending(&self) -> bool {
        self.submission
            .as_ref()
            .is_some_and(|submission| submission.cleanup_pending || submission.has_masks)
    }

    /// Drops the text of the tails, which is most of a finished job's size.
    pub fn drop_tails(&mut self) {
        if let Some(driver) = self.logs.as_mut().and_then(|logs| logs.driver.as_mut()) {
            driver.stdout = None;
            driver.stderr = None;
        }
    }
}
