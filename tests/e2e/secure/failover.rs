//! The active masters die in the middle of a burst.

use sandbox::{NAME_NODES, RESOURCE_MANAGERS};
use serde_json::json;

use super::{by_keytab, logged_user};
use crate::support::*;

const JOBS: usize = 100;

#[test]
fn every_job_is_in_yarn_exactly_once_and_can_be_killed_and_read_afterwards() {
    let _sandbox = exclusive();
    let earlier = known_from_before(probe(
        &["throw-early", "x"],
        by_keytab("spark-keytab", json!({"queue": "parked"})),
    ));

    let pairs = [
        ("during-yarn", RESOURCE_MANAGERS, parked(json!({}))),
        ("during-hdfs", NAME_NODES, parked(by_keytab("spark-keytab", json!({})))),
    ];
    let bursts = pairs.map(|(name, pair, spec)| {
        let active = sandbox().active(pair).unwrap();
        // All at once, so that the burst is certain to be under way when the master dies.
        sandbox().kill(sandbox::Daemon::Operator).unwrap();
        let burst = Burst::apply("default", name, JOBS, spec);
        sandbox().start(&[sandbox::Daemon::Operator]).unwrap();
        eventually("the burst to begin", || (!burst.in_yarn().is_empty()).then_some(()));
        sandbox().kill(active).unwrap();
        assert!(burst.count("SUBMITTED") < JOBS);
        sandbox().elect().unwrap();
        assert_ne!(sandbox().active(pair).unwrap(), active);
        burst.await_all("SUBMITTED");
        burst
    });

    for (burst, user) in bursts.iter().zip(["etl".to_owned(), logged_user()]) {
        burst.assert_each_once_as(&user);
        burst.delete();
        assert!(burst.in_yarn().iter().all(|report| report["state"] == "KILLED"));
    }
    yarn(&["application", "-changeQueue", "default", "-appId", &earlier.id()]);
    let status = earlier.ends("FAILED", "UserException");
    assert_eq!(status["logs"]["state"], "Final");
    assert_mentions(&status["logs"]["driver"]["stderr"], &["Shutdown"]);
}
