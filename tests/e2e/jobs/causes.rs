//! Each way to fail gets its own reason and a useful sentence.

use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

/// The job and its one attempt must give the same cause.
#[track_caller]
fn assert_fails(job: &Job, reason: &str, exit_code: Value, phrases: &[&str]) -> Value {
    let status = job.ends("FAILED", reason);
    let message = &status["applicationState"]["errorMessage"];
    assert_mentions(message, phrases);
    assert_eq!(text(message).lines().count(), 1);
    let attempt = &status["attempts"][0];
    assert_eq!(attempt["cause"], json!({"reason": reason, "message": message}));
    assert_eq!(attempt["exitCode"], exit_code);
    status
}

#[track_caller]
fn assert_run_fails(name: &str, spec: Value, reason: &str, exit_code: i32, phrases: &[&str]) {
    let _sandbox = shared();
    assert_fails(&Job::apply(name, spec), reason, json!(exit_code), phrases);
}

#[test]
fn an_exception_is_a_failure_although_yarn_says_finished() {
    let _sandbox = shared();
    let job = Job::apply("throws", probe(&["throw"], json!({})));
    job.kubectl("wait", &["--for=condition=Failed", "--timeout=240s"]).unwrap();
    assert_fails(
        &job,
        "UserException",
        json!(15),
        &["IllegalStateException: the ledger does not balance"],
    );
    assert_eq!(job.in_yarn()[0]["state"], "FINISHED");
}

#[test]
fn an_exception_before_spark_starts() {
    let spec = probe(&["throw-early", "today"], json!({}));
    assert_run_fails(
        "throws-early",
        spec,
        "UserException",
        13,
        &["IllegalArgumentException: no input for today"],
    );
}

#[test]
fn each_attempt_of_a_python_job_gets_the_last_line_of_its_traceback() {
    let _sandbox = shared();
    let job = Job::apply("raises", python_probe(&["raise"], json!({"maxAppAttempts": 2})));
    let status = assert_fails(&job, "UserException", json!(13), &["KeyError: 'no rate for CHF'"]);
    assert_eq!(status["attempts"][1]["cause"], status["attempts"][0]["cause"]);
}

#[test]
fn a_missing_class() {
    let spec = probe(&[], json!({"mainClass": "no.Such"}));
    assert_run_fails("no-class", spec, "ClassNotFound", 13, &["no.Such", "spec.mainClass"]);
}

#[test]
fn a_container_that_outgrows_its_memory() {
    let spec = probe(
        &["fill-container"],
        json!({"driver": {"javaOptions": "-XX:MaxDirectMemorySize=8g"}}),
    );
    assert_run_fails(
        "outgrows",
        spec,
        "KilledForMemory",
        -104,
        &["of 1 GB physical", "raise spec.driver.memoryOverhead"],
    );
}

#[test]
fn a_full_heap() {
    let spec = probe(&["fill-heap"], json!({}));
    assert_run_fails(
        "fills-heap",
        spec,
        "OutOfMemory",
        13,
        &["Java heap space; raise spec.driver.memory"],
    );
}

#[test]
fn a_program_that_never_starts_spark() {
    assert_run_fails(
        "no-spark",
        probe(&["return-early"], json!({})),
        "NoSparkContext",
        13,
        &["SparkSession"],
    );
}

#[test]
fn a_jvm_that_does_not_start() {
    let spec = probe(&["succeed"], json!({"driver": {"javaOptions": "-Xms4g"}}));
    assert_run_fails("no-jvm", spec, "DriverFailed", 1, &["Initial heap size"]);
}

#[test]
fn executors_that_do_not_start() {
    let changes = json!({"executor": {"javaOptions": "-Xms4g"}, "sparkConf": {"spark.executor.maxNumFailures": "1"}});
    let spec = probe(&["wait", Signal::new("never").path()], changes);
    assert_run_fails("no-executors", spec, "ExecutorsFailed", 11, &["executors"]);
}

