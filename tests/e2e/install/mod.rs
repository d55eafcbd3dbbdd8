//! Installing the operator: with Helm, with kustomize, with Cargo, and as an image.

mod chart;
mod monitoring;
mod programs;
mod stored;
mod upgrade;

use crate::support::*;

fn run_spark_pi(name: &str) -> Job {
    let spec = serde_json::json!({"mainApplicationFile": "hdfs:///apps/examples/spark-pi.jar", "executor": {"instances": 1}});
    let job = Job::apply(name, spec);
    assert_mentions(&job.completes()["logs"]["driver"]["stdout"], &["Pi is roughly 3.1"]);
    job
}
