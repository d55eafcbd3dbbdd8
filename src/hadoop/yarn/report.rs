//! What the ResourceManager says about an application.

use serde::Deserialize;

use super::ApplicationId;

/// An application's state in YARN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum State {
    New,
    NewSaving,
    Submitted,
    Accepted,
    Running,
    Finished,
    Failed,
    Killed,
}

impl State {
    /// Whether the ResourceManager has written the application to its state store. Until then the
    /// application has not run, and a restart of the ResourceManager drops it.
    pub fn is_saved(self) -> bool {
        !matches!(self, Self::New | Self::NewSaving)
    }

    pub fn has_ended(self) -> bool {
        matches!(self, Self::Finished | Self::Failed | Self::Killed)
    }
}

/// YARN's report on one application. Its times are in milliseconds, and 0 until they are known.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub id: ApplicationId,
    pub state: State,
    #[serde(default)]
    pub final_status: String,
    #[serde(default)]
    pub user: String,
    #[serde(default)]
    pub queue: String,
    #[serde(default)]
    pub diagnostics: String,
    #[serde(default)]
    pub application_tags: String,
    pub tracking_url: Option<String>,
    #[serde(default)]
    pub started_time: i64,
    #[serde(default)]
    pub launch_time: i64,
    #[serde(default)]
    pub finished_time: i64,
    /// The time from `started_time` until this report was made, or until the application ended.
    #[serde(default)]
    pub elapsed_time: i64,
    /// The URL of the NodeManager's page with the logs of the current attempt's ApplicationMaster.
    pub am_container_logs: Option<String>,
    /// The host and port of that NodeManager's web server.
    pub am_host_http_address: Option<String>,
    #[serde(default)]
    pub memory_seconds: i64,
    #[serde(default)]
    pub vcore_seconds: i64,
    /// The memory that the application's containers hold right now, or -1 once it has ended.
    #[serde(default, rename = "allocatedMB")]
    pub allocated_mib: i64,
    #[serde(default, rename = "allocatedVCores")]
    pub allocated_cores: i64,
    #[serde(default)]
    pub log_aggregation_status: String,
}

/// How far the NodeManagers are with moving an application's logs to HDFS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregation {
    Disabled,
    Pending,
    /// No more files will come, though some may be missing.
    Settled,
}

impl Report {
    /// Whether the application ended and reported success. `FINISHED` alone only says that it
    /// unregistered, and it may have reported a failure in doing so.
    pub fn succeeded(&self) -> bool {
        self.state == State::Finished && self.final_status == "SUCCEEDED"
    }

    pub fn has_tag(&self, tag: &str) -> bool {
        self.application_tags.split(',').any(|own| own.trim().eq_ignore_ascii_case(tag))
    }

    /// The id of the container of the current attempt's ApplicationMaster, once there is one.
    pub fn master_container(&self) -> Option<&str> {
        self.am_container_logs.as_deref()?.split('/').find(|part| part.starts_with("container_"))
    }

    pub fn aggregation(&self) -> Aggregation {
        match self.log_aggregation_status.as_str() {
            "DISABLED" => Aggregation::Disabled,
            "SUCCEEDED" | "FAILED" | "TIME_OUT" => Aggregation::Settled,
            _ => Aggregation::Pending,
        }
    }
}

/// YARN's report on one attempt. The fields about its container are empty until it has one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct AttemptReport {
    #[serde(rename = "id")]
    pub number: u32,
    pub start_time: i64,
    pub finished_time: i64,
    pub container_id: String,
    pub node_id: String,
    pub node_http_address: String,
}

#[cfg(test)]
impl Report {
    /// An application with id `application_1_0001`.
    pub fn example(state: State) -> Self {
        let report =
            serde_json::json!({"id": "application_1_0001", "state": "NEW", "queue": "root.batch"});
        Self { state, ..serde_json::from_value(report).unwrap() }
    }
}
