//! Whether the caller may read a job's logs, and whether the job's namespace may read that run's.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use hyper::StatusCode;
use k8s_openapi::jiff::{SignedDuration, Timestamp};
use kube::api::{DeleteParams, ListParams, Preconditions};
use kube::{Api, ResourceExt};

use super::{LogServer, Refusal};
use crate::api::application::{Input, Inputs, SparkApplication, SparkApplicationStatus as Status};
use crate::api::cluster::{Layers, YarnClusterSpec};
use crate::api::log_request::{SparkLogRequest, SparkLogRequestSpec};
use crate::controller::access::{self, InputReader, KeytabError, ReadError, RunUser};
use crate::controller::cluster::{Cached, read_config};
use crate::hadoop::Identity;
use crate::spark::Masks;
use crate::submit::{Cluster, Lookup, Run};

/// A right that has been taken away must not live on in a request written before.
const REQUEST_LIFETIME: SignedDuration = SignedDuration::from_mins(5);

pub struct Opened {
    pub cluster: Cluster,
    pub run: Run,
    pub user: Identity,
    pub masks: Masks,
    /// By attempt, for when YARN has forgotten the run.
    pub drivers: BTreeMap<u32, String>,
}

fn unavailable(problem: impl Display) -> Refusal {
    (StatusCode::CONFLICT, problem.to_string())
}

impl LogServer {
    /// Uses up the caller's request. Every failure reads alike, so that it tells nothing about the job.
    pub(super) async fn redeem(
        &self,
        namespace: &str,
        name: &str,
        secret: &[u8],
    ) -> Result<(), Refusal> {
        let api = Api::<SparkLogRequest>::namespaced(self.kubernetes.client.clone(), namespace);
        let redeeming = async {
            let request = self.kubernetes.call(api.get(name)).await.ok()?;
            if request.spec.secret_sha256 != SparkLogRequestSpec::for_secret(secret).secret_sha256 {
                return None;
            }
            let preconditions =
                Preconditions { resource_version: request.resource_version(), uid: request.uid() };
            self.kubernetes
                .call(api.delete(name, &DeleteParams::default().preconditions(preconditions)))
                .await
                .ok()?;
            (Timestamp::now().duration_since(request.creation_timestamp()?.0) < REQUEST_LIFETIME)
                .then_some(())
        };
        let message = "the operator finds no current SparkLogRequest with this secret; does it watch the namespace?";
        redeeming.await.ok_or((StatusCode::UNAUTHORIZED, message.into()))
    }

    pub(super) async fn open(
        &self,
        namespace: &str,
        name: &str,
        number: Option<i64>,
    ) -> Result<Opened, Refusal> {
        let (kubernetes, client) = (&self.kubernetes, || self.kubernetes.client.clone());
        let job = kubernetes
            .call(Api::<SparkApplication>::namespaced(client(), namespace).get(name))
            .await
            .map_err(unavailable)?;
        let status = job.status.clone().unwrap_or_default();
        let run = run_of(&status, number, job.uid().unwrap_or_default())?;

        let clusters = kubernetes
            .call(Api::<Cached>::all(client()).list(&ListParams::default()))
            .await
            .map_err(unavailable)?;
        let clusters = clusters.items;
        let found =
            clusters.iter().find(|cluster| status.cluster.as_ref() == Some(&cluster.name_any()));
        let spec = found
            .and_then(|cluster| cluster.spec.get())
            .ok_or_else(|| unavailable("the run's YarnCluster is gone"))?;
        self.check_granted(spec, namespace, &run).await?;
        let config =
            read_config(kubernetes, spec).await.map_err(unavailable)?.map_err(unavailable)?;
        let cluster = Cluster::new(&self.logins, config).map_err(unavailable)?;
        let report = cluster.report(&run).await.map_err(unavailable)?;
        if report.is_some_and(|report| Lookup::of(&run, Arc::new(report)) == Lookup::Foreign) {
            return Err((
                StatusCode::FORBIDDEN,
                format!("{} was not submitted for this resource", run.id),
            ));
        }

        let reader = InputReader { kubernetes, clusters: &clusters, namespace };
        let user = run_user(&reader, &cluster, &run, &status).await?;
        let mut masks = current_masks(&reader, &job).await?;
        if let Some(submission) =
            status.submission.as_ref().filter(|submission| submission.has_masks)
        {
            let stored = cluster
                .masks(&run, &user, &submission.staging_directory)
                .await
                .map_err(unavailable)?;
            masks.merge(&stored.unwrap_or_default());
        }
        let is_present = status.spark_application_id == Some(run.id.to_string());
        let attempts = status.attempts.iter().filter(|_| is_present);
        let drivers = attempts.filter_map(|attempt| {
            Some((attempt.number.try_into().ok()?, attempt.container_id.clone()?))
        });
        Ok(Opened { drivers: drivers.collect(), cluster, run, user, masks })
    }

