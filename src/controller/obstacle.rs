//! What keeps the operator from acting for now. An obstacle is never a job's failure.

use crate::hadoop;
use crate::hadoop::text::clip;

const MAX_MESSAGE_BYTES: usize = 800;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstacle {
    pub reason: &'static str,
    pub message: String,
}

impl Obstacle {
    pub fn cluster_not_found(message: &str) -> Self {
        Self::new("ClusterNotFound", message)
    }

    pub fn cluster_misconfigured(message: &str) -> Self {
        Self::new("ClusterMisconfigured", message)
    }

    pub fn namespace_not_granted(cluster: &str, namespace: &str) -> Self {
        let message = format!(
            "YarnCluster {cluster} grants namespace {namespace} nothing; its owners can add it to spec.tenants"
        );
        Self::new("NamespaceNotGranted", &message)
    }

    pub fn reference_not_found(message: &str) -> Self {
        Self::new("ReferenceNotFound", message)
    }

    pub fn source_unavailable(message: &str) -> Self {
        Self::new("SourceUnavailable", message)
    }

    pub fn spark_missing(message: &str) -> Self {
        Self::new("SparkMissing", message)
    }

    pub fn status_damaged() -> Self {
        let message = "the status records a run, but not its id and user; \
                       look for it in YARN by hand, then delete this resource";
        Self::new("StatusDamaged", message)
    }

    fn new(reason: &'static str, message: &str) -> Self {
        Self { reason, message: clip(message, MAX_MESSAGE_BYTES) }
    }
}

impl From<hadoop::Error> for Obstacle {
    fn from(error: hadoop::Error) -> Self {
        let reason = if error.service().is_hdfs() { "HdfsUnavailable" } else { "YarnUnavailable" };
        Self::new(reason, &error.to_string())
    }
}
