//! What the operator does about quotas.

use std::time::{Duration, Instant};

use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

fn at_place(job: &Job, place: i64) -> Value {
    job.until(&format!("place {place}"), |status| status["placeInLine"] == place)
}

#[test]
fn fifty_jobs_pass_a_quota_of_three_in_order_through_a_restart() {
    let _sandbox = exclusive();
    let tenant = Tenant::new("three", json!({}));
    tenant.limit(json!({"total": {"applications": 3}}));
    let burst = Burst::apply(tenant.name, "lined", 50, tenant.spec(json!({})));
    let status = tenant.quota_until("the line", |status| status["waitingCount"] == 47);
    assert_eq!(status["used"], json!({"applications": 3, "cores": 6, "memory": "6Gi"}));
    assert_eq!(status["waiting"], json!(Vec::from_iter((3..50).map(|n| format!("lined-{n}")))));

    for ended in 0..50 {
        let admitted = (ended + 3).min(50);
        let reports = eventually("the next job", || {
            Some(burst.in_yarn()).filter(|all| all.len() >= admitted)
        });
        let id_of = |n: usize| {
            reports
                .iter()
                .find(|report| report["name"] == format!("lined-{n}"))
                .map(|report| text(&report["id"]))
        };
        assert!(
            reports.len() == admitted && (0..admitted).all(|n| id_of(n).is_some()),
            "after {ended} ended"
        );
        sandbox().yarn_kill(id_of(ended).unwrap()).unwrap();
        if ended % 20 == 10 {
            sandbox().kill(Daemon::Operator).unwrap();
            sandbox().start(&[Daemon::Operator]).unwrap();
        }
    }

    burst.assert_each_once_as("spark");
    let times = |report: &Value| {
        ["startedTime", "finishedTime"].map(|field| report[field].as_i64().unwrap())
    };
    let spans: Vec<[i64; 2]> = burst.in_yarn().iter().map(times).collect();
    let live_at =
        |time: i64| spans.iter().filter(|[start, end]| (*start..*end).contains(&time)).count();
    assert_eq!(spans.iter().map(|[start, _]| live_at(*start)).max(), Some(3));
}

#[test]
fn priority_goes_first_a_large_job_is_not_passed_and_a_stuck_one_blocks_nobody() {
    let _sandbox = shared();
    let tenant = Tenant::new("ordered", json!({}));
    tenant.limit(json!({"total": {"memory": "5Gi"}}));
    let stuck = tenant.apply("stuck", json!({"sparkConfigMap": "absent"}));
    stuck.held_by("ReferenceNotFound");
    let first = tenant.apply("first", json!({}));
    assert_eq!(first.in_state("SUBMITTED")["allocation"]["memoryMiB"], 2048);

    let large = tenant.apply("large", json!({"executor": {"instances": 4}}));
    assert_mentions(
        &at_place(&large, 1)["applicationState"]["message"],
        &["SparkQuota team", "5Gi"],
    );
    let small = tenant.apply("smaller", json!({}));
    assert_eq!(at_place(&small, 2)["applicationState"]["state"], "QUEUED");
    let urgent = tenant.apply("urgent", json!({"priority": 1}));
    urgent.in_state("SUBMITTED");

    first.delete();
    urgent.patch(json!({"suspend": true}));
    assert!(large.in_state("SUBMITTED")["placeInLine"].is_null());
    at_place(&small, 1);
    let impatient = tenant.apply("impatient", json!({"startingDeadlineSeconds": 3}));
    let status = impatient.ends("SUBMISSION_FAILED", "StartingDeadlineExceeded");
    assert_mentions(&status["applicationState"]["errorMessage"], &["SparkQuota"]);

    sandbox().kubectl(&["delete", "sparkquota", "team", "-n", tenant.name]).unwrap();
    small.in_state("SUBMITTED");
}

