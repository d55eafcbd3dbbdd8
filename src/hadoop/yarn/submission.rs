//! The request that starts an application.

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

/// A file that the NodeManager puts into the container's directory.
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
    /// Unpacked into a directory.
    Archive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum Visibility {
    /// Cached once per node, for all users.
    Public,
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

/// The NodeManager rewrites `command`, `environment` and the links' names and hands them to bash
/// unescaped, so they must hold nothing that a user wrote and nobody checked.
#[derive(Clone, Debug)]
pub struct Submission {
    pub id: ApplicationId,
    pub name: String,
    pub application_type: String,
    pub queue: String,
    pub priority: i32,
    pub tags: Vec<String>,
    pub max_attempts: u32,
    pub failures_validity_ms: Option<u64>,
    pub master: Container,
    pub node_label: Option<String>,
    /// Which logs YARN aggregates while the application runs: patterns to include and to exclude.
    pub rolled_logs: Option<(String, Option<String>)>,
    pub command: String,
    pub environment: BTreeMap<String, String>,
    /// By the name of their link.
    pub resources: BTreeMap<String, LocalResource>,
    pub view_acl: String,
    pub modify_acl: String,
    pub tokens: Vec<Token>,
}

impl Submission {
    /// The ResourceManager silently drops a field of any other shape than this.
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

fn entries<K: Serialize, V: Serialize>(map: impl IntoIterator<Item = (K, V)>) -> Value {
    let pairs = map.into_iter().map(|(key, value)| json!({"key": key, "value": value}));
    json!({"entry": pairs.collect::<Vec<Value>>()})
}
