//! Checksums, which also name the files in the cache.

use sha1::Sha1;
use sha2::{Digest as _, Sha256};

/// A checksum, in lower-case hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Digest {
    Sha256(String),
    /// SHA-1 is the only checksum that every Maven repository publishes.
    Sha1(String),
}

/// Computes a [`Digest`]. The default is SHA-256.
pub enum Hasher {
    Sha256(Sha256),
    Sha1(Sha1),
}

impl Digest {
    /// Finds the checksum in the text of a `.sha1` file, which may also hold the file's name.
    pub fn sha1_in(text: &str) -> Option<Self> {
        text.split_whitespace()
            .find(|word| is_hex(word, 40))
            .map(|hex| Self::Sha1(hex.to_lowercase()))
    }

    /// Parses a text that is exactly one SHA-256 checksum.
    pub fn sha256_in(text: &str) -> Option<Self> {
        if is_hex(text, 64) { Some(Self::Sha256(text.to_lowercase())) } else { None }
    }

    /// Returns a new hasher for this checksum's algorithm.
    pub fn hasher(&self) -> Hasher {
        match self {
            Self::Sha256(_) => Hasher::default(),
            Self::Sha1(_) => Hasher::Sha1(Sha1::new()),
        }
    }
}

impl std::fmt::Display for Digest {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sha256(hex) => write!(formatter, "sha256-{hex}"),
            Self::Sha1(hex) => write!(formatter, "sha1-{hex}"),
        }
    }
}

impl Default for Hasher {
    fn default() -> Self {
        Self::Sha256(Sha256::new())
    }
}

impl Hasher {
    pub fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Sha256(hasher) => hasher.update(bytes),
            Self::Sha1(hasher) => hasher.update(bytes),
        }
    }

    pub fn digest(mut self, last_bytes: &[u8]) -> Digest {
        self.update(last_bytes);
        match self {
            Self::Sha256(hasher) => Digest::Sha256(hex::encode(hasher.finalize())),
            Self::Sha1(hasher) => Digest::Sha1(hex::encode(hasher.finalize())),
        }
    }
}

fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.chars().all(|digit| digit.is_ascii_hexdigit())
}
