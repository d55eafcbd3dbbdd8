//! Two operators that share one Kubernetes cluster.

use sandbox::{Daemon, OwnOperator};
use serde_json::json;

use crate::support::*;

const LABEL: &str = "sparkyarn.io/shard";

fn start(shard: &str) -> OwnOperator {
    let mut command = sandbox().as_operator(env!("CARGO_BIN_EXE_spark-yarn-operator"));
    command.args(["run", "--poll-interval=1s", "--shard", shard]);
    sandbox().spawn_operator(&format!("shard-{shard}"), &mut command).unwrap()
}

fn label(kind: &str, namespace: &str, name: &str, change: &str) {
    sandbox().kubectl(&["label", "--overwrite", "-n", namespace, kind, name, change]).unwrap();
}

fn has_worked_on(operator: &OwnOperator, job: &Job) -> bool {
    operator.log().unwrap().contains(&format!(r#"resource="{}""#, job.name))
}

#[test]
fn each_takes_the_jobs_with_its_label_or_on_its_cluster_and_a_run_survives_a_move() {
    let _sandbox = exclusive();
    sandbox().kill(Daemon::Operator).unwrap();
    let (rest, eu) = (start("unlabelled"), start("eu"));
    let tenant = Tenant::new("european", json!({}));
    label("yarncluster", "default", tenant.name, &format!("{LABEL}=eu"));
    // Only an operator that has seen the label can have seen this.
    tenant.limit(json!({"perApplication": {"executors": 9}}));

    let plain = Job::apply("shard-plain", parked(json!({})));
    let by_cluster = tenant.apply("shard-by-cluster", json!({}));
    for job in [&plain, &by_cluster] {
        job.in_state("SUBMITTED");
    }
    eventually("their logs", || {
        (has_worked_on(&rest, &plain) && has_worked_on(&eu, &by_cluster)).then_some(())
    });
    assert!(!has_worked_on(&eu, &plain) && !has_worked_on(&rest, &by_cluster));

    label("sparkapplication", "default", &plain.name, &format!("{LABEL}=eu"));
    sandbox().yarn_kill(&plain.id()).unwrap();
    plain.ends("FAILED", "Killed");
    assert!(has_worked_on(&eu, &plain));
    assert_eq!(plain.in_yarn().len(), 1);

    tenant.limit(json!({"total": {"applications": 2}}));
    let counted = tenant.apply("shard-counted", json!({}));
    let status =
        counted.until("the wait", |status| status["applicationState"]["reason"] == "QuotaUnknown");
    assert_mentions(&status["applicationState"]["message"], &["team", LABEL]);
    label("sparkquota", tenant.name, "team", &format!("{LABEL}=eu"));
    counted.in_state("SUBMITTED");
    tenant.quota_until("both runs", |status| status["used"]["applications"] == 2);
}
