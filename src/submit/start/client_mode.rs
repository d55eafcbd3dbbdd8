//! For a driver outside YARN, which submits its applications by itself.

use std::collections::BTreeMap;

use crate::hadoop;
use crate::hadoop::yarn::Report;
use crate::spark::launch::client::{ClientLaunch, KRB5_CONF, Login, TOKENS};
use crate::submit::cluster::credentials::is_kerberized;
use crate::submit::{Cluster, Credentials, Prepared, Run, StartError, owner_tag};

/// Each of a job's runs has its own.
fn run_tag(owner: &str, number: i64) -> String {
    format!("{}:{number}", owner_tag(owner))
}

impl Cluster {
    /// All that the driver needs, by path. It never includes the submitter's own credentials.
    pub async fn driver_files(
        &self,
        prepared: &Prepared,
        launch: &ClientLaunch,
        owner: &str,
        number: i64,
    ) -> Result<BTreeMap<String, Vec<u8>>, StartError> {
        prepared
            .plan
            .resources
            .check_fit(self.yarn.new_application(&prepared.user).await?.largest_container)?;
        let login = match is_kerberized(&self.site) {
            false => Login::ByName,
            true if prepared.has_keytab() => Login::Keytab,
            true => Login::Tokens,
        };
        let mut files: BTreeMap<String, Vec<u8>> = self
            .config
            .site_files
            .iter()
            .map(|(name, content)| (format!("hadoop/{name}"), content.clone()))
            .collect();
        files.extend(launch.files(&run_tag(owner, number), login));
        if let Credentials::Kerberos { realms, .. } = &self.config.access.credentials {
            files.insert(KRB5_CONF.into(), realms.to_file().into_bytes());
        }
        if login == Login::Tokens {
            files.insert(TOKENS.into(), self.token_file(&prepared.tokens, &prepared.user).await?);
        }
        Ok(files)
    }

    /// Those that the driver of this run has submitted, as whichever user, oldest first.
    pub async fn applications_of(
        &self,
        owner: &str,
        number: i64,
        user: &str,
    ) -> hadoop::Result<Vec<Report>> {
        // One that is still recovering would list too few.
        self.yarn.active(&self.operator_user).await?;
        let mut reports = self.yarn.tagged(&self.keeper_for(user), &run_tag(owner, number)).await?;
        reports.sort_by_key(|report| report.started_time);
        Ok(reports)
    }

    pub async fn kill_found(&self, report: &Report, why: &str) -> hadoop::Result<()> {
        self.kill(&Run { id: report.id, user: report.user.clone(), owner: String::new() }, why)
            .await
    }
}
