//! What a resource asks for right now, as far as the decisions need it. Pure.

use std::collections::BTreeMap;

use k8s_openapi::jiff::Timestamp;
use kube::api::ObjectMeta;

use crate::api::application::{
    KILL_ANNOTATION, Launch, Lifecycle, SparkApplicationSpec, SparkApplicationStatus as Status,
};
use crate::api::application::{TRACKING_ANNOTATION, TRACKING_LABELS};

#[derive(Clone, Debug, Default)]
pub struct Desired {
    pub generation: i64,
    pub created: Timestamp,
    pub is_deleted: bool,
    /// Whether deleting it would only make a GitOps tool create it again.
    pub is_gitops_managed: bool,
    /// The number of a run that somebody wants ended.
    pub killed_run: Option<i64>,
    /// `None` if the spec cannot be read, which then changes nothing about a run.
    pub launch: Option<Launch>,
    pub lifecycle: Lifecycle,
}

/// The uid keeps the annotation from killing a copy of the resource.
fn killed_run(metadata: &ObjectMeta) -> Option<i64> {
    let (uid, number) = metadata.annotations.as_ref()?.get(KILL_ANNOTATION)?.split_once('/')?;
    number.parse().ok().filter(|_| metadata.uid.as_deref() == Some(uid))
}

impl Desired {
    pub fn of(metadata: &ObjectMeta, spec: Option<&SparkApplicationSpec>) -> Self {
        let has = |marks: &Option<BTreeMap<String, String>>, key: &str| {
            marks.as_ref().is_some_and(|marks| marks.contains_key(key))
        };
        Self {
            generation: metadata.generation.unwrap_or_default(),
            created: metadata.creation_timestamp.as_ref().map(|time| time.0).unwrap_or_default(),
            is_deleted: metadata.deletion_timestamp.is_some(),
            is_gitops_managed: has(&metadata.annotations, TRACKING_ANNOTATION)
                || TRACKING_LABELS.iter().any(|key| has(&metadata.labels, key)),
            killed_run: killed_run(metadata),
            launch: spec.map(SparkApplicationSpec::launch),
            lifecycle: spec.map(|spec| spec.lifecycle.clone()).unwrap_or_default(),
        }
    }

    /// Whether it would launch something else than the recorded run did.
    pub fn is_edited(&self, status: &Status) -> bool {
        let Some((launch, request)) = self.launch.as_ref().zip(status.request.as_ref()) else {
            return false;
        };
        let differs = |given: &Option<String>, used: &Option<String>| {
            given.is_some() && used.is_some() && given != used
        };
        request.fingerprint.as_ref().is_some_and(|recorded| *recorded != launch.fingerprint)
            || differs(&launch.cluster, &status.cluster)
            || differs(&launch.user, &status.user)
    }

    /// Whether its queue or its priority is not what the run was last given.
    pub fn is_moved(&self, status: &Status) -> bool {
        let both = self.launch.as_ref().zip(status.request.as_ref());
        both.is_some_and(|(launch, request)| {
            launch.queue != request.queue || launch.priority != request.priority
        })
    }

    pub fn kill_requested(&self, status: &Status) -> bool {
        self.killed_run == Some(status.run_number())
    }

    pub fn rerun_requested(&self, status: &Status) -> bool {
        let token = &self.lifecycle.rerun_token;
        token.is_some()
            && status.request.as_ref().is_some_and(|request| request.rerun_token != *token)
    }
}
