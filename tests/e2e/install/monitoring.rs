//! The metrics, the alerts and the dashboard, before the real Prometheus.

use sandbox::{Daemon, Port, checkout, shell};
use serde_json::{Value, json};

use crate::support::*;

const FILES: &str = "charts/spark-yarn-operator/files";

fn get(port: Port, path: &str, query: &[(&str, &str)]) -> String {
    let url = reqwest::Url::parse_with_params(&(sandbox().url(port) + path), query).unwrap();
    sandbox().hadoop_client().unwrap().get(url).send().unwrap().text().unwrap()
}

fn query(expression: &str) -> Vec<Value> {
    let reply: Value =
        serde_json::from_str(&get(Port::Prometheus, "/api/v1/query", &[("query", expression)]))
            .unwrap();
    reply["data"]["result"].as_array().unwrap_or_else(|| panic!("{expression}: {reply}")).clone()
}

fn await_value(expression: &str, value: &str) {
    eventually(expression, || {
        query(expression).first().filter(|series| series["value"][1] == value).map(drop)
    });
}

#[test]
fn prometheus_follows_a_run_and_every_query_of_the_dashboard_has_data() {
    let _sandbox = shared();
    sandbox().start(&[Daemon::Prometheus]).unwrap();
    let (tenant, signal) = (Tenant::new("watched", json!({})), Signal::new("watched"));
    tenant.limit(json!({"total": {"applications": 1, "memory": "8Gi"}}));
    let job = tenant
        .apply("watched", json!({"queue": "default", "arguments": ["hang-early", signal.path()]}));
    job.awaiting_signal();
    let queued = tenant.apply("queued", json!({}));
    let _held = tenant.apply("held", json!({"sparkConfigMap": "absent"}));
    await_value(r#"sparkyarn_applications{namespace="watched",state="QUEUED"}"#, "1");
    await_value(r#"sparkyarn_quota_used{namespace="watched",resource="memory"} / 2^30"#, "2");
    await_value(r#"sparkyarn_oldest_waiting_seconds{namespace="watched"} > bool 0"#, "1");

    sandbox().yarn_kill(&job.id()).unwrap();
    let status = job.ends("FAILED", "Killed");
    queued.in_state("SUBMITTED");
    await_value(r#"sparkyarn_runs_total{namespace="watched",state="FAILED",reason="Killed"}"#, "1");
    await_value(
        r#"sparkyarn_memory_byte_seconds_total{namespace="watched",queue="root.default"} / 2^20"#,
        &status["memorySeconds"].to_string(),
    );

    let dashboard: Value = serde_json::from_slice(
        &std::fs::read(checkout().join(FILES).join("dashboard.json")).unwrap(),
    )
    .unwrap();
    for target in dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|panel| panel["targets"].as_array().unwrap())
    {
        let expression =
            text(&target["expr"]).replace("$namespace", ".*").replace("$__rate_interval", "5m");
        eventually(&expression, || query(&expression).first().map(drop));
    }
    let metrics = get(Port::OperatorHttp, "/metrics", &[]);
    shell::run_with_input(sandbox().promtool().unwrap().args(["check", "metrics"]), &metrics)
        .unwrap();
    assert!(!metrics.contains("application_"), "an id is in a label");
    sandbox().kill(Daemon::Prometheus).unwrap();
}

#[test]
fn each_alert_fires_when_it_should_and_has_a_remedy() {
    let tests = checkout().join("tests/monitoring/alerts.yaml");
    shell::run(sandbox().promtool().unwrap().args(["test", "rules"]).arg(&tests)).unwrap();
    let read = |path| std::fs::read_to_string(path).unwrap();
    let rules: Value =
        serde_saphyr::from_str(&read(checkout().join(FILES).join("alerts.yaml"))).unwrap();
    let (tests, manual) = (read(tests), read(checkout().join("docs/operations.md")));
    for rule in rules["groups"][0]["rules"].as_array().unwrap() {
        let name = text(&rule["alert"]);
        assert!(tests.contains(name) && manual.contains(&format!("| `{name}` |")), "{name}");
    }
}
