//! For the tests of parsers: damaged copies of valid input, the same ones in every run.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// A decompressor's window and a few buffers. The inputs have a few hundred bytes.
const MAX_BYTES: u64 = 4 << 20;
/// What opens, closes or escapes something in one of the formats.
const MARKS: &str = "\\ ' \" ` $ ${ $( } ) { ( [ ] < > & ; , . - = : / * # /* -- \\u << <!-- é 😀 \n \r \0 99999999999999999999";
/// As a length, each is huge or negative.
const LENGTHS: [&[u8]; 4] =
    [b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\x10\0\0\0", b"\x7f\xff\xff\xff\xff\xff\xff\xff"];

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

/// `accepts` must take `valid`, and must neither panic nor take much memory for a damaged copy.
pub fn withstands_bytes(valid: &[u8], accepts: impl Fn(&[u8]) -> bool) {
    assert!(accepts(valid), "the undamaged input is refused");
    let damaged = prop::collection::vec((any::<Index>(), damage()), 1..4)
        .prop_map(|damages| damages.into_iter().fold(valid.to_vec(), apply));
    let config =
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    // PROPTEST_CASES can ask for more.
    let outcome = TestRunner::new(Config { cases: config.cases.max(1500), ..config }).run(
        &damaged,
        |bytes| {
            let peak = allocation_counter::measure(|| _ = accepts(&bytes)).bytes_max;
            prop_assert!(peak < MAX_BYTES, "it took {peak} bytes for {}", bytes.escape_ascii());
            Ok(())
        },
    );
    outcome.unwrap();
}

pub fn withstands(valid: &str, accepts: impl Fn(&str) -> bool) {
    withstands_bytes(valid.as_bytes(), |bytes| accepts(&String::from_utf8_lossy(bytes)));
}
