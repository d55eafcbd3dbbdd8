//! Bad input is refused at `kubectl apply` if the schema can see it, and else before YARN runs it.

use serde_json::{Value, json};

use crate::support::*;

fn dry_run(changes: Value) -> anyhow::Result<String> {
    let manifest = Job::manifest("dry-run", &probe(&[], changes)).to_string();
    let mut kubectl = sandbox().client("kubectl");
    sandbox::shell::run_with_input(
        kubectl.args(["create", "--dry-run=server", "-f", "-"]),
        &manifest,
    )
}

#[test]
fn the_schema_names_the_field_and_the_remedy() {
    let _sandbox = shared();
    let cases = [
        (json!({"maxAppAttempts": 0}), "spec.maxAppAttempts", "1 means no retry"),
        (json!({"driver": {"memory": "lots"}}), "spec.driver.memory", "such as 512m"),
        (
            json!({"executor": {"memoryOverhead": 4_294_967_296_u64}}),
            "spec.executor.memoryOverhead",
            "counts MiB",
        ),
        (json!({"executor": {"cores": 0}}), "spec.executor.cores", "1 or more"),
        (json!({"mainClass": ""}), "spec.mainClass", "name of the class"),
        (json!({"mainApplicationFile": null}), "spec.mainApplicationFile", "sql.text"),
        (json!({"sql": {"variables": {"a": "b"}}}), "spec.sql", "only a SQL job"),
        (
            json!({"deps": {"sha256": {"https://a.invalid/a": "abc"}}}),
            "spec.deps.sha256",
            "64 hexadecimal",
        ),
        (json!({"deps": {"jars": vec!["a.jar"; 1001]}}), "spec.deps.jars", "at most 1000"),
        (json!({"sparkConfFrom": {"spark.a": {}}}), "spec.sparkConfFrom", "either secretKeyRef or"),
        (json!({"mainApplicationFile": "hdfs:///a.py"}), "spec.mainClass", "remove the field"),
        (json!({"type": "Python", "mainClass": null}), "spec.type", "leave it out"),
        (json!({"mode": "local"}), "spec.mode", "\"cluster\""),
        (json!({"image": "spark"}), "spec.mode", "set this to client"),
        (json!({"queue": "q".repeat(300)}), "spec.queue", "256"),
        (json!({"arguments": vec!["a".repeat(100_000); 3]}), "spec.arguments", "file on HDFS"),
        (json!({"tags": ["a,b"]}), "spec.tags", "without a comma"),
        (json!({"sparkConf": {"fs.defaultFS": "x"}}), "spec.sparkConf", "hadoopConf"),
        (
            json!({"driver": {"env": [{"name": "A-B"}]}}),
            "spec.driver.env[0].name",
            "letters, digits",
        ),
        (
            json!({"driver": {"env": [{"name": "A"}, {"name": "A"}]}}),
            "spec.driver.env[1]",
            "Duplicate",
        ),
        (
            json!({"attemptFailuresValidityInterval": "soon"}),
            "spec.attemptFailuresValidityInterval",
            "30m",
        ),
        (json!({"executors": {}}), "spec.executors", "unknown field"),
    ];
    for (changes, field, remedy) in cases {
        let refusal = dry_run(changes).expect_err(field).to_string();
        assert_mentions(&json!(refusal), &[field, remedy]);
    }
}

#[test]
fn every_spelling_of_a_size_asks_yarn_for_the_same() {
    let _sandbox = shared();
    let spellings =
        [json!("4g"), json!("4G"), json!("4096m"), json!("4gb"), json!("4Gi"), json!(4096)];
    for (index, memory) in spellings.into_iter().enumerate() {
        // One MiB more would be rounded up to the next GiB.
        let changes =
            json!({"queue": "parked", "driver": {"memory": memory, "memoryOverhead": "1024"}});
        let job = Job::apply(&format!("size-{index}"), probe(&[], changes));
        job.in_state("SUBMITTED");
        let request = eventually("the driver's request", || {
            job.in_yarn()[0]["resourceRequests"][0]["capability"]["memory"].as_i64()
        });
        assert_eq!(request, 5120, "{memory}");
    }
}

