//! Choosing how to act as a run's user: with the job's own keytab, or by impersonation.

use super::{InputReader, ReadError};
use crate::api::application::{Input, Kerberos};
use crate::api::keytab::keytab_in;
use crate::controller::blocker::Blocker;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::Identity;
use crate::submit::{Cluster, Run};

/// The identity with which to act as a run's user.
pub enum RunUser {
    /// The run was submitted without a keytab, so the operator impersonates its user.
    Impersonated(Identity),
    /// The job's Secret still holds a keytab of the run's user. The KDC has not been asked yet.
    Keytab(Identity),
    /// The run had a keytab that cannot be used any more, so the operator impersonates its user.
    Fallback { impersonated: Identity, problem: KeytabError },
}

/// Why a job's Secret gives no identity.
#[derive(Debug)]
pub enum KeytabError {
    Read(ReadError),
    /// The Secret is missing, holds no valid keytab, or holds that of the wrong user.
    Unusable(Blocker),
}

impl InputReader<'_> {
    /// Returns the user whose keytab is in the job's Secret, without logging in. The Secret is read
    /// on every call, so that a replaced keytab takes effect at once.
    pub async fn keytab_user(
        &self,
        cluster: &Cluster,
        kerberos: &Kerberos,
    ) -> Result<Identity, KeytabError> {
        let secret = Input::Secret(kerberos.secret_ref.name.clone());
        let Some(data) = self.read(&secret).await.map_err(KeytabError::Read)? else {
            let message = format!("spec.kerberos: waiting for {secret}, which does not exist");
            return Err(KeytabError::Unusable(Blocker::reference_not_found(&message)));
        };
        let keytab =
            keytab_in(&data, kerberos.secret_ref.key.as_deref(), kerberos.principal.as_deref());
        keytab.and_then(|keytab| cluster.identify(keytab)).map_err(|problem| {
            let message = format!("spec.kerberos: {secret}: {problem}");
            KeytabError::Unusable(Blocker::keytab_invalid(&message))
        })
    }

    /// Chooses how to act as the user of `run`, which was submitted with `kerberos`.
    ///
    /// The run and its user come from a status, which can be forged. So the caller must first know
    /// that the namespace may act as that user, through [`super::check_user`] or from YARN.
    pub async fn run_user(
        &self,
        cluster: &Cluster,
        run: &Run,
        kerberos: Option<&Kerberos>,
    ) -> Result<RunUser, KubernetesError> {
        let impersonated = cluster.impersonate(&run.user);
        let Some(kerberos) = kerberos else { return Ok(RunUser::Impersonated(impersonated)) };
        let keytab_user = self.keytab_user(cluster, kerberos).await;
        choose(&run.user, &kerberos.secret_ref.name, keytab_user, impersonated)
    }
}

/// Prefers the keytab in `secret` if it belongs to `run_user`, and otherwise falls back to
/// impersonation. An outage of the API server says nothing about the keytab, so it is an error.
fn choose(
    run_user: &str,
    secret: &str,
    keytab_user: Result<Identity, KeytabError>,
    impersonated: Identity,
) -> Result<RunUser, KubernetesError> {
    let problem = match keytab_user {
        Ok(user) if user.name() == run_user => return Ok(RunUser::Keytab(user)),
        Ok(other) => KeytabError::Unusable(Blocker::keytab_invalid(&format!(
            "Secret {secret} now holds the keytab of {other}; put back that of {run_user}"
        ))),
        Err(KeytabError::Read(ReadError::Kubernetes(outage))) => return Err(outage),
        Err(problem) => problem,
    };
    Ok(RunUser::Fallback { impersonated, problem })
}

/// Makes sure that `user` has a Kerberos ticket, if it is a user with a keytab.
///
/// Check the grant first. A wrong key counts as a failed login, so a namespace could otherwise lock
/// any account with a made-up keytab.
pub async fn log_in(user: &Identity) -> Result<(), Blocker> {
    if let Some(login) = user.login() {
        login.ensure().await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::reasons::BlockerReason;
    use crate::spark::{Cause, Reason};

    fn choose_for_etl(keytab: Result<Identity, KeytabError>) -> Result<RunUser, KubernetesError> {
        choose("etl", "keytab", keytab, Identity::named("operator").acting_for("etl"))
    }

    #[test]
    fn a_keytab_of_the_runs_user_is_preferred() {
        let chosen = choose_for_etl(Ok(Identity::named("etl")));
        assert!(matches!(chosen, Ok(RunUser::Keytab(user)) if user.name() == "etl"));
    }

    #[test]
    fn a_keytab_of_another_user_is_never_used() {
        let chosen = choose_for_etl(Ok(Identity::named("hdfs")));
        let Ok(RunUser::Fallback { impersonated, problem: KeytabError::Unusable(blocker) }) =
            chosen
        else {
            panic!("it did not fall back");
        };
        assert_eq!(impersonated.name(), "etl");
        assert_eq!(blocker.reason, BlockerReason::KeytabInvalid);
        assert!(blocker.message.ends_with("keytab of hdfs; put back that of etl"));
    }

    #[test]
    fn a_secret_that_is_missing_or_a_clusters_leads_to_impersonation() {
        let missing = KeytabError::Unusable(Blocker::reference_not_found("it is gone"));
        let refused = ReadError::ClusterSecret(Cause::new(Reason::NotGranted, "it is a cluster's"));
        for problem in [missing, KeytabError::Read(refused)] {
            assert!(matches!(choose_for_etl(Err(problem)), Ok(RunUser::Fallback { .. })));
        }
    }

    #[test]
    fn an_outage_of_the_api_server_does_not_lead_to_impersonation() {
        let outage = KeytabError::Read(ReadError::Kubernetes(KubernetesError::Timeout));
        assert!(matches!(choose_for_etl(Err(outage)), Err(KubernetesError::Timeout)));
    }
}
