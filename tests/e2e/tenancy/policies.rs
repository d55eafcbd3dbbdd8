//! What the API server refuses before the operator sees it.

use proptest::option::of;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::support::*;

const CASES: usize = 100;

fn schedule(template: &Value) -> Value {
    let changes = json!({"kind": "ScheduledSparkApplication", "spec": {"schedule": "@daily", "template": template}});
    merged(Job::manifest("checked", &json!({})), changes)
}

/// The API server learns of a change to a quota or a policy a moment later.
#[track_caller]
fn assert_refuses(tenant: &Tenant, manifest: &Value, phrases: &[&str]) {
    let is_meant = |objection: &Value| text(objection).contains(phrases[0]);
    assert_mentions(
        &eventually(phrases[0], || tenant.objection(manifest).filter(is_meant)),
        phrases,
    );
}

fn size() -> impl Strategy<Value = String> {
    prop_oneof![
        (1..9000).prop_map(|number| format!("{number}")),
        (1..9000, select(&["m", "M", "mb", "Mi"][..]))
            .prop_map(|(number, unit)| format!("{number}{unit}")),
        (1..40, select(&["g", "Gi", ".5g", "GB", "048576k"][..]))
            .prop_map(|(number, unit)| format!("{number}{unit}")),
    ]
}

/// Nothing, or a setting in one of its `places`: a field's path, or a key.
fn setting(
    places: &'static [&'static str],
    values: impl Strategy<Value = impl ToString> + 'static,
) -> BoxedStrategy<Value> {
    let placed = (select(places), values).prop_map(|(place, value)| {
        let value = value.to_string();
        if place.starts_with("spark.") {
            return json!({"sparkConf": {place: value}});
        }
        let typed = serde_json::from_str(&value).unwrap_or(json!(value));
        place.rsplit('.').fold(typed, |inner, field| json!({field: inner}))
    });
    of(placed).prop_map(|placed| placed.unwrap_or(json!({}))).boxed()
}

fn specs() -> impl Strategy<Value = Value> {
    let factors = || select(&["0.05", "0.4", "1.5"][..]);
    let settings = vec![
        setting(&["mode"], select(&["client", "cluster"][..])),
        setting(&["spark.yarn.am.memory", "spark.yarn.am.memoryOverhead"], size()),
        setting(&["spark.yarn.am.cores"], 1..4),
        setting(&["mainApplicationFile"], Just("hdfs:///apps/tests/probe.PY")),
        setting(&["driver.memory", "spark.driver.memory"], size()),
        setting(&["executor.memory", "spark.executor.memory"], size()),
        setting(
            &[
                "driver.memoryOverhead",
                "spark.driver.memoryOverhead",
                "spark.yarn.driver.memoryOverhead",
            ],
            size(),
        ),
        setting(
            &[
                "executor.memoryOverhead",
                "spark.executor.memoryOverhead",
                "spark.yarn.executor.memoryOverhead",
            ],
            size(),
        ),
        setting(
            &["spark.driver.memoryOverheadFactor", "spark.executor.memoryOverheadFactor"],
            factors(),
        ),
        setting(&["spark.executor.pyspark.memory"], size()),
        setting(&["spark.memory.offHeap.size"], size()),
        setting(&["spark.memory.offHeap.enabled", "spark.unsafe.offHeap"], any::<bool>()),
        setting(&["driver.cores", "spark.driver.cores"], 1..9),
        setting(&["executor.cores", "spark.executor.cores"], 1..9),
        setting(&["executor.instances", "spark.executor.instances"], 1..20),
        setting(&["dynamicAllocation.enabled", "spark.dynamicAllocation.enabled"], any::<bool>()),
        setting(
            &["dynamicAllocation.maxExecutors", "spark.dynamicAllocation.maxExecutors"],
            20..90,
        ),
    ];
    let base = json!({"mainApplicationFile": "hdfs:///apps/tests/probe.jar"});
    settings.prop_map(move |settings| settings.into_iter().fold(base.clone(), merged))
}

