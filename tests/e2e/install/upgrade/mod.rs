//! Today's operator takes over from the oldest one that it must be able to replace.

mod freeze;
mod installation;

use std::collections::BTreeSet;
use std::path::Path;
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::support::*;
use installation::Installation;

const OLD_COMMIT: &str = "e8468df276c32e635385b86ab115137a1f8ede4a";
/// The start of the name of every resource and YARN application of this test.
const PREFIX: &str = "upgrade-";
/// The namespace that has a quota.
const TENANT: &str = "upgrade-tenant";

/// The jobs that would otherwise have left these states by the time of the upgrade.
const FROZEN: [(&str, &str); 7] = [
    ("upgrade-unreceived", "PENDING"),
    ("upgrade-unconfirmed", "PENDING"),
    ("upgrade-succeeding", "SUCCEEDING"),
    ("upgrade-failing", "FAILING"),
    ("upgrade-retrying", "PENDING_RERUN"),
    ("upgrade-invalidating", "INVALIDATING"),
    ("upgrade-suspending", "SUSPENDING"),
];

#[test]
fn jobs_in_every_state_reach_their_right_end_and_nothing_runs_again() {
    let old_release = sandbox().past_operator(OLD_COMMIT).unwrap();
    let _sandbox = exclusive();
    let start = SystemTime::now();
    let signal = Signal::new("upgrade");
    let tenant = Tenant::new(TENANT, json!({}));
    let proxy = Proxy::start(Some(Trap::LoseRequest));
    let lossy = TestCluster::apply("upgrade-lossy", json!({"resourceManagerUrls": [proxy.url]}));
    let mut installation = Installation::downgrade(&old_release, &FROZEN);

    // Under the old operator: jobs that have ended, or are about to.
    let throwing = |changes: Value| probe(&["throw-early", "today"], changes);
    let succeeding_spec = probe(&["succeed"], json!({}));
    let missing_file = json!({"mainApplicationFile": "hdfs:///apps/none.jar"});
    let one_retry = json!({"restartPolicy": {"type": "OnFailure", "onFailureRetries": 1}});
    let rejected = bring_to("SUBMISSION_FAILED", "rejected", parked(missing_file));
    let completed = bring_to("COMPLETED", "completed", succeeding_spec.clone());
    let failed = bring_to("FAILED", "failed", throwing(json!({})));
    let succeeding = bring_to("SUCCEEDING", "succeeding", succeeding_spec);
    let failing = bring_to("FAILING", "failing", throwing(json!({})));
    let retrying = bring_to("PENDING_RERUN", "retrying", throwing(one_retry));

    // Jobs that YARN has accepted, and what edits make of them.
    let submitted = bring_to("SUBMITTED", "submitted", parked(json!({})));
    let deleted = bring_to("SUBMITTED", "deleted", parked(json!({})));
    let invalidating = edit_into("INVALIDATING", "invalidating", json!({"arguments": ["edited"]}));
    let suspending = edit_into("SUSPENDING", "suspending", json!({"suspend": true}));
    let suspended = edit_into("SUSPENDED", "suspended", json!({"suspend": true}));

    // PENDING has three meanings: not yet submitted, received by YARN, and lost on the way to it.
    let blocked = apply("blocked", parked(json!({"sparkConfigMap": "upgrade-late"})));
    blocked.held_by("ReferenceNotFound");
    let unconfirmed = apply("unconfirmed", parked(json!({})));
    eventually("YARN to receive the submission", || {
        let id = unconfirmed.status()["sparkApplicationId"].take();
        unconfirmed.in_yarn().into_iter().find(|report| report["id"] == id)
    });
    let unreceived = apply("unreceived", throwing(json!({"cluster": lossy.name})));
    proxy.await_trap();

    // A job that waits for a quota, and a schedule that waits for its first job.
    tenant.limit(json!({"total": {"applications": 1}}));
    let admitted = tenant.apply("upgrade-admitted", json!({}));
    admitted.in_state("SUBMITTED");
    let queued = tenant.apply("upgrade-queued", json!({}));
    queued.in_state("QUEUED");
    let schedule_spec = json!({
        "schedule": "@every 2s",
        "concurrencyPolicy": "Forbid",
        "failedRunHistoryLimit": 5,
        "template": parked(json!({})),
    });
    let schedule = Schedule::apply("default", "upgrade-schedule", schedule_spec);
    let first_tick = scheduled_job(&schedule, 0);
    schedule.reports("WaitingForEarlierRun");

    // Drivers that run until they get the signal.
    let waiting = |changes: Value| probe(&["wait", signal.path()], changes);
    secret("upgrade-secret", json!({"value": "planted"}));
    let reference = json!({"secretKeyRef": {"name": "upgrade-secret", "key": "value"}});
    let printing_a_secret = probe(
        &["wait-and-print", signal.path(), "<value>"],
        json!({"argumentsFrom": {"<value>": reference}}),
    );
    let in_cluster = bring_to("RUNNING", "cluster-mode", waiting(json!({})));
    let in_pod = bring_to("RUNNING", "client-mode", waiting(json!({"mode": "client"})));
    in_pod.until("its application", |status| status["sparkApplicationId"].is_string());
    let with_secret = bring_to("RUNNING", "with-secret", printing_a_secret);

    // Each job, and how many YARN applications it must have had when the test ends.
    let expected = [
        (&rejected, 0),
        (&completed, 1),
        (&failed, 1),
        (&succeeding, 1),
        (&failing, 1),
        (&retrying, 2),
        (&submitted, 1),
        (&invalidating, 2),
        (&suspending, 1),
        (&suspended, 2),
        (&blocked, 1),
        (&unconfirmed, 1),
        (&unreceived, 1),
        (&admitted, 1),
        (&queued, 1),
        (&first_tick, 1),
        (&in_cluster, 1),
        (&in_pod, 1),
        (&with_secret, 1),
    ];

    installation.kill_old_operator();
    let before = expected.map(|(job, _)| job.status());
    assert_eq!(BTreeSet::from_iter(before.iter().map(state_of)), states_in_crd(&old_release));
    for (name, state) in FROZEN {
        let job = sandbox().application("default", name).unwrap().unwrap();
        assert_eq!(state_of(&job["status"]), state, "{name} was not frozen");
    }
    let rejection = rejected.status();
    // Without its Secret, the new operator can mask the output only with what the old one stored.
    sandbox().kubectl(&["delete", "secret", "upgrade-secret"]).unwrap();
    let deleted_run = deleted.status();
    deleted.kubectl("delete", &["--wait=false"]).unwrap();
    installation.upgrade().unwrap();

    // Under the new operator: jobs that have nothing to do stay as they are.
    for job in [&completed, &failed, &submitted, &suspended, &queued] {
        assert_reconciled_without_change(job);
    }
    for job in [&in_cluster, &in_pod, &with_secret] {
        assert_reconciled_without_change(job);
    }

    // What the old operator had begun is finished.
    assert_eq!(stdout_of(&succeeding.completes()), "probe done\n");
    for job in [&failing, &retrying, &unreceived] {
        let status = job.ends("FAILED", "UserException");
        assert_mentions(&status["applicationState"]["errorMessage"], &["no input for today"]);
    }
    assert_eq!(invalidating.in_run(2, "SUBMITTED")["runs"][0]["reason"], "Replaced");
    assert_eq!(suspending.in_state("SUSPENDED")["runs"][0]["reason"], "Suspended");
    deleted.kubectl("delete", &["--ignore-not-found", "--timeout=200s"]).unwrap();
    assert!(!is_staged(&deleted_run));

    // The running drivers are followed to their end.
    signal.give();
    for job in [&in_cluster, &in_pod] {
        assert_mentions(&stdout_of(&job.completes()).into(), &["probe done"]);
    }
    // The reversed value is not masked, which shows that the Secret reached the driver.
    let printed = "waiting for the signal\n***** backwards is detnalp\nprobe done\n";
    assert_eq!(stdout_of(&with_secret.completes()), printed);
    assert!(!with_secret.resource().to_string().contains("planted"));

    // Jobs that were waiting start when their turn comes. Parked runs end only by being killed.
    config_map("upgrade-late", json!({}));
    blocked.in_state("SUBMITTED");
    suspended.patch(json!({"suspend": false}));
    assert_eq!(state_of(&queued.status()), "QUEUED");
    assert_eq!(schedule.jobs().len(), 1);
    for job in [&submitted, &invalidating, &suspended, &blocked, &unconfirmed] {
        kill_in_yarn(job);
    }
    kill_in_yarn(&admitted);
    kill_in_yarn(&queued);
    kill_in_yarn(&first_tick);
    let second_tick = scheduled_job(&schedule, 1);
    schedule.patch(json!({"suspend": true}));
    schedule.reports("Suspended");
    kill_in_yarn(&second_tick);

    // YARN has the runs that the statuses name, and no other.
    let mut recorded = vec![deleted_run["sparkApplicationId"].clone(), second_tick.id().into()];
    for ((job, count), before) in expected.into_iter().zip(before) {
        let status = job.status();
        let ids = application_ids(&status);
        assert_eq!(ids.len(), count, "{}: {status:#}", job.name);
        assert_eq!(status["runNumber"].as_u64().unwrap_or(1), count.max(1) as u64, "{}", job.name);
        let keeps_its_runs = ids.starts_with(&application_ids(&before));
        assert!(keeps_its_runs, "{}: {before:#} became {status:#}", job.name);
        recorded.extend(ids);
    }
    let in_yarn = applications_since(start);
    let ids_in_yarn = BTreeSet::from_iter(in_yarn.iter().map(|report| text(&report["id"])));
    assert_eq!(ids_in_yarn, BTreeSet::from_iter(recorded.iter().map(text)));
    for report in &in_yarn {
        assert_ne!(report["finishedTime"], 0, "{} is still running", report["name"]);
    }
    // A second submission of the rejected job would have failed without YARN knowing of it.
    assert_eq!(progress_of(&rejected.status()), progress_of(&rejection));
}

