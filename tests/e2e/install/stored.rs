//! The CRDs must take and keep what released operators stored.

use reqwest::Method;
use sandbox::Daemon;
use serde_json::{Value, json};

use crate::support::*;

fn collection_of(resource: &Value) -> String {
    let plural = format!("{}s", text(&resource["kind"]).to_lowercase());
    match plural.as_str() {
        "yarnclusters" => format!("/apis/sparkyarn.io/v1/{plural}"),
        _ => format!("/apis/sparkyarn.io/v1/namespaces/stored/{plural}"),
    }
}

#[test]
fn the_api_server_keeps_every_fixture_whole() {
    let _sandbox = exclusive();
    sandbox().kill(Daemon::Operator).unwrap();
    namespace("stored", json!({}));
    let files = std::fs::read_dir(sandbox::checkout().join("tests/fixtures/stored")).unwrap();
    let lines: String =
        files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    assert!(!lines.is_empty());

    for line in lines.lines() {
        let mut resource: Value = serde_json::from_str(line).unwrap();
        let original = std::mem::replace(&mut resource["metadata"], json!({"name": "stored"}));
        let (collection, send) = (collection_of(&resource), |method, path: &str, body: &Value| {
            let sent = sandbox().kubernetes_send(method, path, body);
            sent.unwrap_or_else(|error| panic!("{}: {error}", original["name"]));
        });
        let path = format!("{collection}/stored");
        send(Method::POST, &collection, &resource);
        send(Method::PATCH, &format!("{path}/status"), &json!({"status": resource["status"]}));
        let kept: Value = serde_json::from_str(&sandbox().kubernetes_text(&path).unwrap()).unwrap();
        send(Method::DELETE, &path, &json!({}));
        for part in ["spec", "status"] {
            assert_eq!(kept[part], resource[part], "{}", original["name"]);
        }
    }
}