#[test]
fn what_the_schema_cannot_see_fails_the_submission_before_anything_is_staged() {
    let _sandbox = shared();
    sandbox().hdfs_mkdir("/apps/closed", "someone-else", "700").unwrap();
    let file = |uri: &str| json!({"mainApplicationFile": uri});
    let cases = [
        (
            file("hdfs:///apps/none.jar"),
            "FileNotFound",
            ["spec.mainApplicationFile", "/apps/none.jar"],
        ),
        (file("hdfs:///apps"), "FileNotFound", ["spec.mainApplicationFile", "no such file"]),
        (
            file("hdfs:///apps/closed/a.jar"),
            "RejectedByHdfs",
            ["spec.mainApplicationFile", "Permission denied"],
        ),
        (file("/etc/hostname"), "InvalidSpec", ["operator's own disk", "hdfs:///"]),
        (file("file:///etc/hostname"), "InvalidSpec", ["operator's own disk", "hdfs:///"]),
        (file("hdfs://apps/a.jar"), "InvalidSpec", ["spec.mainApplicationFile", "three slashes"]),
        (
            json!({"driver": {"memory": "8g"}}),
            "ContainerTooLarge",
            ["8192 MiB", "spec.driver.memory"],
        ),
        (json!({"executor": {"cores": 5}}), "ContainerTooLarge", ["has 4", "spec.executor.cores"]),
        (
            json!({"driver": {"javaOptions": "-Xmx2g"}}),
            "InvalidSpec",
            ["spec.driver.javaOptions", "spec.driver.memory"],
        ),
        (
            json!({"sparkConf": {"spark.executor.memory": "2g"}}),
            "InvalidSpec",
            ["contradicts", "spec.executor.memory"],
        ),
        (json!({"sparkVersion": "2.4"}), "InvalidSpec", ["spec.sparkVersion", "3.5.10"]),
        (json!({"proxyUser": "hdfs"}), "NotGranted", ["spec.proxyUser", "grants it spark"]),
        (
            json!({"sparkConf": {"spark.yarn.queue": "nope"}}),
            "NotGranted",
            ["spark.yarn.queue", "default, batch, parked"],
        ),
    ];
    assert_all_refused("refused", json!({}), cases);
}

#[test]
fn a_refusal_by_hdfs_or_yarn_leaves_nothing_and_a_corrected_spec_runs() {
    let _sandbox = shared();
    let spec = |settings: Value| parked(json!({"sparkConf": settings}));
    let job = Job::apply("corrected", spec(json!({"spark.yarn.stagingDir": "hdfs:///apps"})));
    let status = job.ends("SUBMISSION_FAILED", "RejectedByHdfs");
    assert_mentions(
        &status["applicationState"]["errorMessage"],
        &["cannot stage", "Permission denied"],
    );

    job.update(spec(json!({"spark.yarn.am.nodeLabelExpression": "gpu"})));
    let status = job.ends("SUBMISSION_FAILED", "RejectedByYarn");
    assert_mentions(&status["applicationState"]["errorMessage"], &["label"]);

    job.update(spec(json!({})));
    job.in_state("SUBMITTED");
    assert_eq!(job.in_yarn().len(), 1);
}

#[test]
fn an_unreadable_resource_stops_no_other_and_can_still_be_killed() {
    let _sandbox = exclusive();
    // A CRD of a later version lets through what this operator does not know.
    let modes = "/spec/versions/0/schema/openAPIV3Schema/properties/spec/properties/mode/enum";
    let patch_crd = |operation: Value| {
        let patch = json!([operation]).to_string();
        sandbox()
            .kubectl(&[
                "patch",
                "crd",
                "sparkapplications.sparkyarn.io",
                "--type=json",
                "-p",
                &patch,
            ])
            .unwrap()
    };
    patch_crd(json!({"op": "add", "path": format!("{modes}/0"), "value": "remote"}));
    eventually("the changed CRD", || dry_run(json!({"mode": "remote"})).ok());

    let waiting = parked(json!({}));
    let unreadable_spec = merged(waiting.clone(), json!({"mode": "remote"}));
    let edited = Job::apply("becomes-unreadable", waiting.clone());
    edited.in_state("SUBMITTED");
    edited.update(unreadable_spec.clone());
    sandbox().stop(sandbox::Daemon::Operator).unwrap();
    let unreadable = Job::apply("unreadable", unreadable_spec);
    sandbox().start(&[sandbox::Daemon::Operator]).unwrap();

    let status = unreadable.ends("SUBMISSION_FAILED", "InvalidSpec");
    assert_mentions(&status["applicationState"]["errorMessage"], &["mode", "remote"]);
    Job::apply("readable", waiting).in_state("SUBMITTED");
    edited.delete();
    assert_eq!(edited.in_yarn()[0]["state"], "KILLED");
    unreadable.delete();
    patch_crd(json!({"op": "remove", "path": format!("{modes}/0")}));
}
