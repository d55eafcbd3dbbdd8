//! Paths on HDFS, and their URIs.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

const ESCAPED_IN_URI: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// An absolute path without `.`, `..` or empty parts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct HdfsPath(Vec<String>);

impl HdfsPath {
    /// Reads `path` from the root, resolving `.` and `..` as Hadoop does.
    pub fn new(path: &str) -> Self {
        Self::default().join(path)
    }

    pub fn join(&self, relative: &str) -> Self {
        let mut parts = self.0.clone();
        for part in relative.split('/') {
            match part {
                "" | "." => {}
                ".." => drop(parts.pop()),
                name => parts.push(name.to_owned()),
            }
        }
        Self(parts)
    }

    /// The last part of the path, which is empty for the root.
    pub fn name(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    pub fn parent(&self) -> Option<Self> {
        Some(Self(self.0.split_last()?.1.to_vec()))
    }

    /// This path relative to `ancestor`. It is empty if both are the same, and `None` if this path
    /// lies elsewhere.
    pub fn below(&self, ancestor: &Self) -> Option<String> {
        Some(self.0.strip_prefix(ancestor.0.as_slice())?.join("/"))
    }

    pub fn parts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

impl fmt::Display for HdfsPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "/{}", self.0.join("/"))
    }
}

/// Percent-encodes a path, or a part of one, and leaves its slashes.
pub fn encode_for_uri(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED_IN_URI).to_string()
}
