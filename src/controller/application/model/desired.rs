//! What a resource asks for right now, as far as the decisions need it.

use std::collections::BTreeMap;

use k8s_openapi::jiff::Timestamp;
use kube::api::ObjectMeta;

use crate::api::application::{
    KILL_ANNOTATION, Launch, Lifecycle, SparkApplicationSpec, SparkApplicationStatus as Status,
    TRACKING_ANNOTATION, TRACKING_LABELS,
};

#[derive(Clone, Debug, Default)]
pub struct Desired {
    pub generation: i64,
    pub created: Timestamp,
    pub is_deleted: bool,
    /// Whether a GitOps tool owns the resource, and would create it again if it were deleted.
    pub is_gitops_managed: bool,
    /// The number of the run that `kubectl spark kill` has asked to end.
    pub killed_run: Option<i64>,
    /// What the spec launches. It is `None` if the spec cannot be read, which never counts as an edit.
    pub launch: Option<Launch>,
    pub lifecycle: Lifecycle,
}

impl Desired {
    pub fn of(metadata: &ObjectMeta, spec: Option<&SparkApplicationSpec>) -> Self {
        Self {
            generation: metadata.generation.unwrap_or_default(),
            created: metadata.creation_timestamp.as_ref().map(|time| time.0).unwrap_or_default(),
            is_deleted: metadata.deletion_timestamp.is_some(),
            is_gitops_managed: has_key(&metadata.annotations, TRACKING_ANNOTATION)
                || TRACKING_LABELS.iter().any(|key| has_key(&metadata.labels, key)),
            killed_run: killed_run(metadata),
            launch: spec.map(SparkApplicationSpec::launch),
            lifecycle: spec.map(|spec| spec.lifecycle.clone()).unwrap_or_default(),
        }
    }

    /// Whether the spec would launch something other than the recorded run did.
    pub fn is_edited(&self, status: &Status) -> bool {
        let (Some(launch), Some(request)) = (&self.launch, &status.request) else {
            return false;
        };
        // A spec that leaves the cluster or the user to the defaults accepts whichever was used.
        let differs = |given: &Option<String>, used: &Option<String>| {
            given.is_some() && used.is_some() && given != used
        };
        request.fingerprint.as_ref().is_some_and(|recorded| *recorded != launch.fingerprint)
            || differs(&launch.cluster, &status.cluster)
            || differs(&launch.user, &status.user)
    }

    /// Whether the spec's queue or priority differs from what the run was last given.
    pub fn is_moved(&self, status: &Status) -> bool {
        let (Some(launch), Some(request)) = (&self.launch, &status.request) else {
            return false;
        };
        launch.queue != request.queue || launch.priority != request.priority
    }

    /// Whether somebody has asked to kill the latest run.
    pub fn kill_requested(&self, status: &Status) -> bool {
        self.killed_run == Some(status.run_number())
    }

    /// Whether the spec has a `rerunToken` that no run has served yet.
    pub fn rerun_requested(&self, status: &Status) -> bool {
        let token = &self.lifecycle.rerun_token;
        token.is_some()
            && status.request.as_ref().is_some_and(|request| request.rerun_token != *token)
    }
}

fn has_key(map: &Option<BTreeMap<String, String>>, key: &str) -> bool {
    map.as_ref().is_some_and(|map| map.contains_key(key))
}

/// Reads the kill annotation, `<uid>/<run number>`. The uid keeps it from killing a copy of the resource.
fn killed_run(metadata: &ObjectMeta) -> Option<i64> {
    let (uid, number) = metadata.annotations.as_ref()?.get(KILL_ANNOTATION)?.split_once('/')?;
    if metadata.uid.as_deref() != Some(uid) {
        return None;
    }
    number.parse().ok()
}
