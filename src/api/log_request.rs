//! `SparkLogRequest`, and what `kubectl spark logs` and the operator say to each other.
//!
//! The API server's proxy does not tell the operator who calls, and a user with a certificate has no
//! token to show. So the caller writes a request under the job's name, which RBAC allows or not, and
//! then shows the secret whose hash is in it.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub const SECRET_HEADER: &str = "x-sparkyarn-log-secret";
pub const QUERY_HEADER: &str = "x-sparkyarn-log-query";

/// The proof that goes with one reading.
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
    /// Of a secret that the caller shows to the operator, in hexadecimal.
    #[schemars(regex(pattern = "^[0-9a-f]{64}$"))]
    pub secret_sha256: String,
}

impl SparkLogRequestSpec {
    pub fn for_secret(secret: &[u8]) -> Self {
        Self { secret_sha256: hex::encode(Sha256::digest(secret)) }
    }
}

/// Which logs.
#[derive(Clone, Debug, Default, Deserialize, Serialize, clap::Args)]
#[serde(default)]
pub struct Query {
    /// Go on printing until the run has ended, across its attempts.
    #[arg(short, long)]
    pub follow: bool,
    /// An earlier run instead of the present one.
    #[arg(long, value_name = "NUMBER")]
    pub run: Option<i64>,
    /// An earlier attempt instead of the last one.
    #[arg(long, value_name = "NUMBER")]
    pub attempt: Option<u32>,
    /// An executor instead of the driver.
    #[arg(long, value_name = "ID", conflicts_with = "all")]
    pub executor: Option<u32>,
    /// Every container of every attempt.
    #[arg(long)]
    pub all: bool,
    /// Only this file, such as stdout or gc.log. By default stdout and stderr.
    #[arg(long = "file", value_name = "NAME")]
    pub files: Vec<String>,
    /// Only the last lines of each file.
    #[arg(long, value_name = "LINES")]
    pub tail: Option<usize>,
}

/// The answer is a series of these, each a line of JSON. Without `End` or `Failed`, it broke off.
#[derive(Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Frame {
    /// That many bytes follow the line.
    Piece {
        container: String,
        role: String,
        file: String,
        length: u64,
    },
    /// Keeps proxies from closing a quiet connection.
    Alive,
    Failed(String),
    End,
}
