//! Deserializes a part of a resource so that an error in it does not fail the whole list or watch.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

/// A value, or the reason why it could not be read. An absent value reads as `T`'s default.
///
/// The schema rejects almost everything that would not deserialize, but the installed CRD may be of
/// another version than the operator.
#[derive(Clone, Debug)]
pub struct Lenient<T>(pub Result<T, String>);

impl<T> Lenient<T> {
    /// The value, or `None` if it could not be read.
    pub fn get(&self) -> Option<&T> {
        self.0.as_ref().ok()
    }
}

impl<T: Default> Default for Lenient<T> {
    fn default() -> Self {
        Self(Ok(T::default()))
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Lenient<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        Ok(Self(serde_path_to_error::deserialize(value).map_err(|error| error.to_string())))
    }
}
