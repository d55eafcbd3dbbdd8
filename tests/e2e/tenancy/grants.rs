//! Grants by label, and statuses that name what is not theirs. Neither needs Kerberos.

use serde_json::{Value, json};

use crate::support::web::{Web, status};
use crate::support::*;

fn forge(job: &Job, status: Value) {
    job.kubectl(
        "patch",
        &["--subresource=status", "--type=merge", "-p", &json!({"status": status}).to_string()],
    )
    .unwrap();
}

#[test]
fn a_label_gives_a_namespace_its_grant_with_the_defaults() {
    let _sandbox = shared();
    namespace("labelled", json!({"team": "rates"}));
    let selector =
        json!({"matchExpressions": [{"key": "team", "operator": "In", "values": ["risk"]}]});
    let tenant = json!({"namespaceSelector": selector, "users": ["risk", "etl"], "queues": ["parked", "batch"]});
    let cluster = TestCluster::apply("by-label", json!({"tenants": [tenant]}));
    let job = Job::apply_in("labelled", "by-label", probe(&[], json!({"cluster": cluster.name})));
    job.held_by("NamespaceNotGranted");
    namespace("labelled", json!({"team": "risk"}));
    let status = job.in_state("SUBMITTED");
    assert_eq!([&status["user"], &status["queue"]], ["risk", "root.parked"]);

    cluster.update(json!({"tenants": null}));
    cluster.reports("Connected");
    job.delete();
    assert!(job.in_yarn()[0]["state"] == "KILLED" && !is_staged(&status));
}

#[test]
fn a_status_that_names_anothers_run_gets_neither_its_logs_nor_its_files() {
    let _sandbox = shared();
    let ended = Job::apply("victim-ended", probe(&["print-and-throw", "1"], json!({})));
    let waiting = Job::apply("victim-waiting", parked(json!({})));
    let (ended, of_waiting) =
        (ended.ends("FAILED", "UserException"), waiting.in_state("SUBMITTED"));
    namespace("forger", json!({}));

    let in_state = |status: &Value, state: &str| {
        merged(
            status.clone(),
            json!({"applicationState": {"state": state}, "logs": null, "runs": null, "request": null, "conditions": null}),
        )
    };
    let unsent = merged(in_state(&of_waiting, "PENDING"), json!({"submission": {"sends": 0}}));
    let forgeries = [
        in_state(&ended, "FAILING"),
        in_state(&ended, "RUNNING"),
        in_state(&of_waiting, "SUCCEEDING"),
        in_state(&of_waiting, "SUBMITTED"),
        unsent,
    ];
    for (index, forgery) in forgeries.into_iter().enumerate() {
        let job = Job::apply_in("forger", &format!("forger-{index}"), probe(&[], json!({})));
        job.held_by("NamespaceNotGranted");
        forge(&job, forgery);
        let status = job.until("Lost", |status| status["applicationState"]["reason"] == "Lost");
        assert!(status["logs"].is_null());
    }
    assert!(waiting.is_staged() && waiting.in_yarn()[0]["state"] == "ACCEPTED");

    // YARN cannot vouch for an id that it does not know, so the grant decides.
    let unknown = "application_1_0001";
    sandbox().hdfs_write(&format!("{}/kept", staging_of(unknown)), "").unwrap();
    let job = Job::apply_in("forger", "forger-unknown", probe(&[], json!({})));
    job.held_by("NamespaceNotGranted");
    let naming = json!({"sparkApplicationId": unknown, "submission": {"stagingDirectory": format!("hdfs://{}", staging_of(unknown))}});
    forge(&job, merged(in_state(&of_waiting, "FAILING"), naming));
    job.until("the refusal", |status| {
        condition(status, "Degraded")["message"]
            .as_str()
            .is_some_and(|message| message.contains("left alone"))
    });
    assert!(sandbox().hdfs_exists(&staging_of(unknown)).unwrap());
    job.kubectl("patch", &["--type=merge", "-p", r#"{"metadata": {"finalizers": null}}"#]).unwrap();
}

#[test]
fn a_status_cannot_send_the_operator_to_another_server() {
    let _sandbox = shared();
    let (other, signal) = (Web::start(|_| status(404)), Signal::new("misled"));
    let job = Job::apply("misled", probe(&["hang-early", signal.path()], json!({})));
    let mut attempts = job.awaiting_signal()["attempts"].take();
    attempts[0]["nodeHttpAddress"] = json!(other.url.trim_start_matches("http://"));
    forge(&job, json!({"attempts": attempts, "logs": {"message": "forged"}}));
    job.until("the next refresh", |status| status["logs"]["message"] != "forged");
    assert!(other.requests().is_empty());
}
