//! Secrets reach the job, and show nowhere else.

use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

const PLANTED: [(&str, &str); 5] = [
    ("argument", "planted-1\"$x"),
    ("password", "planted-2"),
    ("setting", "planted-3"),
    ("hadoop", "planted-4"),
    ("unused", "planted-0"),
];

fn from(key: &str) -> Value {
    json!({"secretKeyRef": {"name": "ledger", "key": key}})
}

#[test]
fn secrets_stay_masked_after_a_rotation_and_a_restart() {
    let _sandbox = exclusive();
    secret("ledger", json!(PLANTED.into_iter().collect::<std::collections::BTreeMap<_, _>>()));
    secret("ledger-all", json!({"VARIABLE": "planted-5"}));
    secret("ledger-file", json!({"key.pem": "planted-6\nplanted-7"}));
    config_map("leaky", json!({"leaky.py": job_source("leaky.py")}));
    sandbox().hdfs_mkdir("/tmp/events", "spark", "777").unwrap();
    let signal = Signal::new("leaky");
    let changes = json!({
        "mainApplicationFile": "leaky.py",
        "argumentsFrom": {"<login>": from("argument")},
        "driver": {"env": [{"name": "DB_PASSWORD", "valueFrom": from("password")}], "envFrom": [{"prefix": "ALL_", "secretRef": {"name": "ledger-all"}}]},
        "sparkConf": {"spark.eventLog.enabled": "true", "spark.eventLog.dir": "hdfs:///tmp/events"},
        "sparkConfFrom": {"spark.ledger.login": from("setting")},
        "hadoopConfFrom": {"ledger.login": from("hadoop")},
        "deps": {"configMaps": [{"name": "leaky"}], "secrets": [{"name": "ledger-file"}]},
    });
    let job = Job::apply("leaky", python_probe(&[signal.path(), "--login=<login>"], changes));
    let live = job.until("its output", |status| {
        status["logs"]["driver"]["stdout"].as_str().is_some_and(|out| out.contains("waiting"))
    });
    // Backwards they are not masked, which shows that they arrived.
    let printed = "--login=*****\n*****\n*****\n*****\n*****\n*****\n\
                   backwards: x$\"1-detnalp=nigol-- 2-detnalp 5-detnalp 3-detnalp 4-detnalp 7-detnalp\n6-detnalp\nwaiting for the signal\n";
    assert_eq!(live["logs"]["driver"]["stdout"], printed);

    sandbox().kill(Daemon::Operator).unwrap();
    sandbox().kubectl(&["delete", "secret", "ledger", "ledger-all", "ledger-file"]).unwrap();
    signal.give();
    sandbox().start(&[Daemon::Operator]).unwrap();
    let status = job.ends("FAILED", "UserException");
    assert_eq!(
        status["applicationState"]["errorMessage"],
        "RuntimeError: cannot log in with *****"
    );
    assert_eq!(status["logs"]["state"], "Final");

    job.events_up_to("Failed");
    let id = job.id();
    let event_log =
        String::from_utf8(sandbox().hdfs_read(&format!("/tmp/events/{id}_1")).unwrap()).unwrap();
    assert!(event_log.contains("spark.ledger.login"));
    let places = [
        ("the resource", job.resource().to_string()),
        ("events", sandbox().kubectl(&["get", "events", "-o=json"]).unwrap()),
        (
            "the operator's log",
            std::fs::read_to_string(sandbox().path("logs/operator.log")).unwrap(),
        ),
        ("YARN's report", job.in_yarn()[0].to_string()),
        (
            "launch scripts",
            yarn(&["logs", "-applicationId", &id, "-log_files", "launch_container.sh"]),
        ),
        ("Spark's event log", event_log),
    ];
    for (place, text) in places {
        assert!(!text.contains("planted"), "a secret shows in {place}");
    }
    eventually("the masks to go", || {
        (!sandbox().hdfs_exists(&format!("{}.masks", staging_of(&id))).unwrap()).then_some(())
    });
    assert_eq!(job.status()["logs"], status["logs"]);
}

#[test]
fn without_its_masks_a_jobs_output_is_withheld() {
    let _sandbox = exclusive();
    secret("withheld", json!({"value": "planted-8"}));
    let changes = json!({"queue": "parked", "argumentsFrom": {"<value>": {"secretKeyRef": {"name": "withheld", "key": "value"}}}});
    let job = Job::apply("withheld", probe(&["throw-early", "<value>"], changes));
    job.in_state("SUBMITTED");

    sandbox().kill(Daemon::Operator).unwrap();
    sandbox().hdfs_write(&format!("{}.masks", staging_of(&job.id())), "damaged").unwrap();
    yarn(&["application", "-changeQueue", "default", "-appId", &job.id()]);
    sandbox().start(&[Daemon::Operator]).unwrap();
    let status = job.ends("FAILED", "UserException");
    assert_mentions(&status["logs"]["message"], &["withheld"]);
    assert!(!status.to_string().contains("planted"));
}

#[test]
fn a_secret_for_the_executors_variables_is_refused_with_the_remedy() {
    let _sandbox = shared();
    secret("for-executors", json!({"A": "planted-9"}));
    let source = json!({"secretKeyRef": {"name": "for-executors", "key": "A"}});
    let remedy = "spec.deps.secrets";
    assert_all_refused(
        "executor-secret",
        json!({}),
        [
            (
                json!({"executor": {"env": [{"name": "A", "valueFrom": source}]}}),
                "InvalidSpec",
                ["spec.executor.env[A]", remedy],
            ),
            (
                json!({"executor": {"envFrom": [{"secretRef": {"name": "for-executors"}}]}}),
                "InvalidSpec",
                ["spec.executor.envFrom[0]", remedy],
            ),
            (
                json!({"sparkConfFrom": {"spark.executorEnv.A": source}}),
                "InvalidSpec",
                ["spec.sparkConfFrom", remedy],
            ),
        ],
    );
}

#[test]
fn a_secret_of_another_namespace_is_not_found() {
    let _sandbox = shared();
    let elsewhere = json!({"apiVersion": "v1", "kind": "Secret", "metadata": {"name": "elsewhere", "namespace": "spark-yarn-operator"}});
    sandbox().apply(&elsewhere.to_string()).unwrap();
    let job = Job::apply(
        "looks-elsewhere",
        probe(&[], json!({"deps": {"secrets": [{"name": "elsewhere"}]}})),
    );
    assert_mentions(
        &job.held_by("ReferenceNotFound")["applicationState"]["message"],
        &["Secret elsewhere"],
    );
}
