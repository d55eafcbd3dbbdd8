//! Reads containers' logs, either whole or only their tails.
//!
//! While a container runs, its NodeManager serves the logs (`live`). Log aggregation later moves
//! them to HDFS (`aggregated`, `layout`), in one of two file formats (`tfile`, `indexed`).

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

/// Which tails to read: those of the log `files` of one container.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub container: String,
    pub files: &'static [&'static str],
    /// How many bytes to keep from the end of each file.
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
