//! Files over HTTP and S3: the allow-list, credentials, checksums, and the cache on HDFS.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::web::{Web, content, redirect, status, stream};
use crate::support::*;

fn sha256(content: &str) -> String {
    hex::encode(Sha256::digest(content))
}

fn cached(user: &str, namespace: &str, content: &str, name: &str) -> String {
    format!("/user/{user}/.sparkyarn/cache/{namespace}/sha256-{}/{name}", sha256(content))
}

fn with_deps(cluster: &TestCluster, deps: Value) -> Value {
    parked(json!({"cluster": cluster.name, "deps": deps}))
}

#[test]
fn a_jar_from_s3_runs_and_private_objects_need_their_credentials() {
    let _sandbox = shared();
    let s3 = S3::start();
    s3.put("jobs", Vec::new());
    s3.put("jobs/team/probe 1.jar", std::fs::read(sandbox().path("data/jobs/probe.jar")).unwrap());
    for key in ["team/a.csv", "team/b.csv", "team/deeper/c.csv"] {
        s3.put(&format!("jobs/{key}"), key.into());
    }
    let store = |prefix: &str| json!({"prefix": prefix, "endpoint": s3.url, "pathStyle": true});
    let cluster = TestCluster::apply(
        "s3",
        json!({"sources": {"objectStores": [store("s3a://jobs/team"), store("obs://jobs")]}}),
    );
    secret("s3", json!({"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "key\n"}));

    let credentials = ["s3a://jobs", "obs://jobs"]
        .map(|prefix| json!({"prefix": prefix, "secretRef": {"name": "s3"}}));
    let changes = json!({
        "cluster": cluster.name,
        "mainApplicationFile": "s3a://jobs/team/probe 1.jar",
        "mainClass": null,
        "deps": {"files": ["obs://jobs/team/*.csv"], "credentials": credentials},
    });
    let script = yarn_log(
        &Job::apply("from-s3", probe(&["succeed"], changes.clone())).completes(),
        "launch_container.sh",
    );
    assert_eq!(["a.csv", "b.csv", "c.csv"].map(|name| script.contains(name)), [true, true, false]);

    let main = |uri: &str| json!({"mainApplicationFile": uri});
    assert_all_refused(
        "s3",
        changes,
        [
            (json!({"deps": null}), "SourceRefused", ["403", "spec.deps.credentials"]),
            (
                main("s3a://jobs/team/none.jar"),
                "FileNotFound",
                ["s3a://jobs/team/none.jar", "no such file"],
            ),
            (
                main("s3a://jobs/teamwork/a.jar"),
                "SourceNotAllowed",
                ["s3a://jobs/teamwork/a.jar", "objectStores"],
            ),
            (
                main("s3a://jobs/team/../a.jar"),
                "InvalidSpec",
                ["s3a://jobs/team/../a.jar", "without . or .."],
            ),
        ],
    );
}

#[test]
fn no_request_leaves_the_allow_list_and_no_credential_its_prefix() {
    let _sandbox = shared();
    let (outside, mirror) =
        (Web::start(|_| content("outside")), Web::start(|_| content("mirrored")));
    let (outside_url, mirror_url) = (outside.url.clone(), mirror.url.clone());
    let web = Web::start(move |seen| match (seen.path.as_str(), seen.authorization.as_deref()) {
        (_, None) => status(401),
        ("/team/moved.txt", _) => redirect(&format!("{mirror_url}/a.txt")),
        ("/team/away.txt", _) => redirect(&format!("{outside_url}/a.txt")),
        ("/team/up.txt", _) => redirect("../other/a.txt"),
        ("/team/loop.txt", _) => redirect("loop.txt"),
        ("/team/a.txt", _) => content("not what was promised"),
        _ => status(404),
    });
    let team = |name: &str| format!("{}/team/{name}", web.url);
    let cluster = TestCluster::apply(
        "allow-list",
        json!({"sources": {"allowedUrls": [team(""), mirror.url]}}),
    );
    secret("web", json!({"username": "ci", "password": "pw"}));
    let base = with_deps(
        &cluster,
        json!({"credentials": [{"prefix": web.url, "secretRef": {"name": "web"}}]}),
    );

    let files = |url: String| json!({"deps": {"files": [url]}});
    let with_checksum = |url: String, of: String| {
        merged(files(url), json!({"deps": {"sha256": {of: sha256("mirrored")}}}))
    };
    assert_all_refused(
        "web",
        base.clone(),
        [
            (
                files(format!("{}/a.txt", outside.url)),
                "SourceNotAllowed",
                [&outside.url, "allowedUrls"],
            ),
            (files(team("away.txt")), "SourceNotAllowed", ["away.txt", &outside.url]),
            (files(team("up.txt")), "SourceNotAllowed", ["up.txt", "/other/a.txt"]),
            (files(team("loop.txt")), "SourceRefused", ["loop.txt", "redirects"]),
            (files(team("none.txt")), "FileNotFound", ["spec.deps.files", "none.txt"]),
            (
                json!({"deps": {"files": [team("a.txt")], "credentials": null}}),
                "SourceRefused",
                ["401", "spec.deps.credentials"],
            ),
            (
                with_checksum(team("a.txt"), team("a.txt")),
                "ChecksumMismatch",
                ["team/a.txt", &sha256("not what was promised")],
            ),
            (
                with_checksum(team("a.txt"), team("b.txt")),
                "InvalidSpec",
                ["spec.deps.sha256", "no such file"],
            ),
        ],
    );
    assert!(outside.requests().is_empty());
    assert!(!sandbox().hdfs_exists(&cached("spark", "default", "mirrored", "")).unwrap());

    Job::apply("redirected", merged(base, with_checksum(team("moved.txt"), team("moved.txt"))))
        .in_state("SUBMITTED");
    assert!(sandbox().hdfs_exists(&cached("spark", "default", "mirrored", "moved.txt")).unwrap());
    assert_eq!(web.requests().last().unwrap().authorization.as_deref(), Some("Basic Y2k6cHc="));
    assert_eq!(
        mirror.requests().iter().map(|seen| &seen.authorization).collect::<Vec<_>>(),
        [&None]
    );
}

#[test]
fn a_source_that_is_down_is_a_wait_and_holds_up_no_plain_job() {
    let _sandbox = shared();
    let is_up = Arc::new(AtomicBool::new(false));
    let switch = is_up.clone();
    let web = Web::start(move |_| match switch.load(Ordering::SeqCst) {
        true => stream(std::io::repeat(7).take(20 << 20)),
        false => status(503),
    });
    let cluster = TestCluster::apply("down", json!({"sources": {"allowedUrls": [web.url]}}));
    let job = Job::apply(
        "source-down",
        with_deps(&cluster, json!({"files": [format!("{}/big.bin", web.url)]})),
    );
    assert_mentions(
        &job.held_by("SourceUnavailable")["applicationState"]["message"],
        &["big.bin", "503"],
    );
    Job::apply("needs-no-source", with_deps(&cluster, json!({}))).in_state("SUBMITTED");

    is_up.store(true, Ordering::SeqCst);
    job.in_state("SUBMITTED");
    let path = cached("spark", "default", &"\u{7}".repeat(20 << 20), "big.bin");
    assert_eq!(sandbox().hdfs_status(&path).unwrap().unwrap()["length"], 20 << 20);
}

#[test]
fn bytes_are_uploaded_once_per_tenant_and_swept_when_no_run_needs_them() {
    let _sandbox = shared();
    // A user of its own, because the short retention applies to all of a user's cache.
    sandbox().hdfs_mkdir("/user/swept", "swept", "755").unwrap();
    namespace("neighbour", json!({}));
    let web = Web::start(|seen| content(seen.path.split('?').next().unwrap()));
    let settings = |retention: &str| {
        let tenants = json!([{"namespaces": ["default", "neighbour"], "users": ["swept"], "queues": ["parked"]}]);
        json!({"tenants": tenants, "sources": {"allowedUrls": [web.url], "cacheRetention": retention}})
    };
    let cluster = TestCluster::apply("sweeping", settings("1d"));
    let fetching =
        |path: &str| with_deps(&cluster, json!({"files": [format!("{}{path}", web.url)]}));
    let file_id = |namespace: &str, path: &str| {
        let found = sandbox().hdfs_status(&cached("swept", namespace, path, &path[1..])).unwrap();
        found.map(|status| status["fileId"].clone())
    };

    let first = Job::apply("cached-1", fetching("/a.txt"));
    first.in_state("SUBMITTED");
    let uploaded = file_id("default", "/a.txt").unwrap();
    let second = Job::apply("cached-2", fetching("/a.txt?another-address"));
    let neighbour = Job::apply_in("neighbour", "cached-3", fetching("/a.txt"));
    for job in [&second, &neighbour] {
        job.in_state("SUBMITTED");
    }
    assert_eq!(file_id("default", "/a.txt").unwrap(), uploaded);
    assert_ne!(file_id("neighbour", "/a.txt").unwrap(), uploaded);

    // The retention also bounds how long before a submission its files may have been used, so it
    // is generous, and the next file comes later than that.
    const RETENTION_MS: u128 = 8000;
    let submitted = std::time::Instant::now();
    cluster.update(settings(&format!("{RETENTION_MS}ms")));
    eventually("the retention to pass", || {
        (submitted.elapsed().as_millis() > RETENTION_MS).then_some(())
    });
    Job::apply("cached-4", fetching("/b.txt")).in_state("SUBMITTED");
    eventually("the unused file to go", || file_id("default", "/b.txt").is_none().then_some(()));
    assert_eq!(file_id("default", "/a.txt").unwrap(), uploaded, "waiting runs still need it");

    drop((first, second, neighbour));
    eventually("the rest to go", || {
        (file_id("default", "/a.txt"), file_id("neighbour", "/a.txt"))
            .eq(&(None, None))
            .then_some(())
    });
}