fn apply(name: &str, spec: Value) -> Job {
    Job::apply(&format!("{PREFIX}{name}"), spec)
}

/// Applies a job, and waits until it is in `state`.
fn bring_to(state: &str, name: &str, spec: Value) -> Job {
    let job = apply(name, spec);
    job.in_state(state);
    job
}

/// Submits a parked job, patches its spec with `changes`, and waits until it is in `state`.
fn edit_into(state: &str, name: &str, changes: Value) -> Job {
    let job = bring_to("SUBMITTED", name, parked(json!({})));
    job.patch(changes);
    job.in_state(state);
    job
}

/// Waits until the schedule has created its job number `index`, and YARN has accepted that job.
fn scheduled_job(schedule: &Schedule, index: usize) -> Job {
    let resource = eventually("a tick", || schedule.jobs().into_iter().nth(index));
    let name = text(&resource["metadata"]["name"]).to_owned();
    let job = Job { namespace: schedule.namespace, name };
    job.in_state("SUBMITTED");
    job
}

/// Edits a field that starts no run. Once `observedGeneration` follows, the operator has compared
/// the spec with the stored fingerprint, and it must have found nothing to do.
fn assert_reconciled_without_change(job: &Job) {
    let before = job.status();
    job.patch(json!({"timeToLiveSeconds": 86_400}));
    let after = job.until("the new generation", |_| true);
    assert_eq!(progress_of(&after), progress_of(&before), "{}", job.name);
}

