//! Works out a quota's `status.sizing`: what the admission policy must know about the clusters so
//! that it never counts a job as larger than the operator would.

use super::Sizing;
use crate::api::cluster::YarnClusterSpec;
use crate::spark::Settings;

/// The settings that `config/quota-policy/policy.yaml` reads.
const KEYS: [&str; 25] = [
    "spark.driver.cores",
    "spark.driver.memory",
    "spark.driver.memoryOverhead",
    "spark.driver.memoryOverheadFactor",
    "spark.driver.minMemoryOverhead",
    "spark.dynamicAllocation.enabled",
    "spark.dynamicAllocation.maxExecutors",
    "spark.executor.cores",
    "spark.executor.instances",
    "spark.executor.memory",
    "spark.executor.memoryOverhead",
    "spark.executor.memoryOverheadFactor",
    "spark.executor.minMemoryOverhead",
    "spark.executor.pyspark.memory",
    "spark.executor.resource.gpu.amount",
    "spark.memory.offHeap.enabled",
    "spark.memory.offHeap.size",
    "spark.streaming.dynamicAllocation.enabled",
    "spark.yarn.am.cores",
    "spark.yarn.am.memory",
    "spark.yarn.am.memoryOverhead",
    "spark.yarn.am.memoryOverheadFactor",
    "spark.yarn.am.minMemoryOverhead",
    "spark.yarn.priority",
    "spark.yarn.queue",
];
/// Settings that older versions of Spark ignore, each with the first version that uses it.
const HEEDED_SINCE: [(&str, u32, u32); 4] = [
    ("spark.yarn.am.memoryOverheadFactor", 3, 3),
    ("spark.memory.offHeap.enabled", 3, 0),
    ("spark.driver.memoryOverheadFactor", 3, 3),
    ("spark.executor.memoryOverheadFactor", 3, 3),
];

impl Sizing {
    /// Adds a cluster to those that this describes. `step_mib` is the multiple to which the
    /// cluster's scheduler rounds memory, or 1 while that is not known.
    pub fn cover(&mut self, name: &str, cluster: &YarnClusterSpec, step_mib: u64) {
        self.clusters.push(name.to_owned());
        if cluster.default == Some(true) {
            // The policy looks up a job that names no cluster under the empty name.
            self.clusters.push(String::new());
        }
        let step = step_mib.max(1).try_into().unwrap_or(1);
        self.memory_step_mib = greatest_common_divisor(self.memory_step_mib, step);
        for distribution in &cluster.spark.distributions {
            let layers = cluster.layers(distribution).unwrap_or_default();
            self.defaulted.extend(keys_in(&layers.defaults));
            self.uncertain.extend(keys_in(&layers.enforced));
            let version = distribution.to_spark().version;
            for (key, major, minor) in HEEDED_SINCE {
                if !version.since(major, minor) {
                    self.uncertain.push(key.to_owned());
                }
            }
        }
        for list in [&mut self.clusters, &mut self.defaulted, &mut self.uncertain] {
            list.sort();
            list.dedup();
        }
    }
}

/// Those of the policy's [`KEYS`] that `settings` sets.
fn keys_in(settings: &Settings) -> impl Iterator<Item = String> {
    KEYS.into_iter().filter(|key| settings.get(key).is_some()).map(str::to_owned)
}

fn greatest_common_divisor(left: i64, right: i64) -> i64 {
    if right == 0 { left } else { greatest_common_divisor(right, left % right) }
}
