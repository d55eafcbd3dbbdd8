//! The IndexedFile log format: each log compressed alone, then an index in Java's serialization.
//!
//! The file starts with a 32-byte mark, and ends with the index, its length and the mark again.

use std::io;

use super::binary::{self, Source, corrupt};
use super::java_objects::{self, Object};
use super::reader::hand_over;
use super::{LogFile, Reader, Tail, Tails, Wanted};

const MARK_BYTES: usize = 32;
const TRAILER_BYTES: u64 = 4 + MARK_BYTES as u64;
/// The index takes about 100 bytes per log file.
const MAX_INDEX_BYTES: u64 = 8 << 20;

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
        if let Some(start) = reader.start(&file).filter(|_| file.length > 0) {
            let stored =
                source.region(field(entry, "startIndex")?, field(entry, "fileCompressedSize")?)?;
            hand_over(reader, &file, start, 0, &mut binary::decompress(&codec, stored)?)?;
        }
    }
    Ok(())
}

/// The container's and the file's.
fn name_of(entry: &Object) -> (&str, &str) {
    (entry.text("containerId").unwrap_or_default(), entry.text("fileName").unwrap_or_default())
}

fn field(entry: &Object, name: &str) -> io::Result<u64> {
    binary::unsigned(entry.long(name).ok_or_else(|| corrupt("its index lacks a field"))?)
}

/// The codec, and the index's entries for the containers that are wanted.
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

fn index(source: &impl Source) -> io::Result<impl io::Read> {
    let mark: [u8; MARK_BYTES] = binary::array(&mut source.region(0, MARK_BYTES as u64)?)?;
    let mut trailer = source.region(source.offset_of_last(TRAILER_BYTES)?, TRAILER_BYTES)?;
    let length = u64::from(u32::from_be_bytes(binary::array(&mut trailer)?));
    // The file is written under its final name, so this is how an unfinished one shows.
    if binary::array(&mut trailer)? != mark {
        return Err(corrupt("it is incomplete"));
    }
    if length > MAX_INDEX_BYTES {
        return Err(corrupt("its index is too large"));
    }
    source.region(source.offset_of_last(TRAILER_BYTES + length)?, length)
}

fn tail(source: &impl Source, entry: &Object, codec: &str, max_bytes: usize) -> io::Result<Tail> {
    let field = |name: &str| field(entry, name);
    let (start, stored_length, length) =
        (field("startIndex")?, field("fileCompressedSize")?, field("fileSize")?);
    if length == 0 {
        return Ok(Tail::default());
    }
    let skipped = if codec == "none" { stored_length.saturating_sub(max_bytes as u64) } else { 0 };
    let stored = source.region(start + skipped, stored_length - skipped)?;
    let tail = Tail::of_stream(binary::decompress(codec, stored)?, max_bytes)?;
    Ok(Tail { length: skipped + tail.length, ..tail })
}
