//! Drivers in Pods, which the sandbox's stand-in for a kubelet runs as local processes.

use reqwest::Method;
use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

fn in_pod(arguments: &[&str], changes: Value) -> Value {
    probe(arguments, merged(json!({"mode": "client"}), changes))
}

fn pod_path(job: &Job) -> String {
    format!("/api/v1/namespaces/{}/pods/{}-driver", job.namespace, job.name)
}

fn pod(job: &Job) -> Option<Value> {
    sandbox().kubernetes_text(&pod_path(job)).ok().map(|pod| serde_json::from_str(&pod).unwrap())
}

/// Its driver is running, and its application waits in the parked queue.
fn parked_driver(name: &str, changes: Value) -> Job {
    let job = Job::apply(name, in_pod(&["succeed"], merged(json!({"queue": "parked"}), changes)));
    awaiting_yarn(&job, 1);
    job
}

fn awaiting_yarn(job: &Job, run: i64) -> Value {
    job.until("its application", |status| {
        status["runNumber"].as_i64().unwrap_or(1) == run
            && status["applicationState"]["reason"] == "WaitingForResources"
    })
}

fn states_in_yarn(job: &Job) -> Vec<String> {
    let mut reports = job.in_yarn();
    reports.sort_by_key(|report| report["startedTime"].as_i64());
    reports.iter().map(|report| text(&report["state"]).to_owned()).collect()
}

#[test]
fn the_sample_completes_in_a_restricted_pod_and_its_log_is_shown() {
    let _sandbox = shared();
    let tenant = Tenant::new("restrained", json!({}));
    namespace(tenant.name, json!({"pod-security.kubernetes.io/enforce": "restricted"}));
    sandbox().kubectl(&["create", "serviceaccount", "default", "-n", tenant.name]).unwrap();
    let sample =
        std::fs::read_to_string(sandbox::checkout().join("config/samples/client-mode.yaml"))
            .unwrap();
    let spec = serde_saphyr::from_str::<Value>(&sample).unwrap()["spec"].take();
    let job = Job::apply_in(
        tenant.name,
        "client-pi",
        merged(spec, json!({"cluster": tenant.name, "queue": "default"})),
    );

    let status = job.completes();
    assert_mentions(&status["logs"]["driver"]["stdout"], &["Pi is roughly 3.1"]);
    assert_eq!(
        [&status["attempts"][0]["exitCode"], &status["allocation"]["memoryMiB"]],
        [0, 1024 + 2048]
    );
    assert_eq!(
        [&job.in_yarn()[0]["id"], &job.in_yarn()[0]["user"]],
        [&status["sparkApplicationId"], &status["user"]]
    );
    assert_eq!(
        pod(&job).unwrap()["spec"]["containers"][0]["resources"]["requests"],
        json!({"cpu": "1", "memory": "1408Mi"})
    );
    assert_eq!(sandbox().kubectl(&["get", "secrets", "-n", tenant.name, "-o=name"]).unwrap(), "");
    assert!(
        Outcome::of(&mut plugin(&["logs", "-n", tenant.name, &job.name]))
            .ok()
            .contains("Pi is roughly 3.1")
    );
}

