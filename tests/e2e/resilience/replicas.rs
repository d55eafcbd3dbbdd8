//! Several operators, with and without an election, and a storm of crashes.

use sandbox::{Daemon, Port};
use serde_json::{Value, json};

use crate::support::*;

const REPLICAS: [(Daemon, Port); 2] =
    [(Daemon::Replica1, Port::Replica1Health), (Daemon::Replica2, Port::Replica2Health)];

fn lease() -> Value {
    let path =
        "/apis/coordination.k8s.io/v1/namespaces/spark-yarn-operator/leases/spark-yarn-operator";
    sandbox()
        .kubernetes_text(path)
        .map_or(Value::Null, |lease| serde_json::from_str::<Value>(&lease).unwrap()["spec"].take())
}

fn await_leader(replica: Daemon) {
    let mark = format!("_{}_", sandbox().pid(replica).unwrap());
    eventually("the election", || {
        lease()["holderIdentity"].as_str().filter(|holder| holder.contains(&mark)).map(drop)
    });
}

fn probe_status(port: Port, path: &str) -> u16 {
    sandbox()
        .hadoop_client()
        .unwrap()
        .get(sandbox().url(port) + path)
        .send()
        .unwrap()
        .status()
        .as_u16()
}

#[test]
fn one_replica_leads_and_another_takes_over() {
    let _sandbox = exclusive();
    let [(first, _), (second, _)] = REPLICAS;
    sandbox().kill(Daemon::Operator).unwrap();
    sandbox().start(&[first]).unwrap();
    await_leader(first);

    // Nobody else is there yet, so an empty Lease shows that it was given up and need not expire.
    sandbox().stop(first).unwrap();
    assert!(lease()["holderIdentity"].is_null());
    sandbox().start(&[second]).unwrap();
    await_leader(second);
    sandbox().start(&[first]).unwrap();
    for (_, port) in REPLICAS {
        assert_eq!(
            ["/healthz", "/readyz", "/other"].map(|path| probe_status(port, path)),
            [200, 200, 404]
        );
    }

    sandbox().kill(Daemon::ApiServer).unwrap();
    assert_eq!(["/healthz", "/readyz"].map(|path| probe_status(REPLICAS[0].1, path)), [200, 503]);
    eventually("the leader to give up", || sandbox().pid(second).is_none().then_some(()));
    sandbox().start(&[Daemon::ApiServer]).unwrap();
    await_leader(first);
    Job::apply("under-a-new-leader", parked(json!({}))).in_state("SUBMITTED");
}

#[test]
fn two_hundred_jobs_run_once_each_through_crashes_and_restarts() {
    const NAMES: [&str; 5] = ["storm-a", "storm-b", "storm-c", "storm-d", "storm-e"];
    let _sandbox = exclusive();
    sandbox().hdfs_mkdir("/user/stormy", "stormy", "755").unwrap();
    let cluster = TestCluster::apply(
        "stormy",
        json!({"tenants": [{"namespaces": ["default"], "users": ["stormy"], "queues": ["parked"]}]}),
    );
    let spec = parked(json!({"cluster": cluster.name}));
    let _earlier = known_from_before(spec.clone());

    let restarted = [
        None,
        Some(Daemon::ResourceManager),
        Some(Daemon::NameNode),
        Some(Daemon::ApiServer),
        None,
    ];
    let mut bursts = Vec::new();
    for (name, daemon) in NAMES.into_iter().zip(restarted) {
        sandbox().kill(Daemon::Operator).unwrap();
        let burst = Burst::apply("default", name, 40, spec.clone());
        if name == NAMES[4] {
            // The sandbox's own operator asks for no Lease, so now two believe that they lead.
            sandbox().start(&[Daemon::Replica1]).unwrap();
        }
        for crash in 0..5 {
            let progress = || {
                burst.statuses().iter().filter(|status| !status["submission"].is_null()).count()
                    + burst.count("SUBMITTED")
            };
            let before = progress();
            sandbox().start(&[Daemon::Operator]).unwrap();
            // Without a pause between looks, so that it dies in the middle of its work.
            let began = std::time::Instant::now();
            while progress() == before && before < 80 {
                assert!(began.elapsed().as_secs() < 200, "no progress");
            }
            if let Some(daemon) = daemon.filter(|_| crash == 0) {
                sandbox().kill(daemon).unwrap();
                sandbox().kill(Daemon::Operator).unwrap();
                sandbox().start(&sandbox().infrastructure()).unwrap();
            }
            sandbox().kill(Daemon::Operator).unwrap();
        }
        bursts.push(burst);
    }

    sandbox().start(&[Daemon::Operator]).unwrap();
    for burst in &bursts {
        burst.await_all("SUBMITTED");
        burst.assert_each_once_as("stormy");
        burst.in_yarn().iter().for_each(|report| sandbox().yarn_kill(text(&report["id"])).unwrap());
    }
    for burst in &bursts {
        let is_right = |status: &Value| {
            status["applicationState"]["state"] == "FAILED"
                && status["applicationState"]["reason"] == "Killed"
        };
        eventually("every outcome", || burst.statuses().iter().all(is_right).then_some(()));
        burst.assert_each_once_as("stormy");
    }
    let staged = || {
        sandbox().hdfs_status("/user/stormy/.sparkStaging").unwrap().unwrap()["childrenNum"].take()
    };
    eventually("only the earlier job's files to be left", || (staged() == 1).then_some(()));
}
