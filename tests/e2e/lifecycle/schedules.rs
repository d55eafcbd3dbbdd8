//! Schedules, and what Kubernetes' own controllers do with their jobs.

use sandbox::Daemon;
use serde_json::json;

use crate::support::*;

#[test]
fn the_sample_runs_and_reads_its_tick() {
    let _sandbox = shared();
    sandbox().kubectl(&["apply", "-f", "config/samples/scheduled.yaml"]).unwrap();
    let schedule = Schedule { namespace: "default", name: "scheduled" };
    assert_mentions(
        &schedule.reports("Scheduled")["status"]["conditions"][0]["message"],
        &["T02:30:00+0"],
    );
    schedule.patch(json!({"schedule": "@every 2s"}));
    let status = schedule.reports("WaitingForEarlierRun")["status"].take();
    schedule.patch(json!({"suspend": true}));
    schedule.reports("Suspended");

    let job = Job { namespace: "default", name: text(&status["lastRunName"]).to_owned() };
    let printed = job.completes()["logs"]["driver"]["stdout"].take();
    let tick: jiff::Timestamp =
        text(&printed).strip_prefix("for\t").unwrap().trim().parse().unwrap();
    assert_eq!(tick.to_string(), status["lastRun"]);
    assert_eq!(job.name, tick.strftime("scheduled-%Y%m%d-%H%M%S").to_string());
    assert_eq!(schedule.in_yarn().len(), 1);
    schedule.until("the history", |status| status["pastSuccessfulRunNames"] == json!([job.name]));
}

#[test]
fn replace_ends_each_run_before_the_next_and_no_tick_runs_twice() {
    let _sandbox = shared();
    let schedule = Schedule::apply(
        "default",
        "replacing",
        json!({"schedule": "@every 4s", "concurrencyPolicy": "Replace", "template": parked(json!({}))}),
    );
    let reports =
        eventually("three runs", || Some(schedule.in_yarn()).filter(|reports| reports.len() >= 3));
    for pair in reports.windows(2) {
        assert!(
            pair[0]["state"] == "KILLED"
                && pair[0]["finishedTime"].as_i64() <= pair[1]["startedTime"].as_i64()
        );
        assert!(text(&pair[0]["name"]) < text(&pair[1]["name"]));
    }
    let job = eventually("a job", || schedule.jobs().pop());
    assert_eq!(
        job["metadata"]["labels"],
        json!({"team": "risk", "sparkyarn.io/schedule": "replacing"})
    );
    assert!(job["spec"]["sparkConf"]["spark.yarn.appMasterEnv.SCHEDULED_TIME"].is_string());
}

#[test]
fn a_bad_schedule_says_so_and_recovers_and_old_jobs_go() {
    let _sandbox = shared();
    let failing = parked(json!({"mainApplicationFile": "hdfs:///apps/none.jar"}));
    let schedule = Schedule::apply(
        "default",
        "mended",
        json!({"schedule": "61 * * * *", "failedRunHistoryLimit": 2, "template": failing}),
    );
    let status = schedule.reports("InvalidSchedule")["status"].take();
    assert_eq!(status["scheduleState"], "FailedValidation");
    assert_mentions(&status["reason"], &["spec.schedule", "five fields"]);

    schedule.patch(json!({"schedule": "@every 1s"}));
    let first =
        eventually("a job", || schedule.jobs().into_iter().next())["metadata"]["name"].take();
    eventually("the first to be pruned", || {
        schedule.jobs().iter().all(|job| job["metadata"]["name"] != first).then_some(())
    });
    schedule.patch(json!({"suspend": true}));
    eventually("two to be left", || {
        let kept = schedule.reports("Suspended")["status"]["pastFailedRunNames"].take();
        let names: Vec<_> = schedule
            .jobs()
            .into_iter()
            .rev()
            .map(|mut job| job["metadata"]["name"].take())
            .collect();
        (names.len() == 2 && kept == json!(names)).then_some(())
    });
}

#[test]
fn deleting_a_schedule_or_a_namespace_kills_its_runs_and_does_not_hang() {
    let _sandbox = shared();
    sandbox().start(&[Daemon::ControllerManager]).unwrap();
    namespace("doomed", json!({}));
    let cluster = TestCluster::apply(
        "doomed",
        json!({"tenants": [{"namespaces": ["doomed"], "users": ["spark"], "queues": ["parked"]}]}),
    );
    let spec =
        json!({"schedule": "@every 2s", "template": parked(json!({"cluster": cluster.name}))});
    let schedules =
        ["first-to-go", "with-namespace"].map(|name| Schedule::apply("doomed", name, spec.clone()));

    for (schedule, deleted) in
        schedules.iter().zip(["scheduledsparkapp/first-to-go", "namespace/doomed"])
    {
        eventually("two runs", || (schedule.in_yarn().len() >= 2).then_some(()));
        sandbox().kubectl(&["delete", "-n", "doomed", deleted, "--timeout=200s"]).unwrap();
        eventually("its jobs to go", || schedule.jobs().is_empty().then_some(()));
        for report in schedule.in_yarn() {
            assert_eq!(report["state"], "KILLED");
            assert!(!sandbox().hdfs_exists(&staging_of(text(&report["id"]))).unwrap());
        }
    }
    sandbox().kill(Daemon::ControllerManager).unwrap();
}
