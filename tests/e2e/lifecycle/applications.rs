//! Retries, edits, suspension, deadlines and the end of a resource's life.

use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

fn reasons_of_runs(status: &Value) -> Vec<&str> {
    status["runs"].as_array().unwrap().iter().map(|run| text(&run["reason"])).collect()
}

/// Their states by age. None may have been received before the one before it had ended.
#[track_caller]
fn states_in_yarn(job: &Job) -> Vec<String> {
    let mut reports = job.in_yarn();
    reports.sort_by_key(|report| report["startedTime"].as_i64());
    for pair in reports.windows(2) {
        assert!(
            (1..=pair[1]["startedTime"].as_i64().unwrap())
                .contains(&pair[0]["finishedTime"].as_i64().unwrap())
        );
    }
    reports.iter().map(|report| text(&report["state"]).to_owned()).collect()
}

#[test]
fn failed_submissions_and_failed_runs_are_counted_apart_and_the_job_fails_only_at_the_end() {
    let _sandbox = shared();
    let policy = json!({"type": "OnFailure", "onFailureRetries": 1, "onFailureRetryInterval": 1, "onSubmissionFailureRetries": 9, "onSubmissionFailureRetryInterval": 2});
    let job = Job::apply(
        "retried",
        probe(
            &["exit", "3"],
            json!({"restartPolicy": policy, "deps": {"files": ["hdfs:///apps/late.txt"]}}),
        ),
    );
    let waiting = job.in_state("PENDING_RERUN");
    assert_mentions(
        &waiting["applicationState"]["message"],
        &["FileNotFound", text(&waiting["nextRunTime"])],
    );
    sandbox().hdfs_write("/apps/late.txt", "here").unwrap();

    let status = job.ends("FAILED", "DriverFailed");
    let mut reasons = reasons_of_runs(&status);
    assert_eq!(reasons.split_off(reasons.len() - 2), ["DriverFailed"; 2]);
    assert!(reasons.iter().all(|reason| *reason == "FileNotFound"));
    assert_eq!(states_in_yarn(&job), ["FAILED"; 2]);
    let events = job.events_up_to("Failed");
    assert_eq!(events.iter().filter(|reason| reason.ends_with("Failed")).count(), 1, "{events:?}");

    let hopeless =
        parked(json!({"restartPolicy": {"type": "Always"}, "driver": {"memory": "99g"}}));
    Job::apply("hopeless", hopeless).ends("SUBMISSION_FAILED", "ContainerTooLarge");
}

#[test]
fn only_a_valid_change_to_what_is_launched_replaces_a_run() {
    let _sandbox = shared();
    let job = Job::apply("edited", parked(json!({})));
    let first = job.in_state("SUBMITTED");
    job.kubectl("label", &["team=risk"]).unwrap();
    job.patch(json!({"timeToLiveSeconds": 999, "activeDeadlineSeconds": 9999, "restartPolicy": {"type": "OnFailure"}, "driver": {"memory": "512Mi"}, "cluster": "sandbox", "priority": 7}));
    job.until("the priority", |status| status["request"]["priority"] == 7);
    assert_eq!(job.in_yarn()[0]["priority"], 7);

    for (changes, reason) in [
        (json!({"mainApplicationFile": "hdfs:///apps/none.jar"}), "FileNotFound"),
        (
            json!({"mainApplicationFile": "hdfs:///apps/tests/probe.jar", "queue": "secret"}),
            "MoveRefused",
        ),
    ] {
        job.patch(changes);
        let status =
            job.until(reason, |status| condition(status, "EditIgnored")["reason"] == reason);
        assert_eq!(status["applicationState"]["state"], "SUBMITTED");
    }
    job.patch(json!({"queue": "parked", "sparkConfigMap": "edited-later"}));
    job.held_by("ReferenceNotFound");
    assert_eq!(states_in_yarn(&job), ["ACCEPTED"]);

    config_map("edited-later", json!({"spark-defaults.conf": "spark.yarn.priority 3"}));
    let second = job.in_run(2, "SUBMITTED");
    assert_eq!(reasons_of_runs(&second), ["Replaced"]);
    assert_eq!(states_in_yarn(&job), ["KILLED", "ACCEPTED"]);
    assert!(!is_staged(&first) && condition(&second, "EditIgnored").is_null());

    // Without a priority of its own, the run gets the one in its `sparkConfigMap`.
    job.patch(json!({"priority": null}));
    job.until("the priority's removal", |status| status["request"]["priority"].is_null());
    let report = sandbox().yarn_get(&format!("/apps/{}", job.id())).unwrap();
    assert_eq!(report["app"]["priority"], 3);

    // Once that ConfigMap is deleted, only a move that depends on it is refused.
    sandbox().kubectl(&["delete", "configmap", "edited-later"]).unwrap();
    job.patch(json!({"queue": null}));
    let status = job
        .until("the refusal", |status| condition(status, "EditIgnored")["reason"] == "MoveRefused");
    assert_mentions(&condition(&status, "EditIgnored")["message"], &["ConfigMap edited-later"]);

    job.patch(json!({"queue": "batch"}));
    job.until("the move", |status| status["queue"] == "root.batch");
    assert_eq!(job.id(), second["sparkApplicationId"]);
}

