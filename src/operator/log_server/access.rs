//! The checks before logs are served: that the caller may read the job's logs, and that the job's
//! namespace may read those of the run. The rules for the second are in [`access`].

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

/// How long a SparkLogRequest can be used. It is short so that a request cannot outlast the RBAC
/// right with which it was written.
const REQUEST_LIFETIME: SignedDuration = SignedDuration::from_mins(5);

/// A run whose logs the caller may read, with everything that is needed to read them.
pub struct LogSource {
    pub cluster: Cluster,
    pub run: Run,
    pub user: Identity,
    /// The secret values to hide in the logs.
    pub masks: Masks,
    /// The driver's container in each attempt, as the status records it. YARN may have forgotten.
    pub drivers: BTreeMap<u32, String>,
}

/// The refusal for logs that cannot be served now, for a reason that is not the caller's rights.
fn unavailable(problem: impl Display) -> Refusal {
    (StatusCode::CONFLICT, problem.to_string())
}

impl LogServer {
    /// Checks that the caller wrote the SparkLogRequest with the job's name. Every failure gives
    /// the same answer, so that a stranger learns nothing about the job.
    pub(super) async fn authenticate(
        &self,
        namespace: &str,
        name: &str,
        secret: &[u8],
    ) -> Result<(), Refusal> {
        if self.redeem_request(namespace, name, secret).await {
            return Ok(());
        }
        let message = "the operator finds no current SparkLogRequest with this secret; \
                       does it watch the namespace?";
        Err((StatusCode::UNAUTHORIZED, message.into()))
    }

    /// Deletes the SparkLogRequest if it matches `secret`, and returns whether it was still valid.
    async fn redeem_request(&self, namespace: &str, name: &str, secret: &[u8]) -> bool {
        let api = Api::<SparkLogRequest>::namespaced(self.kubernetes.client.clone(), namespace);
        let Ok(request) = self.kubernetes.call(api.get(name)).await else { return false };
        if request.spec.secret_sha256 != SparkLogRequestSpec::for_secret(secret).secret_sha256 {
            return false;
        }
        // The preconditions let only one deletion succeed, so a request is used at most once.
        let preconditions =
            Preconditions { resource_version: request.resource_version(), uid: request.uid() };
        let parameters = DeleteParams::default().preconditions(preconditions);
        if self.kubernetes.call(api.delete(name, &parameters)).await.is_err() {
            return false;
        }
        let Some(created) = request.creation_timestamp() else { return false };
        Timestamp::now().duration_since(created.0) < REQUEST_LIFETIME
    }

    /// Finds a run of the job, by default the current one, and checks that its logs may be read.
    ///
    /// The run comes from the status, which can be forged. So the cluster must grant the run's user
    /// to the namespace, and YARN must not say that the run belongs to something else.
    pub(super) async fn open(
        &self,
        namespace: &str,
        name: &str,
        run_number: Option<i64>,
    ) -> Result<LogSource, Refusal> {
        let kubernetes = &self.kubernetes;
        let job_api = Api::<SparkApplication>::namespaced(kubernetes.client.clone(), namespace);
        let job = kubernetes.call(job_api.get(name)).await.map_err(unavailable)?;
        let status = job.status.clone().unwrap_or_default();
        let run = find_run(&status, run_number, job.uid().unwrap_or_default())?;

        let cluster_api = Api::<Cached>::all(kubernetes.client.clone());
        let listed = kubernetes.call(cluster_api.list(&ListParams::default())).await;
        let clusters = listed.map_err(unavailable)?.items;
        let found =
            clusters.iter().find(|cluster| status.cluster.as_ref() == Some(&cluster.name_any()));
        let Some(spec) = found.and_then(|cluster| cluster.spec.get()) else {
            return Err(unavailable("the run's YarnCluster is gone"));
        };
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
        if let Some(submission) = &status.submission
            && submission.has_masks
        {
            let stored = cluster
                .masks(&run, &user, &submission.staging_directory)
                .await
                .map_err(unavailable)?;
            masks.merge(&stored.unwrap_or_default());
        }
        let drivers = recorded_drivers(&status, &run);
        Ok(LogSource { cluster, run, user, masks, drivers })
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

/// Returns the run with that number, or else the current one. `owner` is the job's uid.
fn find_run(status: &Status, number: Option<i64>, owner: String) -> Result<Run, Refusal> {
    let number = number.unwrap_or(status.run_number());
    let id = if number == status.run_number() {
        status.spark_application_id.as_ref()
    } else {
        let earlier = status.runs.iter().find(|run| run.number == number);
        earlier.and_then(|run| run.spark_application_id.as_ref())
    };
    if let Some(id) = id
        && let Ok(id) = id.parse()
        && let Some(user) = &status.user
    {
        return Ok(Run { id, user: user.clone(), owner });
    }
    Err(unavailable(format!("the status shows no YARN application for run {number}")))
}

/// Returns the driver's container in each attempt. The status has them only for the current run.
fn recorded_drivers(status: &Status, run: &Run) -> BTreeMap<u32, String> {
    let mut drivers = BTreeMap::new();
    if status.spark_application_id != Some(run.id.to_string()) {
        return drivers;
    }
    for attempt in &status.attempts {
        if let Ok(number) = attempt.number.try_into()
            && let Some(container) = &attempt.container_id
        {
            drivers.insert(number, container.clone());
        }
    }
    drivers
}