    async fn check_granted(
        &self,
        cluster: &YarnClusterSpec,
        name: &str,
        run: &Run,
    ) -> Result<(), Refusal> {
        let namespace =
            access::namespace(&self.kubernetes, cluster, name).await.map_err(unavailable)?;
        access::check_user(cluster, &namespace, &run.user, "status.user")
            .map_err(|cause| (StatusCode::FORBIDDEN, cause.message))
    }
}

/// Returns the identity with which to read the run's logs. The grant must have been checked.
async fn run_user(
    reader: &InputReader<'_>,
    cluster: &Cluster,
    run: &Run,
    status: &Status,
) -> Result<Identity, Refusal> {
    let kerberos = status.submission.as_ref().and_then(|submission| submission.kerberos.as_ref());
    match reader.run_user(cluster, run, kerberos).await.map_err(unavailable)? {
        RunUser::Impersonated(user) | RunUser::Keytab(user) => Ok(user),
        RunUser::Fallback {
            problem: KeytabError::Read(ReadError::Forbidden(_, error)), ..
        } => Err(unavailable(error)),
        RunUser::Fallback { impersonated, .. } => Ok(impersonated),
    }
}

/// Returns masks for the values that the job's Secrets hold now. They are needed because the masks
/// that were stored with a run are deleted when it finishes.
async fn current_masks(reader: &InputReader<'_>, job: &SparkApplication) -> Result<Masks, Refusal> {
    let mut masks = Masks::default();
    if !job.spec.inputs().iter().any(Input::is_secret) {
        return Ok(masks);
    }
    let mut inputs = Inputs::default();
    for input in job.spec.inputs() {
        match reader.read(&input).await {
            Ok(Some(data)) => {
                inputs.0.insert(input, data);
            }
            // The translation below fails if the job needs this input.
            Ok(None) | Err(ReadError::ClusterSecret(_)) => {}
            Err(ReadError::Forbidden(_, error) | ReadError::Kubernetes(error)) => {
                return Err(unavailable(error));
            }
        }
    }
    let Ok(translated) = job.spec.to_job("", &inputs, Layers::default()) else {
        return Err(unavailable(
            "the logs are withheld, because the job's secret values cannot be masked; \
             restore its Secrets and ConfigMaps",
        ));
    };
    for value in &translated.job.secret_values {
        masks.add(value);
    }
    Ok(masks)
}

fn run_of(status: &Status, number: Option<i64>, owner: String) -> Result<Run, Refusal> {
    let number = number.unwrap_or(status.run_number());
    let earlier = status
        .runs
        .iter()
        .find(|run| run.number == number)
        .and_then(|run| run.spark_application_id.as_ref());
    let id =
        if number == status.run_number() { status.spark_application_id.as_ref() } else { earlier };
    let known = id.and_then(|id| id.parse().ok()).zip(status.user.clone());
    let (id, user) = known.ok_or_else(|| {
        unavailable(format!("the status shows no YARN application for run {number}"))
    })?;
    Ok(Run { id, user, owner })
}
