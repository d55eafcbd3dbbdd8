//! Whoever takes whole logs, from a node or from HDFS.

use std::io::{self, Read};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogFile {
    pub container: String,
    pub name: String,
    pub length: u64,
}

pub trait Reader {
    fn wants(&mut self, container: &str) -> bool;

    /// The offset from which it wants the file, if at all.
    fn start(&mut self, file: &LogFile) -> Option<u64>;

    /// `bytes` runs from that offset to `file.length`.
    fn take(&mut self, file: &LogFile, bytes: &mut dyn Read) -> io::Result<()>;
}

/// `bytes` stands at `offset` of the file, and is left at the file's end.
pub(super) fn hand_over(
    reader: &mut dyn Reader,
    file: &LogFile,
    start: u64,
    offset: u64,
    bytes: &mut impl Read,
) -> io::Result<()> {
    let start = start.min(file.length);
    super::binary::skip(bytes, start.saturating_sub(offset))?;
    let mut rest = bytes.take(file.length - start);
    reader.take(file, &mut rest)?;
    let unread = rest.limit();
    super::binary::skip(&mut rest, unread)
}
