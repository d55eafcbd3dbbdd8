//! Reading a part of a resource without failing the list that it came in.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

/// A value, or why it could not be read. One that is absent reads as `T`'s default.
///
/// The schema lets few such resources through, but a CRD of another version can.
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
