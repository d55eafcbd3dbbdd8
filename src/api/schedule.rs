//! `ScheduledSparkApplication`, which creates jobs on a cron schedule.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::application::{MAX_SECONDS, SparkApplicationSpec};

/// When to create a SparkApplication, and from what.
#[derive(CustomResource, Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[kube(
    group = "sparkyarn.io",
    version = "v1",
    kind = "ScheduledSparkApplication",
    namespaced,
    shortname = "scheduledsparkapp",
    status = "ScheduledSparkApplicationStatus",
    doc = "Creates a SparkApplication for each tick of a schedule. Deleting it deletes them, and so kills their runs.",
    validation = kube::core::Rule::new("size(self.metadata.name) <= 63").message("the name may have 63 characters, because it becomes a label"),
    printcolumn(name = "Schedule", type_ = "string", json_path = ".spec.schedule"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Last", type_ = "string", json_path = ".status.lastRunName"),
    printcolumn(name = "Next", type_ = "string", json_path = ".status.nextRun"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp")
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = template_rules()))]
pub struct ScheduledSparkApplicationSpec {
    /// When to create a job: five cron fields such as `30 2 * * MON-FRI`, a name such as `@daily`,
    /// or `@every 90m`. It may start with `CRON_TZ=` and a time zone. Each time that it names is
    /// called a tick.
    #[schemars(length(min = 1, max = 256))]
    pub schedule: String,
    /// The time zone of the schedule, as an IANA name such as `Europe/Zurich`. Defaults to UTC.
    #[schemars(length(min = 1, max = 64))]
    pub time_zone: Option<String>,
    /// The spec of each job that is created. An edit applies from the next tick on, and changes no
    /// existing job.
    pub template: SparkApplicationSpec,
    /// While true, no jobs are created. Existing jobs continue, and ticks that pass in the meantime
    /// are skipped for good.
    pub suspend: Option<bool>,
    /// What happens at a tick while an earlier job has not finished. `Allow`, the default, runs the
    /// new job beside it. `Forbid` waits until it has finished. `Replace` deletes it, and waits
    /// until its run has ended.
    pub concurrency_policy: Option<ConcurrencyPolicy>,
    /// A tick is skipped if its job could not be created within this many seconds. By default, a
    /// late tick is skipped only when the next one is due.
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub starting_deadline_seconds: Option<i64>,
    /// How many completed jobs are kept. Defaults to 1.
    #[schemars(range(min = 0, max = 1000))]
    pub successful_run_history_limit: Option<i32>,
    /// How many failed jobs are kept. Defaults to 1.
    #[schemars(range(min = 0, max = 1000))]
    pub failed_run_history_limit: Option<i32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum ConcurrencyPolicy {
    #[default]
    Allow,
    Forbid,
    Replace,
}

/// What the schedule has done, and will do next.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ScheduledSparkApplicationStatus {
    /// The generation of the spec that the operator last looked at.
    pub observed_generation: Option<i64>,
    /// `Ready` says what the schedule waits for. `Stalled` is true while it cannot create jobs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// `Scheduled`, or `FailedValidation` if the schedule is invalid.
    pub schedule_state: Option<ScheduleState>,
    /// What is wrong with the schedule, if `scheduleState` is `FailedValidation`.
    pub reason: Option<String>,
    /// The tick for which the last job was created. No job is ever created again for this tick or
    /// an earlier one.
    pub last_run: Option<Time>,
    /// The name of the last job that was created.
    pub last_run_name: Option<String>,
    /// The next tick. It is in the past while the schedule waits for an earlier job to end.
    pub next_run: Option<Time>,
    /// The last tick that was skipped without a job.
    pub last_missed_run: Option<Time>,
    /// The schedule and time zone from which `nextRun` was computed.
    pub observed_schedule: Option<String>,
    /// The completed jobs that are kept, newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub past_successful_run_names: Vec<String>,
    /// The failed jobs that are kept, newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub past_failed_run_names: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum ScheduleState {
    Scheduled,
    FailedValidation,
}

fn template_rules() -> serde_json::Value {
    super::rules::rule(
        "!has(self.concurrencyPolicy) || self.concurrencyPolicy != 'Replace' || !has(self.template.deletionPolicy) || self.template.deletionPolicy != 'Orphan'",
        "Replace stops a job by deleting it, so template.deletionPolicy cannot be Orphan",
    )
}
