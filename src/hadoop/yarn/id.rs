//! YARN's application ids.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

/// An id such as `application_1766200000000_0001`: an epoch and a sequence number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct ApplicationId {
    /// When the ResourceManager that issued the id became active, in milliseconds.
    pub epoch: i64,
    pub sequence: u32,
}

#[derive(Debug, thiserror::Error)]
#[error("`{0}` is not a YARN application id")]
pub struct BadId(String);

impl ApplicationId {
    pub(super) fn attempt_id(self, number: u32) -> String {
        format!("appattempt_{}_{:04}_{number:06}", self.epoch, self.sequence)
    }
}

impl fmt::Display for ApplicationId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "application_{}_{:04}", self.epoch, self.sequence)
    }
}

impl FromStr for ApplicationId {
    type Err = BadId;

    fn from_str(text: &str) -> Result<Self, BadId> {
        let parse = || {
            let (epoch, sequence) = text.strip_prefix("application_")?.split_once('_')?;
            Some(Self { epoch: epoch.parse().ok()?, sequence: sequence.parse().ok()? })
        };
        parse().ok_or_else(|| BadId(text.to_owned()))
    }
}

impl TryFrom<String> for ApplicationId {
    type Error = BadId;

    fn try_from(text: String) -> Result<Self, BadId> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_read_back_as_yarn_writes_them() {
        for text in ["application_1766200000000_0001", "application_1_123456"] {
            assert_eq!(text.parse::<ApplicationId>().unwrap().to_string(), text);
        }
        assert!("application_1_../x".parse::<ApplicationId>().is_err());
    }
}
