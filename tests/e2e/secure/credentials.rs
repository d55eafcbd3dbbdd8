//! Keytabs that are faulty, change or go, and a KDC that does.

use std::process::Command;

use base64::prelude::*;
use sandbox::Daemon;
use serde_json::{Value, json};

use super::{assert_spared_lockout, by_keytab, failed_logins, granting, keytab_secret, new_user};
use crate::support::*;

fn cluster_for(name: &str, users: &[&str]) -> TestCluster {
    TestCluster::apply(name, json!({"tenants": [granting("default", users)]}))
}

fn waiting(cluster: &TestCluster, secret: &str) -> Value {
    parked(by_keytab(secret, json!({"cluster": cluster.name})))
}

#[test]
fn each_faulty_credential_is_a_wait_with_its_own_remedy() {
    let _sandbox = shared();
    for user in ["stale", "locked", "removed"] {
        new_user("default", user);
    }
    // Its KDC answers without seeing proof of the key, so the fault shows elsewhere.
    keytab_secret(
        "default",
        "trusting",
        &sandbox().add_principal("trusting", &["-requires_preauth"]).unwrap(),
    );
    for user in ["stale", "trusting"] {
        sandbox().rotate_key(user).unwrap();
    }
    sandbox().kadmin(&["modprinc", "-allow_tix", "locked"]).unwrap();
    sandbox().kadmin(&["delprinc", "removed"]).unwrap();
    secret(
        "twice",
        json!({"keytab": BASE64_STANDARD.encode(std::fs::read(sandbox().keytab("etl")).unwrap())}),
    );
    let cluster = cluster_for("faulty-keys", &["stale", "trusting", "locked", "removed", "barred"]);

    let of = |secret: &str| waiting(&cluster, secret);
    let cases = [
        (of("absent"), "ReferenceNotFound", ["spec.kerberos", "Secret absent"]),
        (
            merged(of("stale"), json!({"kerberos": {"principal": "etl"}})),
            "KeytabInvalid",
            ["no key for etl", "only for stale@SANDBOX.TEST"],
        ),
        (of("twice"), "KeytabInvalid", ["Base64 twice", "--from-file"]),
        (
            of("stale"),
            "LoginRefused",
            ["stale@SANDBOX.TEST (version 2) is not the KDC's", "export the keytab anew"],
        ),
        (of("trusting"), "LoginRefused", ["is not the KDC's", "export the keytab anew"]),
        (of("locked"), "LoginRefused", ["locked@SANDBOX.TEST", "locked or disabled"]),
        (of("removed"), "LoginRefused", ["removed@SANDBOX.TEST", "does not exist"]),
        (
            parked(json!({"cluster": cluster.name, "proxyUser": "barred"})),
            "ImpersonationRefused",
            ["act for barred", "hadoop.proxyuser"],
        ),
    ];
    for (index, (spec, reason, phrases)) in cases.into_iter().enumerate() {
        let status = Job::apply(&format!("faulty-key-{index}"), spec).held_by(reason);
        assert_eq!(status["applicationState"]["state"], "PENDING");
        assert_mentions(&status["applicationState"]["message"], &phrases);
    }
    assert_spared_lockout("stale");
}

#[test]
fn a_consoles_tar_works_and_its_kdc_is_never_asked() {
    let _sandbox = shared();
    let other_kdc = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = tempfile::tempdir().unwrap();
    // Only a type of key that must be asked for by name.
    sandbox().kadmin(&["addprinc", "-randkey", "console/host"]).unwrap();
    let keytab = folder.path().join("user.keytab").display().to_string();
    sandbox()
        .kadmin(&[
            "ktadd",
            "-k",
            &keytab,
            "-e",
            "aes256-cts-hmac-sha384-192:normal",
            "console/host",
        ])
        .unwrap();
    sandbox().hdfs_mkdir("/user/console", "console", "755").unwrap();
    let conf =
        format!("[realms]\nSANDBOX.TEST = {{\nkdc = {}\n}}\n", other_kdc.local_addr().unwrap());
    std::fs::write(folder.path().join("krb5.conf"), conf).unwrap();
    sandbox::shell::run(
        Command::new("tar")
            .args(["-cf", "console.tar", "krb5.conf", "user.keytab"])
            .current_dir(&folder),
    )
    .unwrap();
    keytab_secret("default", "console", &folder.path().join("console.tar"));

    let cluster = cluster_for("console", &["console"]);
    let job = Job::apply("from-console", waiting(&cluster, "console"));
    job.in_state("SUBMITTED");
    assert_eq!(job.in_yarn()[0]["user"], "console");
    other_kdc.set_nonblocking(true).unwrap();
    assert!(other_kdc.accept().is_err());
}

