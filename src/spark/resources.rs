//! The sizes of a job's containers, computed as Spark computes them.

use super::component::Component;
use super::{Cause, Job, Program, Reason, Settings, Version, keys};
use crate::hadoop::yarn::Container;

// These defaults are Spark's.
const DEFAULT_HEAP_MIB: u64 = 1024;
const DEFAULT_MASTER_HEAP_MIB: u64 = 512;
const DEFAULT_OVERHEAD_FACTOR: f64 = 0.1;
const DEFAULT_MINIMUM_OVERHEAD_MIB: u64 = 384;

/// The memory and cores that one driver, executor or application master needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub heap_mib: u64,
    /// The memory overhead. For an executor, this includes off-heap and Python memory.
    pub beyond_heap_mib: u64,
    pub cores: u32,
}

/// The size of each kind of process of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resources {
    pub driver: Request,
    /// The application master in client mode. In cluster mode, the driver is the master.
    pub master: Option<Request>,
    pub executor: Request,
}

impl Request {
    /// The container to ask YARN for, before its scheduler rounds the size up.
    pub fn container(self) -> Container {
        Container {
            memory_mib: self.heap_mib.saturating_add(self.beyond_heap_mib),
            cores: self.cores,
        }
    }

    fn of(settings: &Settings, component: Component, version: Version) -> Result<Self, Cause> {
        let heap_mib = heap_mib(settings, component)?;
        Ok(Self {
            heap_mib,
            beyond_heap_mib: overhead_mib(settings, component, heap_mib, version)?,
            cores: settings.at_least(&component.key("cores"), 1)?.unwrap_or(1),
        })
    }

    fn check_fits(self, component: Component, largest: Container) -> Result<(), Cause> {
        let Container { memory_mib, cores } = self.container();
        let name = component.name();
        if memory_mib > largest.memory_mib {
            let message = format!(
                "the {name} needs {memory_mib} MiB ({} of heap and {} beyond it), and the \
                 cluster's largest container has {} MiB; lower {} or its overhead",
                self.heap_mib,
                self.beyond_heap_mib,
                largest.memory_mib,
                component.field("memory")
            );
            return Err(Cause::new(Reason::ContainerTooLarge, message));
        }
        if cores > largest.cores {
            let message = format!(
                "the {name} needs {cores} cores, and the cluster's largest container has {}; \
                 lower {}",
                largest.cores,
                component.field("cores")
            );
            return Err(Cause::new(Reason::ContainerTooLarge, message));
        }
        Ok(())
    }
}

impl Resources {
    /// Computes the sizes from the job's settings, and checks those settings.
    pub fn of(job: &Job, version: Version) -> Result<Self, Cause> {
        let settings = &job.settings;
        check_executor_counts(settings)?;
        let mut executor = Request::of(settings, Component::Executor, version)?;
        let extra_mib = executor_extra_mib(job, version)?;
        executor.beyond_heap_mib = executor.beyond_heap_mib.saturating_add(extra_mib);
        let master = if job.is_client {
            Some(Request::of(settings, Component::ApplicationMaster, version)?)
        } else {
            None
        };
        let driver = Request::of(settings, Component::Driver, version)?;
        Ok(Self { driver, master, executor })
    }

    /// The size of the application's first container on YARN. That is the driver in cluster mode,
    /// and the application master in client mode.
    pub fn first(&self) -> Request {
        self.master.unwrap_or(self.driver)
    }

    /// Fails if any of the job's containers on YARN exceeds the cluster's `largest` one.
    ///
    /// At submission, YARN checks only the first container. A job whose executors do not fit would
    /// start, and fail later.
    pub fn check_fit(&self, largest: Container) -> Result<(), Cause> {
        match self.master {
            Some(master) => master.check_fits(Component::ApplicationMaster, largest)?,
            None => self.driver.check_fits(Component::Driver, largest)?,
        }
        self.executor.check_fits(Component::Executor, largest)
    }
}

fn heap_mib(settings: &Settings, component: Component) -> Result<u64, Cause> {
    let key = component.key("memory");
    let default = match component {
        Component::ApplicationMaster => DEFAULT_MASTER_HEAP_MIB,
        Component::Driver | Component::Executor => DEFAULT_HEAP_MIB,
    };
    let heap_mib = settings.mebibytes(&key).unwrap_or(default);
    if heap_mib == 0
        && let Some(setting) = settings.get(&key)
    {
        return Err(setting.invalid("is less than 1 MiB; give a size such as 1g"));
    }
    Ok(heap_mib)
}

/// The memory overhead that the job gives, or else a fraction of the heap with a minimum.
fn overhead_mib(
    settings: &Settings,
    component: Component,
    heap_mib: u64,
    version: Version,
) -> Result<u64, Cause> {
    // The factor is read first, so that an invalid one is refused even where it is not used.
    let factor_key = component.key("memoryOverheadFactor");
    let given_factor = settings.read(&factor_key, "a number above 0", parse_factor)?;
    if let Some(overhead) = settings.mebibytes(&component.key("memoryOverhead")) {
        return Ok(overhead);
    }
    // Older versions of Spark ignore these two settings.
    let factor = match given_factor {
        Some(factor) if version.since(3, 3) => factor,
        _ => DEFAULT_OVERHEAD_FACTOR,
    };
    let minimum = match settings.mebibytes(&component.key("minMemoryOverhead")) {
        Some(minimum) if version.since(4, 0) => minimum,
        _ => DEFAULT_MINIMUM_OVERHEAD_MIB,
    };
    let by_factor = (heap_mib as f64 * factor) as u64;
    Ok(by_factor.max(minimum))
}

fn parse_factor(text: &str) -> Option<f64> {
    text.parse().ok().filter(|factor: &f64| *factor > 0.0 && factor.is_finite())
}

/// The off-heap and Python memory that Spark adds to each executor's container.
fn executor_extra_mib(job: &Job, version: Version) -> Result<u64, Cause> {
    let settings = &job.settings;
    let mut extra_mib = 0;
    if settings.flag(keys::OFF_HEAP_ENABLED)? && version.since(3, 0) {
        extra_mib += settings.mebibytes(keys::OFF_HEAP_SIZE).unwrap_or(0);
    }
    if job.program == Program::Python {
        extra_mib += settings.mebibytes(keys::EXECUTOR_PYSPARK_MEMORY).unwrap_or(0);
    }
    Ok(extra_mib)
}

/// Checks that each number of executors is valid, and is within dynamic allocation's maximum.
fn check_executor_counts(settings: &Settings) -> Result<(), Cause> {
    let is_dynamic = settings.flag(keys::DYNAMIC_ALLOCATION_ENABLED)?;
    let maximum = settings.at_least(keys::MAX_EXECUTORS, 0_u32)?.unwrap_or(u32::MAX);
    for key in [keys::EXECUTOR_INSTANCES, keys::MIN_EXECUTORS, keys::INITIAL_EXECUTORS] {
        let count = settings.at_least(key, 0_u32)?.unwrap_or(0);
        if is_dynamic
            && count > maximum
            && let Some(setting) = settings.get(key)
            && let Some(bound) = settings.get(keys::MAX_EXECUTORS)
        {
            let problem = format!("is above {}; lower it, or raise that maximum", bound.origin);
            return Err(setting.invalid(problem));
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
