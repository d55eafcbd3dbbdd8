//! Redacting secret values from the logs and messages that a job produced.

use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::hadoop::logs::Tail;

const MASK: &[u8] = b"*****";
/// A single line of a secret, or the start of one that was cut off, is hidden only from this length
/// on. Anything shorter reveals little, and would match ordinary text too often.
const MIN_PART_BYTES: usize = 4;

/// The secret values to hide. The serialized form is a run's `.masks` file on HDFS.
#[derive(Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Masks {
    values: Vec<String>,
}

/// The places where a text was truncated, possibly in the middle of a secret.
struct Cuts {
    /// Whether the beginning of the text is missing.
    at_start: bool,
    /// The byte offsets at which the text breaks off.
    breaks: Vec<usize>,
}

/// Shows only the number of values, so that no secret reaches the operator's own log.
impl std::fmt::Debug for Masks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Masks({})", self.values.len())
    }
}

impl Masks {
    /// Adds a value to hide. Each of its lines is also hidden by itself, because a log may put a
    /// prefix in front of every line.
    pub fn add(&mut self, secret: &str) {
        for line in secret.lines().map(str::trim) {
            if line.len() >= MIN_PART_BYTES {
                self.values.push(line.to_owned());
            }
        }
        let whole = secret.trim();
        if !whole.is_empty() {
            self.values.push(whole.to_owned());
        }
        self.values.sort();
        self.values.dedup();
    }

    /// Adds all the values of `other`.
    pub fn merge(&mut self, other: &Self) {
        for value in &other.values {
            self.add(value);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Redacts a message. An ellipsis marks a place where the message was shortened, so the start
    /// of a secret just before one is hidden too.
    pub fn message(&self, text: &str) -> String {
        let breaks = text.match_indices('…').map(|(position, _)| position).collect();
        let redacted = self.redact(text.as_bytes(), &Cuts { at_start: false, breaks });
        String::from_utf8_lossy(&redacted).into_owned()
    }

    /// Redacts the tail of a log. The tail may begin in the middle of a secret, and it may end in
    /// the middle of one that is still being written, so such parts are hidden too.
    pub fn tail(&self, tail: &Tail) -> Tail {
        let omitted = tail.length.saturating_sub(tail.bytes.len() as u64);
        let cuts = Cuts { at_start: omitted > 0, breaks: vec![tail.bytes.len()] };
        let bytes = self.redact(&tail.bytes, &cuts);
        Tail { length: omitted + bytes.len() as u64, bytes }
    }

    /// Replaces each stretch of secret bytes in `text` with one [`MASK`].
    fn redact(&self, text: &[u8], cuts: &Cuts) -> Vec<u8> {
        // All secrets are marked before any is replaced. Replacing them one by one would leave a
        // part of a secret that overlaps another.
        let mut hidden = vec![false; text.len()];
        for secret in &self.values {
            mark(secret.as_bytes(), text, cuts, &mut hidden);
        }

        let mut redacted = Vec::new();
        for (position, byte) in text.iter().enumerate() {
            if !hidden[position] {
                redacted.push(*byte);
            } else if position == 0 || !hidden[position - 1] {
                redacted.extend(MASK);
            }
        }
        redacted
    }
}

/// Sets `hidden` for each byte of `text` that belongs to `secret`, or to what a cut has left of it.
fn mark(secret: &[u8], text: &[u8], cuts: &Cuts, hidden: &mut [bool]) {
    // `add` stores no empty value, but a job's user can write its `.masks` file.
    if secret.is_empty() {
        return;
    }
    let finder = memmem::Finder::new(secret);
    let mut from = 0;
    while let Some(offset) = finder.find(&text[from..]) {
        let start = from + offset;
        hidden[start..start + secret.len()].fill(true);
        // The next occurrence may overlap this one.
        from = start + 1;
    }

    if cuts.at_start {
        let starts_with_suffix =
            |length: &usize| text.starts_with(&secret[secret.len() - length..]);
        if let Some(length) = (1..secret.len()).rfind(starts_with_suffix) {
            hidden[..length].fill(true);
        }
    }
    for &end in &cuts.breaks {
        let ends_with_prefix = |length: &usize| text[..end].ends_with(&secret[..*length]);
        if let Some(length) = (MIN_PART_BYTES..secret.len()).rfind(ends_with_prefix) {
            hidden[end - length..end].fill(true);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn masks(secrets: &[&str]) -> Masks {
        let mut masks = Masks::default();
        for secret in secrets {
            masks.add(secret);
        }
        masks
    }

    #[test]
    fn an_empty_value_in_a_masks_file_hides_nothing() {
        let masks: Masks = serde_json::from_str(r#"{"values": ["", "abcd"]}"#).unwrap();
        assert_eq!(masks.message("<abcd>"), "<*****>");
    }

    #[test]
    fn overlapping_secrets_leave_nothing_of_each_other() {
        assert_eq!(masks(&["abcdef", "defghi\n", ""]).message("<abcdefghi> abc"), "<*****> abc");
    }

    #[test]
    fn each_line_of_a_secret_is_hidden_by_itself() {
        assert_eq!(
            masks(&["first line\r\nsecond line"]).message("ERROR: first line"),
            "ERROR: *****"
        );
    }

    #[test]
    fn a_secret_that_a_cut_went_through_is_still_hidden() {
        let masks = masks(&["correct-horse"]);
        assert_eq!(
            masks.message("login failed: correct-ho…; retry"),
            "login failed: *****…; retry"
        );
        let tail = masks.tail(&Tail { bytes: b"horse, then correct".to_vec(), length: 100 });
        assert_eq!(tail.text(100), ("*****, then *****".to_owned(), true));
        assert_eq!(
            masks.tail(&Tail { bytes: b"horse".to_vec(), length: 5 }).text(100),
            ("horse".to_owned(), false)
        );
    }
}
