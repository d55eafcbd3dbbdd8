//! Reading the ConfigMaps and Secrets that a job names.

use super::{ClusterSecrets, check_secret};
use crate::api::Data;
use crate::api::application::Input;
use crate::controller::runtime::kubernetes::{Kubernetes, KubernetesError};
use crate::spark::Cause;

/// Reads on a job's behalf: only in the job's own namespace, and never a YarnCluster's Secret.
pub struct InputReader<'a> {
    pub kubernetes: &'a Kubernetes,
    pub clusters: &'a dyn ClusterSecrets,
    pub namespace: &'a str,
}

/// Why a ConfigMap or a Secret was not read.
#[derive(Debug)]
pub enum ReadError {
    /// The Secret holds a YarnCluster's own credentials.
    ClusterSecret(Cause),
    /// The operator's RBAC does not allow it to read the input.
    Forbidden(Input, KubernetesError),
    /// The API server failed in another way.
    Kubernetes(KubernetesError),
}

impl InputReader<'_> {
    /// Returns the input's keys and values, or `None` if it does not exist.
    pub async fn read(&self, input: &Input) -> Result<Option<Data>, ReadError> {
        let found = match input {
            Input::ConfigMap(name) => self.kubernetes.config_map(self.namespace, name).await,
            Input::Secret(name) => {
                check_secret(self.clusters, self.namespace, name)
                    .map_err(ReadError::ClusterSecret)?;
                self.kubernetes.secret(self.namespace, name).await
            }
        };
        match found {
            Ok(data) => Ok(data),
            Err(error) if error.is_forbidden() => Err(ReadError::Forbidden(input.clone(), error)),
            Err(error) => Err(ReadError::Kubernetes(error)),
        }
    }
}
