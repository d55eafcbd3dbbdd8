//! `logs`, for users who have a certificate, rights in one namespace, and no route to Hadoop.

use std::path::PathBuf;

use serde_json::json;

use crate::support::*;

/// With what `view` gains, or only for the logs of `only`.
fn viewer(user: &str, namespace: &str, only: Option<&str>) -> PathBuf {
    let role = format!("--clusterrole={}", only.map_or("spark-yarn-operator-view", |_| user));
    if let Some(name) = only {
        let rules = json!([
            {"apiGroups": ["sparkyarn.io"], "resources": ["sparkapplications"], "verbs": ["get"]},
            {"apiGroups": ["sparkyarn.io"], "resources": ["sparklogrequests"], "verbs": ["create", "patch"], "resourceNames": [name]},
        ]);
        sandbox().apply(&json!({"apiVersion": "rbac.authorization.k8s.io/v1", "kind": "ClusterRole", "metadata": {"name": user}, "rules": rules}).to_string()).unwrap();
    }
    sandbox()
        .kubectl(&["create", "rolebinding", user, "-n", namespace, &role, "--user", user])
        .unwrap();
    sandbox().kubeconfig_of(user).unwrap()
}

#[test]
fn they_are_yarns_for_every_container_and_only_for_those_with_the_right() {
    let _sandbox = shared();
    let signal = Signal::new("read");
    let job = Job::apply(
        "read",
        probe(&["fail-once-then-wait", signal.path()], json!({"maxAppAttempts": 2})),
    );
    let reader = viewer("reader", "default", Some("read"));
    let logs = |words: &[&str]| Outcome::of(plugin_for(&reader, &["logs", "read"]).args(words));
    let following = std::thread::scope(|scope| {
        let following = scope.spawn(|| logs(&["-f", "--attempt", "1", "--file", "stderr"]));
        let across = scope.spawn(|| logs(&["-f", "--file", "stdout"]));
        job.awaiting_signal();
        assert_eq!(logs(&["--file", "stdout"]).ok(), "waiting for the signal\n");
        eventually("a live executor", || {
            logs(&["--executor", "1"]).stdout.contains("Starting executor ID 1").then_some(())
        });
        signal.give();
        assert_eq!(
            across.join().unwrap().ok(),
            "failing once\nwaiting for the signal\nprobe done\n"
        );
        following.join().unwrap().ok()
    });
    let status = job.completes();

    let all = logs(&["--all"]).ok();
    let headings = regex::Regex::new(r"==> (\w+) of [^:]+: (\w+) <==\n").unwrap();
    let mut ours: Vec<(String, String, &str)> = headings
        .captures_iter(&all)
        .zip(headings.split(&all).skip(1))
        .map(|(found, log)| (found[2].to_owned(), found[1].to_owned(), log))
        .collect();
    ours.sort();
    let theirs = yarn_logs(&job.id());
    let theirs = theirs.iter().filter(|((_, file), log)| {
        ["stdout", "stderr"].contains(&file.as_str()) && !log.is_empty()
    });
    assert!(ours.len() >= 5);
    assert_eq!(
        ours,
        Vec::from_iter(theirs.map(|((container, file), log)| (
            container.clone(),
            file.clone(),
            log.as_str()
        )))
    );
    assert!(
        ours.iter().any(|(container, _, log)| *container == status["attempts"][0]["containerId"]
            && *log == following)
    );
    assert_eq!(logs(&["--file", "stdout", "--tail", "1"]).ok(), "probe done\n");
    assert!(logs(&["--executor", "1"]).ok().starts_with("==> stderr of executor, attempt 2"));
    logs(&["--executor", "7"]).fails_with(&["--executor"]);

    namespace("elsewhere", json!({}));
    let strangers =
        [viewer("stranger", "elsewhere", None), viewer("neighbour", "default", Some("another"))];
    for kubeconfig in &strangers {
        assert_eq!(
            Outcome::of(&mut plugin_for(kubeconfig, &["logs", "read", "-n", "default"]))
                .fails_with(&["forbidden"])
                .stdout,
            ""
        );
    }
    Outcome::of(&mut plugin_for(&viewer("colleague", "default", None), &["logs", "read"])).ok();
}

#[test]
fn the_operator_takes_each_secret_once_and_for_its_own_job_only() {
    let _sandbox = shared();
    let job = Job::apply("guarded", parked(json!({})));
    job.in_state("SUBMITTED");
    let ask = |name: &str, secret: &str| {
        let client = reqwest::blocking::Client::builder()
            .no_proxy()
            .danger_accept_invalid_certs(true)
            .build()
            .unwrap();
        let url = format!(
            "https://127.0.0.1:{}/v1/logs/default/{name}",
            sandbox().port(sandbox::Port::OperatorLogs)
        );
        client
            .get(url)
            .header("x-sparkyarn-log-secret", secret)
            .header("x-sparkyarn-log-query", "{}")
            .send()
            .unwrap()
            .status()
            .as_u16()
    };
    let hash = hex::encode(<sha2::Sha256 as sha2::Digest>::digest("sesame"));
    let request = json!({"apiVersion": "sparkyarn.io/v1", "kind": "SparkLogRequest", "metadata": {"name": "guarded"}, "spec": {"secretSha256": hash}});
    sandbox().apply(&request.to_string()).unwrap();
    let tries = [
        ("guarded", ""),
        ("guarded", &hash),
        ("other", "sesame"),
        ("guarded", "sesame"),
        ("guarded", "sesame"),
    ];
    assert_eq!(tries.map(|(name, secret)| ask(name, secret)), [401, 401, 401, 200, 401]);
}