/// For each generated job, `field` of the operator's allocation and what the policy counts, with
/// `None` for no bound.
fn counted_by_both(
    tenant: &Tenant,
    limit: Value,
    field: &str,
) -> Vec<(Value, Option<i64>, Option<i64>)> {
    let mut runner = TestRunner::deterministic();
    let mut job = |n: usize| {
        let spec = merged(
            specs().new_tree(&mut runner).unwrap().current(),
            json!({"cluster": tenant.name}),
        );
        merged(
            Job::manifest(&format!("case-{n:03}"), &spec),
            json!({"metadata": {"namespace": tenant.name}}),
        )
    };
    let jobs: Vec<Value> = (0..CASES).map(&mut job).collect();
    let list = |jobs: &[Value]| json!({"apiVersion": "v1", "kind": "List", "items": jobs});

    // Held back by this, a job shows its size and is never sent.
    tenant.limit(json!({"total": {"applications": 0}}));
    eventually("the policy to let them in", || sandbox().apply(&list(&jobs).to_string()).ok());
    let by_operator = jobs.iter().map(|job| {
        eventually("its size", || {
            let resource = sandbox()
                .application(tenant.name, text(&job["metadata"]["name"]))
                .unwrap()
                .unwrap();
            assert!(
                resource["status"]["applicationState"]["errorMessage"].is_null(),
                "{resource:#}"
            );
            resource["status"].get("allocation").map(|allocation| allocation[field].as_i64())
        })
    });
    let by_operator: Vec<Option<i64>> = by_operator.collect();

    // Under a limit that no job meets, each refusal tells what the policy has counted.
    tenant.limit(json!({"perApplication": limit, "total": {"applications": 0}}));
    let renamed: Vec<Value> =
        jobs.iter().map(|job| merged(job.clone(), json!({"metadata": {"name": "new"}}))).collect();
    assert_refuses(tenant, &renamed[0], &["SparkQuota team"]);
    let refusals = tenant.objection(&list(&renamed)).unwrap();
    let amounts = regex::Regex::new(r"at least (\d+)(Gi)?|has no maximum").unwrap();
    let by_policy: Vec<Option<i64>> = amounts
        .captures_iter(text(&refusals))
        .map(|found| {
            Some(found.get(1)?.as_str().parse::<i64>().unwrap() * found.get(2).map_or(1, |_| 1024))
        })
        .collect();
    assert_eq!(by_policy.len(), CASES, "{refusals}");
    let all = format!("/apis/sparkyarn.io/v1/namespaces/{}/sparkapplications", tenant.name);
    sandbox().kubectl(&["delete", "--raw", &all]).unwrap();
    eventually("them to go", || {
        sandbox().kubernetes_text(&all).unwrap().contains(r#""items":[]"#).then_some(())
    });
    jobs.into_iter()
        .zip(by_operator)
        .zip(by_policy)
        .map(|((job, operator), policy)| (job, operator, policy))
        .collect()
}

#[test]
fn the_policy_counts_as_the_operator_does_and_never_more() {
    let _sandbox = exclusive();
    let plain = Tenant::new("counted", json!({}));
    for (limit, field) in [(json!({"memory": "0m"}), "memoryMiB"), (json!({"cores": 0}), "cores")] {
        for (job, by_operator, by_policy) in counted_by_both(&plain, limit, field) {
            assert_eq!(by_policy, by_operator, "{field} of {job:#}");
        }
    }

    let conf = json!({
        "defaultConf": {"spark.executor.instances": "1", "spark.driver.memoryOverhead": "0", "spark.dynamicAllocation.maxExecutors": "20"},
        "enforcedConf": {"spark.executor.memory": "100m", "spark.memory.offHeap.enabled": "false"},
    });
    let shrinking = Tenant::new("shrinking", json!({"spark": conf}));
    for (job, by_operator, by_policy) in
        counted_by_both(&shrinking, json!({"memory": "0m"}), "memoryMiB")
    {
        assert!(by_policy.unwrap() <= by_operator.unwrap(), "{job:#}");
    }
}

#[test]
fn an_oversized_job_or_schedule_is_refused_and_a_lowered_quota_blocks_nothing() {
    let _sandbox = shared();
    let tenant = Tenant::new("refused", json!({}));
    let each = json!({"executors": 2, "cores": 4, "gpus": 0});
    tenant.limit(json!({"perApplication": each, "total": {"memory": "9Gi"}, "queues": ["root.parked"], "maxPriority": 2, "maxActiveDeadlineSeconds": 600}));
    let cases = [
        (json!({"executor": {"instances": 3}}), ["3 executors", "allows 2"]),
        (
            json!({"driver": {"memory": "20g"}, "executor": {"memory": "1g", "memoryOverhead": 0}}),
            ["23Gi of memory", "allows 9Gi"],
        ),
        (json!({"executor": {"cores": 4}}), ["5 cores", "allows 4"]),
        (json!({"executor": {"gpu": {"quantity": 1}}}), ["1 gpus", "allows 0"]),
        (json!({"dynamicAllocation": {"enabled": true}}), ["no maximum", "maxExecutors"]),
        (json!({"queue": "batch"}), ["queue batch", "root.parked"]),
        (json!({"priority": 3}), ["priority 3", "allows 2"]),
        (json!({"activeDeadlineSeconds": 601}), ["Seconds 601", "allows 600"]),
    ];
    for (changes, [asked, limit]) in cases {
        let spec = tenant.spec(changes);
        for manifest in [Job::manifest("checked", &spec), schedule(&spec)] {
            assert_refuses(&tenant, &manifest, &[asked, limit, "SparkQuota team"]);
        }
    }

    let job = tenant.apply(
        "older",
        json!({"executor": {"instances": 2}, "priority": 2, "activeDeadlineSeconds": 600}),
    );
    job.in_state("SUBMITTED");
    tenant.limit(json!({"perApplication": {"executors": 1}, "queues": ["batch"], "maxPriority": 0, "maxActiveDeadlineSeconds": 1}));
    assert_refuses(&tenant, &Job::manifest("checked", &job.resource()["spec"]), &["2 executors"]);
    job.kubectl("label", &["team=risk"]).unwrap();
    job.patch(json!({"suspend": true}));
    job.in_state("SUSPENDED");
    job.delete();
}

#[test]
fn the_sample_policies_refuse_what_they_say() {
    let _sandbox = shared();
    let tenant = Tenant::new("policed", json!({}));
    let older = tenant.apply("older", json!({"sparkConf": {"spark.acls.enable": "false"}}));
    older.in_state("SUBMITTED");
    sandbox().kubectl(&["apply", "-f", "config/policies"]).unwrap();
    namespace(tenant.name, json!({"sparkyarn.io/policies": "enforced"}));

    let labels = json!({"metadata": {"labels": {"team": "risk", "cost-center": "42"}}});
    let cases = [
        (
            json!({"deps": {"jars": ["hdfs:///apps/a.jar,hdfs:///tmp/b.jar"]}}),
            "hdfs:///tmp/b.jar: files must lie",
        ),
        (json!({"sparkConf": {"spark.files": "hdfs:///apps/../tmp/c"}}), "/tmp/c: files must lie"),
        (
            json!({"sparkConf": {"spark.eventLog.enabled": "false"}}),
            "spark.eventLog.enabled: the platform team",
        ),
        (json!({"sparkConfigMap": "own"}), "cannot be checked"),
    ];
    for (changes, phrase) in cases {
        let spec = tenant.spec(changes);
        for manifest in [Job::manifest("checked", &spec), schedule(&spec)] {
            assert_refuses(&tenant, &merged(manifest, labels.clone()), &[phrase]);
        }
    }
    let good = Job::manifest("checked", &tenant.spec(json!({"deps": {"files": ["own.txt"]}})));
    assert_refuses(&tenant, &good, &["add team and cost-center"]);
    assert_eq!(tenant.objection(&merged(good, labels)), None);
    older.delete();
}
