//! Crashes, outages and several operators, none of which may run a job twice or lose it.

mod model;
mod outages;
mod recovery;
mod replicas;
mod shards;