/// Kills the job's parked run behind the operator's back, and waits for the status to say so.
fn kill_in_yarn(job: &Job) {
    let status = job.in_state("SUBMITTED");
    sandbox().yarn_kill(text(&status["sparkApplicationId"])).unwrap();
    job.ends("FAILED", "Killed");
}

fn state_of(status: &Value) -> String {
    text(&status["applicationState"]["state"]).to_owned()
}

fn stdout_of(status: &Value) -> &str {
    text(&status["logs"]["driver"]["stdout"])
}

/// The fields of a status that change when a run starts, ends or is replaced.
fn progress_of(status: &Value) -> Value {
    json!({
        "state": state_of(status),
        "runNumber": status["runNumber"],
        "sparkApplicationId": status["sparkApplicationId"],
        "terminationTime": status["terminationTime"],
    })
}

/// The ids of a job's past runs and of its present one, oldest first.
fn application_ids(status: &Value) -> Vec<Value> {
    let past_runs = status["runs"].as_array().into_iter().flatten();
    let mut ids: Vec<Value> =
        past_runs.chain([status]).map(|run| run["sparkApplicationId"].clone()).collect();
    ids.retain(Value::is_string);
    // The present run is also in `runs` once it has ended.
    ids.dedup();
    ids
}

/// YARN's reports of the applications that this test has caused.
fn applications_since(start: SystemTime) -> Vec<Value> {
    let millis = start.duration_since(SystemTime::UNIX_EPOCH).unwrap().as_millis();
    let list = sandbox().yarn_get(&format!("/apps?startedTimeBegin={millis}")).unwrap();
    let mut reports = list["apps"]["app"].as_array().unwrap().clone();
    reports.retain(|report| text(&report["name"]).starts_with(PREFIX));
    reports
}

/// Every state that the CRD in the folder `release` allows.
fn states_in_crd(release: &Path) -> BTreeSet<String> {
    let file = release.join("crds/sparkapplications.sparkyarn.io.yaml");
    let crd: Value = serde_saphyr::from_str(&std::fs::read_to_string(file).unwrap()).unwrap();
    let status = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["status"];
    let states = &status["properties"]["applicationState"]["properties"]["state"]["enum"];
    serde_json::from_value(states.clone()).unwrap()
}
