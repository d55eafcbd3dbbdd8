//! Applying the rules in [`access`] to a job: whether it may run on its cluster, with whose keytab,
//! and what it may read.

use super::Reconciler;
use crate::api::Data;
use crate::api::application::{Input, SparkApplicationSpec};
use crate::api::cluster::Namespace;
use crate::controller::access::{self, InputReader, KeytabError, ReadError};
use crate::controller::application::protocol::error::{StepError, Transient};
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::hadoop::Identity;
use crate::spark::Cause;

/// The result of [`Reconciler::authorize`].
pub struct Authorization {
    pub namespace: Namespace,
    /// The user of the job's own keytab, who is granted and logged in. `None` without a keytab.
    pub keytab_user: Option<Identity>,
}

impl Reconciler {
    /// Checks that the namespace is a tenant of the cluster, and logs in with the job's keytab if
    /// it has one. The queue and `spec.proxyUser` are checked later, once the settings are known.
    pub async fn authorize(
        &self,
        connection: &Connection,
        spec: &SparkApplicationSpec,
    ) -> Result<Authorization, StepError> {
        let namespace = self.namespace(connection).await?;
        if !connection.spec.has_tenant(&namespace) {
            return Err(Blocker::namespace_not_granted(&connection.name, &namespace.name).into());
        }
        let Some(kerberos) = &spec.kerberos else {
            return Ok(Authorization { namespace, keytab_user: None });
        };
        if !connection.cluster.takes_keytabs() {
            let problem = format!(
                "the operator does not reach YarnCluster {} with Kerberos; remove the field",
                connection.name
            );
            return Err(Cause::invalid("spec.kerberos", problem).into());
        }
        let user = self.input_reader().keytab_user(&connection.cluster, kerberos).await?;
        // The grant comes before the login, or a made-up keytab could lock anybody's account.
        access::check_user(&connection.spec, &namespace, user.name(), "spec.kerberos")?;
        access::log_in(&user).await?;
        Ok(Authorization { namespace, keytab_user: Some(user) })
    }

    /// Returns the job's namespace as the cluster's grants see it.
    pub async fn namespace(&self, connection: &Connection) -> Result<Namespace, Transient> {
        let name = self.application.metadata.namespace.as_deref().unwrap_or_default();
        match access::namespace(&self.context.kubernetes, &connection.spec, name).await {
            Ok(namespace) => Ok(namespace),
            Err(error) if error.is_forbidden() => {
                let message = format!(
                    "YarnCluster {} selects namespaces by label, \
                     so the operator's RBAC needs `get` on them",
                    connection.name
                );
                Err(Blocker::cluster_misconfigured(&message).into())
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Reads a ConfigMap or a Secret in the job's namespace. Returns `None` if it does not exist.
    pub async fn read(&self, input: &Input) -> Result<Option<Data>, StepError> {
        Ok(self.input_reader().read(input).await?)
    }

    pub(super) fn input_reader(&self) -> InputReader<'_> {
        InputReader {
            kubernetes: &self.context.kubernetes,
            clusters: &*self.context.clusters,
            namespace: self.application.metadata.namespace.as_deref().unwrap_or_default(),
        }
    }
}

impl From<ReadError> for StepError {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::ClusterSecret(cause) => cause.into(),
            ReadError::Forbidden(input, _) => not_readable(&input).into(),
            ReadError::Kubernetes(error) => error.into(),
        }
    }
}

impl From<KeytabError> for StepError {
    fn from(error: KeytabError) -> Self {
        match error {
            KeytabError::Read(error) => error.into(),
            KeytabError::Unusable(blocker) => blocker.into(),
        }
    }
}

/// The blocker for a ConfigMap or a Secret that the operator's RBAC does not let it read.
pub fn not_readable(input: &Input) -> Blocker {
    let message = format!("the operator may not read {input}; its RBAC needs `get` on it");
    Blocker::reference_not_found(&message)
}
