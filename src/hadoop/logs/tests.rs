//! Fuzz tests of both aggregated log formats.
//!
//! The samples were written by the classes of Hadoop 3.4.2. Each has one container, whose stdout is
//! `hello`.

use std::io::{self, Read};
use std::ops::Range;

use super::binary::Source;
use super::{LogFile, Reader, Tails, Wanted, indexed, tfile};
use crate::fuzz::withstands_bytes;

impl Source for &[u8] {
    fn length(&self) -> u64 {
        self.len() as u64
    }

    fn stream(&self, range: Range<u64>) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(&self[range.start as usize..range.end as usize]))
    }
}

#[derive(Default)]
struct Whole(Vec<u8>);

impl Reader for Whole {
    fn wants(&mut self, _: &str) -> bool {
        true
    }

    fn start(&mut self, _: &LogFile) -> Option<u64> {
        Some(0)
    }

    fn take(&mut self, _: &LogFile, bytes: &mut dyn Read) -> io::Result<()> {
        bytes.read_to_end(&mut self.0).map(drop)
    }
}

/// Whether both ways of reading a sample, its tail and all of it, find the expected stdout.
fn is_hello(
    tails: impl Fn(&Wanted) -> io::Result<Tails>,
    whole: impl Fn(&mut Whole) -> io::Result<()>,
) -> bool {
    let wanted =
        Wanted { container: "container_1_0001_01_000001".into(), files: &["stdout"], max_bytes: 3 };
    let tail = tails(&wanted).ok().and_then(|mut tails| tails.remove("stdout"));
    let mut all = Whole::default();
    whole(&mut all).is_ok() && all.0 == b"hello\n" && tail.is_some_and(|tail| tail.bytes == b"lo\n")
}

#[test]
fn a_damaged_tfile_does_no_harm() {
    let plain = include_bytes!("../../../tests/fixtures/logs/tfile-none.bin");
    let compressed = include_bytes!("../../../tests/fixtures/logs/tfile-gz.bin");
    for sample in [&plain[..], compressed] {
        withstands_bytes(sample, |file| {
            is_hello(|wanted| tfile::read(&file, wanted), |whole| tfile::read_whole(&file, whole))
        });
    }
}

#[test]
fn a_damaged_indexed_file_does_no_harm() {
    withstands_bytes(include_bytes!("../../../tests/fixtures/logs/indexed.bin"), |file| {
        is_hello(|wanted| indexed::read(&file, wanted), |whole| indexed::read_whole(&file, whole))
    });
}
