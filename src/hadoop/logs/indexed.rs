//! The IndexedFile log format: each log is compressed on its own, and an index follows them as
//! serialized Java objects.
//!
//! The file starts with a 32-byte mark, and ends with the index, its length and the mark again.

use std::io;

use super::binary::{self, Source, corrupt};
use super::java_objects::{self, Object};
use super::reader::hand_over;
use super::{LogFile, Reader, Tail, Tails, Wanted};

const MARK_BYTES: usize = 32;
const TRAILER_BYTES: u64 = 4 + MARK_BYTES as u64;
/// A limit against damaged files. The index takes about 100 bytes per log.
const MAX_INDEX_BYTES: u64 = 8 << 20;

/// Passes each log that `reader` wants to it, ordered by container and name.
pub fn read_whole(source: &impl Source, reader: &mut dyn Reader) -> io::Result<()> {
    let (codec, mut entries) = entries(source, |container| reader.wants(container))?;
    entries.sort_by(|left, right| name_of(left).cmp(&name_of(right)));
    for entry in &entries {
        let (container, name) = name_of(entry);
        let file = LogFile {
            container: container.to_owned(),
            name: name.to_owned(),
            length: field(entry, "fileSize")?,
        };
        if let Some(start) = reader.start(&file)
            && file.length > 0
        {
            let stored =
                source.region(field(entry, "startIndex")?, field(entry, "fileCompressedSize")?)?;
            hand_over(reader, &file, start, 0, &mut binary::decompress(&codec, stored)?)?;
        }
    }
    Ok(())
}

/// The container's id and the file's name in an entry of the index.
fn name_of(entry: &Object) -> (&str, &str) {
    (entry.text("containerId").unwrap_or_default(), entry.text("fileName").unwrap_or_default())
}

fn field(entry: &Object, name: &str) -> io::Result<u64> {
    binary::unsigned(entry.long(name).ok_or_else(|| corrupt("its index lacks a field"))?)
}

/// Reads the index, and returns the logs' codec and the entries of the containers that are wanted.
fn entries(
    source: &impl Source,
    mut wants: impl FnMut(&str) -> bool,
) -> io::Result<(String, Vec<Object>)> {
    let mut codec = None;
    let mut entries = Vec::new();
    java_objects::visit(index(source)?, |object| {
        if let Some(name) = object.text("compressName") {
            codec = Some(name.to_owned());
        }
        if object.text("containerId").is_some_and(&mut wants) {
            entries.push(object);
        }
    })?;
    Ok((codec.ok_or_else(|| corrupt("its index names no compression"))?, entries))
}

/// Reads the wanted tails of one container.
pub fn read(source: &impl Source, wanted: &Wanted) -> io::Result<Tails> {
    let (codec, entries) = entries(source, |container| container == wanted.container)?;
    let mut tails = Tails::new();
    for file in wanted.files {
        // With rolling uploads, the last entry of a name is the newest.
        if let Some(entry) = entries.iter().rfind(|entry| entry.text("fileName") == Some(file)) {
            tails.insert((*file).to_owned(), tail(source, entry, &codec, wanted.max_bytes)?);
        }
    }
    Ok(tails)
}

/// Finds the index by the file's trailer, and starts to read it.
fn index(source: &impl Source) -> io::Result<impl io::Read> {
    let mark: [u8; MARK_BYTES] = binary::array(&mut source.region(0, MARK_BYTES as u64)?)?;
    let mut trailer = source.region(source.offset_of_last(TRAILER_BYTES)?, TRAILER_BYTES)?;
    let length = u64::from(u32::from_be_bytes(binary::array(&mut trailer)?));
    // A node writes the file under its final name, so only the missing mark shows that it is
    // unfinished.
    if binary::array(&mut trailer)? != mark {
        return Err(corrupt("it is incomplete"));
    }
    if length > MAX_INDEX_BYTES {
        return Err(corrupt("its index is too large"));
    }
    source.region(source.offset_of_last(TRAILER_BYTES + length)?, length)
}

/// Reads the last `max_bytes` of the log that `entry` describes.
fn tail(source: &impl Source, entry: &Object, codec: &str, max_bytes: usize) -> io::Result<Tail> {
    let start = field(entry, "startIndex")?;
    let stored_length = field(entry, "fileCompressedSize")?;
    let length = field(entry, "fileSize")?;
    if length == 0 {
        return Ok(Tail::default());
    }
    // Without compression, reading can start at the tail. A compressed log must be read in full.
    let skipped = if codec == "none" { stored_length.saturating_sub(max_bytes as u64) } else { 0 };
    let stored = source.region(start + skipped, stored_length - skipped)?;
    let tail = Tail::of_stream(binary::decompress(codec, stored)?, max_bytes)?;
    Ok(Tail { length: skipped + tail.length, ..tail })
}
