//! What the two aggregated formats share: ranged reads, Java's encodings, and compression.
//!
//! A length that a file states may be wrong. So it only limits how much is read, and is never used
//! to allocate memory in advance.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use flate2::read::ZlibDecoder;

/// A file that can be read from any offset.
pub trait Source {
    fn length(&self) -> u64;

    /// Starts to read `range`, which must lie within the file and not be empty.
    fn stream(&self, range: Range<u64>) -> io::Result<Box<dyn Read + '_>>;

    /// Starts to read `length` bytes from `offset`. Both are checked, since they come from the
    /// file.
    fn region(&self, offset: u64, length: u64) -> io::Result<Box<dyn Read + '_>> {
        let end = offset.checked_add(length).filter(|end| *end <= self.length());
        match end {
            None => Err(corrupt("it points past its own end")),
            Some(_) if length == 0 => Ok(Box::new(io::empty())),
            Some(end) => Ok(Box::new(BufReader::new(self.stream(offset..end)?))),
        }
    }

    /// Where the last `length` bytes start.
    fn offset_of_last(&self, length: u64) -> io::Result<u64> {
        self.length().checked_sub(length).ok_or_else(|| corrupt("it is too short"))
    }
}

pub fn corrupt(problem: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}

pub fn decompress<'a>(codec: &str, stored: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    match codec {
        "none" => Ok(Box::new(stored)),
        // Hadoop's "gz" is zlib, not gzip.
        "gz" => Ok(Box::new(BufReader::new(ZlibDecoder::new(stored)))),
        other => Err(io::Error::new(
            io::ErrorKind::Unsupported,
            format!("it is compressed with {other:.20}, and only none and gz are supported"),
        )),
    }
}

pub fn array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The next byte, or `None` at the end.
pub fn next_byte(input: &mut impl Read) -> io::Result<Option<u8>> {
    let mut byte = [0];
    Ok((input.read(&mut byte)? == 1).then_some(byte[0]))
}

pub fn unsigned(number: i64) -> io::Result<u64> {
    number.try_into().map_err(|_| corrupt("it holds a negative length"))
}

/// Reads `length` bytes of text. The names in these files are ASCII, for which Java's modified
/// UTF-8 is the same as UTF-8.
pub fn text(input: &mut impl Read, length: u16) -> io::Result<String> {
    let mut bytes = Vec::new();
    input.take(length.into()).read_to_end(&mut bytes)?;
    expect_length(bytes.len() as u64, length.into())?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Reads a string as Java's `writeUTF` writes it: a length of two bytes, and then the text.
pub fn java_text(input: &mut impl Read) -> io::Result<String> {
    let length = u16::from_be_bytes(array(input)?);
    text(input, length)
}

pub fn skip(input: &mut impl Read, length: u64) -> io::Result<()> {
    expect_length(io::copy(&mut input.take(length), &mut io::sink())?, length)
}

pub fn expect_length(read: u64, stated: u64) -> io::Result<()> {
    if read == stated { Ok(()) } else { Err(corrupt("it ends before a stated length")) }
}
