//! A SparkApplication as the operator holds it in memory.

use k8s_openapi::jiff::Timestamp;
use kube::Resource;
use kube::api::ObjectMeta;
use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};

use crate::api::Lenient;
use crate::api::application::{
    SparkApplication, SparkApplicationSpec, SparkApplicationStatus, State,
};
use crate::api::reasons::ConditionType;
use crate::controller::conditions;

/// A SparkApplication in the cache. The watch drops its log tails to save memory. Its spec may be
/// unreadable, because the run of such a job must still be followed and killed.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = SparkApplication)]
pub struct Application {
    #[serde(deserialize_with = "without_managed_fields")]
    pub metadata: ObjectMeta,
    #[serde(default)]
    pub spec: Lenient<SparkApplicationSpec>,
    #[serde(default)]
    pub status: Lenient<SparkApplicationStatus>,
}

/// The API server's reply to a write. Only the metadata is parsed, for the new `resourceVersion`.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = SparkApplication)]
pub struct WriteReply {
    #[serde(deserialize_with = "without_managed_fields")]
    metadata: ObjectMeta,
}

/// Parses metadata but skips `managedFields`, which are half of a job's JSON and would be parsed
/// into a costly tree of small maps.
fn without_managed_fields<'de, D: Deserializer<'de>>(input: D) -> Result<ObjectMeta, D::Error> {
    #[derive(Deserialize)]
    struct Metadata {
        #[serde(default, rename = "managedFields")]
        _skipped: IgnoredAny,
        #[serde(flatten)]
        rest: ObjectMeta,
    }
    Ok(Metadata::deserialize(input)?.rest)
}

impl Application {
    pub fn is_finished(&self) -> bool {
        self.state().is_finished()
    }

    /// The job's state. A job whose status cannot be read counts as running, since it may be.
    pub fn state(&self) -> State {
        self.status.get().map_or(State::Running, SparkApplicationStatus::state)
    }

    /// When the job's current run became due. Before the status says so, that is the job's
    /// creation.
    pub fn due_time(&self) -> Timestamp {
        if let Some(status) = self.status.get()
            && let Some(request) = &status.request
        {
            return request.due_time.0;
        }
        self.metadata.creation_timestamp.as_ref().map(|time| time.0).unwrap_or_default()
    }

    /// Whether a run is due and its driver has not been launched.
    pub fn awaits_driver(&self) -> bool {
        self.status.get().is_some_and(SparkApplicationStatus::awaits_driver)
    }

    /// The reason why the operator cannot act on the job, from its condition `Degraded`.
    pub fn blocker(&self) -> Option<&str> {
        let degraded = conditions::find(&self.status.get()?.conditions, ConditionType::Degraded)?;
        Some(&degraded.reason)
    }

    /// The application id of the job's run, for as long as that run's staged files may exist.
    pub fn run_id(&self) -> Option<&str> {
        let status = self.status.get()?;
        if status.is_cleanup_pending() { status.spark_application_id.as_deref() } else { None }
    }
}
