//! Reading the ConfigMap and the Secrets that a YarnCluster refers to.

use crate::api::Data;
use crate::api::cluster::{ConfigMapReference, SecretReference, Secrets, YarnClusterSpec};
use crate::controller::runtime::kubernetes::{Kubernetes, KubernetesError};
use crate::submit::ClusterConfig;

/// Builds the configuration with which to connect to a cluster.
///
/// The outer error is a failure of the API server, after which an existing connection stays in use.
/// The inner error is a misconfiguration, which the cluster's owners must mend.
pub async fn read_config(
    kubernetes: &Kubernetes,
    spec: &YarnClusterSpec,
) -> Result<Result<ClusterConfig, String>, KubernetesError> {
    let ConfigMapReference { namespace, name } = &spec.hadoop_config_map;
    let site_files = match data_or_problem(kubernetes.config_map(namespace, name).await)? {
        Ok(data) => data.into_iter().map(|(file, content)| (file, content.into())).collect(),
        Err(problem) => {
            let message = format!("spec.hadoopConfigMap: ConfigMap {namespace}/{name} {problem}");
            return Ok(Err(message));
        }
    };
    let mut secrets = Secrets::new();
    for (field, SecretReference { namespace, name }) in spec.secrets() {
        match data_or_problem(kubernetes.secret(namespace, name).await)? {
            Ok(data) => secrets.insert(field, data),
            Err(problem) => {
                return Ok(Err(format!("{field}: Secret {namespace}/{name} {problem}")));
            }
        };
    }
    Ok(spec.to_config(site_files, &secrets))
}

/// Turns a missing or forbidden object into the inner error, worded to follow the object's name.
fn data_or_problem(
    found: Result<Option<Data>, KubernetesError>,
) -> Result<Result<Data, &'static str>, KubernetesError> {
    match found {
        Ok(Some(data)) => Ok(Ok(data)),
        Ok(None) => Ok(Err("does not exist yet")),
        Err(error) if error.is_forbidden() => {
            Ok(Err("is closed to the operator, whose RBAC needs `get` on it"))
        }
        Err(error) => Err(error),
    }
}
