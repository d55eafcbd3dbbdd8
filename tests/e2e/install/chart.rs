//! The chart under the real Helm, and its twin in `config/`.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use sandbox::{Daemon, OwnOperator, Port, checkout, shell};
use serde_json::{Value, json};

use super::run_spark_pi;
use crate::support::*;

const CHART: &str = "charts/spark-yarn-operator";
const NAME: &str = "spark-yarn-operator";

fn helm(words: &[&str], values: &Value) -> anyhow::Result<String> {
    let mut helm = sandbox().helm()?;
    helm.current_dir(checkout()).args(words).args(["--namespace", NAME, "--values=-"]);
    shell::run_with_input(&mut helm, &values.to_string())
}

/// By kind and name.
fn resources(manifests: &str) -> BTreeMap<String, Value> {
    let all: Vec<Value> = serde_saphyr::from_multiple(manifests).unwrap();
    all.into_iter()
        .map(|one| (format!("{}/{}", text(&one["kind"]), text(&one["metadata"]["name"])), one))
        .collect()
}

/// Without the labels and annotations that only Helm needs, and with one rule for each resource.
fn essence(mut resource: Value) -> Value {
    let mut labels = resource["metadata"]["labels"].as_object().cloned().unwrap_or_default();
    labels.remove("app.kubernetes.io/name");
    resource["metadata"]["labels"] = json!(labels);
    resource["metadata"]["annotations"] = json!({});
    // Kustomize breaks the lines of long expressions anew.
    let variables = resource.pointer_mut("/spec/variables").and_then(Value::as_array_mut);
    for variable in variables.into_iter().flatten() {
        variable["expression"] =
            json!(Vec::from_iter(text(&variable["expression"]).split_whitespace()));
    }
    if let Some(rules) = resource["rules"].as_array() {
        let split = rules.iter().flat_map(|rule| {
            rule["resources"]
                .as_array()
                .unwrap()
                .iter()
                .map(|one| merged(rule.clone(), json!({"resources": one})).to_string())
        });
        resource["rules"] = json!(BTreeSet::from_iter(split));
    }
    resource
}

/// With the installed Deployment's arguments and ServiceAccount, but on loopback.
fn start_as_deployed() -> OwnOperator {
    let found = sandbox().kubectl(&[
        "get",
        "deployment",
        NAME,
        "-n",
        NAME,
        "-o=jsonpath={.spec.template.spec}",
    ]);
    let pod: Value = serde_json::from_str(&found.unwrap()).unwrap();
    sandbox().log_in_operator(text(&pod["serviceAccountName"])).unwrap();
    // As if the last one had been stopped in order.
    sandbox().kubectl(&["delete", "lease", NAME, "-n", NAME, "--ignore-not-found"]).unwrap();
    let mut command = sandbox().as_operator(env!("CARGO_BIN_EXE_spark-yarn-operator"));
    command.args(pod["containers"][0]["args"].as_array().unwrap().iter().map(text));
    command.arg(format!("--logs-address=127.0.0.1:{}", sandbox().port(Port::OperatorLogs)));
    command.arg(format!("--http-address=127.0.0.1:{}", sandbox().port(Port::OperatorHttp)));
    sandbox().spawn_operator("own-operator", &mut command).unwrap()
}

fn may(user: &str, verb: &str, what: &str, namespace: &str) -> bool {
    let (resource, part) = what.split_once('/').unwrap_or((what, ""));
    sandbox()
        .kubectl(&[
            "auth",
            "can-i",
            verb,
            resource,
            "--subresource",
            part,
            "-n",
            namespace,
            "--as",
            user,
        ])
        .is_ok()
}

