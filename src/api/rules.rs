//! Schemas and CEL rules with which the API server validates the resources. A CEL rule is used in
//! place of a plain bound where the message should name the remedy.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

pub const OBJECT_NAME: &str = "^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$";
pub const NAMESPACE_NAME: &str = "^[a-z0-9]([-a-z0-9]*[a-z0-9])?$";
/// The limit on a size without a unit, which counts MiB: 64 TiB. A larger number was meant as
/// bytes.
const MAX_BARE_MIB: u32 = 1 << 26;

/// The value of `x-kubernetes-validations` for one rule.
pub fn rule(rule: &str, message: &str) -> Value {
    json!([{"rule": rule, "message": message}])
}

pub fn at_least(minimum: i32, remedy: &str) -> Value {
    rule(&format!("self >= {minimum}"), &format!("must be {minimum} or more; {remedy}"))
}

pub fn matches(pattern: &str, message: &str) -> Value {
    rule(&format!("self.matches(r'{pattern}')"), message)
}

/// The rule that exactly one of two fields is set.
pub fn one_of(first: &str, second: &str) -> Value {
    rule(
        &format!("has(self.{first}) != has(self.{second})"),
        &format!("give either {first} or {second}"),
    )
}

pub fn duration() -> Value {
    matches(
        "^[0-9]+(ms|s|m|min|h|d)$",
        "must be one number with a unit, such as 90s, 30m, 1h or 7d",
    )
}

pub fn url() -> Value {
    matches(
        r"^https?://[^/?#@\s]+(/[^?#\s]*)?$",
        "must be an address such as http://host:8088, without a user or a query",
    )
}

pub fn spark_keys() -> Value {
    rule(
        "self.all(key, key.startsWith('spark.'))",
        "every key must start with `spark.`; Hadoop's settings go into hadoopConf, or after `spark.hadoop.`",
    )
}

/// The schema of a map of settings.
pub fn settings(_: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "type": "object",
        "maxProperties": 1000,
        "additionalProperties": {"type": "string", "maxLength": 65_536},
    })
}

/// The schema of a map of settings whose keys all start with `spark.`.
pub fn spark_settings(generator: &mut SchemaGenerator) -> Schema {
    let mut schema = settings(generator);
    schema.insert("x-kubernetes-validations".into(), spark_keys());
    schema
}

pub fn user_name() -> Value {
    matches(
        "^[A-Za-z0-9_][A-Za-z0-9_.-]*$",
        "must be a short Hadoop user name of letters, digits and _.-",
    )
}

/// The schema of a memory size. It takes a number or a string, so that `memoryOverhead: 512` works
/// without quotes.
pub fn size(_: &mut SchemaGenerator) -> Schema {
    let pattern = r"^(?i)[0-9]+(\.[0-9]+)?([kmgtp]i?)?b?$";
    json_schema!({
        "x-kubernetes-int-or-string": true,
        "maxLength": 24,
        "x-kubernetes-validations": rule(
            &format!("type(self) == int ? self >= 0 && self < {MAX_BARE_MIB} : self.matches(r'{pattern}')"),
            "must be a size such as 512m, 4g, 1.5g or 4Gi; a bare number counts MiB",
        ),
    })
}

/// The schema of an object whose content the API server does not check, because the operator does.
pub fn any_object(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "x-kubernetes-preserve-unknown-fields": true})
}