#[test]
fn the_other_update_policies_and_a_token_let_the_run_end() {
    let _sandbox = shared();
    let job = Job::apply("patient", parked(json!({"updatePolicy": "AfterCompletion"})));
    job.in_state("SUBMITTED");
    let ignoring = |reason: &str| {
        job.until(reason, |status| condition(status, "EditIgnored")["reason"] == reason)
    };
    job.patch(json!({"arguments": ["second"]}));
    ignoring("AwaitingCompletion");
    sandbox().yarn_kill(&job.id()).unwrap();
    job.in_run(2, "SUBMITTED");

    job.patch(json!({"arguments": ["third"], "updatePolicy": "Never"}));
    ignoring("UpdatePolicy");
    sandbox().yarn_kill(&job.id()).unwrap();
    assert_eq!(job.ends("FAILED", "Killed")["runNumber"], 2);

    job.patch(json!({"rerunToken": "again"}));
    assert!(condition(&job.in_run(3, "SUBMITTED"), "EditIgnored").is_null());
    job.patch(json!({"rerunToken": null}));
    sandbox().yarn_kill(&job.id()).unwrap();
    job.ends("FAILED", "Killed");
    assert_eq!(states_in_yarn(&job), ["KILLED"; 3]);
}

#[test]
fn a_suspended_job_has_no_run_and_starts_over_when_it_resumes() {
    let _sandbox = shared();
    let job = Job::apply("suspended", parked(json!({"suspend": true})));
    job.in_state("SUSPENDED");
    assert!(job.in_yarn().is_empty());
    job.patch(json!({"suspend": false}));
    let first = job.in_state("SUBMITTED");
    job.patch(json!({"suspend": true}));
    assert_eq!(reasons_of_runs(&job.in_state("SUSPENDED")), ["Suspended"]);
    assert!(!is_staged(&first));
    job.patch(json!({"suspend": null}));
    job.in_run(2, "SUBMITTED");
    assert_eq!(states_in_yarn(&job), ["KILLED", "ACCEPTED"]);
}

#[test]
fn a_job_that_does_not_start_in_time_says_what_it_waited_for() {
    let _sandbox = shared();
    let nowhere = Job::apply(
        "starts-nowhere",
        parked(json!({"cluster": "absent", "startingDeadlineSeconds": 4})),
    );
    let queued = Job::apply("starts-late", parked(json!({})));
    queued.in_state("SUBMITTED");
    queued.patch(json!({"startingDeadlineSeconds": 4}));
    let status = nowhere.ends("SUBMISSION_FAILED", "StartingDeadlineExceeded");
    assert_mentions(&status["applicationState"]["errorMessage"], &["spec.startingDeadlineSeconds"]);
    queued.ends("FAILED", "StartingDeadlineExceeded");
    assert_eq!(states_in_yarn(&queued), ["KILLED"]);
}

