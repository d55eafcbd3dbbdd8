//! The commands that show and steer jobs and clusters.

use serde_json::{Value, json};

use crate::support::*;

fn run(words: &[&str]) -> String {
    Outcome::of(&mut plugin(words)).ok()
}

#[test]
fn a_job_is_suspended_resumed_killed_for_good_and_run_again() {
    let _sandbox = shared();
    let job = Job::apply(
        "steered",
        parked(json!({"restartPolicy": {"type": "Always", "onFailureRetryInterval": 1}})),
    );
    job.in_state("SUBMITTED");
    assert_eq!(
        run(&["kill", "steered", "--dry-run=server"]),
        "sparkapplication/steered is being killed (server dry run)\n"
    );
    run(&["suspend", "steered"]);
    job.in_state("SUSPENDED");
    run(&["resume", "steered"]);
    job.in_run(2, "SUBMITTED");
    run(&["kill", "steered"]);
    eventually("its end", || (job.status()["applicationState"]["state"] == "FAILED").then_some(()));
    assert_eq!(job.ends("FAILED", "Killed")["runNumber"], 2);
    assert_mentions(
        &run(&["status", "steered"]).into(),
        &["FAILED (Killed)", "kubectl spark rerun steered", "run 1", "Suspended", "run 2"],
    );
    run(&["rerun", "steered"]);
    job.in_run(3, "SUBMITTED");

    assert!(
        run(&["list", "-A", "-o", "wide"])
            .lines()
            .any(|line| line.starts_with("default") && line.ends_with(&job.id()))
    );
    assert!(run(&["command", "steered"]).contains("--queue parked"));
    Outcome::of(&mut plugin(&["status", "steerd"])).fails_with(&["has no job steerd"]);

    let unsent = Job::apply(
        "unsent",
        parked(json!({"cluster": "absent", "restartPolicy": {"type": "OnFailure"}})),
    );
    unsent.held_by("ClusterNotFound");
    run(&["kill", "unsent"]);
    unsent.ends("SUBMISSION_FAILED", "Killed");
}

#[test]
fn a_schedule_is_run_by_hand_and_suspended() {
    let _sandbox = shared();
    let schedule = Schedule::apply(
        "default",
        "by-hand",
        json!({"schedule": "@yearly", "template": parked(json!({}))}),
    );
    let created: Value = serde_json::from_str(&run(&["run", "by-hand", "-o", "json"])).unwrap();
    Job { namespace: "default", name: text(&created["metadata"]["name"]).into() }
        .in_state("SUBMITTED");
    run(&["suspend", "by-hand"]);
    assert!(schedule.reports("Suspended")["status"]["lastRun"].is_null());
}

#[test]
fn plan_holds_a_job_against_the_nodes_the_queue_and_the_quota() {
    let _sandbox = shared();
    let tenant = Tenant::new(
        "planned",
        json!({"spark": {"defaultConf": {"spark.executor.memoryOverhead": "1g"}}}),
    );
    tenant.limit(json!({"perApplication": {"memory": "20Gi"}}));
    let plan = |changes: Value| {
        let manifest = Job::manifest("planned", &tenant.spec(changes)).to_string();
        let outcome = Outcome::with_input(
            &mut plugin(&["plan", "-n", tenant.name, "-f", "-", "-o", "json"]),
            &manifest,
        );
        let plan: Value = serde_json::from_str(&outcome.stdout).unwrap();
        let failed =
            plan["checks"].as_array().unwrap().iter().filter(|check| check["fits"] == false);
        (
            outcome.code,
            plan["total"]["memoryMiB"].as_i64().unwrap(),
            Vec::from_iter(failed.map(|check| text(&check["what"]))).join(" "),
        )
    };
    assert_eq!(plan(json!({"queue": "batch"})), (0, 3072, "".into()));
    assert_eq!(
        tenant.apply("planned", json!({})).in_state("SUBMITTED")["allocation"]["memoryMiB"],
        3072
    );
    assert_eq!(plan(json!({"queue": null})), (1, 3072, "queue".into()));
    assert_eq!(
        plan(json!({"queue": "batch", "executor": {"memory": "20g"}})),
        (1, 22 * 1024, "nodes quota".into())
    );
}

#[test]
fn an_imported_cluster_is_ready_and_check_names_a_broken_link() {
    let _sandbox = shared();
    let import = |version: &str| {
        let words = [
            "cluster",
            "import",
            "--name",
            "imported",
            "--tenant",
            "default:spark:parked",
            "--spark-version",
            version,
        ];
        let manifests =
            Outcome::of(plugin(&words).env("HADOOP_CONF_DIR", sandbox().path("conf/hadoop"))).ok();
        // The sandbox has its default cluster.
        sandbox().apply(&manifests.replace("default: true", "default: false")).unwrap();
    };
    let cluster = TestCluster { name: "imported" };
    import("3.4.9");
    cluster.reports("SparkMissing");
    let checked = Outcome::of(&mut plugin(&["cluster", "check", "imported"]));
    assert!(
        checked.code == 1 && checked.stdout.contains("Spark            Broken"),
        "{checked:#?}"
    );

    import(sandbox::SPARK_VERSION);
    cluster.reports("Connected");
    assert!(run(&["cluster", "check", "imported"]).starts_with("imported is ready"));
    Job::apply("on-imported", parked(json!({"cluster": "imported"}))).in_state("SUBMITTED");
}