#[test]
fn submit_runs_a_python_driver_with_its_files_and_secrets() {
    let _sandbox = shared();
    let folder = tempfile::tempdir().unwrap();
    let script = "import sys, helper\nfrom pyspark.sql import SparkSession\nspark = SparkSession.builder.getOrCreate()\n\
        total = spark.sparkContext.parallelize([1, 2], 1).map(helper.double).sum()\nspark.stop()\n\
        print('result', total, open('rates.csv').read(), sys.argv[1:])";
    for (name, content) in
        [("job.py", script), ("helper.py", "def double(n): return 2 * n"), ("rates.csv", "CHF")]
    {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let mut submit = plugin(&[
        "submit",
        "--master",
        "yarn-client",
        "--num-executors",
        "1",
        "--py-files",
        "helper.py",
        "--files",
        "rates.csv",
    ]);
    let outcome = Outcome::of(submit.current_dir(&folder).args([
        "job.py",
        "é `$x` }}",
        "--password",
        "hunter2",
    ]));
    assert!(pod(&outcome.job()).is_some());
    assert_mentions(&outcome.ok().into(), &["result 6 CHF ['é `$x` }}', '--password', '*****']"]);
}

#[test]
fn a_driver_that_throws_has_failed_although_yarn_reports_success() {
    let _sandbox = shared();
    let job = Job::apply("client-throws", in_pod(&["stop-and-throw"], json!({})));
    let status = job.ends("FAILED", "UserException");
    assert_mentions(&status["applicationState"]["errorMessage"], &["the ledger does not balance"]);
    assert_eq!(job.in_yarn()[0]["finalStatus"], "SUCCEEDED");
}

#[test]
fn an_edit_a_suspension_and_a_deletion_end_the_pod_and_the_application() {
    let _sandbox = shared();
    let job = parked_driver("client-steered", json!({}));
    let first = pod(&job).unwrap()["metadata"]["uid"].take();
    job.patch(json!({"arguments": ["edited"]}));
    let status = awaiting_yarn(&job, 2);
    assert!(status["runs"][0]["reason"] == "Replaced" && status["driverInfo"]["podUid"] != first);
    assert_eq!(states_in_yarn(&job), ["KILLED", "ACCEPTED"]);

    job.patch(json!({"suspend": true}));
    job.in_state("SUSPENDED");
    assert_eq!(states_in_yarn(&job), ["KILLED"; 2]);
    assert_eq!(pod(&job).unwrap()["status"]["phase"], "Failed");
    job.patch(json!({"suspend": false}));
    let status = awaiting_yarn(&job, 3);
    job.delete();
    assert_eq!(states_in_yarn(&job), ["KILLED"; 3]);
    // No garbage collector is running.
    let left = pod(&job).unwrap();
    assert_eq!(
        [&left["status"]["phase"], &left["metadata"]["ownerReferences"][0]["name"]],
        ["Failed", "client-steered"]
    );
    assert!(!is_staged(&status));
}

#[test]
fn a_pod_that_vanishes_unseen_leaves_no_application_and_is_not_started_again() {
    let _sandbox = exclusive();
    let job = parked_driver("client-vanishes", json!({"restartPolicy": {"type": "Always"}}));
    sandbox().kill(Daemon::Operator).unwrap();
    sandbox()
        .kubernetes_send(Method::DELETE, &pod_path(&job), &json!({"gracePeriodSeconds": 0}))
        .unwrap();
    sandbox().start(&[Daemon::Operator]).unwrap();
    job.ends("FAILED", "Lost");
    assert_eq!((pod(&job), states_in_yarn(&job)), (None, vec!["KILLED".to_owned()]));
}

#[test]
fn each_end_of_a_pod_has_its_cause() {
    let _sandbox = shared();
    let hanging = |name: &str| {
        let job = Job::apply(name, in_pod(&["hang-early", Signal::new("never").path()], json!({})));
        job.in_state("RUNNING");
        job
    };
    let starved = hanging("client-starved");
    let pid = std::fs::read_to_string(
        sandbox().pod_folder("default", "client-starved-driver").join("pid"),
    )
    .unwrap();
    sandbox::shell::run(std::process::Command::new("sh").args(["-c", r#"kill -KILL "$0""#, &pid]))
        .unwrap();
    assert_mentions(
        &starved.ends("FAILED", "KilledForMemory")["applicationState"]["errorMessage"],
        &["memoryOverhead"],
    );

    let evicted = hanging("client-evicted");
    let eviction = json!({"status": {"phase": "Failed", "reason": "Evicted", "message": "The node was low on resource: ephemeral-storage."}});
    sandbox()
        .kubernetes_send(Method::PATCH, &format!("{}/status", pod_path(&evicted)), &eviction)
        .unwrap();
    assert_mentions(
        &evicted.ends("FAILED", "PodEvicted")["applicationState"]["errorMessage"],
        &["ephemeral-storage", "restartPolicy"],
    );

    // The finalizer keeps it in sight for longer than the operator takes to look.
    let deleted = parked_driver("client-deleted", json!({}));
    let finalizers = |list: Value| {
        sandbox()
            .kubernetes_send(
                Method::PATCH,
                &pod_path(&deleted),
                &json!({"metadata": {"finalizers": list}}),
            )
            .unwrap()
    };
    finalizers(json!(["example.com/slow"]));
    sandbox().kubernetes_send(Method::DELETE, &pod_path(&deleted), &json!({})).unwrap();
    deleted.ends("FAILED", "PodDeleted");
    finalizers(json!([]));
    assert_eq!(states_in_yarn(&deleted), ["KILLED"]);
}

#[test]
fn a_pod_that_does_not_start_says_why() {
    let _sandbox = shared();
    let cases = [
        ("client-no-image", json!({"image": "absent"}), "ImagePullFailed", "spec.imagePullSecrets"),
        (
            "client-no-node",
            json!({"podTemplate": {"spec": {"nodeSelector": {"gpu": "yes"}}}}),
            "PodUnschedulable",
            "0/1 nodes",
        ),
    ];
    for (name, changes, reason, phrase) in cases {
        let job = Job::apply(name, in_pod(&[], changes));
        assert_mentions(
            &job.until(reason, |status| status["applicationState"]["reason"] == reason)["applicationState"]
                ["message"],
            &[phrase],
        );
        job.patch(json!({"startingDeadlineSeconds": 1}));
        job.ends("FAILED", "StartingDeadlineExceeded");
        assert_eq!(pod(&job), None);
    }

    let closed = TestCluster::apply("no-pods", json!({"clientMode": null}));
    let cases = [
        (json!({"cluster": closed.name}), "NotGranted", ["spec.mode", "clientMode.enabled"]),
        (
            json!({"podTemplate": {"spec": {"hostNetwork": true}}}),
            "InvalidSpec",
            ["spec.podTemplate.spec.hostNetwork", "cannot set"],
        ),
        (
            json!({"executor": {"env": [{"name": "A", "value": "$B"}]}}),
            "InvalidSpec",
            ["spec.executor.env[A]", "client mode"],
        ),
    ];
    assert_all_refused("client-refused", json!({"mode": "client"}), cases);
}

#[test]
fn a_driver_that_leaves_its_grant_is_killed() {
    let _sandbox = shared();
    let cluster = TestCluster::apply(
        "batch-only",
        json!({"tenants": [{"namespaces": ["default"], "users": ["spark"], "queues": ["batch"]}]}),
    );
    let cases = [
        ("client-strays", ["spark.yarn.queue", "parked"], "NotGranted"),
        ("client-poses", ["user", "etl"], "WrongOwner"),
    ];
    for (name, [key, value], reason) in cases {
        let arguments = ["with-property", key, value];
        let job = Job::apply(name, in_pod(&arguments, json!({"cluster": cluster.name})));
        assert_mentions(
            &job.until("Finished", |status| !condition(status, "Finished").is_null())["applicationState"]
                ["errorMessage"],
            &[value],
        );
        assert_eq!(job.status()["applicationState"]["reason"], reason);
        assert_eq!(pod(&job).unwrap()["status"]["phase"], "Failed");
        assert_ne!(job.in_yarn()[0]["finishedTime"], 0);
    }
}

#[test]
fn nodes_that_cannot_reach_the_pod_are_named() {
    let _sandbox = shared();
    // An address on loopback at which nothing listens.
    let arguments = ["with-property", "spark.driver.host", "127.255.0.1"];
    let status = Job::apply("client-unreachable", in_pod(&arguments, json!({})))
        .ends("FAILED", "DriverUnreachable");
    assert_mentions(
        &status["applicationState"]["errorMessage"],
        &["127.255.0.1:7078", "NodeManagers"],
    );
}
