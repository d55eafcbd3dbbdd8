//! A job's sizes, held against what is known of its surroundings. Pure.

use anyhow::{Result, anyhow};
use kube::ResourceExt;
use serde::Serialize;

use crate::api::application::{Allocation, Inputs, Unmet};
use crate::api::cluster::{Amount, Layers, Namespace, YarnCluster, is_same_queue};
use crate::api::quota::{Placement, SparkQuota, Usage};
use crate::cli::parse::JobManifest;
use crate::hadoop::yarn::{Container, Rounding};
use crate::spark::resources::{Request, Resources};
use crate::spark::{Cause, Demand, Job, Version};

const MOST_USEFUL_CORES: u32 = 5;
const MOST_USEFUL_MIB: u64 = 64 * 1024;
const NOTABLE_LOSS_MIB: u64 = 256;

#[derive(Default)]
pub struct Surroundings {
    pub namespace: String,
    pub cluster: Option<YarnCluster>,
    pub quotas: Vec<SparkQuota>,
    pub inputs: Inputs,
    /// For when the cluster does not tell.
    pub step_mib: Option<u64>,
}

#[derive(Serialize)]
pub struct Estimate {
    pub name: String,
    pub containers: Vec<Sized>,
    pub total: Total,
    /// In client mode. It is not part of the total, and counts against no SparkQuota.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pod: Option<Sized>,
    pub checks: Vec<Check>,
    pub advice: Vec<String>,
}

/// In all of these, a figure without a bound is null.
#[derive(Serialize)]
pub struct Sized {
    pub role: &'static str,
    pub count: Option<u64>,
    #[serde(rename = "heapMiB")]
    pub heap_mib: u64,
    /// With off-heap and PySpark memory.
    #[serde(rename = "overheadMiB")]
    pub overhead_mib: u64,
    #[serde(rename = "memoryMiB")]
    pub memory_mib: u64,
    pub cores: u32,
}

#[derive(Serialize)]
pub struct Total {
    #[serde(rename = "memoryMiB")]
    pub memory_mib: Option<u64>,
    pub cores: Option<u64>,
}

#[derive(Serialize)]
pub struct Check {
    pub what: &'static str,
    pub fits: bool,
    pub message: String,
}

pub fn amount(mebibytes: Option<u64>) -> String {
    match mebibytes {
        None => "no bound".into(),
        Some(size) if size > 0 && size.is_multiple_of(1024) => format!("{} GiB", size / 1024),
        Some(size) => format!("{size} MiB"),
    }
}

fn container(amount: &Amount) -> Container {
    Container {
        memory_mib: amount.memory_mib.unsigned_abs(),
        cores: amount.cores.try_into().unwrap_or(u32::MAX),
    }
}

fn error(cause: Cause) -> anyhow::Error {
    anyhow!(cause.message)
}

fn check(what: &'static str, outcome: Result<String, String>) -> Check {
    let fits = outcome.is_ok();
    let (Ok(message) | Err(message)) = outcome;
    Check { what, fits, message }
}

impl Estimate {
    pub fn of(manifest: &JobManifest, around: &Surroundings) -> Result<Self> {
        let spec = &manifest.spec;
        let (mut layers, mut version) = (
            Layers::default(),
            spec.spark_version.as_deref().and_then(Version::parse).unwrap_or(Version(4, 0)),
        );
        if let Some(cluster) = &around.cluster {
            let distribution =
                cluster.spec.distribution(spec.spark_version.as_deref()).map_err(error)?;
            (layers, version) = (
                cluster.spec.layers(distribution).map_err(error)?,
                distribution.to_spark().version,
            );
        }
        let job = spec.to_sized_job(&around.inputs, layers).map_err(|unmet| match unmet {
            Unmet::Invalid(cause) => error(cause),
            Unmet::Missing(message) => anyhow!(message),
        })?;
        let (rounding, resources) =
            (around.rounding(), Resources::of(&job, version).map_err(error)?);
        let demand = Demand::of(&job, version, rounding).map_err(error)?;
        let sized = |role: &'static str, request: Request, count: Option<u64>| {
            let Container { memory_mib, cores } = rounding.apply(request.container());
            Sized {
                role,
                count,
                heap_mib: request.heap_mib,
                overhead_mib: request.beyond_heap_mib,
                memory_mib,
                cores,
            }
        };
        let containers = vec![
            sized(if job.is_client { "app master" } else { "driver" }, resources.first(), Some(1)),
            sized("executor", resources.executor, demand.executors),
        ];

        let Container { memory_mib, cores } = resources.driver.container();
        let pod = job.is_client.then(|| Sized {
            memory_mib,
            cores,
            ..sized("driver's Pod", resources.driver, Some(1))
        });

