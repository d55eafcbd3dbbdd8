//! Whether a job may run on its cluster, and by whose keytab. This comes before the job takes a
//! place among the cluster's submissions, so that one tenant's slow KDC delays no other tenant.

use kube::ResourceExt;

use super::Reconciler;
use crate::api::application::{Input, Kerberos, SparkApplicationSpec};
use crate::api::cluster::Namespace;
use crate::api::keytab::keytab_in;
use crate::controller::application::protocol::error::StepError;
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::hadoop::Identity;
use crate::spark::{Cause, Setting};

pub struct Authorization {
    pub namespace: Namespace,
    /// Logged in, if the job has a keytab.
    pub own_login: Option<Identity>,
}

impl Reconciler {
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
            return Ok(Authorization { namespace, own_login: None });
        };
        if !connection.cluster.takes_keytabs() {
            let problem = format!(
                "the operator does not reach YarnCluster {} with Kerberos; remove the field",
                connection.name
            );
            return Err(Cause::invalid("spec.kerberos", problem).into());
        }
        let user = self.identify(connection, kerberos).await?;
        // Before the KDC is asked: made-up keys would otherwise lock anybody's account.
        connection.spec.grant(
            &namespace,
            Some(&Setting::new(user.name(), "spec.kerberos")),
            None,
        )?;
        log_in(&user).await?;
        Ok(Authorization { namespace, own_login: Some(user) })
    }

    /// Reads the Secret anew each time, so that a new keytab counts at once.
    pub async fn identify(
        &self,
        connection: &Connection,
        kerberos: &Kerberos,
    ) -> Result<Identity, StepError> {
        let secret = Input::Secret(kerberos.secret_ref.name.clone());
        let Some(data) = self.read(&secret).await? else {
            return Err(Blocker::reference_not_found(&format!(
                "spec.kerberos: waiting for {secret}, which does not exist"
            ))
            .into());
        };
        let keytab =
            keytab_in(&data, kerberos.secret_ref.key.as_deref(), kerberos.principal.as_deref());
        let user = keytab.and_then(|keytab| connection.cluster.identify(keytab));
        Ok(user.map_err(|problem| {
            Blocker::keytab_invalid(&format!("spec.kerberos: {secret}: {problem}"))
        })?)
    }

    /// Its labels are read only if a grant depends on them.
    pub async fn namespace(&self, connection: &Connection) -> Result<Namespace, StepError> {
        let name = self.application.namespace().unwrap_or_default();
        if !connection.spec.selects_by_label() {
            return Ok(Namespace { name, labels: Default::default() });
        }
        match self.context.kubernetes.labels_of_namespace(&name).await {
            Ok(labels) => Ok(Namespace { name, labels }),
            Err(error) if error.is_forbidden() => Err(Blocker::cluster_misconfigured(&format!(
                "YarnCluster {} selects namespaces by label, so the operator's RBAC needs `get` on them", connection.name
            )).into()),
            Err(error) => Err(error.into()),
        }
    }
}

pub async fn log_in(user: &Identity) -> Result<(), Blocker> {
    match user.login() {
        Some(login) => Ok(login.ensure().await?),
        None => Ok(()),
    }
}
