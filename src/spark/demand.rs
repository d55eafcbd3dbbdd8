//! The most that YARN will allocate to a job, which is what a quota counts.

use super::resources::Resources;
use super::{Cause, Job, Settings, Version, keys};
use crate::hadoop::yarn::Rounding;

/// Spark's default for the number of executors on YARN.
const DEFAULT_EXECUTORS: u32 = 2;
/// A job can ask for GPUs by Spark's name for them or by YARN's. The larger number counts.
const GPU_KEYS: [&str; 2] =
    [keys::EXECUTOR_GPUS, "spark.yarn.executor.resource.yarn.io/gpu.amount"];

/// The totals of a job's containers on YARN when it has all of its executors.
///
/// A figure is `None` if it has no bound, as under dynamic allocation without a maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Demand {
    pub memory_mib: Option<u64>,
    pub cores: Option<u64>,
    pub executors: Option<u64>,
    pub gpus: Option<u64>,
}

impl Demand {
    /// Adds up the job's containers, each rounded up as the cluster's scheduler would do it.
    pub fn of(job: &Job, version: Version, rounding: Rounding) -> Result<Self, Cause> {
        let resources = Resources::of(job, version)?;
        let master = rounding.apply(resources.first().container());
        let executor = rounding.apply(resources.executor.container());
        let executors = max_executors(&job.settings)?.map(u64::from);
        let total = |for_master: u64, per_executor: u64| {
            executors.map(|count| count.saturating_mul(per_executor).saturating_add(for_master))
        };
        let gpus = gpus_per_executor(&job.settings)?;
        Ok(Self {
            memory_mib: total(master.memory_mib, executor.memory_mib),
            cores: total(master.cores.into(), executor.cores.into()),
            // Executors without GPUs need none, even if their number has no bound.
            gpus: if gpus == 0 { Some(0) } else { total(0, gpus.into()) },
            executors,
        })
    }
}

/// The most executors that the job can have, or `None` under dynamic allocation without a maximum.
fn max_executors(settings: &Settings) -> Result<Option<u32>, Cause> {
    for prefix in ["spark.streaming.dynamicAllocation", "spark.dynamicAllocation"] {
        if settings.flag(&format!("{prefix}.enabled"))? {
            return settings.at_least(&format!("{prefix}.maxExecutors"), 0);
        }
    }
    let instances = settings.at_least(keys::EXECUTOR_INSTANCES, 0)?;
    Ok(Some(instances.unwrap_or(DEFAULT_EXECUTORS)))
}

fn gpus_per_executor(settings: &Settings) -> Result<u32, Cause> {
    let mut gpus = 0_u32;
    for key in GPU_KEYS {
        gpus = gpus.max(settings.at_least(key, 0)?.unwrap_or(0));
    }
    Ok(gpus)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hadoop::yarn::Container;
    use crate::spark::{Program, Setting};

    fn demand(settings: &[(&str, &str)], rounding: Rounding) -> Demand {
        let mut job = Job::new(Program::Python, None);
        for (key, value) in settings {
            job.settings.add(&format!("spark.{key}"), Setting::new(*value, *key)).unwrap();
        }
        Demand::of(&job, Version(3, 5), rounding).unwrap()
    }

    #[test]
    fn every_container_is_rounded_up_with_all_its_memory() {
        let settings = [
            ("driver.memory", "5g"),
            ("executor.instances", "20"),
            ("executor.memory", "4g"),
            ("executor.cores", "4"),
            ("executor.resource.gpu.amount", "2"),
        ];
        let expected = Demand {
            memory_mib: Some(106 * 1024),
            cores: Some(81),
            executors: Some(20),
            gpus: Some(40),
        };
        assert_eq!(demand(&settings, Rounding::default()), expected);

        let extras = [
            ("yarn.executor.memoryOverhead", "1024"),
            ("executor.pyspark.memory", "1g"),
            ("unsafe.offHeap", "true"),
            ("memory.offHeap.size", "1g"),
        ];
        assert_eq!(demand(&extras, Rounding::default()).memory_mib, Some(2048 + 2 * 4096));
    }

    #[test]
    fn the_fair_scheduler_has_a_step_besides_its_minimum() {
        let rounding = Rounding {
            smallest: Container { memory_mib: 2048, cores: 2 },
            step: Container { memory_mib: 512, cores: 1 },
        };
        let found = demand(&[("executor.memory", "2g"), ("executor.cores", "3")], rounding);
        assert_eq!((found.memory_mib, found.cores), (Some(2048 + 2 * 2560), Some(8)));
    }

    #[test]
    fn dynamic_allocation_counts_with_its_maximum() {
        for prefix in ["dynamicAllocation", "streaming.dynamicAllocation"] {
            let enabled = format!("{prefix}.enabled");
            let maximum = format!("{prefix}.maxExecutors");
            let unbounded = demand(&[(&enabled, "TRUE")], Rounding::default());
            assert_eq!(
                unbounded,
                Demand { memory_mib: None, cores: None, executors: None, gpus: Some(0) }
            );
            let bounded = [(&*enabled, "true"), (&maximum, "9"), ("executor.instances", "1")];
            assert_eq!(demand(&bounded, Rounding::default()).executors, Some(9));
            assert_eq!(demand(&bounded[1..], Rounding::default()).executors, Some(1));
        }
    }
}