        let mut advice = advice(&containers);
        if let Some(name) = spec.spark_config_map.as_ref().filter(|_| around.inputs.0.is_empty()) {
            advice.push(format!(
                "ConfigMap {name} was not read, and its settings may change these figures"
            ));
        }
        let queue = around.queue(&job);
        let mut checks = around
            .cluster
            .iter()
            .flat_map(|cluster| cluster_checks(cluster, &resources, demand, queue.as_deref()))
            .collect::<Vec<Check>>();
        let priority = job.settings.at_least("spark.yarn.priority", 0).map_err(error)?;
        for quota in &around.quotas {
            let allowed = quota.spec.queues.first().map_or("", String::as_str);
            let placement = Placement {
                queue: queue.as_deref().unwrap_or(allowed),
                priority,
                active_deadline_seconds: spec.lifecycle.active_deadline_seconds,
            };
            checks.push(check("quota", quota_check(quota, demand.into(), &placement)));
        }
        Ok(Self {
            name: manifest.name.clone(),
            total: Total { memory_mib: demand.memory_mib, cores: demand.cores },
            containers,
            pod,
            checks,
            advice,
        })
    }
}

impl Surroundings {
    fn rounding(&self) -> Rounding {
        let status = self.cluster.as_ref().and_then(|cluster| cluster.status.as_ref());
        let assumed = Container { memory_mib: self.step_mib.unwrap_or(1024), cores: 1 };
        let smallest =
            status.and_then(|status| status.minimum_allocation.as_ref()).map_or(assumed, container);
        Rounding {
            smallest,
            step: status
                .and_then(|status| status.allocation_step.as_ref())
                .map_or(smallest, container),
        }
    }

    fn queue(&self, job: &Job) -> Option<String> {
        let namespace = Namespace { name: self.namespace.clone(), labels: Default::default() };
        let granted =
            || Some(self.cluster.as_ref()?.spec.grant(&namespace, None, None).ok()?.queue);
        job.settings.text("spark.yarn.queue").map(str::to_owned).or_else(granted)
    }
}

fn advice(containers: &[Sized]) -> Vec<String> {
    let mut advice = Vec::new();
    for Sized { role, count, heap_mib, overhead_mib, memory_mib, cores } in containers {
        let lost = memory_mib.saturating_sub(heap_mib.saturating_add(*overhead_mib));
        let in_all = lost.saturating_mul(count.unwrap_or(1));
        if *role == "executor" && in_all >= NOTABLE_LOSS_MIB {
            let total = amount(Some(in_all));
            advice.push(format!("rounding leaves {lost} MiB of each executor unused, {total} in all; for the same cost, the heap could have {} MiB if memoryOverhead is set to what it is now", heap_mib + lost));
        }
        if *role == "executor" && *cores > MOST_USEFUL_CORES {
            advice.push(format!("more than {MOST_USEFUL_CORES} cores in one executor rarely read HDFS any faster; use more executors with fewer cores"));
        }
        if *role == "executor" && heap_mib.saturating_add(*overhead_mib) > MOST_USEFUL_MIB {
            advice.push("an executor of more than 64 GiB has long pauses for garbage collection; use more and smaller ones".into());
        }
    }
    advice
}

fn cluster_checks(
    cluster: &YarnCluster,
    resources: &Resources,
    demand: Demand,
    queue: Option<&str>,
) -> Vec<Check> {
    let (status, mut checks) = (cluster.status.clone().unwrap_or_default(), Vec::new());
    if let Some(largest) = status.maximum_allocation.as_ref().map(container) {
        let fits = format!(
            "the largest container has {} and {} cores",
            amount(Some(largest.memory_mib)),
            largest.cores
        );
        checks.push(check(
            "nodes",
            resources.check_fit(largest).map(|()| fits).map_err(|cause| cause.message),
        ));
    }
    let Some(queue) = queue.filter(|_| !status.queues.is_empty()) else { return checks };
    let known = status.queues.iter().find(|known| {
        is_same_queue(&known.name, queue) || known.name.ends_with(&format!(".{queue}"))
    });
    let most = known.map(|known| {
        known
            .maximum_memory_mib
            .or(status.capacity.as_ref().map(|all| all.memory_mib))
            .unwrap_or(i64::MAX)
            .unsigned_abs()
    });
    let holds = format!("queue {queue} holds {} at the most", amount(most));
    checks.push(check(
        "queue",
        match most.zip(demand.memory_mib) {
            _ if known.is_none() => {
                Err(format!("the cluster has no queue {queue}, unless YARN creates it"))
            }
            Some((most, needed)) if needed > most => {
                Err(format!("{holds}, so the job cannot get all of its containers"))
            }
            _ => Ok(holds),
        },
    ));
    checks
}

fn quota_check(
    quota: &SparkQuota,
    job: Allocation,
    placement: &Placement,
) -> Result<String, String> {
    let (name, status) = (quota.name_any(), quota.status.clone().unwrap_or_default());
    quota
        .spec
        .check_size(&name, &job)
        .and(quota.spec.check_placement(&name, placement))
        .map_err(|cause| cause.message)?;
    let used = status.used.as_ref().map(Usage::from).unwrap_or_default();
    Ok(
        match (quota.spec.shortage(&name, used, Usage::of(&job)), status.waiting_count.unwrap_or(0))
        {
            (Some(shortage), _) => format!("it would wait for now: {shortage}"),
            (None, 0) => format!("SparkQuota {name} has room for it now"),
            (None, waiting) => format!("SparkQuota {name} has {waiting} waiting before it"),
        },
    )
}
