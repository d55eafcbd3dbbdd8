//! Fuzzing for the tests of parsers. A parser is given damaged copies of a valid input, and must
//! neither panic nor take much memory. The seed is fixed, so the copies are the same every time.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// The most memory that a parser may take. It allows for a decompressor's window and a few buffers,
/// while the inputs have only a few hundred bytes.
const MAX_BYTES: u64 = 4 << 20;
const MIN_CASES: u32 = 1500;
/// Pieces to insert, separated by spaces. Most of them open, close or escape something in one of
/// the formats.
const MARKS: &str = "\\ ' \" ` $ ${ $( } ) { ( [ ] < > & ; , . - = : / * # /* -- \\u << \
                     <!-- é 😀 \n \r \0 99999999999999999999";
/// Bytes to overwrite with. Read as a length, each is huge or negative.
const LENGTHS: [&[u8]; 4] =
    [b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\x10\0\0\0", b"\x7f\xff\xff\xff\xff\xff\xff\xff"];

/// One change to an input, at a random position. The numbers are counts of bytes.
#[derive(Clone, Debug)]
enum Damage {
    Insert(&'static str),
    Overwrite(Vec<u8>),
    Remove(usize),
    Repeat(usize),
    CutOff,
}

fn damage() -> impl Strategy<Value = Damage> {
    prop_oneof![
        4 => select(Vec::from_iter(MARKS.split(' '))).prop_map(Damage::Insert),
        2 => select(&LENGTHS[..]).prop_map(|length| Damage::Overwrite(length.to_vec())),
        2 => any::<u8>().prop_map(|byte| Damage::Overwrite(vec![byte])),
        2 => (1..12_usize).prop_map(Damage::Remove),
        1 => (1..40_usize).prop_map(Damage::Repeat),
        1 => Just(Damage::CutOff),
    ]
}

fn apply(mut bytes: Vec<u8>, (place, damage): (Index, Damage)) -> Vec<u8> {
    let start = place.index(bytes.len() + 1);
    let (removed, inserted) = match damage {
        Damage::Insert(mark) => (0, mark.into()),
        Damage::Overwrite(new) => (new.len(), new),
        Damage::Remove(length) => (length, Vec::new()),
        Damage::Repeat(length) => (0, bytes[start..].iter().take(length).copied().collect()),
        Damage::CutOff => (bytes.len(), Vec::new()),
    };
    bytes.splice(start..bytes.len().min(start + removed), inserted);
    bytes
}

/// Fuzzes a parser. `accepts` runs it, and says whether it took the input.
///
/// The test fails if `valid` is refused, or if a damaged copy causes a panic or takes too much
/// memory.
pub fn withstands_bytes(valid: &[u8], accepts: impl Fn(&[u8]) -> bool) {
    assert!(accepts(valid), "the undamaged input is refused");
    let damaged = prop::collection::vec((any::<Index>(), damage()), 1..4)
        .prop_map(|damages| damages.into_iter().fold(valid.to_vec(), apply));
    // The environment variable PROPTEST_CASES sets the default, and so can ask for more cases.
    let defaults = Config::default();
    let config = Config {
        cases: defaults.cases.max(MIN_CASES),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..defaults
    };
    let outcome = TestRunner::new(config).run(&damaged, |bytes| {
        let peak = allocation_counter::measure(|| _ = accepts(&bytes)).bytes_max;
        prop_assert!(peak < MAX_BYTES, "it took {peak} bytes for {}", bytes.escape_ascii());
        Ok(())
    });
    outcome.unwrap();
}

/// Like [`withstands_bytes`], for a parser of text.
pub fn withstands(valid: &str, accepts: impl Fn(&str) -> bool) {
    withstands_bytes(valid.as_bytes(), |bytes| accepts(&String::from_utf8_lossy(bytes)));
}
