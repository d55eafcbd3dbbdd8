//! The sizes of a job's containers, by Spark's arithmetic.

use super::{Cause, Job, Program, Reason, Settings, Version};
use crate::hadoop::yarn::Container;

const DEFAULT_HEAP_MIB: u64 = 1024;
const DEFAULT_MASTER_HEAP_MIB: u64 = 512;
const MASTER: &str = "yarn.am";
const DEFAULT_OVERHEAD_FACTOR: f64 = 0.1;
const MINIMUM_OVERHEAD_MIB: u64 = 384;

/// What one driver or executor asks YARN for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub heap_mib: u64,
    /// Overhead, and for an executor also off-heap and Python memory.
    pub beyond_heap_mib: u64,
    pub cores: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resources {
    pub driver: Request,
    /// The application master, in client mode. In cluster mode the driver is that.
    pub master: Option<Request>,
    pub executor: Request,
}

impl Request {
    pub fn container(self) -> Container {
        Container {
            memory_mib: self.heap_mib.saturating_add(self.beyond_heap_mib),
            cores: self.cores,
        }
    }

    fn of(settings: &Settings, role: &str, version: Version) -> Result<Self, Cause> {
        let key = |name: &str| format!("spark.{role}.{name}");
        let heap_mib = settings.mebibytes(&key("memory")).unwrap_or(if role == MASTER {
            DEFAULT_MASTER_HEAP_MIB
        } else {
            DEFAULT_HEAP_MIB
        });
        if let (0, Some(setting)) = (heap_mib, settings.get(&key("memory"))) {
            return Err(setting.invalid("is less than 1 MiB; give a size such as 1g"));
        }
        let positive = |text: &str| {
            text.parse().ok().filter(|factor: &f64| *factor > 0.0 && factor.is_finite())
        };
        let factor = settings.read(&key("memoryOverheadFactor"), "a number above 0", positive)?;
        let factor = factor.filter(|_| version.since(3, 3)).unwrap_or(DEFAULT_OVERHEAD_FACTOR);
        let by_factor = (heap_mib as f64 * factor) as u64;
        let minimum = settings.mebibytes(&key("minMemoryOverhead")).filter(|_| version.since(4, 0));
        let overhead = settings.mebibytes(&key("memoryOverhead"));
        Ok(Self {
            heap_mib,
            beyond_heap_mib: overhead
                .unwrap_or(by_factor.max(minimum.unwrap_or(MINIMUM_OVERHEAD_MIB))),
            cores: settings.at_least(&key("cores"), 1)?.unwrap_or(1),
        })
    }

    fn check_fits(self, role: &str, field: &str, largest: Container) -> Result<(), Cause> {
        let Container { memory_mib, cores } = self.container();
        let message = if memory_mib > largest.memory_mib {
            format!(
                "the {role} needs {memory_mib} MiB ({} of heap and {} beyond it), and the cluster's \
                 largest container has {} MiB; lower {field}.memory or its overhead",
                self.heap_mib, self.beyond_heap_mib, largest.memory_mib
            )
        } else if cores > largest.cores {
            format!(
                "the {role} needs {cores} cores, and the cluster's largest container has {}; \
                 lower {field}.cores",
                largest.cores
            )
        } else {
            return Ok(());
        };
        Err(Cause::new(Reason::ContainerTooLarge, message))
    }
}

impl Resources {
    pub fn of(job: &Job, version: Version) -> Result<Self, Cause> {
        let settings = &job.settings;
        check_executor_count(settings)?;
        let mut executor = Request::of(settings, "executor", version)?;
        let extras = [
            (
                settings.flag("spark.memory.offHeap.enabled")? && version.since(3, 0),
                "spark.memory.offHeap.size",
            ),
            (job.program == Program::Python, "spark.executor.pyspark.memory"),
        ];
        for (applies, key) in extras {
            let extra = settings.mebibytes(key).filter(|_| applies).unwrap_or(0);
            executor.beyond_heap_mib = executor.beyond_heap_mib.saturating_add(extra);
        }
        let master = job.is_client.then(|| Request::of(settings, MASTER, version)).transpose()?;
        Ok(Self { driver: Request::of(settings, "driver", version)?, master, executor })
    }

    /// The first container on YARN.
    pub fn first(&self) -> Request {
        self.master.unwrap_or(self.driver)
    }

    /// YARN checks only the driver. A job whose executors cannot fit would start and then fail.
    pub fn check_fit(&self, largest: Container) -> Result<(), Cause> {
        match self.master {
            Some(master) => master.check_fits("application master", "spark.yarn.am", largest)?,
            None => self.driver.check_fits("driver", "spec.driver", largest)?,
        }
        self.executor.check_fits("executor", "spec.executor", largest)
    }
}

fn check_executor_count(settings: &Settings) -> Result<(), Cause> {
    const MAXIMUM: &str = "spark.dynamicAllocation.maxExecutors";
    let is_dynamic = settings.flag("spark.dynamicAllocation.enabled")?;
    let maximum = settings.at_least(MAXIMUM, 0_u32)?.filter(|_| is_dynamic);
    for key in [
        "spark.executor.instances",
        "spark.dynamicAllocation.minExecutors",
        "spark.dynamicAllocation.initialExecutors",
    ] {
        let count = settings.at_least(key, 0_u32)?;
        if count.zip(maximum).is_some_and(|(count, maximum)| count > maximum)
            && let Some((setting, bound)) = settings.get(key).zip(settings.get(MAXIMUM))
        {
            return Err(
                setting.invalid(format!("is above {}; lower it, or raise that", bound.origin))
            );
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn memory(job: &Job) -> (u64, u64) {
        let resources = Resources::of(job, Version(3, 5)).unwrap();
        (resources.driver.container().memory_mib, resources.executor.container().memory_mib)
    }

    #[test]
    fn overhead_is_a_tenth_with_a_floor_unless_it_is_given() {
        assert_eq!(memory(&Job::example(&[])), (1408, 1408));
        let job = Job::example(&[
            ("spark.driver.memory", "5g"),
            ("spark.executor.memoryOverhead", "100"),
        ]);
        assert_eq!(memory(&job), (5632, 1124));
    }

    #[test]
    fn off_heap_and_python_memory_count_only_when_in_use() {
        let sizes =
            [("spark.memory.offHeap.size", "1g"), ("spark.executor.pyspark.memory", "100m")];
        assert_eq!(memory(&Job::example(&sizes)).1, 1408);

        let enabled = [sizes[0], sizes[1], ("spark.memory.offHeap.enabled", "True")];
        let python = Job { program: Program::Python, ..Job::example(&enabled) };
        assert_eq!(memory(&python).1, 1408 + 1024 + 100);
    }

    #[test]
    fn overhead_counts_against_the_largest_container() {
        let resources =
            Resources::of(&Job::example(&[("spark.executor.memory", "8g")]), Version(3, 5))
                .unwrap();
        let cause = resources.check_fit(Container { memory_mib: 8192, cores: 4 }).unwrap_err();
        assert_eq!(cause.reason, Reason::ContainerTooLarge);
        assert!(
            cause.message.contains("9011 MiB") && cause.message.contains("spec.executor.memory")
        );
    }
}
