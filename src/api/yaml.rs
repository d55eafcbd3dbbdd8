//! The one place that writes YAML. What it writes must read back unchanged through kubectl.

use serde::Serialize;

pub fn to_string(value: &impl Serialize) -> std::io::Result<String> {
    serde_saphyr::to_string(value).map_err(std::io::Error::other)
}
