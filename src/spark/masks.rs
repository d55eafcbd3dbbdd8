//! Hiding secret values in text that a job wrote.

use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::hadoop::logs::Tail;

const MASK: &[u8] = b"*****";
/// A line, or a start, that is shorter than this tells little about its secret and is common text.
const MIN_PART_BYTES: usize = 4;

#[derive(Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Masks {
    values: Vec<String>,
}

impl std::fmt::Debug for Masks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Masks({})", self.values.len())
    }
}

impl Masks {
    /// Also hides each line of a value by itself, because logs put prefixes between them.
    pub fn add(&mut self, secret: &str) {
        let lines = secret.lines().map(str::trim).filter(|line| line.len() >= MIN_PART_BYTES);
        let parts = lines.chain([secret.trim()]).filter(|part| !part.is_empty());
        self.values.extend(parts.map(str::to_owned));
        self.values.sort();
        self.values.dedup();
    }

    pub fn merge(&mut self, other: &Self) {
        other.values.iter().for_each(|value| self.add(value));
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// For a message, which may have been cut inside a secret wherever it has an ellipsis.
    pub fn message(&self, text: &str) -> String {
        let cuts = text.match_indices('…').map(|(position, _)| position);
        String::from_utf8_lossy(&self.cover(text.as_bytes(), false, cuts)).into_owned()
    }

    /// For a log, whose start may have been cut off and whose end may still be written.
    pub fn tail(&self, tail: &Tail) -> Tail {
        let before = tail.length.saturating_sub(tail.bytes.len() as u64);
        let bytes = self.cover(&tail.bytes, before > 0, [tail.bytes.len()].into_iter());
        Tail { length: before + bytes.len() as u64, bytes }
    }

    /// Marks first and replaces afterwards, so that secrets that overlap leave nothing of each other.
    fn cover(
        &self,
        text: &[u8],
        start_is_cut: bool,
        cuts: impl Iterator<Item = usize> + Clone,
    ) -> Vec<u8> {
        let mut hidden = vec![false; text.len()];
        for value in self.values.iter().map(String::as_bytes) {
            let finder = memmem::Finder::new(value);
            let mut from = 0;
            while let Some(start) = finder.find(&text[from..]).map(|offset| from + offset) {
                hidden[start..start + value.len()].fill(true);
                from = start + 1;
            }
            let its_end = (1..value.len())
                .rev()
                .find(|length| text.starts_with(&value[value.len() - length..]));
            hidden[..its_end.filter(|_| start_is_cut).unwrap_or(0)].fill(true);
            for cut in cuts.clone() {
                let its_start = (MIN_PART_BYTES..value.len())
                    .rev()
                    .find(|length| text[..cut].ends_with(&value[..*length]));
                hidden[cut - its_start.unwrap_or(0)..cut].fill(true);
            }
        }

        let mut covered = Vec::new();
        for (position, byte) in text.iter().enumerate() {
            if !hidden[position] {
                covered.push(*byte);
            } else if position == 0 || !hidden[position - 1] {
                covered.extend(MASK);
            }
        }
        covered
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn masks(secrets: &[&str]) -> Masks {
        let mut masks = Masks::default();
        secrets.iter().for_each(|secret| masks.add(secret));
        masks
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
