//! Validation that the API server applies. CEL is used where a plain bound could not name the remedy.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

pub const OBJECT_NAME: &str = "^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$";
pub const NAMESPACE_NAME: &str = "^[a-z0-9]([-a-z0-9]*[a-z0-9])?$";
/// 64 TiB. A larger bare number was meant as bytes.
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

/// A map of settings.
pub fn settings(_: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "type": "object",
        "maxProperties": 1000,
        "additionalProperties": {"type": "string", "maxLength": 65_536},
    })
}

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

/// A number or a string, so that `memoryOverhead: 512` works without quotes.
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

/// The operator checks its content.
pub fn any_object(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "x-kubernetes-preserve-unknown-fields": true})
}
