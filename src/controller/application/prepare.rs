//! From a resource to a job that is ready to be staged.

use kube::ResourceExt;

use super::admission::Admission;
use super::pass::{Pass, Setback};
use super::record;
use crate::api::Data;
use crate::api::application::{Input, Inputs, Kerberos, SparkApplicationSpec, Translation, Unmet};
use crate::controller::cluster::{Connection, Permit};
use crate::controller::kubernetes::KubernetesError;
use crate::controller::obstacle::Obstacle;
use crate::spark::{Cause, Job, OwnKeytab, Program, Reason, Setting};
use crate::submit::{Prepared, StartError, Submitter, has_remote_files};

/// Why a job did not get as far as being sent.
pub enum Refusal {
    Rejected(Cause),
    Setback(Setback),
}

impl Refusal {
    /// For a job that has been submitted, and so can no longer be rejected.
    pub fn into_setback(self) -> Setback {
        match self {
            Self::Rejected(cause) => Obstacle::reference_not_found(&cause.message).into(),
            Self::Setback(setback) => setback,
        }
    }
}

impl From<Cause> for Refusal {
    fn from(cause: Cause) -> Self {
        Self::Rejected(cause)
    }
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        Self::Setback(obstacle.into())
    }
}

impl From<KubernetesError> for Refusal {
    fn from(error: KubernetesError) -> Self {
        Self::Setback(error.into())
    }
}

impl From<Unmet> for Refusal {
    fn from(unmet: Unmet) -> Self {
        match unmet {
            Unmet::Invalid(cause) => cause.into(),
            Unmet::Missing(message) => Obstacle::reference_not_found(&message).into(),
        }
    }
}

impl From<StartError> for Refusal {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Rejected(cause) => cause.into(),
            StartError::SparkMissing(message) => Obstacle::spark_missing(&message).into(),
            StartError::SourceDown(message) => Obstacle::source_unavailable(&message).into(),
            StartError::Outage(outage) => Obstacle::from(outage).into(),
        }
    }
}

pub struct Ready {
    pub prepared: Prepared,
    /// The keys of the job's settings that the cluster's enforced ones replaced.
    pub overridden: Vec<String>,
    pub kerberos: Option<Kerberos>,
    /// Its place among the cluster's submissions.
    _lane: Permit,
}

impl Pass {
    pub async fn prepare(&mut self, connection: &Connection) -> Result<Ready, Refusal> {
        let application = self.application.clone();
        let spec = application.spec.0.as_ref().map_err(|error| {
            Cause::invalid("spec", format!("the operator cannot read it ({error}); correct it, or install the CRDs of the operator's version"))
        })?;
        // Boxed, so that the thousands that may wait for the lane hold little memory.
        let admission = Box::pin(self.admit(connection, spec)).await?;
        let lane = connection.lanes.start().await;
        Box::pin(self.prepare_in_lane(connection, spec, admission, lane)).await
    }

    async fn prepare_in_lane(
        &mut self,
        connection: &Connection,
        spec: &SparkApplicationSpec,
        admission: Admission,
        mut lane: Permit,
    ) -> Result<Ready, Refusal> {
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

        let who = self.submitter(connection, spec, admission, &mut job)?;
        let kerberos = spec.kerberos.clone();
        let distribution = distribution.to_spark();
        if !has_remote_files(&job, &distribution) {
            return Ok(Ready {
                prepared: connection.cluster.prepare(&job, &distribution, &who).await?,
                overridden,
                kerberos,
                _lane: lane,
            });
        }

        // A download can take an hour, and must hold up neither plain jobs nor other tenants.
        drop(lane);
        self.write(record::fetching).await?;
        let prepared = {
            let _downloads = connection.lanes.download(&who.tenant).await;
            connection.cluster.prepare(&job, &distribution, &who).await?
        };
        lane = connection.lanes.start().await;
        Ok(Ready { prepared, overridden, kerberos, _lane: lane })
    }

    /// Applies the namespace's grant, and gives the job its queue and its keytab.
    fn submitter(
        &self,
        connection: &Connection,
        spec: &SparkApplicationSpec,
        Admission { namespace, own_login }: Admission,
        job: &mut Job,
    ) -> Result<Submitter, Cause> {
        // A request that is sent again must be the same user's as the one that may still arrive.
        let recorded = self.status.user.as_deref();
        let wanted = match &own_login {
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

        if let Some((own, login)) = own_login.as_ref().and_then(|own| Some((own, own.login()?))) {
            let content = login
                .keytab()
                .to_file()
                .map_err(|problem| Cause::invalid("spec.kerberos", problem))?;
            job.keytab = Some(OwnKeytab { principal: login.keytab().principal(), content });
            connection.lend_for_sweep(own);
        }
        let user = own_login.unwrap_or_else(|| connection.cluster.impersonate(&grant.user));
        Ok(Submitter { user, tenant: namespace.name, owner: self.owner() })
    }

    /// From the job's own namespace.
    pub async fn read(&self, input: &Input) -> Result<Option<Data>, Refusal> {
        let (kubernetes, namespace) =
            (&self.context.kubernetes, self.application.namespace().unwrap_or_default());
        let found = match input {
            Input::ConfigMap(name) => kubernetes.config_map(&namespace, name).await,
            Input::Secret(name) if self.context.clusters.uses_secret(&namespace, name) => {
                let message = format!(
                    "{input} holds a YarnCluster's own credentials, which no job gets; use another"
                );
                return Err(Cause::new(Reason::NotGranted, message).into());
            }
            Input::Secret(name) => kubernetes.secret(&namespace, name).await,
        };
        found.map_err(|error| match error.is_forbidden() {
            true => Obstacle::reference_not_found(&format!(
                "the operator may not read {input}; its RBAC needs `get` on it"
            ))
            .into(),
            false => error.into(),
        })
    }
}
