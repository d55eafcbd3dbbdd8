//! From a resource to a job that is ready to be staged.

use kube::ResourceExt;

use super::Reconciler;
use super::authorize::Authorization;
use crate::api::application::{Allocation, Inputs, Kerberos, SparkApplicationSpec, Translation};
use crate::controller::application::protocol::error::StepError;
use crate::controller::application::status::submission;
use crate::controller::blocker::Blocker;
use crate::controller::cluster::Connection;
use crate::controller::runtime::namespace_limiter::Permit;
use crate::spark::{Cause, Job, OwnKeytab, Program, Setting};
use crate::submit::{Prepared, Submitter, has_remote_files};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Submit,
    /// The status still describes an earlier run.
    Check,
}

pub struct Ready {
    pub prepared: Prepared,
    /// The keys of the job's settings that the cluster's enforced ones replaced.
    pub overridden: Vec<String>,
    pub kerberos: Option<Kerberos>,
    pub allocation: Allocation,
    /// Its place among the cluster's submissions.
    _permit: Permit,
}

impl Reconciler {
    pub async fn prepare(
        &mut self,
        connection: &Connection,
        purpose: Purpose,
    ) -> Result<Box<Ready>, StepError> {
        let application = self.application.clone();
        let spec = application.spec.0.as_ref().map_err(|error| {
            Cause::invalid("spec", format!("the operator cannot read it ({error}); correct it, or install the CRDs of the operator's version"))
        })?;
        // Boxed, so that the thousands that may wait for the lane hold little memory.
        let authorization = Box::pin(self.authorize(connection, spec)).await?;
        let permit = connection.limits.start(&authorization.namespace.name).await;
        Box::pin(self.prepare_with_permit(connection, spec, authorization, purpose, permit)).await
    }

    async fn prepare_with_permit(
        &mut self,
        connection: &Connection,
        spec: &SparkApplicationSpec,
        authorization: Authorization,
        purpose: Purpose,
        mut permit: Permit,
    ) -> Result<Box<Ready>, StepError> {
        if spec.is_client() {
            self.pod_spec(connection, spec)?;
        }
        let distribution = connection.spec.distribution(spec.spark_version.as_deref())?;
        let mut inputs = Inputs::default();
        for input in spec.inputs() {
            inputs.0.extend(self.read(&input).await?.map(|data| (input, data)));
        }
        let Translation { mut job, overridden } = spec.to_job(
            &self.application.name_any(),
            &inputs,
            connection.spec.layers(distribution)?,
        )?;
        let has_metastore = connection.cluster.has_site_file("hive-site.xml")
            || job.conf_files.contains_key("hive-site.xml");
        if matches!(job.program, Program::Sql { .. }) && has_metastore {
            job.settings.default_to(
                "spark.sql.catalogImplementation",
                Setting::new("hive", "hive-site.xml"),
            );
        }

        let who = self.submitter(connection, spec, authorization, purpose, &mut job)?;
        let kerberos = spec.kerberos.clone();
        let distribution = distribution.to_spark();
        let allocation = self.allocate(connection, &job, distribution.version, purpose).await?;
        let prepared = if has_remote_files(&job, &distribution) {
            // A download can take an hour, and must hold up neither plain jobs nor other tenants.
            drop(permit);
            if purpose == Purpose::Submit {
                self.write_status(submission::fetching).await?;
            }
            let downloads = connection.limits.downloads.take(&who.tenant).await;
            let prepared = connection.cluster.prepare(&job, &distribution, &who).await?;
            drop(downloads);
            permit = connection.limits.start(&who.tenant).await;
            prepared
        } else {
            connection.cluster.prepare(&job, &distribution, &who).await?
        };
        Ok(Box::new(Ready { prepared, overridden, kerberos, allocation, _permit: permit }))
    }

    /// Applies the namespace's grant, and gives the job its queue and its keytab.
    fn submitter(
        &self,
        connection: &Connection,
        spec: &SparkApplicationSpec,
        Authorization { namespace, keytab_user }: Authorization,
        purpose: Purpose,
        job: &mut Job,
    ) -> Result<Submitter, Cause> {
        // A request that is sent again must be the same user's as the one that may still arrive.
        let recorded = self.status.user.as_deref().filter(|_| purpose == Purpose::Submit);
        let wanted = match &keytab_user {
            Some(own) if recorded.is_some_and(|user| user != own.name()) => {
                return Err(Cause::invalid(
                    "spec.kerberos",
                    "its user changed in the middle of the submission; edit the spec to try again",
                ));
            }
            Some(own) => Some(Setting::new(own.name(), "spec.kerberos")),
            None => recorded
                .or(spec.proxy_user.as_deref())
                .map(|user| Setting::new(user, "spec.proxyUser")),
        };
        let grant = connection.spec.grant(
            &namespace,
            wanted.as_ref(),
            job.settings.get("spark.yarn.queue"),
        )?;
        job.settings.default_to(
            "spark.yarn.queue",
            Setting::new(grant.queue, "the cluster's default queue"),
        );

        if let Some((own, login)) = keytab_user.as_ref().and_then(|own| Some((own, own.login()?))) {
            let content = login
                .keytab()
                .to_file()
                .map_err(|problem| Cause::invalid("spec.kerberos", problem))?;
            job.keytab = Some(OwnKeytab { principal: login.keytab().principal(), content });
            connection.lend_for_sweep(own);
        }
        let user = keytab_user.unwrap_or_else(|| connection.cluster.impersonate(&grant.user));
        Ok(Submitter { user, tenant: namespace.name, owner: self.owner() })
    }
}
