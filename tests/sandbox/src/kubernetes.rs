//! The sandbox's API server, as its administrator.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use reqwest::blocking::{Client, RequestBuilder, Response};
use reqwest::{Method, StatusCode};
use serde_json::Value;

use crate::{Port, Sandbox, http, shell, wait};

pub fn random_token() -> Result<String> {
    let mut bytes = [0; 16];
    File::open("/dev/urandom")?.read_exact(&mut bytes)?;
    Ok(format!("{:032x}", u128::from_be_bytes(bytes)))
}

impl Sandbox {
    /// Runs kubectl and returns what it printed.
    pub fn kubectl(&self, arguments: &[&str]) -> Result<String> {
        shell::run(self.client("kubectl").args(arguments).current_dir(crate::checkout()))
    }

    /// Runs `kubectl apply` on a manifest in YAML or JSON.
    pub fn apply(&self, manifest: &str) -> Result<String> {
        shell::run_with_input(self.client("kubectl").args(["apply", "-f", "-"]), manifest)
    }

    /// Applies a `configmap` or a `secret generic` with a key for each file.
    pub fn apply_files(
        &self,
        kind: &str,
        namespace: &str,
        name: &str,
        files: &[PathBuf],
    ) -> Result<()> {
        let mut create = self.client("kubectl");
        create.arg("create").args(kind.split(' ')).args([
            name,
            "-n",
            namespace,
            "--dry-run=client",
            "-o=json",
        ]);
        for file in files {
            create.arg("--from-file").arg(file);
        }
        self.apply(&shell::run(&mut create)?).map(drop)
    }

    /// A SparkApplication, if it exists. Cheaper than kubectl for polling.
    pub fn application(&self, namespace: &str, name: &str) -> Result<Option<Value>> {
        let path = format!("/apis/sparkyarn.io/v1/namespaces/{namespace}/sparkapplications/{name}");
        let response = self.kubernetes_get(&path)?;
        if response.status() == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        Ok(Some(response.error_for_status()?.json()?))
    }

    /// The body of a successful GET.
    pub fn kubernetes_text(&self, path: &str) -> Result<String> {
        Ok(self.kubernetes_get(path)?.error_for_status()?.text()?)
    }

    /// A PATCH is a merge patch.
    pub fn kubernetes_send(&self, method: Method, path: &str, body: &Value) -> Result<()> {
        self.kubernetes_send_with(http::client()?, method, path, body)
    }

    pub fn kubernetes_send_with(
        &self,
        client: &Client,
        method: Method,
        path: &str,
        body: &Value,
    ) -> Result<()> {
        let kind = if method == Method::PATCH {
            "application/merge-patch+json"
        } else {
            "application/json"
        };
        self.kubernetes_request(client, method, path)
            .header("Content-Type", kind)
            .body(body.to_string())
            .send()?
            .error_for_status()?;
        Ok(())
    }

    pub fn kubernetes_request(
        &self,
        client: &Client,
        method: Method,
        path: &str,
    ) -> RequestBuilder {
        let url = format!("https://127.0.0.1:{}{path}", self.port(Port::Apiserver));
        client.request(method, url).bearer_auth(&self.admin_token)
    }

    fn kubernetes_get(&self, path: &str) -> Result<Response> {
        // An API server that has just started says so until its caches are filled.
        wait::until("the API server's caches", Duration::from_secs(60), || {
            let response = self.kubernetes_request(http::client()?, Method::GET, path).send()?;
            Ok(Some(response).filter(|response| response.status() != StatusCode::TOO_MANY_REQUESTS))
        })
    }
}
