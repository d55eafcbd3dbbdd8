//! What Flux's kstatus and Argo CD's Lua make of each state, and a repository applied twice.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::*;

/// kstatus's verdict and then Argo CD's, for each resource.
fn health(kind: &str, resources: &[Value]) -> Vec<String> {
    let checks =
        std::fs::read_to_string(sandbox::checkout().join("config/gitops/argocd/health.yaml"))
            .unwrap();
    let checks: Value = serde_saphyr::from_str(&checks).unwrap();
    let script =
        text(&checks["data"][format!("resource.customizations.health.sparkyarn.io_{kind}")]);
    let input: String = resources.iter().map(Value::to_string).collect();
    let printed =
        sandbox::shell::run_with_input(sandbox().health_judge().unwrap().arg(script), &input)
            .unwrap();
    printed.lines().map(str::to_owned).collect()
}

/// Keeps every version of the jobs with this name, from the API server's watch.
struct Recorder {
    path: String,
    version: String,
    seen: Vec<Value>,
}

impl Recorder {
    fn of(name: &str) -> Self {
        let path = format!(
            "/apis/sparkyarn.io/v1/namespaces/default/sparkapplications?fieldSelector=metadata.name%3D{name}"
        );
        let list: Value = serde_json::from_str(&sandbox().kubernetes_text(&path).unwrap()).unwrap();
        Self {
            path,
            version: text(&list["metadata"]["resourceVersion"]).to_owned(),
            seen: Vec::new(),
        }
    }

    /// The API server keeps changes only for a while, so this is called along the way.
    fn catch_up(&mut self) {
        let path = format!(
            "{}&watch=1&allowWatchBookmarks=1&timeoutSeconds=1&resourceVersion={}",
            self.path, self.version
        );
        for line in sandbox().kubernetes_text(&path).unwrap().lines() {
            let mut event: Value = serde_json::from_str(line).unwrap();
            self.version = text(&event["object"]["metadata"]["resourceVersion"]).to_owned();
            self.seen.extend((event["type"] != "BOOKMARK").then(|| event["object"].take()));
        }
    }
}

fn situation(resource: &Value) -> String {
    let status = &resource["status"];
    match status["applicationState"]["state"].as_str() {
        _ if status["observedGeneration"] != resource["metadata"]["generation"] => "unseen".into(),
        _ if condition(status, "EditIgnored")["reason"] == "FileNotFound" => "invalid edit".into(),
        Some("RUNNING") if resource["spec"]["restartPolicy"]["type"] == "Always" => {
            "RUNNING for ever".into()
        }
        state => state.unwrap().into(),
    }
}

#[test]
fn a_job_has_the_intended_health_in_every_state() {
    let _sandbox = shared();
    sandbox().health_judge().unwrap();
    let (mut recorder, signal) = (Recorder::of("judged"), Signal::new("judged"));
    let (jar, missing) = ("hdfs:///apps/tests/probe.jar", "hdfs:///apps/none.jar");
    let job = Job::apply(
        "judged",
        probe(&["wait", signal.path()], json!({"mainApplicationFile": missing})),
    );
    job.in_state("SUBMISSION_FAILED");
    let mut edit = |changes: Value, state: &str| {
        job.patch(changes);
        job.in_state(state);
        recorder.catch_up();
    };
    edit(json!({"mainApplicationFile": jar}), "RUNNING");
    edit(json!({"restartPolicy": {"type": "Always"}}), "RUNNING");
    edit(json!({"restartPolicy": null}), "RUNNING");
    signal.give();
    job.completes();
    edit(json!({"mainApplicationFile": missing}), "COMPLETED");
    edit(
        json!({"mainApplicationFile": jar, "queue": "parked", "arguments": ["second"]}),
        "SUBMITTED",
    );
    job.patch(json!({"arguments": ["third"]}));
    job.in_run(4, "SUBMITTED");
    edit(json!({"suspend": true}), "SUSPENDED");
    edit(json!({"suspend": false, "activeDeadlineSeconds": 1}), "FAILED");

    let mut verdicts = BTreeMap::new();
    for (resource, verdict) in recorder.seen.iter().zip(health("SparkApplication", &recorder.seen))
    {
        let earlier = verdicts.insert(situation(resource), verdict.clone());
        assert!(earlier.is_none_or(|earlier| earlier == verdict), "{resource:#}");
    }
    let under_way = [
        "unseen",
        "PENDING",
        "SUBMITTED",
        "RUNNING",
        "SUCCEEDING",
        "FAILING",
        "PENDING_RERUN",
        "INVALIDATING",
        "SUSPENDING",
    ];
    let mut expected =
        BTreeMap::from(under_way.map(|situation| (situation, "InProgress Progressing")));
    expected
        .extend(["COMPLETED", "RUNNING for ever"].map(|situation| (situation, "Current Healthy")));
    expected.extend(
        ["FAILED", "SUBMISSION_FAILED", "invalid edit"]
            .map(|situation| (situation, "Failed Degraded")),
    );
    expected.insert("SUSPENDED", "Current Suspended");
    assert_eq!(json!(verdicts), json!(expected));
}

