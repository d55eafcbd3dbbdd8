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

/// Without its log tails, and with a spec that may be unreadable while its run is still followed
/// and killed.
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

/// The reply to a write, of which only the new version matters.
#[derive(Clone, Debug, Deserialize, Resource)]
#[resource(inherit = SparkApplication)]
pub struct WriteReply {
    #[serde(deserialize_with = "without_managed_fields")]
    metadata: ObjectMeta,
}

/// They are half of a job's text, and would become a tree of small maps.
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

    /// One whose status cannot be read may be running.
    pub fn state(&self) -> State {
        self.status.0.as_ref().map_or(State::Running, SparkApplicationStatus::state)
    }

    /// When its present run became due.
    pub fn due_time(&self) -> Timestamp {
        let request = self.status.get().and_then(|status| status.request.as_ref());
        let time =
            request.map(|request| &request.due_time).or(self.metadata.creation_timestamp.as_ref());
        time.map(|time| time.0).unwrap_or_default()
    }

    pub fn awaits_driver(&self) -> bool {
        self.status.0.as_ref().is_ok_and(SparkApplicationStatus::awaits_driver)
    }

    /// The reason why the operator cannot act on it.
    pub fn blocker(&self) -> Option<&str> {
        Some(&conditions::find(&self.status.get()?.conditions, ConditionType::Degraded)?.reason)
    }

    /// Until its files are gone.
    pub fn run_id(&self) -> Option<&str> {
        let status = self.status.get().filter(|status| status.is_cleanup_pending())?;
        status.spark_application_id.as_deref()
    }
}
