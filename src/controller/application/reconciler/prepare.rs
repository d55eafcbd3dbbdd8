//! Preparing a job for staging: authorizing it, reading its inputs, translating its spec, having it
//! admitted under the quotas, and resolving its files.

use kube::ResourceExt;

use super::Reconciler;
use super::authorize::Authorization;
use crate::api::application::{Allocation, Inputs, Kerberos, SparkApplicationSpec, Translation};
use crate::controller::application::protocol::error::StepError;
use crate::controller::application::status::submission;
use crate::controller::cluster::Connection;
use crate::controller::runtime::namespace_limiter::Permit;
use crate::spark::{Cause, Job, OwnKeytab, Program, Setting, keys};
use crate::submit::{Prepared, Submitter, has_remote_files};

/// Why a job is being prepared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The job is about to be submitted.
    Submit,
    /// The spec is only being checked, while the status still describes an earlier run. The job
    /// does not queue for its quotas, and the status is left alone.
    Check,
}

/// A job that has passed every check and can be staged.
pub struct Ready {
    pub prepared: Prepared,
    /// The keys of the job's settings that were replaced by settings that the cluster enforces.
    pub overridden: Vec<String>,
    /// The job's `spec.kerberos`.
    pub kerberos: Option<Kerberos>,
    /// The size with which the quotas count the job.
    pub allocation: Allocation,
    /// The job counts against the cluster's limit on concurrent starts until this is dropped.
    _permit: Permit,
}

impl Reconciler {
    /// Checks the job, and gathers everything that its submission needs.
    pub async fn prepare(
        &mut self,
        connection: &Connection,
        purpose: Purpose,
    ) -> Result<Box<Ready>, StepError> {
        let application = self.application.clone();
        let spec = application.spec.0.as_ref().map_err(|error| {
            let problem = format!(
                "the operator cannot read it ({error}); \
                 correct it, or install the CRDs of the operator's version"
            );
            Cause::invalid("spec", problem)
        })?;
        // The job logs in before it takes a permit, so that one tenant's slow KDC delays no other
        // tenant. Both futures are boxed, so that thousands can wait for a permit in little memory.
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
            // An invalid Pod is refused before anything is staged.
            self.pod_spec(connection, spec)?;
        }
        let distribution = connection.spec.distribution(spec.spark_version.as_deref())?;
        let mut inputs = Inputs::default();
        for input in spec.inputs() {
            // The translation reports a missing input, if the job needs it.
            if let Some(data) = self.read(&input).await? {
                inputs.0.insert(input, data);
            }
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

        let submitter = self.submitter(connection, spec, authorization, purpose, &mut job)?;
        let kerberos = spec.kerberos.clone();
        let distribution = distribution.to_spark();
        let allocation = self.allocate(connection, &job, distribution.version, purpose).await?;
        let prepared = if has_remote_files(&job, &distribution) {
            // A download can take an hour. The permit is given back meanwhile, so that neither jobs
            // without downloads nor other tenants have to wait.
            drop(permit);
            if purpose == Purpose::Submit {
                self.write_status(submission::fetching).await?;
            }
            let download_permit = connection.limits.downloads.take(&submitter.tenant).await;
            let prepared = connection.cluster.prepare(&job, &distribution, &submitter).await?;
            drop(download_permit);
            permit = connection.limits.start(&submitter.tenant).await;
            prepared
        } else {
            connection.cluster.prepare(&job, &distribution, &submitter).await?
        };
        Ok(Box::new(Ready { prepared, overridden, kerberos, allocation, _permit: permit }))
    }

    /// Checks the job's user and queue against the namespace's grant, and returns who submits it.
    /// It also gives `job` the default queue if it names none, and its keytab if it has one.
    fn submitter(
        &self,
        connection: &Connection,
        spec: &SparkApplicationSpec,
        Authorization { namespace, keytab_user }: Authorization,
        purpose: Purpose,
        job: &mut Job,
    ) -> Result<Submitter, Cause> {
        // A submission that is sent again must have the same user as the first, which may still
        // reach YARN.
        let recorded_user = match purpose {
            Purpose::Submit => self.status.user.as_deref(),
            Purpose::Check => None,
        };
        let wanted_user = match &keytab_user {
            Some(user) if recorded_user.is_some_and(|recorded| recorded != user.name()) => {
                return Err(Cause::invalid(
                    "spec.kerberos",
                    "its user changed in the middle of the submission; edit the spec to try again",
                ));
            }
            Some(user) => Some(Setting::new(user.name(), "spec.kerberos")),
            None => recorded_user
                .or(spec.proxy_user.as_deref())
                .map(|user| Setting::new(user, "spec.proxyUser")),
        };
        let wanted_queue = job.settings.get(keys::QUEUE);
        let grant = connection.spec.grant(&namespace, wanted_user.as_ref(), wanted_queue)?;
        let default_queue = Setting::new(grant.queue, "the cluster's default queue");
        job.settings.default_to(keys::QUEUE, default_queue);

        if let Some(user) = &keytab_user
            && let Some(login) = user.login()
        {
            let keytab = login.keytab();
            let content =
                keytab.to_file().map_err(|problem| Cause::invalid("spec.kerberos", problem))?;
            job.keytab = Some(OwnKeytab { principal: keytab.principal(), content });
            connection.lend_for_sweep(user);
        }
        let user = keytab_user.unwrap_or_else(|| connection.cluster.impersonate(&grant.user));
        Ok(Submitter { user, tenant: namespace.name, owner: self.owner() })
    }
}
