//! Acting on HDFS as a run's user, to read the run's logs and to remove its files.
//!
//! The run and its user come from the status, which somebody else may have written. So the operator
//! acts only if YARN has confirmed that the run belongs to this job, or if the cluster grants that
//! user to the job's namespace. The rules themselves are in [`access`].

use super::Reconciler;
use super::authorize::not_readable;
use crate::controller::access::{self, KeytabError, ReadError, RunUser};
use crate::controller::application::protocol::error::Transient;
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop::{Denial, Identity};
use crate::submit::Run;

impl Reconciler {
    /// Returns an identity of the recorded run's user, which is logged in if it has a keytab.
    pub async fn run_user(&mut self, connection: &Connection) -> Result<Identity, Transient> {
        Box::pin(self.find_run_user(connection)).await
    }

    async fn find_run_user(&mut self, connection: &Connection) -> Result<Identity, Transient> {
        let run = self.yarn_run()?;
        if self.scratch.proven.as_ref() != Some(&run) {
            self.check_user_is_granted(connection, &run).await?;
        }
        let submission = self.status.submission.as_ref();
        let kerberos = submission.and_then(|submission| submission.kerberos.as_ref());
        let chosen = self.input_reader().run_user(&connection.cluster, &run, kerberos).await?;
        let keytab_problem = match chosen {
            RunUser::Impersonated(user) => return Ok(user),
            RunUser::Keytab(user) => match access::log_in(&user).await {
                Ok(()) => {
                    self.scratch.login = Some(user.clone());
                    return Ok(user);
                }
                Err(blocker) => blocker,
            },
            RunUser::Fallback { problem, .. } => blocker_for(problem)?,
        };
        self.run_user_without_keytab(connection, &run, keytab_problem).await
    }

    /// Falls back to the run's last login, and then to impersonation. If HDFS refuses that too, the
    /// job is blocked with `keytab_problem`, which is what its owner can mend.
    async fn run_user_without_keytab(
        &self,
        connection: &Connection,
        run: &Run,
        keytab_problem: Blocker,
    ) -> Result<Identity, Transient> {
        // A namespace that is being deleted loses its Secrets before its jobs have ended.
        if let Some(last_login) = &self.scratch.login
            && last_login.name() == run.user
            && access::log_in(last_login).await.is_ok()
        {
            return Ok(last_login.clone());
        }
        let impersonated = connection.cluster.impersonate(&run.user);
        match connection.cluster.check_identity(&impersonated).await {
            Ok(()) => Ok(impersonated),
            Err(error) if error.denial() == Some(Denial::ImpersonationRefused) => {
                let directory = self.staging_directory();
                let consequence = format!(
                    "without it, the operator can neither read the run's logs nor remove {directory}"
                );
                Err(keytab_problem.and(&consequence).into())
            }
            Err(error) => Err(error.into()),
        }
    }

    async fn check_user_is_granted(
        &self,
        connection: &Connection,
        run: &Run,
    ) -> Result<(), Transient> {
        let namespace = self.namespace(connection).await?;
        if access::check_user(&connection.spec, &namespace, &run.user, "status.user").is_err() {
            return Err(Blocker::user_not_granted(&namespace.name, run).into());
        }
        Ok(())
    }
}

/// Says why the keytab of a run that has been submitted cannot be used any more. Such a run can no
/// longer be rejected, so every problem with the keytab is a blocker.
fn blocker_for(problem: KeytabError) -> Result<Blocker, KubernetesError> {
    match problem {
        KeytabError::Unusable(blocker) => Ok(blocker),
        KeytabError::Read(ReadError::ClusterSecret(cause)) => {
            Ok(Blocker::keytab_invalid(&cause.message))
        }
        KeytabError::Read(ReadError::Forbidden(input, _)) => Ok(not_readable(&input)),
        KeytabError::Read(ReadError::Kubernetes(error)) => Err(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::reasons::BlockerReason;
    use crate::spark::{Cause, Reason};

    #[test]
    fn a_keytab_that_has_become_a_clusters_own_is_not_reported_as_missing() {
        let cause = Cause::new(Reason::NotGranted, "it holds a YarnCluster's own credentials");
        let blocker = blocker_for(KeytabError::Read(ReadError::ClusterSecret(cause))).unwrap();
        assert_eq!(blocker.reason, BlockerReason::KeytabInvalid);
    }
}