#[test]
fn kustomize_gives_the_same() {
    let _sandbox = shared();
    let mut theirs = resources(&sandbox().kubectl(&["kustomize", "config"]).unwrap());
    theirs.remove("Namespace/spark-yarn-operator").unwrap();
    let by_default = helm(&["template", "any", CHART], &json!({})).unwrap();
    assert_eq!(resources(&by_default).len(), theirs.len());
    assert!(!by_default.contains("resources: [pods"));
    theirs.extend(resources(&sandbox().kubectl(&["kustomize", "config/client-mode"]).unwrap()));
    let ours = resources(
        &helm(&["template", "any", CHART], &json!({"clientMode": {"enabled": true}})).unwrap(),
    );
    assert_eq!(Vec::from_iter(ours.keys()), Vec::from_iter(theirs.keys()));
    for ((name, ours), theirs) in ours.into_iter().zip(theirs.into_values()) {
        let (ours, theirs) = (essence(ours), essence(theirs));
        assert!(ours == theirs, "{name} differs; is `make generate` due?\n{ours}\n{theirs}");
    }
}

#[test]
fn it_lints_with_every_option_and_refuses_unknown_values() {
    let _sandbox = shared();
    let on = json!({"enabled": true, "labels": {"release": "monitoring"}});
    let values = json!({
        "serviceMonitor": on, "prometheusRule": on, "dashboard": on, "podLabels": {"team": "platform"},
        "networkPolicy": {"enabled": true, "metricsFrom": [{"podSelector": {}}]},
        "env": [{"name": "NO_PROXY", "value": "a,b"}], "tolerations": [{"operator": "Exists"}],
    });
    helm(&["lint", "--strict", CHART], &values).unwrap();
    let rendered = resources(&helm(&["template", "any", CHART], &values).unwrap());
    let of_kind = |kind: &str| &rendered[&format!("{kind}/{NAME}")];
    assert_eq!(
        of_kind("ServiceMonitor")["spec"]["selector"]["matchLabels"],
        of_kind("Service")["metadata"]["labels"]
    );
    assert_eq!(of_kind("PrometheusRule")["spec"]["groups"][0]["name"], NAME);

    namespace("restricted", json!({"pod-security.kubernetes.io/enforce": "restricted"}));
    sandbox().apply(&json!({"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": NAME, "namespace": "restricted"}}).to_string()).unwrap();
    let pod = json!({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": NAME, "namespace": "restricted"}});
    let pod = merged(of_kind("Deployment")["spec"]["template"].clone(), pod);
    let try_out = |manifest: &Value| {
        shell::run_with_input(
            sandbox().client("kubectl").args(["create", "--dry-run=server", "-f", "-"]),
            &manifest.to_string(),
        )
    };
    for manifest in [&pod, of_kind("NetworkPolicy"), of_kind("ConfigMap")] {
        try_out(manifest).unwrap();
    }
    assert!(try_out(&merged(pod, json!({"spec": {"securityContext": null}}))).is_err());

    let refusal = helm(&["template", "any", CHART], &json!({"replicaCount": 3})).unwrap_err();
    assert!(format!("{refusal:#}").contains("replicaCount"));
}

#[test]
fn each_shard_gets_a_deployment_and_a_lease_of_its_own() {
    let all = resources(&helm(&["template", "any", CHART], &json!({"shards": ["eu"]})).unwrap());
    let leases = &all[&format!("Role/{NAME}")]["rules"][1]["resourceNames"];
    for (number, (ending, shard)) in [("", "unlabelled"), ("-eu", "eu")].into_iter().enumerate() {
        let spec = &all[&format!("Deployment/{NAME}{ending}")]["spec"];
        let arguments = spec["template"]["spec"]["containers"][0]["args"].as_array().unwrap();
        assert!(arguments.contains(&json!(format!("--shard={shard}"))));
        assert_eq!(spec["selector"]["matchLabels"]["sparkyarn.io/shard"], shard);
        assert_eq!(leases[number], format!("{NAME}{ending}"));
    }
}

#[test]
fn jobs_outlive_an_upgrade_and_a_removal_and_run_in_both_modes() {
    let mut exclusive = exclusive();
    let mut values = json!({"yarnClusters": {"sandbox": TestCluster::read("sandbox")["spec"]}});
    exclusive.wipe_kubernetes();
    let earlier = tempfile::tempdir().unwrap();
    shell::run(Command::new("cp").arg("-RT").arg(checkout().join(CHART)).arg(earlier.path()))
        .unwrap();
    let definition = earlier.path().join("files/crds/sparkquotas.sparkyarn.io.yaml");
    std::fs::write(
        &definition,
        std::fs::read_to_string(&definition).unwrap().replace("maxPriority", "oldName"),
    )
    .unwrap();
    helm(&["install", "first", earlier.path().to_str().unwrap(), "--create-namespace"], &values)
        .unwrap();
    sandbox().apply_site_files().unwrap();
    let operator = start_as_deployed();
    let pi = run_spark_pi("pi-everywhere");
    let waiting = Job::apply("outlasting", parked(json!({})));
    let id = waiting.in_state("SUBMITTED")["sparkApplicationId"].take();
    let lines: Vec<Value> =
        operator.log().unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let completed = lines.iter().find(|line| line["reason"] == "Completed").unwrap();
    assert_eq!(
        [&completed["span"]["resource"], &completed["span"]["application"]],
        [&pi.name, &pi.id()]
    );

    let account = format!("system:serviceaccount:{NAME}:{NAME}");
    assert!(
        may(&account, "get", "secrets", "kube-system")
            && !may(&account, "list", "secrets", "default")
    );
    namespace("second", json!({}));
    values["watchNamespaces"] = json!(["default", "second"]);
    values["yarnClusters"]["sandbox"]["logTails"] = json!({"maxBytes": 999});
    drop(operator);
    helm(&["upgrade", "first", CHART], &values).unwrap();
    assert!(
        sandbox()
            .kubectl(&["get", "crd", "sparkquotas.sparkyarn.io", "-o=json"])
            .unwrap()
            .contains("maxPriority")
    );
    assert_eq!(TestCluster::read("sandbox")["spec"]["logTails"]["maxBytes"], 999);
    assert!(
        !may(&account, "get", "secrets", "kube-system")
            && !may(&account, "list", "sparkapplications", "kube-system")
    );

    // One namespace without its rights holds up no other.
    sandbox()
        .kubectl(&["delete", "rolebinding", "-n", "second", "spark-yarn-operator-jobs"])
        .unwrap();
    let operator = start_as_deployed();
    run_spark_pi("pi-in-listed");
    drop(operator);

    shell::run(sandbox().helm().unwrap().args(["uninstall", "first", "--namespace", NAME]))
        .unwrap();
    assert!(sandbox().kubectl(&["get", "deployment", NAME, "-n", NAME]).is_err());
    helm(&["install", "first", CHART], &values).unwrap();
    let _operator = start_as_deployed();
    waiting.patch(json!({"timeToLiveSeconds": 999}));
    assert_eq!(waiting.in_state("SUBMITTED")["sparkApplicationId"], id);
    assert_eq!([&pi, &waiting].map(|job| job.in_yarn().len()), [1, 1]);
    waiting.delete();
}

#[test]
fn authors_may_read_quotas_and_write_neither_them_nor_a_status() {
    let _sandbox = exclusive();
    sandbox().start(&[Daemon::ControllerManager]).unwrap();
    for role in ["view", "edit", "admin"] {
        sandbox()
            .kubectl(&["create", "rolebinding", role, "--clusterrole", role, "--user", role])
            .unwrap();
        eventually("the aggregation", || may(role, "list", "sparkquotas", "default").then_some(()));
        assert_eq!(may(role, "create", "sparkapplications", "default"), role != "view");
        let closed = ["sparkquotas", "sparkapplications/status", "yarnclusters"];
        assert_eq!(closed.map(|what| may(role, "patch", what, "default")), [false; 3]);
    }
    sandbox().kill(Daemon::ControllerManager).unwrap();
}
