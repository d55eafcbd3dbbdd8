//! The TFile log format: blocks of records, one record per container.
//!
//! The file ends with a trailer, which holds the offset of a list of named regions. One of those
//! regions is the index of the blocks. A record consists of a key, which is the container's id, and
//! a value that is stored in chunks. The value holds the name, length and bytes of each log file.

use std::cell::Cell;
use std::io::{self, Read};

use super::binary::{self, Source, corrupt};
use super::reader::hand_over;
use super::{LogFile, Reader, Tail, Tails, Wanted};

const MAGIC: [u8; 16] = 0xd111_d368_91b5_d7b6_39df_4140_92ba_e150_u128.to_be_bytes();
const TRAILER_BYTES: u64 = 28;
const BLOCK_INDEX: &str = "data:BCFile.index";
/// A limit against damaged files. A node writes at most one block per container, so far fewer.
const MAX_BLOCKS: u64 = 100_000;
/// A record that reaches this far into its block is the block's last, so its rest need not be read
/// to find the next record.
///
/// YARN closes a block after the record that takes it past 256 KiB. The margin above that covers
/// the buffers of the writer and of this reader.
const LAST_RECORD_BEYOND: u64 = 4 << 20;

/// A range of the file. `stored_length` is its length as stored, before it is decompressed.
struct Region {
    offset: u64,
    stored_length: u64,
}

pub fn is_tfile(source: &impl Source) -> io::Result<bool> {
    Ok(binary::array(&mut source.region(0, MAGIC.len() as u64)?)? == MAGIC)
}

/// Reads the wanted tails of one container.
pub fn read(source: &impl Source, wanted: &Wanted) -> io::Result<Tails> {
    let mut tails = Tails::new();
    visit(source, |container, mut value| {
        if container != wanted.container {
            return Ok(Next::Skip);
        }
        tails = read_files(&mut value, wanted)?;
        Ok(Next::Stop)
    })?;
    Ok(tails)
}

/// Passes each log that `reader` wants to it.
pub fn read_whole(source: &impl Source, reader: &mut dyn Reader) -> io::Result<()> {
    visit(source, |container, mut value| {
        // The other records hold the application's owner and ACLs.
        if !container.starts_with("container_") || !reader.wants(container) {
            return Ok(Next::Skip);
        }
        while let Some((name, length)) = next_file(&mut value)? {
            let file = LogFile { container: container.to_owned(), name, length };
            match reader.start(&file) {
                Some(start) => hand_over(reader, &file, start, 0, &mut value)?,
                None => binary::skip(&mut value, length)?,
            }
        }
        Ok(Next::Skip)
    })
}

/// What [`visit`] does after a record.
#[derive(PartialEq, Eq)]
enum Next {
    /// Skip the rest of this record, and go on with the next.
    Skip,
    Stop,
}

/// Calls `on_record` with the key and the value of each record, in the order of the file.
fn visit(
    source: &impl Source,
    mut on_record: impl FnMut(&str, &mut dyn Read) -> io::Result<Next>,
) -> io::Result<()> {
    let (codec, blocks) = blocks(source)?;
    for block in blocks {
        let consumed = Cell::new(0);
        let stored =
            Counted { inner: source.region(block.offset, block.stored_length)?, count: &consumed };
        let mut records = binary::decompress(&codec, stored)?;
        while let Some(key) = next_key(&mut records)? {
            let mut value = Chunks { input: &mut records, remaining: 0, is_last: false };
            if on_record(&key, &mut value)? == Next::Stop {
                return Ok(());
            }
            let more_may_follow = || consumed.get() < LAST_RECORD_BEYOND;
            if !skip_while(&mut value, more_may_follow)? {
                break;
            }
        }
    }
    Ok(())
}

/// Reads the name and length of the next log in a record's value. Returns `None` at the value's
/// end.
fn next_file(value: &mut impl Read) -> io::Result<Option<(String, u64)>> {
    let Some(first) = binary::next_byte(value)? else { return Ok(None) };
    let name = binary::java_text(&mut [first].as_slice().chain(&mut *value))?;
    let length = binary::java_text(value)?.parse().map_err(|_| corrupt("a log has no length"))?;
    Ok(Some((name, length)))
}

/// Reads the index of the blocks: the codec that they are compressed with, and their regions.
fn blocks(source: &impl Source) -> io::Result<(String, Vec<Region>)> {
    let (codec, index) = block_index(source)?;
    let mut index = binary::decompress(&codec, source.region(index.offset, index.stored_length)?)?;
    let block_codec = name(&mut index)?;
    let count = length(&mut index)?;
    if count > MAX_BLOCKS {
        return Err(corrupt("it lists too many blocks"));
    }
    let mut blocks = Vec::new();
    for _ in 0..count {
        blocks.push(region(&mut index)?);
    }
    Ok((block_codec, blocks))
}

