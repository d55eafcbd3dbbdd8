//! Reading parts of a file on HDFS with blocking code, such as a parser or a decompressor.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use futures::TryStreamExt;
use tokio::runtime::Handle;
use tokio_util::io::{StreamReader, SyncIoBridge};

use super::webhdfs::HdfsFile;
use crate::hadoop::{Error, Identity, Service};

const WINDOW_BYTES: u64 = 1 << 20;

/// A file on HDFS of which any range can be read. Reading blocks, so it must not be done on one of
/// the async runtime's worker threads.
pub struct RangedFile {
    file: HdfsFile,
    user: Identity,
    pub length: u64,
    runtime: Handle,
}

impl RangedFile {
    pub fn new(file: &HdfsFile, user: &Identity, length: u64) -> Self {
        Self { file: file.clone(), user: user.clone(), length, runtime: Handle::current() }
    }

    /// Opens the file and passes it to `read`, which runs on a thread where it may block.
    pub async fn read<T: Send + 'static>(
        file: &HdfsFile,
        user: &Identity,
        length: u64,
        read: impl FnOnce(Self) -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let ranged = Self::new(file, user, length);
        tokio::task::spawn_blocking(move || read(ranged)).await.map_err(io::Error::other).flatten()
    }

    /// Starts to read `range`, which must lie within the file and not be empty.
    ///
    /// If HDFS fails, the `io::Error` wraps this module's [`Error`], which a caller can downcast
    /// to.
    pub fn stream(&self, range: Range<u64>) -> io::Result<impl Read + use<>> {
        let response =
            self.runtime.block_on(self.file.open(&self.user, range)).map_err(io::Error::other)?;
        let broke_off = |error: reqwest::Error| {
            io::Error::other(Error::from_transport(Service::DataNode, &error))
        };
        let pieces = StreamReader::new(response.bytes_stream().map_err(broke_off));
        Ok(SyncIoBridge::new_with_handle(pieces, self.runtime.clone()))
    }

    pub fn into_seekable(self) -> Seekable {
        Seekable { file: self, position: 0, window: Vec::new(), window_start: 0 }
    }
}

/// Gives a [`RangedFile`] `Read` and `Seek`. It keeps one aligned window of the file in memory, and
/// fetches another when the position leaves it.
pub struct Seekable {
    file: RangedFile,
    position: u64,
    window: Vec<u8>,
    window_start: u64,
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.file.length {
            return Ok(0);
        }
        let start = self.position - self.position % WINDOW_BYTES;
        if self.window.is_empty() || self.window_start != start {
            let end = self.file.length.min(start + WINDOW_BYTES);
            let mut window = Vec::new();
            self.file.stream(start..end)?.read_to_end(&mut window)?;
            self.window = window;
            self.window_start = start;
        }
        let offset_in_window = (self.position - start) as usize;
        let mut unread = self.window.get(offset_in_window..).unwrap_or_default();
        let read = unread.read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for Seekable {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.file.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