#[test]
fn a_job_is_killed_and_deleted_after_its_keytab_has_changed_or_gone() {
    let _sandbox = exclusive();
    for user in ["rotated", "just-gone", "long-gone", "ungranted"] {
        new_user("default", user);
    }
    secret("masked", json!({"value": "planted"}));
    keytab_secret("default", "etl", &sandbox().keytab("etl"));
    let cluster =
        cluster_for("changing", &["rotated", "just-gone", "long-gone", "ungranted", "etl"]);
    let [rotated, just_gone, long_gone, ungranted, impersonable] =
        ["rotated", "just-gone", "long-gone", "ungranted", "etl"].map(|user| {
            // With a secret value, following the run needs the user's rights too.
let masked = json!({"sparkConfFrom": {"spark.login": {"secretKeyRef": {"name": "masked", "key": "value"}}}});
let job = Job::apply(&format!("key-{user}"), merged(waiting(&cluster, user), masked));
            job.in_state("SUBMITTED");
            job
        });
    let assert_goes = |job: &Job| {
        let status = job.status();
        job.delete();
        assert_eq!(Vec::from_iter(job.in_yarn().iter().map(|report| &report["state"])), ["KILLED"]);
        assert!(!is_staged(&status));
    };

    sandbox().kubectl(&["delete", "secret", "just-gone", "long-gone", "etl"]).unwrap();
    assert_goes(&just_gone);
    keytab_secret("default", "rotated", &sandbox().rotate_key("rotated").unwrap());
    cluster.update(json!({"tenants": [granting("default", &["rotated", "long-gone", "etl"])]}));
    // So that it remembers no login.
    sandbox().kill(Daemon::Operator).unwrap();
    sandbox().start(&[Daemon::Operator]).unwrap();
    for job in [&rotated, &ungranted, &impersonable] {
        assert_goes(job);
    }
    assert_eq!(failed_logins("rotated"), 0);

    long_gone.kubectl("delete", &["--wait=false"]).unwrap();
    let status = long_gone.until("its end, and what blocks the rest", |status| {
        status["applicationState"]["reason"] == "Killed"
            && condition(status, "Degraded")["reason"] == "ReferenceNotFound"
    });
    assert_mentions(
        &condition(&status, "Degraded")["message"],
        &["Secret long-gone", "/user/long-gone/.sparkStaging/", "remove the finalizer"],
    );

    keytab_secret("default", "long-gone", &sandbox().keytab("long-gone"));
    long_gone.kubectl("delete", &["--ignore-not-found", "--timeout=200s"]).unwrap();
    assert!(!is_staged(&status));
}

#[test]
fn a_dead_kdc_is_an_outage() {
    let _sandbox = exclusive();
    new_user("default", "patient");
    new_user("spark-yarn-operator", "watcher");
    // Its tickets run out while the test waits.
    sandbox().kadmin(&["modprinc", "-maxlife", "12s", "watcher"]).unwrap();
    let changes = json!({"tenants": [granting("default", &["patient"])], "kerberos": {"secretRef": {"name": "watcher"}}});
    let cluster = TestCluster::apply("without-kdc", changes);
    let earlier = Job::apply("before-the-kdc-died", waiting(&cluster, "patient"));
    earlier.in_state("SUBMITTED");

    sandbox().kill(Daemon::Kdc).unwrap();
    assert_eq!(earlier.held_by("KdcUnavailable")["applicationState"]["state"], "SUBMITTED");
    let later = Job::apply("after-the-kdc-died", waiting(&cluster, "patient"));
    assert_eq!(later.held_by("KdcUnavailable")["applicationState"]["state"], "PENDING");
    assert_mentions(&cluster.reports("KdcUnavailable"), &["KDC", "127.0.0.1"]);
    assert_eq!(cluster.broken_links(), ["Kdc"]);

    sandbox().start(&[Daemon::Kdc]).unwrap();
    later.in_state("SUBMITTED");
    earlier.until("the outage to end", |status| condition(status, "Degraded").is_null());
    assert_eq!((earlier.in_yarn().len(), later.in_yarn().len()), (1, 1));
}