#[test]
fn while_the_operator_is_away_yarn_keeps_a_deadline_and_edits_are_not_missed() {
    let _sandbox = exclusive();
    let [timed, lifted, edited, unrecorded] = ["timed", "lifted", "edited-unseen", "unrecorded"]
        .map(|name| Job::apply(name, parked(json!({}))));
    for job in [&timed, &lifted, &edited, &unrecorded] {
        job.in_state("SUBMITTED");
    }
    let age = |job: &Job| {
        humantime::parse_rfc3339(text(&job.status()["submissionTime"]))
            .unwrap()
            .elapsed()
            .unwrap()
            .as_secs()
    };
    for job in [&lifted, &timed] {
        job.patch(json!({"activeDeadlineSeconds": age(job) + 12}));
        job.until("YARN to be told", |status| !status["submission"]["deadline"].is_null());
    }
    lifted.patch(json!({"activeDeadlineSeconds": null}));
    lifted.until("YARN to be told", |status| status["submission"]["deadline"].is_null());
    sandbox().kill(Daemon::Operator).unwrap();

    edited.patch(json!({"arguments": ["new"]}));
    // Without a record of what was requested, the operator cannot tell an edit, and reruns nothing.
    unrecorded.patch(json!({"arguments": ["new"]}));
    unrecorded
        .kubectl(
            "patch",
            &["--subresource=status", "--type=merge", "-p", r#"{"status": {"request": null}}"#],
        )
        .unwrap();
    eventually("YARN's own kill", || (states_in_yarn(&timed) == ["KILLED"]).then_some(()));
    sandbox().start(&[Daemon::Operator]).unwrap();

    timed.ends("FAILED", "DeadlineExceeded");
    edited.in_run(2, "SUBMITTED");
    unrecorded.until("its adoption", |status| !status["request"].is_null());
    assert_eq!([&lifted, &unrecorded].map(states_in_yarn), [["ACCEPTED"]; 2]);
}

#[test]
fn the_time_to_live_deletes_a_job_unless_a_gitops_tool_would_create_it_again() {
    let _sandbox = shared();
    let tracked = Job::apply("tracked", probe(&["print-and-throw", "1"], json!({})));
    tracked
        .kubectl(
            "annotate",
            &["argocd.argoproj.io/tracking-id=jobs:sparkyarn.io/SparkApplication:default/tracked"],
        )
        .unwrap();
    let own = Job::apply("untracked", parked(json!({"timeToLiveSeconds": 1})));
    own.in_state("SUBMITTED");
    sandbox().yarn_kill(&own.id()).unwrap();
    eventually("its deletion", || {
        sandbox().application("default", &own.name).unwrap().is_none().then_some(())
    });

    assert!(!tracked.ends("FAILED", "UserException")["logs"]["driver"].is_null());
    tracked.patch(json!({"timeToLiveSeconds": 0}));
    eventually("its logs to go", || tracked.status()["logs"]["driver"].is_null().then_some(()));
    tracked.ends("FAILED", "UserException");
    assert_eq!(tracked.in_yarn().len(), 1);
}

#[test]
fn an_orphans_files_are_swept_after_it_has_ended_and_nobody_elses_are() {
    let _sandbox = shared();
    sandbox().hdfs_mkdir("/user/orphans", "orphans", "755").unwrap();
    let cluster = TestCluster::apply(
        "orphans",
        json!({"tenants": [{"namespaces": ["default"], "users": ["orphans"], "queues": ["parked"]}]}),
    );
    let job =
        Job::apply("orphan", parked(json!({"cluster": cluster.name, "deletionPolicy": "Orphan"})));
    let status = job.in_state("SUBMITTED");
    let directory = |number: u32| format!("/user/orphans/.sparkStaging/application_1_000{number}");
    // As spark-submit would leave one, and as a crash of the operator would.
    sandbox().hdfs_mkdir(&directory(1), "orphans", "700").unwrap();
    sandbox().hdfs_mkdir(&directory(2), "orphans", "1700").unwrap();
    job.delete();

    eventually("the sweep", || (!sandbox().hdfs_exists(&directory(2)).unwrap()).then_some(()));
    assert!(is_staged(&status) && states_in_yarn(&job) == ["ACCEPTED"]);
    sandbox().yarn_kill(text(&status["sparkApplicationId"])).unwrap();
    eventually("the next sweep", || (!is_staged(&status)).then_some(()));
    assert!(sandbox().hdfs_exists(&directory(1)).unwrap());
}
