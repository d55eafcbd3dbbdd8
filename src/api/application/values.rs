//! The parts of a spec that refer to other resources and to files.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::api::rules::{self, OBJECT_NAME};

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Dependencies {
    /// Jars for the class path of the driver and the executors. Like every file, each is a URI
    /// (`hdfs:`, `viewfs:`, `local:`, `http:`, `https:`, `s3a:`, `obs:`) or a key of `configMaps`
    /// or `secrets`, may be a pattern such as `*.jar`, and may end in `#alias`. `--jars`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub jars: Vec<String>,

    /// Files for each container's working directory. `--files`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub files: Vec<String>,

    /// `.py`, `.zip` or `.egg` files for Python's path. `--py-files`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub py_files: Vec<String>,

    /// Archives that are unpacked into each container's working directory. `--archives`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub archives: Vec<String>,

    /// An archive made by conda-pack or venv-pack. It is unpacked as `environment`, and its
    /// `bin/python` runs the driver and the workers.
    #[schemars(length(min = 1, max = 2048))]
    pub python_environment: Option<String>,

    /// Maven coordinates, `group:artifact:version`, with all that they depend on. `--packages`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub packages: Vec<String>,

    /// Modules to leave out of the packages' dependencies, as `group:artifact`. `--exclude-packages`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub exclude_packages: Vec<String>,

    /// Maven repositories to search after the cluster's own. The cluster must allow them.
    /// `--repositories`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "list")]
    pub repositories: Vec<String>,

    /// ConfigMaps in this namespace, each of whose keys becomes a file. A name without a scheme in
    /// the other fields means such a key. The job waits until they exist.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub config_maps: Vec<Reference>,

    /// The same for Secrets. Their files are removed from HDFS after the run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub secrets: Vec<Reference>,

    /// The SHA-256, in hexadecimal, that a file fetched over HTTP or S3 must have, by its URI.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "checksums")]
    pub sha256: BTreeMap<String, String>,

    /// Secrets with which the operator fetches files and packages. The job itself does not get them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub credentials: Vec<Credentials>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct Reference {
    /// Its name, in the job's namespace.
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub name: String,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Credentials {
    /// The start of the URIs that it is for, such as `s3a://bucket` or `https://repo.example/maven`.
    #[schemars(length(max = 2048))]
    #[schemars(extend("x-kubernetes-validations" = rules::matches(
        "^(https?|s3a?|obs)://[^/@]+(/|$)",
        "must start with http://, https://, s3a:// or obs:// and a host or a bucket",
    )))]
    pub prefix: String,

    /// For HTTP, a Secret with `username` and `password`, or with `token`. For S3, one with
    /// `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY` and perhaps `AWS_SESSION_TOKEN`.
    pub secret_ref: Reference,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::one_of("secretKeyRef", "configMapKeyRef")))]
pub struct ValueSource {
    /// A key of a Secret. Its value is masked wherever the job's output is shown.
    pub secret_key_ref: Option<KeyReference>,

    /// A key of a ConfigMap.
    pub config_map_key_ref: Option<KeyReference>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct KeyReference {
    /// The resource's name, in the job's namespace. The job waits until it exists and has the key.
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub name: String,

    /// The key.
    #[schemars(length(min = 1, max = 253))]
    pub key: String,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::rule(
    "!has(self.value) || !has(self.valueFrom)",
    "give value or valueFrom, not both",
)))]
pub struct Variable {
    /// The variable's name.
    #[schemars(length(max = 256))]
    #[schemars(extend("x-kubernetes-validations" = rules::matches(
        "^[A-Za-z_][A-Za-z0-9_]*$",
        "must be letters, digits and _, and not start with a digit",
    )))]
    pub name: String,

    /// The variable's value. Defaults to the empty string.
    #[schemars(length(max = 65_536))]
    pub value: Option<String>,

    /// Where to take the value from instead. Only the driver's can come from a Secret.
    pub value_from: Option<ValueSource>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::one_of("secretRef", "configMapRef")))]
pub struct VariablesSource {
    /// What goes before each key to make the variable's name.
    #[schemars(length(max = 128))]
    pub prefix: Option<String>,

    /// A Secret. Only the driver can have one.
    pub secret_ref: Option<Reference>,

    /// A ConfigMap.
    pub config_map_ref: Option<Reference>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Kerberos {
    /// The principal, such as `etl@EXAMPLE.COM`. It may be left out if the keytab has only one.
    #[schemars(length(min = 1, max = 512))]
    pub principal: Option<String>,
    /// A Secret with the keytab, or with a tar that holds it.
    pub secret_ref: KeytabReference,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub struct KeytabReference {
    /// The Secret's name, in the job's namespace. The job waits until it exists and works.
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub name: String,
    /// Defaults to the Secret's only key, or to the only one that ends in `.keytab` or `.tar`.
    #[schemars(length(min = 1, max = 253))]
    pub key: Option<String>,
}

fn list(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({
        "type": "array",
        "maxItems": 1000,
        "items": {"type": "string", "minLength": 1, "maxLength": 2048},
    })
}

fn checksums(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({
        "type": "object",
        "maxProperties": 1000,
        "additionalProperties": {
            "type": "string",
            "maxLength": 128,
            "x-kubernetes-validations": rules::matches(
                "^[0-9a-fA-F]{64}$",
                "must be 64 hexadecimal digits, as sha256sum prints them",
            ),
        },
    })
}
