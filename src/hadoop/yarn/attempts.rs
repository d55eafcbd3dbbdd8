//! What the ResourceManager says about an application's attempts and their containers.

use reqwest::header::ACCEPT;
use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde_json::Value;

use super::{ApplicationId, AttemptReport, SERVICE, Yarn};
use crate::hadoop::conf::xml;
use crate::hadoop::{Error, Identity, Result, http};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AttemptsReply {
    app_attempts: Option<Attempts>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Attempts {
    #[serde(default)]
    app_attempt: Vec<AttemptReport>,
}

impl Yarn {
    /// Lists an application's attempts, oldest first.
    pub async fn attempts(&self, user: &Identity, id: ApplicationId) -> Result<Vec<AttemptReport>> {
        let reply: AttemptsReply =
            self.get(user, &["apps", &id.to_string(), "appattempts"], &[]).await?;
        let mut attempts = reply.app_attempts.map_or_else(Vec::new, |list| list.app_attempt);
        attempts.sort_by_key(|attempt| attempt.number);
        Ok(attempts)
    }

    /// Lists an attempt's running containers, each as its id and the `host:port` of its
    /// NodeManager's web server. The list is empty if the ResourceManager refuses to say.
    pub async fn live_containers(
        &self,
        user: &Identity,
        id: ApplicationId,
        attempt: u32,
    ) -> Result<Vec<(String, String)>> {
        let path = ["apps", &id.to_string(), "appattempts", &id.attempt_id(attempt), "containers"];
        let reply = match self.get::<Value>(user, &path, &[]).await {
            Err(Error::Refused { .. }) => Value::Null,
            other => other?,
        };
        // The list may or may not be wrapped, and a single container may come without a list.
        let list = &reply.get("containers").unwrap_or(&reply)["container"];
        let located = |container: &Value| {
            let node = container["nodeHttpAddress"].as_str()?.rsplit("://").next()?;
            Some((container["containerId"].as_str()?.to_owned(), node.to_owned()))
        };
        let containers = list.as_array().map_or(std::slice::from_ref(list), Vec::as_slice);
        Ok(containers.iter().filter_map(located).collect())
    }

    /// Fetches YARN's diagnostics of one attempt. They are empty if the ResourceManager has dropped
    /// the attempt, or if its version does not report them.
    pub async fn attempt_diagnostics(
        &self,
        user: &Identity,
        id: ApplicationId,
        number: u32,
    ) -> Result<String> {
        let path = ["apps", &id.to_string(), "appattempts", &id.attempt_id(number)];
        match self.get::<Value>(user, &path, &[]).await {
            Ok(reply) => Ok(reply["diagnosticsInfo"].as_str().unwrap_or_default().to_owned()),
            Err(Error::Refused { .. }) => Ok(String::new()),
            // Hadoop 3.5.0 fails to write this one reply as JSON, so ask for XML.
            Err(error) => self.diagnostics_in_xml(user, &path).await.map_err(|_| error),
        }
    }

    async fn diagnostics_in_xml(&self, user: &Identity, path: &[&str]) -> Result<String> {
        let ask = |base| {
            let request = self.request(Method::GET, base, path, user, &[]);
            let request = request.with(|request| request.header(ACCEPT, "application/xml"));
            http::send(SERVICE, request, &[StatusCode::OK])
        };
        let response = self.resource_managers.call(ask).await?;
        let body =
            response.bytes().await.map_err(|error| Error::from_transport(SERVICE, &error))?;
        // The diagnostics quote the job's output, whose control characters XML does not allow.
        let text = String::from_utf8_lossy(&body)
            .replace(|sign: char| sign.is_control() && !matches!(sign, '\n' | '\t'), "");
        let diagnostics = xml::parse(&text).ok().and_then(|document| {
            xml::child(document.root_element(), "diagnosticsInfo").map(xml::text_of)
        });
        Ok(diagnostics.unwrap_or_default())
    }
}
