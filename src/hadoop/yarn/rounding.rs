//! How YARN's scheduler rounds a requested size up to the size of the container that it allocates.

use super::Container;

const HADOOPS_DEFAULT: Container = Container { memory_mib: 1024, cores: 1 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rounding {
    /// The scheduler's minimum allocation.
    pub smallest: Container,
    /// A container's size is a multiple of this. For the Capacity Scheduler it equals `smallest`.
    pub step: Container,
}

impl Default for Rounding {
    fn default() -> Self {
        Self { smallest: HADOOPS_DEFAULT, step: HADOOPS_DEFAULT }
    }
}

impl Rounding {
    pub fn apply(self, request: Container) -> Container {
        let Self { smallest, step } = self;
        let memory_mib = request.memory_mib.max(smallest.memory_mib);
        let cores = request.cores.max(smallest.cores);
        Container {
            memory_mib: memory_mib.checked_next_multiple_of(step.memory_mib).unwrap_or(memory_mib),
            cores: cores.checked_next_multiple_of(step.cores).unwrap_or(cores),
        }
    }
}
