//! From a resource to a job that is ready to be staged.

use k8s_openapi::api::core::v1::{ConfigMap, Secret};
use kube::{Api, ResourceExt};

use super::pass::{Pass, Setback};
use super::record;
use crate::api::application::{Data, Input, Inputs, Translation, Unmet};
use crate::controller::cluster::{Connection, Permit};
use crate::controller::kubernetes::{KubernetesError, config_map_data};
use crate::controller::obstacle::Obstacle;
use crate::spark::{Cause, Program, Setting};
use crate::submit::{Prepared, StartError, Submitter, has_remote_files};

/// Why a job did not get as far as being sent.
pub enum Refusal {
    Rejected(Cause),
    Setback(Setback),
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
    /// Its place among the cluster's submissions.
    _lane: Permit,
}

impl Pass {
    pub async fn prepare(&mut self, connection: &Connection) -> Result<Ready, Refusal> {
        let lane = connection.lanes.start().await;
        // Boxed, so that the thousands that may wait for the lane hold little memory.
        Box::pin(self.prepare_in_lane(connection, lane)).await
    }

    async fn prepare_in_lane(
        &mut self,
        connection: &Connection,
        mut lane: Permit,
    ) -> Result<Ready, Refusal> {
        let application = self.application.clone();
        let spec = application.spec.0.as_ref().map_err(|error| {
            Cause::invalid("spec", format!("the operator cannot read it ({error}); correct it, or install the CRDs of the operator's version"))
        })?;
        let namespace = application.namespace().unwrap_or_default();
        if !connection.spec.has_tenant(&namespace) {
            return Err(Obstacle::namespace_not_granted(&connection.name, &namespace).into());
        }

        let distribution = connection.spec.distribution(spec.spark_version.as_deref())?;
        let mut inputs = Inputs::default();
        for input in spec.inputs() {
            inputs.0.extend(self.read(&input, &namespace).await?.map(|data| (input, data)));
        }
        let Translation { mut job, overridden } =
            spec.to_job(&application.name_any(), &inputs, connection.spec.layers(distribution)?)?;
        let has_metastore = connection.cluster.has_site_file("hive-site.xml")
            || job.conf_files.contains_key("hive-site.xml");
        if matches!(job.program, Program::Sql { .. }) && has_metastore {
            job.settings.default_to(
                "spark.sql.catalogImplementation",
                Setting::new("hive", "hive-site.xml"),
            );
        }

        let user = self.status.user.as_deref().or(spec.proxy_user.as_deref());
        let grant =
            connection.spec.grant(&namespace, user, job.settings.get("spark.yarn.queue"))?;
        job.settings.default_to(
            "spark.yarn.queue",
            Setting::new(grant.queue, "the cluster's default queue"),
        );
        let who = Submitter { user: grant.user, tenant: namespace, owner: self.owner() };
        let distribution = distribution.to_spark();
        if !has_remote_files(&job, &distribution) {
            return Ok(Ready {
                prepared: connection.cluster.prepare(&job, &distribution, &who).await?,
                overridden,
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
        Ok(Ready { prepared, overridden, _lane: lane })
    }

    /// By name and at the moment of need: the operator lists and caches none of them.
    async fn read(&self, input: &Input, namespace: &str) -> Result<Option<Data>, Refusal> {
        let kubernetes = &self.context.kubernetes;
        let client = kubernetes.client.clone();
        let found = match input {
            Input::ConfigMap(name) => {
                let map = kubernetes
                    .call(Api::<ConfigMap>::namespaced(client, namespace).get_opt(name))
                    .await;
                map.map(|map| map.map(config_map_data))
            }
            Input::Secret(name) => {
                let secret = kubernetes
                    .call(Api::<Secret>::namespaced(client, namespace).get_opt(name))
                    .await;
                secret.map(|secret| {
                    secret.map(|secret| {
                        secret
                            .data
                            .into_iter()
                            .flatten()
                            .map(|(key, value)| (key, value.0))
                            .collect()
                    })
                })
            }
        };
        match found {
            Ok(data) => {
                Ok(data
                    .map(|data| data.into_iter().map(|(key, value)| (key, value.into())).collect()))
            }
            Err(error) if error.is_forbidden() => Err(Obstacle::reference_not_found(&format!(
                "the operator may not read {input}; its RBAC needs `get` on it"
            ))
            .into()),
            Err(error) => Err(error.into()),
        }
    }
}