#[test]
fn a_file_that_changes_before_the_node_fetches_it() {
    let _sandbox = shared();
    sandbox().hdfs_write("/apps/tests/replaced.py", "1").unwrap();
    let changes =
        json!({"mainApplicationFile": "hdfs:///apps/tests/replaced.py", "queue": "parked"});
    let job = Job::apply("not-localized", python_probe(&[], changes));
    job.in_state("SUBMITTED");
    sandbox().hdfs_write("/apps/tests/replaced.py", "2").unwrap();
    yarn(&["application", "-changeQueue", "default", "-appId", &job.id()]);

    let status = assert_fails(&job, "FileNotLocalized", json!(-1000), &["replaced.py", "changed"]);
    assert_eq!(status["queue"], "root.default");
    assert_eq!(status["logs"]["state"], "Unavailable");
}

#[test]
fn a_kill_names_who_did_it() {
    let _sandbox = shared();
    let job = Job::apply("killed", parked(json!({})));
    job.in_state("SUBMITTED");
    let mut kill = sandbox().client("yarn");
    sandbox::shell::run(kill.env("HADOOP_USER_NAME", "oncall").args([
        "application",
        "-kill",
        &job.id(),
    ]))
    .unwrap();

    let status = assert_fails(&job, "Killed", Value::Null, &["killed by user oncall"]);
    assert_eq!(
        status["logs"],
        json!({"state": "Unavailable", "message": "the driver never started"})
    );
}

#[test]
fn a_queue_that_yarn_does_not_have() {
    let _sandbox = shared();
    let tenants = json!([{"namespaces": ["default"], "users": ["spark"], "queues": ["*"]}]);
    let cluster = TestCluster::apply("any-queue", json!({"tenants": tenants}));
    let spec = |queue| probe(&["succeed"], json!({"cluster": cluster.name, "queue": queue}));
    let job = Job::apply("no-queue", spec("nope"));
    let status = job.ends("SUBMISSION_FAILED", "UnknownQueue");
    assert_mentions(&status["applicationState"]["errorMessage"], &["no queue nope", "spec.queue"]);

    job.update(spec("parked"));
    assert_ne!(job.in_state("SUBMITTED")["sparkApplicationId"], status["sparkApplicationId"]);
}

#[test]
fn a_lost_node_keeps_the_last_live_tail() {
    let mut exclusive = exclusive();
    exclusive.restart_with(
        &[Daemon::ResourceManager],
        &[("yarn.nm.liveness-monitor.expiry-interval-ms", "9000")],
    );
    let job = Job::apply("loses-node", probe(&["wait", Signal::new("never").path()], json!({})));
    job.awaiting_signal();
    sandbox().kill(Daemon::NodeManager).unwrap();

    let status = assert_fails(&job, "NodeLost", json!(-100), &["node was lost"]);
    assert_eq!(status["logs"]["state"], "Unavailable");
    assert_mentions(&status["logs"]["message"], &["yarn logs -applicationId"]);
    assert_eq!(status["logs"]["driver"]["stdout"], "waiting for the signal\n");
}

#[test]
fn a_driver_that_another_queue_preempts() {
    let mut exclusive = exclusive();
    let preemption = "yarn.resourcemanager.monitor.capacity.preemption";
    let keys = [
        "monitoring_interval",
        "max_wait_before_kill",
        "total_preemption_per_round",
        "natural_termination_factor",
    ]
    .map(|name| format!("{preemption}.{name}"));
    let mut settings = vec![
        ("yarn.resourcemanager.scheduler.monitor.enable", "true"),
        ("yarn.nodemanager.resource.memory-mb", "8192"),
    ];
    settings.extend(keys.iter().map(String::as_str).zip(["500", "500", "1", "1"]));
    exclusive.restart_with(&[Daemon::ResourceManager, Daemon::NodeManager], &settings);

    let hanging = |queue: &str, memory: &str| {
        let changes = json!({"queue": queue, "driver": {"memory": memory}, "sparkConf": {"spark.yarn.am.waitTime": "1h"}});
        probe(&["hang-early", Signal::new("never").path()], changes)
    };
    let greedy = Job::apply("greedy", hanging("default", "7g"));
    greedy.awaiting_signal();
    let _entitled = Job::apply("entitled", hanging("batch", "2g"));
    assert_fails(&greedy, "Preempted", json!(-102), &["other work"]);
}
