//! `SparkLogRequest`, and the protocol between `kubectl spark logs` and the operator.
//!
//! The operator has to learn whether a caller may read a job's logs. The API server's proxy does
//! not tell it who is calling, and a user who logs in with a client certificate has no bearer token
//! to send. So the caller creates a SparkLogRequest with the job's name, which RBAC allows or
//! forbids, and puts the hash of a random secret into it. Sending that secret then proves the
//! right.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The HTTP header that carries the caller's secret.
pub const SECRET_HEADER: &str = "x-sparkyarn-log-secret";
/// The HTTP header that carries the [`Query`].
pub const QUERY_HEADER: &str = "x-sparkyarn-log-query";
/// The `reason` in an error response that comes from the operator, and not from the API server.
pub const REFUSED_BY_OPERATOR: &str = "LogsRefused";

/// Authorizes one download of a job's logs.
#[derive(CustomResource, Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[kube(
    group = "sparkyarn.io",
    version = "v1",
    kind = "SparkLogRequest",
    namespaced,
    doc = "Whoever may create and patch this may read the whole logs of the SparkApplication with the same name. `kubectl spark logs` writes it, and the operator deletes it on use."
)]
#[serde(rename_all = "camelCase")]
pub struct SparkLogRequestSpec {
    /// The SHA-256, in hexadecimal, of the secret that the caller sends to the operator.
    #[schemars(regex(pattern = "^[0-9a-f]{64}$"))]
    pub secret_sha256: String,
}

impl SparkLogRequestSpec {
    pub fn for_secret(secret: &[u8]) -> Self {
        Self { secret_sha256: hex::encode(Sha256::digest(secret)) }
    }
}

/// Which of a job's logs to send.
#[derive(Clone, Debug, Default, Deserialize, Serialize, clap::Args)]
#[serde(default)]
pub struct Query {
    /// Keep printing new output until the run has ended, across its attempts.
    #[arg(short, long)]
    pub follow: bool,
    /// Show an earlier run instead of the current one.
    #[arg(long, value_name = "NUMBER")]
    pub run: Option<i64>,
    /// Show an earlier attempt instead of the last one.
    #[arg(long, value_name = "NUMBER")]
    pub attempt: Option<u32>,
    /// Show an executor instead of the driver.
    #[arg(long, value_name = "ID", conflicts_with = "all")]
    pub executor: Option<u32>,
    /// Show every container of every attempt.
    #[arg(long)]
    pub all: bool,
    /// Show only this file, such as stdout or gc.log. By default, stdout and stderr are shown.
    #[arg(long = "file", value_name = "NAME")]
    pub files: Vec<String>,
    /// Show only the last lines of each file.
    #[arg(long, value_name = "LINES")]
    pub tail: Option<usize>,
}

/// One line of JSON in the operator's response. A response that does not end with `End` or `Failed`
/// was cut off.
#[derive(Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Frame {
    /// Announces `length` bytes of a log file, which follow the line.
    Piece {
        container: String,
        role: String,
        file: String,
        length: u64,
    },
    /// A heartbeat that keeps proxies from closing an idle connection.
    Alive,
    Failed(String),
    End,
}
