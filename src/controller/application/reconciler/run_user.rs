//! Acting on HDFS as a run's user, to read its logs and remove its files.
//!
//! The status names that user and the run, and may have been written by somebody else. So it takes
//! either YARN's word that the run is this resource's, or a grant of that user to the namespace.

use super::Reconciler;
use super::authorize::log_in;
use crate::api::application::Kerberos;
use crate::controller::application::protocol::error::{StepError, Transient};
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::hadoop::{Denial, Identity};
use crate::spark::Setting;
use crate::submit::Run;

impl Reconciler {
    pub async fn run_user(&mut self, connection: &Connection) -> Result<Identity, Transient> {
        Box::pin(self.find_run_user(connection)).await
    }

    async fn find_run_user(&mut self, connection: &Connection) -> Result<Identity, Transient> {
        let run = self.yarn_run()?;
        if self.scratch.proven.as_ref() != Some(&run) {
            self.check_granted(connection, &run).await?;
        }
        let stand_in = connection.cluster.impersonate(&run.user);
        let Some(kerberos) =
            self.status.submission.as_ref().and_then(|submission| submission.kerberos.clone())
        else {
            return Ok(stand_in);
        };
        let blocker = match self.own_login(connection, &kerberos, &run).await {
            Ok(user) => return Ok(self.scratch.login.insert(user).clone()),
            Err(Transient::Blocked(blocker)) => blocker,
            Err(other) => return Err(other),
        };

        // A namespace that is being deleted loses its Secrets before its jobs have ended.
        if let Some(earlier) = self.scratch.login.clone().filter(|user| user.name() == run.user)
            && log_in(&earlier).await.is_ok()
        {
            return Ok(earlier);
        }
        match connection.cluster.check_identity(&stand_in).await {
            Err(error) if error.denial() == Some(Denial::ImpersonationRefused) => {
                let directory = self
                    .status
                    .submission
                    .as_ref()
                    .map_or("", |submission| &submission.staging_directory);
                Err(blocker.and(&format!("without it, the operator can neither read the run's logs nor remove {directory}")).into())
            }
            other => Ok(other.map(|()| stand_in)?),
        }
    }

    async fn own_login(
        &self,
        connection: &Connection,
        kerberos: &Kerberos,
        run: &Run,
    ) -> Result<Identity, Transient> {
        let user = self.identify(connection, kerberos).await.map_err(StepError::into_transient)?;
        if user.name() != run.user {
            let message = format!(
                "Secret {} now holds the keytab of {user}; put back that of {}",
                kerberos.secret_ref.name, run.user
            );
            return Err(Blocker::keytab_invalid(&message).into());
        }
        log_in(&user).await?;
        Ok(user)
    }

    async fn check_granted(&self, connection: &Connection, run: &Run) -> Result<(), Transient> {
        let namespace = self.namespace(connection).await.map_err(StepError::into_transient)?;
        if connection
            .spec
            .grant(&namespace, Some(&Setting::new(&run.user, "status.user")), None)
            .is_ok()
        {
            return Ok(());
        }
        Err(Blocker::user_not_granted(&namespace.name, run).into())
    }
}
