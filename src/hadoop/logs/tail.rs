//! The end of a log.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tail {
    pub bytes: Vec<u8>,
    /// The length of the whole log.
    pub length: u64,
}

impl Tail {
    /// Reads all of `log`, holding no more than its last `max_bytes` at any time.
    pub(super) fn of_stream(mut log: impl Read, max_bytes: usize) -> io::Result<Self> {
        let mut window = Window { bytes: VecDeque::new(), max_bytes };
        let length = io::copy(&mut log, &mut window)?;
        Ok(Self { bytes: window.bytes.into(), length })
    }

    /// Reads all of an asynchronous `log`, holding no more than its last `max_bytes` at any time.
    pub async fn of_pieces(log: impl futures::AsyncBufRead, max_bytes: usize) -> io::Result<Self> {
        let mut window = futures::io::AllowStdIo::new(Window { bytes: VecDeque::new(), max_bytes });
        let length = futures::io::copy_buf(log, &mut window).await?;
        Ok(Self { bytes: window.into_inner().bytes.into(), length })
    }

    /// Returns the tail as text of at most `max_bytes`, and whether the log has more before it.
    pub fn text(&self, max_bytes: usize) -> (String, bool) {
        let mut bytes = &self.bytes[self.bytes.len().saturating_sub(max_bytes)..];
        let truncated = (bytes.len() as u64) < self.length;
        if truncated {
            // The cut may have split a character, whose remaining bytes are dropped.
            let is_continuation = |byte: &&u8| **byte & 0xC0 == 0x80;
            bytes = &bytes[bytes.iter().take(3).take_while(is_continuation).count()..];
        }
        // Replacing invalid bytes makes the text longer, so it may have to be cut again.
        let text = String::from_utf8_lossy(bytes);
        let start = text.ceil_char_boundary(text.len().saturating_sub(max_bytes));
        (text[start..].to_owned(), truncated || start > 0)
    }
}

/// A writer that keeps only the last `max_bytes` of what it is given.
struct Window {
    bytes: VecDeque<u8>,
    max_bytes: usize,
}

impl Write for Window {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        let kept = &piece[piece.len().saturating_sub(self.max_bytes)..];
        self.bytes.drain(..(self.bytes.len() + kept.len()).saturating_sub(self.max_bytes));
        self.bytes.extend(kept);
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_stream_leaves_only_its_end() {
        let log = io::repeat(b'x').take(50_000_000).chain(&b"the end"[..]);
        let tail = Tail::of_stream(log, 10).unwrap();
        assert_eq!(tail, Tail { bytes: b"xxxthe end".to_vec(), length: 50_000_007 });
    }

    #[test]
    fn text_never_starts_inside_a_character() {
        let tail = Tail::of_stream("a€€".as_bytes(), 5).unwrap();
        assert_eq!(tail.text(5), ("€".to_owned(), true));
        assert_eq!(Tail::of_stream("a€".as_bytes(), 5).unwrap().text(5), ("a€".to_owned(), false));
    }

    #[test]
    fn binary_output_stays_within_the_bound() {
        let (text, truncated) = Tail::of_stream(&[0xFF; 10][..], 10).unwrap().text(10);
        assert_eq!((text.len(), truncated), (9, true));
    }
}
