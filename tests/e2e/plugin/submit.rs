//! `submit`, under its own name and under spark-submit's.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

const SMALL: [&str; 6] =
    ["--driver-memory", "512m", "--num-executors", "1", "--conf", "spark.yarn.maxAppAttempts=1"];

#[test]
fn local_files_and_a_password_reach_the_job_and_belong_to_its_resource() {
    let _sandbox = shared();
    let folder = tempfile::tempdir().unwrap();
    let script = "import os, sys\nfrom pyspark.sql import SparkSession\nSparkSession.builder.getOrCreate()\n\
        print(open('r.csv').read(), os.path.getsize('big model.bin'), sys.argv[2], sys.argv[2][::-1])";
    for (name, content) in [
        ("job.py", script.to_owned()),
        ("rates.csv", "CHF".into()),
        ("big model.bin", "x".repeat(2 << 20)),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let mut submit = plugin(&[&["submit", "--master", "yarn-cluster"], &SMALL[..]].concat());
    submit.current_dir(&folder).env("USER", "spark").args([
        "--files",
        "rates.csv#r.csv,*.bin",
        "job.py",
        "--password",
        "hunter2",
    ]);
    Outcome::of(&mut submit).fails_with(&["big model.bin", "HADOOP_CONF_DIR"]);

    let outcome = Outcome::of(submit.env("HADOOP_CONF_DIR", sandbox().path("conf/hadoop")));
    let job = outcome.job();
    assert_eq!(outcome.ok(), "CHF 2097152 ***** 2retnuh\n");
    let resource = job.resource();
    assert!(!resource.to_string().contains("hunter2"));
    for kind in ["configmap", "secret"] {
        let owner = sandbox()
            .kubectl(&["get", kind, &job.name, "-o=jsonpath={.metadata.ownerReferences[0].uid}"])
            .unwrap();
        assert_eq!(owner, resource["metadata"]["uid"]);
    }
    // By now the run's own masks are gone.
    eventually("the clean-up", || job.status()["submission"]["hasMasks"].is_null().then_some(()));
    assert_eq!(
        Outcome::of(&mut plugin(&["logs", &job.name, "--file", "stdout"])).ok(),
        "CHF 2097152 ***** 2retnuh\n"
    );
}

#[test]
fn under_the_old_name_it_says_what_spark_submit_says() {
    let _sandbox = shared();
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(PLUGIN, folder.path().join("spark-submit")).unwrap();
    let link = |words: &[&str]| {
        let mut link = Command::new(folder.path().join("spark-submit"));
        Outcome::of(
            link.env_clear()
                .env("KUBECONFIG", sandbox().path("kubeconfig"))
                .args(SMALL)
                .args(words),
        )
    };
    let failed = link(&["hdfs:///apps/tests/probe.jar", "throw-early", "today"]);
    let job = failed.job();
    let report = format!("Application report for {} (state: FAILED)", job.id());
    failed.fails_with(&[&report, "final status: FAILED", "no input for today"]);

    let sent = link(&[
        "--queue=parked",
        "--conf",
        "spark.yarn.submit.waitAppCompletion=false",
        "hdfs:///apps/tests/probe.jar",
    ]);
    let job = sent.job();
    assert!(
        sent.stderr.contains(&format!("Submitted application {}", job.id())) && sent.code == 0,
        "{sent:#?}"
    );
    assert!(link(&["--status", &job.id()]).ok().contains("SUBMITTED"));
    link(&["--kill", &job.id()]).ok();
    job.ends("FAILED", "Killed");

    link(&["--master", "spark://old:7077", "a.jar"]).fails_with(&["only YARN"]);
    link(&["absent.jar"]).fails_with(&["cannot read absent.jar"]);
}

#[test]
fn a_dry_run_creates_nothing_and_shows_no_secret() {
    let _sandbox = shared();
    let tenant = Tenant::new("dry", json!({}));
    for place in ["--dry-run", "--dry-run=server"] {
        let words = [
            "submit",
            "-n",
            tenant.name,
            place,
            "-o",
            "json",
            "--conf",
            "spark.db.password=hunter2",
            "hdfs:///a.jar",
        ];
        let list: Value = serde_json::from_str(&Outcome::of(&mut plugin(&words)).ok()).unwrap();
        assert_eq!(list["items"][1]["data"], json!({"db-password": "*****"}));
    }
    assert_eq!(
        sandbox().kubectl(&["get", "sparkapp,secret", "-n", tenant.name, "-o=name"]).unwrap(),
        ""
    );
}
