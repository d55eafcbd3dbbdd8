//! Tenants side by side, and what each cannot do.

use serde_json::{Value, json};

use super::{assert_spared_lockout, by_keytab, failed_logins, granting, keytab_secret, new_user};
use crate::support::*;

#[test]
fn two_tenants_submit_200_jobs_while_a_third_has_a_stale_key() {
    let _sandbox = exclusive();
    for name in ["rates", "risk", "careless"] {
        namespace(name, json!({}));
    }
    new_user("rates", "rates");
    new_user("careless", "careless");
    let fresh = sandbox().rotate_key("careless").unwrap();
    let tenants = ["rates", "risk", "careless"].map(|name| granting(name, &[name]));
    let cluster = TestCluster::apply("tenants", json!({"tenants": tenants}));
    let on_it = json!({"cluster": cluster.name});

    // More than the cluster submits at once, and ahead of the others.
    let careless =
        Burst::apply("careless", "careless", 20, parked(by_keytab("careless", on_it.clone())));
    let (rates, risk) = std::thread::scope(|scope| {
        let rates = scope.spawn(|| {
            Burst::apply("rates", "rates", 100, parked(by_keytab("rates", on_it.clone())))
        });
        let risk = Burst::apply("risk", "risk", 100, parked(on_it.clone()));
        (rates.join().unwrap(), risk)
    });
    for (burst, user) in [(&rates, "rates"), (&risk, "risk")] {
        burst.await_all("SUBMITTED");
        burst.assert_each_once_as(user);
    }
    careless.await_all("LoginRefused");
    assert_spared_lockout("careless");

    keytab_secret("careless", "careless", &fresh);
    careless.await_all("SUBMITTED");
    careless.assert_each_once_as("careless");
}

#[test]
fn each_attempt_to_act_outside_a_grant_is_refused() {
    let _sandbox = shared();
    new_user("default", "outsider");
    // Were it tried, this stale key would count against the account.
    sandbox().rotate_key("outsider").unwrap();
    keytab_secret("default", "clusters-own", &sandbox().keytab("operator"));
    secret("queue", json!({"name": "batch"}));
    config_map("defaults", json!({"spark-defaults.conf": "spark.yarn.queue batch"}));
    let own = json!({"secretRef": {"namespace": "default", "name": "clusters-own"}});
    let cluster = TestCluster::apply(
        "fenced",
        json!({"tenants": [granting("default", &["etl"])], "kerberos": own}),
    );

    sandbox().hdfs_mkdir("/user/risk/closed", "risk", "700").unwrap();
    let conf = |key: &str, value: &str| json!({"sparkConf": {key: value}});
    let variable =
        |side: &str, name: &str| json!({side: {"env": [{"name": name, "value": "risk"}]}});
    let from = |name: &str, key: &str| json!({"secretKeyRef": {"name": name, "key": key}});
    let not_granted = |changes: Value, phrases| (changes, "NotGranted", phrases);
    let invalid = |changes: Value, phrases| (changes, "InvalidSpec", phrases);
    let clusters_own = ["Secret clusters-own", "own credentials"];
    assert_all_refused(
        "fenced",
        json!({"cluster": cluster.name}),
        [
            not_granted(json!({"proxyUser": "risk"}), ["spec.proxyUser", "may not run as risk"]),
            not_granted(
                json!({"proxyUser": "operator"}),
                ["spec.proxyUser", "may not run as operator"],
            ),
            not_granted(
                by_keytab("outsider", json!({})),
                ["spec.kerberos", "may not run as outsider"],
            ),
            not_granted(json!({"queue": "batch"}), ["spec.queue", "may not use queue batch"]),
            not_granted(
                conf("spark.yarn.queue", " root.batch"),
                ["spec.sparkConf", "queue root.batch"],
            ),
            not_granted(
                json!({"sparkConfigMap": "defaults"}),
                ["spark-defaults.conf", "queue batch"],
            ),
            not_granted(by_keytab("clusters-own", json!({})), clusters_own),
            not_granted(json!({"deps": {"secrets": [{"name": "clusters-own"}]}}), clusters_own),
            not_granted(
                json!({"sparkConfFrom": {"spark.a": from("clusters-own", "operator.keytab")}}),
                clusters_own,
            ),
            invalid(
                json!({"sparkConfFrom": {"spark.yarn.queue": from("queue", "name")}}),
                ["spec.sparkConfFrom", "cannot come from a Secret"],
            ),
            invalid(
                conf("spark.kerberos.keytab", "/etc/krb5.keytab"),
                ["spark.kerberos.keytab", "spec.kerberos"],
            ),
            invalid(
                conf("spark.yarn.principal", "hdfs"),
                ["spark.yarn.principal", "spec.kerberos"],
            ),
            invalid(variable("driver", "HADOOP_PROXY_USER"), ["HADOOP_PROXY_USER", "another name"]),
            invalid(variable("executor", "HADOOP_USER_NAME"), ["HADOOP_USER_NAME", "another name"]),
            invalid(
                conf("spark.yarn.appMasterEnv.SPARK_USER", "risk"),
                ["SPARK_USER", "another name"],
            ),
            invalid(
                json!({"driver": {"javaOptions": "-DHADOOP_USER_NAME=risk"}}),
                ["spec.driver.javaOptions", "spec.proxyUser"],
            ),
            invalid(json!({"tags": ["UserId=risk"]}), ["spec.tags", "another user's queue"]),
            invalid(json!({"tags": ["sparkyarn:another"]}), ["spec.tags", "the operator's"]),
            invalid(
                json!({"deps": {"files": ["file:///etc/krb5.keytab"]}}),
                ["spec.deps.files", "own disk"],
            ),
            invalid(
                json!({"deps": {"files": ["hdfs://elsewhere.invalid/a"]}}),
                ["spec.deps.files", "knows only"],
            ),
            (
                json!({"deps": {"files": ["hdfs:///user/risk/closed/a"]}}),
                "RejectedByHdfs",
                ["Permission denied", "user=etl"],
            ),
        ],
    );
    assert_eq!(failed_logins("outsider"), 0);

    // These reach only the job's own copy of the configuration.
    let ignored = json!({"mapreduce.job.queuename": "batch", "user.name": "risk", "fs.defaultFS": "hdfs://second"});
    let job = Job::apply(
        "fenced-hadoop",
        probe(&[], json!({"cluster": cluster.name, "hadoopConf": ignored})),
    );
    job.in_state("SUBMITTED");
    let report = &job.in_yarn()[0];
    assert_eq!([&report["user"], &report["queue"]], ["etl", "root.parked"]);
}
