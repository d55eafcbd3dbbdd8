//! Tails from every format that YARN writes, and what the status says when there are none.

use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

const INDEXED: [(&str, &str); 2] = [
    ("yarn.log-aggregation.file-formats", "IFile"),
    (
        "yarn.log-aggregation.file-controller.IFile.class",
        "org.apache.hadoop.yarn.logaggregation.filecontroller.ifile.LogAggregationIndexedFileController",
    ),
];
const GZ: (&str, &str) = ("yarn.nodemanager.log-aggregation.compression-type", "gz");
const ROLLING: (&str, &str) =
    ("yarn.nodemanager.log-aggregation.roll-monitoring-interval-seconds", "3600");

/// Two attempts of 10 MB each, so that the file has several blocks and a record to skip.
fn assert_tails_are_the_end_of_yarn_logs(name: &str) {
    let job = Job::apply(name, probe(&["print-and-throw", "300000"], json!({"maxAppAttempts": 2})));
    let status = job.ends("FAILED", "UserException");
    let logs = &status["logs"];
    assert_eq!(
        (&logs["state"], &logs["driver"]["attempt"]),
        (&json!("Final"), &json!(2)),
        "{logs:#}"
    );
    assert_mentions(&logs["message"], &["stdout", "truncated"]);
    for file in ["stdout", "stderr"] {
        let whole = yarn_log(&status, file);
        assert!(Outcome::of(&mut plugin(&["logs", name, "--file", file])).ok() == whole);
        assert_eq!(
            logs["driver"][file],
            whole[whole.len().saturating_sub(8192)..],
            "{name}: {file}"
        );
    }
}

#[test]
fn plain_tfile() {
    let _sandbox = shared();
    assert_tails_are_the_end_of_yarn_logs("tfile");
}

#[test]
fn compressed_indexed_and_rolled_files() {
    let mut exclusive = exclusive();
    let formats = [
        ("tfile-gz", vec![GZ]),
        ("tfile-rolled", vec![ROLLING]),
        ("indexed", INDEXED.to_vec()),
        ("indexed-gz-rolled", [&INDEXED[..], &[GZ, ROLLING]].concat()),
    ];
    for (name, settings) in formats {
        exclusive.restart_with(&[Daemon::NodeManager], &settings);
        assert_tails_are_the_end_of_yarn_logs(name);
    }
}

#[test]
fn without_aggregation_the_final_tails_come_from_the_node() {
    let mut exclusive = exclusive();
    exclusive.restart_with(
        &[Daemon::ResourceManager, Daemon::NodeManager],
        &[("yarn.log-aggregation-enable", "false")],
    );
    let status = Job::apply("not-aggregated", probe(&["print-and-throw", "1"], json!({})))
        .ends("FAILED", "UserException");
    assert_eq!(status["logs"]["state"], "Final");
    assert_eq!(status["logs"]["driver"]["stdout"], "line 1 of the probe's output\n");
}

#[test]
fn a_cluster_can_shorten_tails_or_switch_them_off() {
    let _sandbox = shared();
    let logs_with = |name: &'static str, tails: Value| {
        let cluster = TestCluster::apply(name, json!({"logTails": tails}));
        let job =
            Job::apply(name, probe(&["print-and-throw", "99"], json!({"cluster": cluster.name})));
        job.ends("FAILED", "UserException")["logs"].take()
    };
    assert_eq!(
        text(&logs_with("short-tails", json!({"maxBytes": 256}))["driver"]["stdout"]).len(),
        256
    );
    let off = json!({"state": "Unavailable", "message": "the YarnCluster switches log tails off"});
    assert_eq!(logs_with("no-tails", json!({"enabled": false})), off);
}
