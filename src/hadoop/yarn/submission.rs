//! The submission: the body of the HTTP request that starts an application.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::ApplicationId;
use crate::hadoop::Token;

/// The size of one container.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Container {
    #[serde(rename = "memory")]
    pub memory_mib: u64,
    #[serde(rename = "vCores")]
    pub cores: u32,
}

/// A file that the NodeManager localizes: it fetches the file, and links it into the container's
/// working directory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct LocalResource {
    #[serde(rename = "resource")]
    pub uri: String,
    #[serde(rename = "type")]
    pub kind: ResourceKind,
    pub visibility: Visibility,
    pub size: u64,
    /// Localization fails unless this equals the file's modification time.
    pub timestamp: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum ResourceKind {
    File,
    /// The NodeManager unpacks the file into a directory.
    Archive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum Visibility {
    /// The file is cached once per node, for all users.
    Public,
    /// The file is cached on the node for its user alone.
    Private,
}

impl From<ResourceKind> for &str {
    fn from(kind: ResourceKind) -> Self {
        match kind {
            ResourceKind::File => "FILE",
            ResourceKind::Archive => "ARCHIVE",
        }
    }
}

impl From<Visibility> for &str {
    fn from(visibility: Visibility) -> Self {
        match visibility {
            Visibility::Public => "PUBLIC",
            Visibility::Private => "PRIVATE",
        }
    }
}

/// All that YARN needs to start an application.
///
/// The NodeManager rewrites `command`, `environment` and the names in `resources`, and passes them
/// to bash unescaped. So they must not hold unchecked text from a user.
#[derive(Clone, Debug)]
pub struct Submission {
    pub id: ApplicationId,
    pub name: String,
    pub application_type: String,
    pub queue: String,
    pub priority: i32,
    pub tags: Vec<String>,
    pub max_attempts: u32,
    /// A failed attempt counts towards `max_attempts` only for this long.
    pub failures_validity_ms: Option<u64>,
    /// The size of the ApplicationMaster's container.
    pub master: Container,
    pub node_label: Option<String>,
    /// Which logs YARN aggregates while the application still runs: a pattern to include, and
    /// perhaps one to exclude.
    pub rolled_logs: Option<(String, Option<String>)>,
    pub command: String,
    pub environment: BTreeMap<String, String>,
    /// The files to localize, by the name of their link in the container's working directory.
    pub resources: BTreeMap<String, LocalResource>,
    pub view_acl: String,
    pub modify_acl: String,
    pub tokens: Vec<Token>,
}

impl Submission {
    /// The request's body. Its shape must be exactly this, because the ResourceManager silently
    /// ignores a field that has another.
    pub(super) fn to_json(&self) -> Value {
        let acls = [("VIEW_APP", &self.view_acl), ("MODIFY_APP", &self.modify_acl)];
        let mut body = json!({
            "application-id": self.id.to_string(),
            "application-name": self.name,
            "application-type": self.application_type,
            "queue": self.queue,
            "priority": self.priority,
            "application-tags": {"tag": self.tags},
            "max-app-attempts": self.max_attempts,
            "resource": self.master,
            "am-container-spec": {
                "commands": {"command": self.command},
                "environment": entries(&self.environment),
                "local-resources": entries(&self.resources),
                "application-acls": entries(acls),
            },
        });
        if !self.tokens.is_empty() {
            let tokens = self.tokens.iter().map(|token| (&token.alias, &token.encoded));
            body["am-container-spec"]["credentials"] = json!({"tokens": entries(tokens)});
        }
        if let Some(interval) = self.failures_validity_ms {
            body["attempt-failures-validity-interval"] = json!(interval);
        }
        if let Some(label) = &self.node_label {
            body["am-container-node-label-expression"] = json!(label);
        }
        if let Some((include, exclude)) = &self.rolled_logs {
            let context = &mut body["log-aggregation-context"];
            *context = json!({"rolled-log-include-pattern": include});
            if let Some(exclude) = exclude {
                context["rolled-log-exclude-pattern"] = json!(exclude);
            }
        }
        body
    }
}

/// Writes a map as YARN's REST API expects it: `{"entry": [{"key": …, "value": …}]}`.
fn entries<K: Serialize, V: Serialize>(map: impl IntoIterator<Item = (K, V)>) -> Value {
    let pairs = map.into_iter().map(|(key, value)| json!({"key": key, "value": value}));
    json!({"entry": pairs.collect::<Vec<Value>>()})
}
