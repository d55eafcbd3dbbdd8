//! While a service is away, the last known state stays and a condition says what is wrong.

use std::net::TcpListener;

use sandbox::Daemon;
use serde_json::json;

use crate::support::*;

#[test]
fn a_restart_of_the_resource_manager_mid_run_is_no_failure() {
    let _sandbox = exclusive();
    let signal = Signal::new("restart");
    let job = Job::apply("outlives-yarn", probe(&["wait", signal.path()], json!({})));
    job.awaiting_signal();
    job.in_state("RUNNING");
    let doomed = Job::apply("deleted-meanwhile", parked(json!({})));
    doomed.in_state("SUBMITTED");

    sandbox().kill(Daemon::ResourceManager).unwrap();
    assert_eq!(job.held_by("YarnUnavailable")["applicationState"]["state"], "RUNNING");
    let newcomer = Job::apply("applied-meanwhile", parked(json!({})));
    assert_eq!(newcomer.held_by("YarnUnavailable")["applicationState"]["state"], "PENDING");
    doomed.kubectl("delete", &["--wait=false"]).unwrap();
    assert_mentions(
        &condition(&doomed.held_by("YarnUnavailable"), "Degraded")["message"],
        &["finalizer"],
    );

    sandbox().start(&[Daemon::ResourceManager]).unwrap();
    job.until("the outage to end", |status| condition(status, "Degraded").is_null());
    signal.give();
    assert_eq!(job.completes()["attempts"].as_array().unwrap().len(), 1);
    // Every change of state has an event, so no state was shown between these.
    let mut events = job.events_up_to("Completed");
    events.dedup();
    assert_eq!(events, ["Submitted", "Running", "YarnUnavailable", "Succeeding", "Completed"]);

    newcomer.in_state("SUBMITTED");
    doomed.kubectl("delete", &["--ignore-not-found", "--timeout=200s"]).unwrap();
    assert_eq!(doomed.in_yarn()[0]["state"], "KILLED");
    assert_eq!((job.in_yarn().len(), newcomer.in_yarn().len()), (1, 1));
}

#[test]
fn without_hdfs_new_jobs_wait_and_ended_ones_are_cleaned_up_later() {
    let _sandbox = exclusive();
    let ending = Job::apply("ends-without-hdfs", parked(json!({})));
    ending.in_state("SUBMITTED");
    sandbox().kill(Daemon::NameNode).unwrap();

    let waiting = Job::apply("waits-for-hdfs", parked(json!({})));
    assert_eq!(waiting.held_by("HdfsUnavailable")["applicationState"]["state"], "PENDING");
    yarn(&["application", "-kill", &ending.id()]);
    assert_eq!(ending.held_by("HdfsUnavailable")["applicationState"]["state"], "FAILED");

    sandbox().start(&[Daemon::NameNode, Daemon::DataNode]).unwrap();
    waiting.in_state("SUBMITTED");
    ending.until("the cleanup", |status| condition(status, "Degraded").is_null());
    assert!(!ending.is_staged());
}

#[test]
fn without_a_data_node_a_job_waits_and_gets_no_id() {
    let _sandbox = exclusive();
    sandbox().kill(Daemon::DataNode).unwrap();
    let job = Job::apply("waits-for-datanode", parked(json!({})));
    assert!(job.held_by("HdfsUnavailable")["submission"].is_null());
    let cluster = TestCluster::apply("no-datanode", json!({}));
    cluster.reports("HdfsUnavailable");
    assert_eq!(cluster.broken_links(), ["DataNode"]);

    sandbox().start(&[Daemon::DataNode]).unwrap();
    job.in_state("SUBMITTED");
    assert_eq!(job.in_yarn().len(), 1);
}

#[test]
fn an_end_that_the_api_server_missed_is_recorded_when_it_is_back() {
    let _sandbox = exclusive();
    let job = Job::apply("outlives-kubernetes", parked(json!({})));
    let id = text(&job.in_state("SUBMITTED")["sparkApplicationId"]).to_owned();
    sandbox().kill(Daemon::ApiServer).unwrap();
    yarn(&["application", "-kill", &id]);
    sandbox().start(&[Daemon::ApiServer]).unwrap();
    job.ends("FAILED", "Killed");
}

#[test]
fn a_cluster_that_hangs_delays_no_other() {
    let _sandbox = shared();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let cluster = TestCluster::apply(
        "hanging",
        json!({"webHdfsUrls": [format!("http://{}", silent.local_addr().unwrap())]}),
    );
    let stuck: Vec<Job> = (0..40)
        .map(|n| Job::apply(&format!("stuck-{n}"), parked(json!({"cluster": cluster.name}))))
        .collect();

    Job::apply("unaffected", parked(json!({}))).in_state("SUBMITTED");
    // The last of them has not even had its turn, so nothing was freed for the other job.
    assert!(condition(&stuck[39].status(), "Degraded").is_null());
    assert_mentions(
        &condition(&stuck[0].held_by("HdfsUnavailable"), "Degraded")["message"],
        &["timed out"],
    );
    drop(silent);
}

#[test]
fn a_dead_first_address_is_passed_over() {
    let _sandbox = shared();
    let dead = TcpListener::bind("127.0.0.1:0").unwrap();
    let dead_url = format!("http://{}", dead.local_addr().unwrap());
    std::thread::spawn(move || dead.incoming().for_each(drop));
    let after_dead = |port| json!([dead_url, sandbox().url(port)]);
    let urls = json!({
        "resourceManagerUrls": after_dead(sandbox::Port::ResourcemanagerHttp),
        "webHdfsUrls": after_dead(sandbox::Port::NamenodeHttp),
    });
    let cluster = TestCluster::apply("second-address", urls);
    Job::apply("fails-over", parked(json!({"cluster": cluster.name}))).in_state("SUBMITTED");
}
