//! The HTTP clients for the sandbox's own ports.

use std::fs;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Result, anyhow};
use reqwest::blocking::{Client, ClientBuilder, RequestBuilder};
use reqwest::header::{ACCEPT, AUTHORIZATION};
use reqwest::{Identity, Method, Url};
use serde_json::Value;

use crate::Sandbox;

static CLIENT: LazyLock<reqwest::Result<Client>> = LazyLock::new(|| builder().build());

pub fn client() -> Result<&'static Client> {
    CLIENT.as_ref().map_err(|error| anyhow!("cannot build an HTTP client: {error}"))
}

fn builder() -> ClientBuilder {
    Client::builder()
        .no_proxy()
        // Only loopback is ever called, where the API server has a certificate of its own making.
        .tls_danger_accept_invalid_certs(true)
        // Servers restart, and a kept connection to the old one would fail the next call.
        .pool_max_idle_per_host(0)
        .redirect(reqwest::redirect::Policy::none())
        .timeout(Duration::from_secs(180))
}

impl Sandbox {
    /// A request that Hadoop takes for `user`'s. On the secure profile, the user needs a keytab.
    pub fn hadoop_request(&self, method: Method, url: &str, user: &str) -> Result<RequestBuilder> {
        let mut url: Url = url.parse()?;
        if self.is_secure() {
            return Ok(self
                .hadoop_client()?
                .request(method, url)
                .header(AUTHORIZATION, self.negotiate(user)?));
        }
        url.query_pairs_mut().append_pair("user.name", user);
        Ok(self.hadoop_client()?.request(method, url))
    }

    /// On the secure profile, it has the client certificate that HDFS asks for.
    pub fn hadoop_client(&self) -> Result<&Client> {
        if !self.is_secure() {
            return client();
        }
        if let Some(client) = self.client.get() {
            return Ok(client);
        }
        let pem =
            [fs::read(self.path("keys/tls.crt"))?, fs::read(self.path("keys/tls.key"))?].concat();
        let client = builder().identity(Identity::from_pem(&pem)?).build()?;
        Ok(self.client.get_or_init(|| client))
    }

    pub(crate) fn hadoop_json(&self, url: &str) -> Result<Value> {
        let request = self.hadoop_request(Method::GET, url, &self.superuser()?)?;
        Ok(request.header(ACCEPT, "application/json").send()?.error_for_status()?.json()?)
    }
}
