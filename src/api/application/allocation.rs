//! The resources that a run counts against its namespace's quotas.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::spark::Demand;

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Allocation {
    /// The memory of all containers in MiB, each rounded up as YARN does.
    #[serde(rename = "memoryMiB")]
    pub memory_mib: Option<i64>,
    /// The cores of the driver and all executors.
    pub cores: Option<i64>,
    /// The number of executors. Under dynamic allocation, this is the maximum.
    pub executors: Option<i64>,
    /// The GPUs of all executors.
    pub gpus: Option<i64>,
    /// The longest run time, in seconds, that the quotas allowed when the run was admitted.
    pub max_seconds: Option<i64>,
    /// Set if the run has held more memory or cores than its spec asked for for a minute: the most
    /// that it has held. Quotas then count this instead.
    pub overrun: Option<Overrun>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct Overrun {
    /// The memory of all containers, in MiB.
    #[serde(rename = "memoryMiB")]
    pub memory_mib: i64,
    /// The cores of all containers.
    pub cores: i64,
}

impl From<Demand> for Allocation {
    fn from(demand: Demand) -> Self {
        // Cap each figure at 2^52, so that sums stay far from overflowing and JSON keeps it exact.
        let figure = |value: Option<u64>| value.map(|value| value.min(1 << 52).cast_signed());
        Self {
            memory_mib: figure(demand.memory_mib),
            cores: figure(demand.cores),
            executors: figure(demand.executors),
            gpus: figure(demand.gpus),
            ..Self::default()
        }
    }
}
