//! Reads a text file, in whichever encoding and with whichever line endings it was saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::cli::output;

const MAX_BYTES: u64 = 16 << 20;

/// The text of a file, with every line ending turned into a line feed.
pub struct Source {
    /// What messages call the file: its path, or `stdin`.
    pub name: String,
    pub text: String,
}

impl Source {
    /// Reads the file at `path`, or stdin if `path` is `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "stdin".into() } else { path.display().to_string() };
        let mut content = Vec::new();
        let read = if is_stdin {
            std::io::stdin().take(MAX_BYTES).read_to_end(&mut content)
        } else {
            File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut content))
        };
        let length = read.with_context(|| format!("cannot read {name}"))?;
        ensure!((length as u64) < MAX_BYTES, "{name} is larger than 16 MiB");

        let (text, encoding) =
            decode(&content).with_context(|| format!("{name} is not a text file"))?;
        if encoding == WINDOWS_1252
            && let Some(index) = text.lines().position(|line| !line.is_ascii())
        {
            output::note(&format!(
                "{name}, line {}: the file is not UTF-8, and is read as Latin-1; \
                 if that garbles it, save it as UTF-8",
                index + 1
            ));
        }
        ensure!(
            !text.trim_start().starts_with("```"),
            "{name} starts with Markdown's ```; remove that line and the closing one"
        );
        Ok(Self { name, text })
    }

    /// Says where `field` is, for a message: the file's name, and the first line that has `field`
    /// as a key, if any does.
    pub fn location_of(&self, field: &str) -> String {
        let yaml_key = format!("{field}:");
        let json_key = format!("{field}\":");
        let has_key = |line: &str| line.contains(&yaml_key) || line.contains(&json_key);
        match self.text.lines().position(has_key) {
            Some(index) => format!("{}, line {}", self.name, index + 1),
            None => self.name.clone(),
        }
    }
}

/// Decodes UTF-8, UTF-16 or, failing those, Latin-1. Returns `None` for a binary file.
fn decode(content: &[u8]) -> Option<(String, &'static Encoding)> {
    let guess = match content {
        [first, 0, ..] if *first != 0 => UTF_16LE,
        [0, second, ..] if *second != 0 => UTF_16BE,
        _ if str::from_utf8(content).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte order mark overrides the guess.
    let (text, encoding, _) = guess.decode(content);
    if text.contains('\0') {
        return None;
    }
    Some((text.replace("\r\n", "\n").replace('\r', "\n"), encoding))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_a_file_gives_the_same_text() {
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            Vec::from_iter(text.encode_utf16().flat_map(bytes))
        };
        let saved = [
            "a=é\nb\n".into(),
            "\u{feff}a=é\r\nb\r\n".into(),
            b"a=\xe9\rb\r".to_vec(),
            wide("\u{feff}a=é\r\nb\r\n", u16::to_le_bytes),
            wide("\u{feff}a=é\nb\n", u16::to_be_bytes),
            wide("a=é\nb\n", u16::to_le_bytes),
        ];
        for content in saved {
            assert_eq!(decode(&content).unwrap().0, "a=é\nb\n");
        }
        assert_eq!(decode(b"PK\x03\x04\0\0"), None);
    }
}
