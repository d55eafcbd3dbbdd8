//! Installing the operator: with Helm, with kustomize, with Cargo, and as an image.

mod chart;
mod programs;

use std::process::{Child, Command};

use crate::support::*;

/// An operator besides the sandbox's own, which is killed when dropped.
struct OwnOperator(Child);

impl OwnOperator {
    fn start(command: &mut Command) -> Self {
        let log = std::fs::File::create(sandbox().path("logs/own-operator.log")).unwrap();
        Self(command.stderr(log).spawn().unwrap())
    }

    fn log() -> String {
        std::fs::read_to_string(sandbox().path("logs/own-operator.log")).unwrap()
    }
}

impl Drop for OwnOperator {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

fn run_spark_pi(name: &str) -> Job {
    let spec = serde_json::json!({"mainApplicationFile": "hdfs:///apps/examples/spark-pi.jar", "executor": {"instances": 1}});
    let job = Job::apply(name, spec);
    assert_mentions(&job.completes()["logs"]["driver"]["stdout"], &["Pi is roughly 3.1"]);
    job
}