/// Finds the index of the blocks, and returns its codec and region.
fn block_index(source: &impl Source) -> io::Result<(String, Region)> {
    let trailer_offset = source.offset_of_last(TRAILER_BYTES)?;
    let mut trailer = source.region(trailer_offset, TRAILER_BYTES)?;
    let list_offset = u64::from_be_bytes(binary::array(&mut trailer)?);
    let _version: [u8; 4] = binary::array(&mut trailer)?;
    if binary::array(&mut trailer)? != MAGIC {
        return Err(corrupt("it is incomplete"));
    }

    let mut list = source.region(list_offset, trailer_offset.saturating_sub(list_offset))?;
    for _ in 0..length(&mut list)? {
        let entry = name(&mut list)?;
        let codec = name(&mut list)?;
        let region = region(&mut list)?;
        if entry == BLOCK_INDEX {
            return Ok((codec, region));
        }
    }
    Err(corrupt("it has no index of its blocks"))
}

/// Reads the key of the next record. Returns `None` at the end of the block.
fn next_key(records: &mut impl Read) -> io::Result<Option<String>> {
    let Some(first) = binary::next_byte(records)? else {
        return Ok(None);
    };
    let key_length = length(&mut [first].as_slice().chain(&mut *records))?;
    let mut key = records.take(key_length);
    let name = binary::java_text(&mut key)?;
    io::copy(&mut key, &mut io::sink())?;
    Ok(Some(name))
}

/// Discards bytes of `value` while `keep_going` holds. Returns whether it reached the value's end.
fn skip_while(value: &mut impl Read, keep_going: impl Fn() -> bool) -> io::Result<bool> {
    let mut discarded = [0; 8192];
    while keep_going() {
        if value.read(&mut discarded)? == 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Reads the wanted tails from one container's record.
fn read_files(value: &mut impl Read, wanted: &Wanted) -> io::Result<Tails> {
    let mut tails = Tails::new();
    while tails.len() < wanted.files.len() {
        let Some((file, length)) = next_file(value)? else { break };
        if wanted.files.contains(&file.as_str()) {
            let tail = Tail::of_stream(value.take(length), wanted.max_bytes)?;
            binary::expect_length(tail.length, length)?;
            tails.insert(file, tail);
        } else {
            binary::skip(value, length)?;
        }
    }
    Ok(tails)
}

fn region(input: &mut impl Read) -> io::Result<Region> {
    let offset = length(input)?;
    let stored_length = length(input)?;
    let _raw_length = length(input)?;
    Ok(Region { offset, stored_length })
}

fn name(input: &mut impl Read) -> io::Result<String> {
    let length = length(input)?.try_into().map_err(|_| corrupt("a name is too long"))?;
    binary::text(input, length)
}

fn length(input: &mut impl Read) -> io::Result<u64> {
    binary::unsigned(number(input)?)
}

/// Reads TFile's own variable-length integer. The range of the first byte says how many bytes
/// follow.
fn number(input: &mut impl Read) -> io::Result<i64> {
    let first = i64::from(i8::from_be_bytes(binary::array(input)?));
    let (mut value, following) = match first {
        -32.. => (first, 0),
        -72..=-33 => (first + 52, 1),
        -104..=-73 => (first + 88, 2),
        -120..=-105 => (first + 112, 3),
        -125..=-121 => (i64::from(i8::from_be_bytes(binary::array(input)?)), first + 128),
        _ => return Err(corrupt("it holds a malformed number")),
    };
    for _ in 0..following {
        value = (value << 8) | i64::from(u8::from_be_bytes(binary::array(input)?));
    }
    Ok(value)
}

/// Reads one record's value across its chunks. Each chunk starts with its length, which is negative
/// unless it is the last chunk.
struct Chunks<R> {
    input: R,
    remaining: u64,
    is_last: bool,
}

impl<R: Read> Read for Chunks<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.remaining == 0 && !self.is_last {
            let length = number(&mut self.input)?;
            self.remaining = length.unsigned_abs();
            self.is_last = length >= 0;
        }
        if self.remaining == 0 || buffer.is_empty() {
            return Ok(0);
        }
        match (&mut self.input).take(self.remaining).read(buffer)? {
            0 => Err(corrupt("it ends inside a record")),
            read => {
                self.remaining -= read as u64;
                Ok(read)
            }
        }
    }
}

/// Counts the bytes that are read through it, in a cell that can be checked while it is in use.
struct Counted<'a, R> {
    inner: R,
    count: &'a Cell<u64>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.count.set(self.count.get() + read as u64);
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_width_are_read() {
        let cases: [(&[u8], i64); 7] = [
            (&[0x7F], 127),
            (&[0xE0], -32),
            (&[0xCC, 0x80], 128),
            (&[0xA8, 0x20, 0x00], 8192),
            (&[0x98, 0x00, 0x00], -(1 << 20)),
            (&[0x90, 0x10, 0x00, 0x00], 1 << 20),
            (&[0x84, 0x01, 0x00, 0x00, 0x00, 0x00], 1 << 32),
        ];
        for (mut bytes, expected) in cases {
            assert_eq!(number(&mut bytes).unwrap(), expected);
            assert!(bytes.is_empty());
        }
    }
}