#[test]
fn the_operator_counts_what_the_policy_cannot_see() {
    let _sandbox = shared();
    let conf = json!({"defaultConf": {"spark.executor.memoryOverhead": "4g"}, "enforcedConf": {"spark.executor.cores": "1", "spark.yarn.priority": "0"}});
    let tenant = Tenant::new("defaulted", json!({"spark": conf}));
    tenant.limit(
        json!({"perApplication": {"memory": "4Gi", "cores": 2}, "maxActiveDeadlineSeconds": 8}),
    );
    let status = tenant.apply("grown", json!({})).ends("SUBMISSION_FAILED", "QuotaExceeded");
    assert_mentions(
        &status["applicationState"]["errorMessage"],
        &["6Gi", "4Gi", "SparkQuota team"],
    );

    let shrunk = tenant.apply("shrunk", json!({"executor": {"cores": 4, "memoryOverhead": 0}}));
    assert_eq!(shrunk.in_state("SUBMITTED")["allocation"]["cores"], 2);
    shrunk.ends("FAILED", "DeadlineExceeded");

    let moved = tenant.apply(
        "moved",
        json!({"queue": "batch", "suspend": true, "executor": {"memoryOverhead": 0}}),
    );
    tenant.limit(json!({"queues": ["root.default"]}));
    moved.patch(json!({"suspend": false}));
    let status = moved.ends("SUBMISSION_FAILED", "QuotaExceeded");
    assert_mentions(&status["applicationState"]["errorMessage"], &["batch", "root.default"]);
}

#[test]
fn a_run_gets_what_was_counted_and_is_flagged_then_killed_for_taking_more() {
    let _sandbox = shared();
    let (tenant, signal) = (Tenant::new("greedy", json!({})), Signal::new("greedy"));
    tenant.limit(json!({}));
    let conf = json!({"spark.memory.offHeap.enabled": "true", "spark.memory.offHeap.size": "600m", "spark.yarn.driver.memoryOverhead": "1600"});
    let job = tenant.apply(
        "greedy",
        json!({"queue": "default", "arguments": ["grow", signal.path()], "sparkConf": conf}),
    );
    let status = job.awaiting_signal();
    eventually("its executor", || (job.in_yarn()[0]["runningContainers"] == 2).then_some(()));
    assert_eq!([&status["allocation"]["memoryMiB"], &job.in_yarn()[0]["allocatedMB"]], [5120; 2]);
    assert!(condition(&job.status(), "Overrun").is_null());

    let before_growth = Instant::now();
    signal.give();
    let status = job.until("the flag", |status| !condition(status, "Overrun").is_null());
    // Any sooner, and the surplus containers that YARN hands out would get honest jobs killed.
    assert!(before_growth.elapsed() >= Duration::from_secs(60));
    assert_mentions(&condition(&status, "Overrun")["message"], &["7168 MiB", "5120 MiB"]);
    tenant.quota_until("it to be counted", |status| status["used"]["memory"] == "7Gi");
    assert_eq!(job.in_yarn()[0]["state"], "RUNNING");

    tenant.limit(json!({"overrunPolicy": "Kill"}));
    job.ends("FAILED", "QuotaExceeded");
    tenant.quota_until("its share to be free", |status| status["used"]["applications"] == 0);
}

#[test]
fn a_driver_in_a_pod_is_killed_for_taking_more() {
    let _sandbox = shared();
    let (tenant, signal) = (Tenant::new("greedy-pod", json!({})), Signal::new("greedy-pod"));
    tenant.limit(json!({"overrunPolicy": "Kill"}));
    sandbox().kubectl(&["create", "serviceaccount", "default", "-n", tenant.name]).unwrap();
    let job = tenant.apply(
        "greedy-pod",
        json!({"mode": "client", "queue": "default", "arguments": ["grow", signal.path()]}),
    );
    // A Pod's log has Spark's own lines too.
    job.until("the driver to wait", |status| {
        status["logs"]["driver"]["stdout"].as_str().is_some_and(|log| log.contains("the signal"))
    });

    let before_growth = Instant::now();
    signal.give();
    let status = job.ends("FAILED", "QuotaExceeded");
    assert!(before_growth.elapsed() >= Duration::from_secs(60));
    assert_mentions(&condition(&status, "Overrun")["message"], &["3072 MiB", "2048 MiB"]);
    assert_ne!(job.in_yarn()[0]["finishedTime"], 0);
    tenant.quota_until("its share to be free", |status| status["used"]["applications"] == 0);
}