#[test]
fn schedules_and_clusters_have_the_intended_health() {
    let _sandbox = shared();
    let schedule = Schedule::apply(
        "default",
        "judged",
        json!({"schedule": "never", "template": parked(json!({}))}),
    );
    let mut versions = vec![schedule.reports("InvalidSchedule")];
    for (changes, reason) in
        [(json!({"schedule": "@yearly"}), "Scheduled"), (json!({"suspend": true}), "Suspended")]
    {
        schedule.patch(changes);
        versions.push(schedule.reports(reason));
    }
    assert_eq!(
        health("ScheduledSparkApplication", &versions),
        ["Failed Degraded", "Current Healthy", "Current Suspended"]
    );

    let broken = TestCluster::apply("judged", json!({"hadoopConfigMap": {"name": "absent"}}));
    broken.reports("ClusterMisconfigured");
    let (healthy, mut clusters) =
        (TestCluster::apply("judged-healthy", json!({})), vec![TestCluster::read(broken.name)]);
    healthy.reports("Connected");
    clusters.push(TestCluster::read(healthy.name));
    assert_eq!(health("YarnCluster", &clusters), ["InProgress Degraded", "Current Healthy"]);
}

#[test]
fn the_example_repository_applied_again_runs_nothing_and_shows_no_diff() {
    let _sandbox = shared();
    let folder = tempfile::tempdir().unwrap();
    let mut copy = std::process::Command::new("cp");
    sandbox::shell::run(
        copy.arg("-R").arg(sandbox::checkout().join("config/gitops/example")).arg(folder.path()),
    )
    .unwrap();
    let patch = json!([{"op": "replace", "path": "/spec/queue", "value": "parked"}]).to_string();
    let overlays = ["example/overlays/staging", "example/overlays/production"];
    let kustomization = json!({"resources": overlays, "patches": [{"target": {"kind": "SparkApplication"}, "patch": patch}]});
    std::fs::write(folder.path().join("kustomization.yaml"), kustomization.to_string()).unwrap();
    let kubectl = |words: &[&str]| {
        sandbox().kubectl(&[words, &["-k", folder.path().to_str().unwrap()]].concat()).unwrap()
    };
    let jobs = ["extract-staging", "report-staging", "extract-production", "report-production"]
        .map(|name| Job { namespace: "default", name: name.into() });

    for side in ["--server-side=false", "--server-side=false", "--server-side", "--server-side"] {
        kubectl(&["apply", side]);
        jobs.iter().for_each(|job| assert_eq!(job.in_state("SUBMITTED")["observedGeneration"], 1));
        assert_eq!(kubectl(&["diff", side]), "");
    }
    let runs = || jobs.each_ref().map(|job| job.in_yarn().len());
    assert_eq!(runs(), [1; 4]);

    std::fs::write(folder.path().join("example/base/report/report.sql"), "SELECT 'changed'")
        .unwrap();
    kubectl(&["apply", "--server-side"]);
    jobs.iter()
        .filter(|job| job.name.starts_with("report"))
        .for_each(|job| drop(job.in_run(2, "SUBMITTED")));
    assert_eq!(runs(), [1, 2, 1, 2]);
    let weekly =
        Schedule { namespace: "default", name: "weekly-report-staging" }.reports("Scheduled");
    assert_eq!(weekly["spec"]["template"]["deps"], jobs[1].resource()["spec"]["deps"]);
    kubectl(&["delete", "--ignore-not-found"]);
}
