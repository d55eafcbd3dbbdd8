//! Ordinary runs, from `kubectl apply` to `kubectl delete`.

use serde_json::{Value, json};

use crate::jobs::samples::apply_sample;
use crate::support::*;

fn assert_prints_pi(status: &Value) {
    let driver = &status["logs"]["driver"];
    assert_eq!(status["logs"]["state"], "Final");
    assert_mentions(&driver["stdout"], &["Pi is roughly 3.1"]);
    assert_eq!(driver["stdout"], yarn_log(status, "stdout"));
    assert_eq!(driver["stdoutTruncated"], false);

    let stderr = yarn_log(status, "stderr");
    assert_eq!(driver["stderr"], stderr[stderr.len() - 8192..]);
    assert_eq!(driver["stderrTruncated"], true);
}

#[test]
fn the_sparkpi_sample_completes_and_never_runs_again() {
    let _sandbox = shared();
    let job = apply_sample("sparkpi");
    job.kubectl("wait", &["--for=condition=Complete", "--timeout=240s"]).unwrap();
    let status = job.completes();
    assert_prints_pi(&status);

    let report = &job.in_yarn()[0];
    for (ours, yarns) in [
        ("sparkApplicationId", "id"),
        ("user", "user"),
        ("queue", "queue"),
        ("trackingUrl", "trackingUrl"),
    ] {
        assert_eq!(text(&status[ours]), text(&report[yarns]));
    }
    // YARN goes on counting until the last container has gone.
    for (ours, yarns) in [("memorySeconds", "memorySeconds"), ("coreSeconds", "vcoreSeconds")] {
        assert!((1..=report[yarns].as_i64().unwrap()).contains(&status[ours].as_i64().unwrap()));
    }
    let times = ["submissionTime", "startTime", "terminationTime"].map(|time| text(&status[time]));
    assert!(times.is_sorted(), "{times:?}");
    assert_eq!(status["attempts"][0]["exitCode"], 0);
    assert_eq!(job.events_up_to("Completed"), ["Submitted", "Running", "Succeeding", "Completed"]);

    sandbox().kubectl(&["apply", "-f", "config/samples/sparkpi.yaml"]).unwrap();
    job.kubectl(
        "patch",
        &["--type=merge", "-p", r#"{"spec": {"arguments": ["11"], "updatePolicy": "Never"}}"#],
    )
    .unwrap();
    let edited = job.until("the edit", |status| !condition(status, "EditIgnored").is_null());
    assert_eq!(edited["applicationState"]["state"], "COMPLETED");
    assert_eq!(edited["logs"], status["logs"]);
    assert_eq!(job.in_yarn().len(), 1);
}

#[test]
fn the_pi_script_that_pyspark_ships_completes() {
    let _sandbox = shared();
    let status = apply_sample("pyspark-pi").completes();
    assert_prints_pi(&status);
    assert_eq!(status["queue"], "root.batch");
}

#[test]
fn a_job_that_fails_once_shows_both_attempts_and_the_first_ones_cause() {
    let _sandbox = shared();
    let job = Job::apply("fails-once", probe(&["fail-once"], json!({"maxAppAttempts": 2})));
    let status = job.completes();

    let [first, second] = &status["attempts"].as_array().unwrap()[..] else { panic!("{status:#}") };
    let cause = json!({"reason": "UserException", "message": "java.lang.IllegalStateException: the first attempt fails"});
    assert_eq!((&first["exitCode"], &first["cause"]), (&json!(15), &cause));
    assert_eq!((&second["exitCode"], &second["cause"]), (&json!(0), &Value::Null));
    assert!(text(&first["terminationTime"]) <= text(&second["startTime"]));
    assert_eq!(first["node"], job.in_yarn()[0]["masterNodeId"]);
    assert_eq!(status["logs"]["driver"]["attempt"], 2);
    assert!(job.events_up_to("Completed").contains(&"AttemptFailed".to_owned()));
}

#[test]
fn the_cluster_caps_the_attempts_and_the_status_says_so() {
    let _sandbox = shared();
    let job = Job::apply("capped", probe(&["exit", "3"], json!({"maxAppAttempts": 9})));
    let status = job.ends("FAILED", "DriverFailed");
    assert_eq!(status["maxAppAttempts"], 3);
    assert_mentions(&condition(&status, "AttemptsCapped")["message"], &["9", "allows 3"]);
    let codes: Vec<&Value> =
        status["attempts"].as_array().unwrap().iter().map(|a| &a["exitCode"]).collect();
    assert_eq!(codes, [3, 3, 3]);
}

#[test]
fn a_waiting_job_says_why_and_deleting_it_kills_it() {
    let _sandbox = shared();
    let changes = json!({
        "queue": "parked",
        "priority": 4,
        "tags": ["Nightly"],
        "attemptFailuresValidityInterval": "1h",
        "driver": {"memory": "1.5Gi", "memoryOverhead": 1000, "cores": 2},
    });
    let job = Job::apply("waits", probe(&["succeed"], changes));
    let status = job.in_state("SUBMITTED");
    assert_eq!(status["applicationState"]["reason"], "WaitingForResources");
    assert_mentions(&status["applicationState"]["message"], &["root.parked"]);

    let report = eventually("the driver's request", || {
        job.in_yarn().pop().filter(|report| report["resourceRequests"].is_array())
    });
    assert_eq!((&report["priority"], &report["applicationType"]), (&json!(4), &json!("SPARK")));
    assert_mentions(
        &report["applicationTags"],
        &["nightly", text(&job.resource()["metadata"]["uid"])],
    );
    assert_eq!(report["resourceRequests"][0]["capability"]["memory"], 3072, "2536 MiB, rounded up");

    let staging = staging_of(&job.id());
    let listing = sandbox::shell::run(sandbox().client("hdfs").args([
        "dfs",
        "-stat",
        "%a %n",
        &staging,
        &format!("{staging}/*"),
    ]));
    assert_eq!(listing.unwrap(), format!("1700 {}\n644 __spark_conf__.zip\n", job.id()));

    job.delete();
    let report = &job.in_yarn()[0];
    assert_eq!(report["state"], "KILLED");
    assert_mentions(&report["diagnostics"], &["SparkApplication default/waits was deleted"]);
    assert!(!sandbox().hdfs_exists(&staging).unwrap());
}

#[test]
fn a_running_job_has_live_tails_and_deleting_it_kills_it() {
    let _sandbox = shared();
    let job = Job::apply("runs-on", probe(&["wait", Signal::new("never").path()], json!({})));
    let status = job.awaiting_signal();
    assert_eq!(status["logs"]["state"], "Live");
    assert!(status["memorySeconds"].as_i64().unwrap() > 0);

    job.delete();
    assert_eq!(job.in_yarn()[0]["state"], "KILLED");
    assert!(!sandbox().hdfs_exists(&staging_of(text(&status["sparkApplicationId"]))).unwrap());
}

#[test]
fn staged_files_stay_where_and_when_the_job_asks() {
    let _sandbox = shared();
    let settings = json!({"spark.yarn.preserve.staging.files": "true", "spark.yarn.stagingDir": "/tmp/own staging"});
    let job = Job::apply("preserved", probe(&["exit", "4"], json!({"sparkConf": settings})));
    assert_eq!(job.in_state("FAILED")["attempts"][0]["exitCode"], 4);
    let archive = format!("/tmp/own staging/spark/.sparkStaging/{}/__spark_conf__.zip", job.id());
    job.delete();
    assert!(sandbox().hdfs_exists(&archive).unwrap());
}

#[test]
fn waiting_jobs_cost_one_list_and_no_writes() {
    let _sandbox = shared();
    let proxy = Proxy::start(None);
    let cluster = TestCluster::apply("counted", json!({"resourceManagerUrls": [proxy.url]}));
    let spec = parked(json!({"cluster": cluster.name}));
    let jobs: Vec<Job> =
        (0..12).map(|number| Job::apply(&format!("idle-{number}"), spec.clone())).collect();
    for job in &jobs {
        job.in_state("SUBMITTED");
    }

    let versions = || {
        jobs.iter()
            .map(|job| job.resource()["metadata"]["resourceVersion"].take())
            .collect::<Vec<_>>()
    };
    let five_lists = || {
        let first = proxy.requests_since(0).len();
        eventually("five lists", || {
            let requests = proxy.requests_since(first);
            (requests.iter().filter(|line| line.contains("applicationTags=")).count() >= 5)
                .then_some(requests)
        })
    };
    // The scheduler may still be changing its mind about why they wait.
    five_lists();
    let before = versions();
    let requests = five_lists();
    assert_eq!(versions(), before);
    assert!(!requests.iter().any(|line| line.contains("/apps/")), "{requests:#?}");
}

#[test]
fn the_operator_has_only_the_rights_that_we_ship() {
    let _sandbox = shared();
    let kubeconfig = format!("--kubeconfig={}", sandbox().path("operator-kubeconfig").display());
    let identity = sandbox().kubectl(&[&kubeconfig, "auth", "whoami"]).unwrap();
    assert!(identity.contains("system:serviceaccount:spark-yarn-operator:spark-yarn-operator"));
    for request in [
        ["list", "secrets"],
        ["watch", "configmaps"],
        ["patch", "scheduledsparkapplications"],
        ["patch", "yarnclusters"],
    ] {
        let answer = sandbox().kubectl(&[&kubeconfig, "auth", "can-i", request[0], request[1]]);
        assert!(answer.unwrap_err().to_string().contains("\nno"), "{request:?}");
    }
}
