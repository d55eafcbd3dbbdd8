//! A container's logs, whole or their ends: from its NodeManager, or from aggregated files on HDFS.

mod aggregated;
mod binary;
mod indexed;
mod java_objects;
mod layout;
mod live;
mod reader;
mod tail;
#[cfg(test)]
mod tests;
mod tfile;

use std::collections::BTreeMap;

pub use aggregated::AggregatedLogs;
pub use layout::Layout;
pub use live::NodeLogs;
pub use reader::{LogFile, Reader};
pub use tail::Tail;

/// Which logs to read.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub container: String,
    pub files: &'static [&'static str],
    /// How much of the end of each file.
    pub max_bytes: usize,
}

/// Tails by file name. A file that was not found has no entry.
pub type Tails = BTreeMap<String, Tail>;

#[derive(Debug, thiserror::Error)]
pub enum LogError {
    #[error(transparent)]
    Hadoop(#[from] super::Error),
    #[error("cannot read {file}: {cause}")]
    Unreadable { file: String, cause: std::io::Error },
}
