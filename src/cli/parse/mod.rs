//! What users hand in: files as people save them, and command lines. Nothing read is ever executed.

pub mod flags;
pub mod schema;
pub mod script;
mod shell;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde_json::Value;

use crate::api::application::SparkApplicationSpec;

const MAX_BYTES: u64 = 16 << 20;

/// A file's text, with line feeds.
pub struct Source {
    /// For messages.
    pub name: String,
    pub text: String,
}

/// A job, or a schedule's template.
pub struct JobManifest {
    pub name: String,
    pub namespace: Option<String>,
    pub spec: SparkApplicationSpec,
}

impl Source {
    /// `-` is stdin.
    pub fn read(path: &Path) -> Result<Self> {
        let (mut content, is_stdin) = (Vec::new(), path == Path::new("-"));
        let name = if is_stdin { "stdin".into() } else { path.display().to_string() };
        let read = match is_stdin {
            true => std::io::stdin().take(MAX_BYTES).read_to_end(&mut content),
            false => std::fs::File::open(path)
                .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut content)),
        };
        ensure!(
            (read.with_context(|| format!("cannot read {name}"))? as u64) < MAX_BYTES,
            "{name} is larger than 16 MiB"
        );
        let (text, encoding) =
            decode(&content).with_context(|| format!("{name} is not a text file"))?;
        if encoding == WINDOWS_1252
            && let Some(index) = text.lines().position(|line| !line.is_ascii())
        {
            super::output::note(&format!(
                "{name}, line {}: the file is not UTF-8, and is read as Latin-1; if that garbles it, save it as UTF-8",
                index + 1
            ));
        }
        ensure!(
            !text.trim_start().starts_with("```"),
            "{name} starts with Markdown's ```; remove that line and the closing one"
        );
        Ok(Self { name, text })
    }

    /// Its YAML or JSON documents, with any List taken apart.
    pub fn documents(&self) -> Result<Vec<Value>> {
        if let Some((index, line)) =
            self.text.lines().enumerate().find(|(_, line)| has_typographic_syntax(line))
        {
            bail!(
                "{}, line {}: `{}` has a typographic dash, quote or space; type -, \" or a space instead",
                self.name,
                index + 1,
                line.trim()
            );
        }
        let all: Vec<Value> = match serde_json::from_str(&self.text) {
            Ok(only) => vec![only],
            Err(_) => serde_saphyr::from_multiple(&self.text)
                .map_err(|error| anyhow!("{}: {error}", self.name))?,
        };
        let unpack = |document: Value| match document["items"].as_array() {
            Some(items) if document["kind"].as_str().is_some_and(|kind| kind.ends_with("List")) => {
                items.clone()
            }
            _ => vec![document],
        };
        Ok(all.into_iter().filter(|document| !document.is_null()).flat_map(unpack).collect())
    }

    /// At least one. Other kinds are passed over.
    pub fn jobs(&self) -> Result<Vec<JobManifest>> {
        let mut jobs = Vec::new();
        for document in self.documents()? {
            let (spec, path) = match document["kind"].as_str() {
                Some("SparkApplication") => (&document["spec"], "spec"),
                Some("ScheduledSparkApplication") => {
                    (&document["spec"]["template"], "spec.template")
                }
                _ => continue,
            };
            ensure!(
                document["apiVersion"] == super::session::API_VERSION,
                "{}: apiVersion is not sparkyarn.io/v1; for Kubeflow's, use `kubectl spark convert -f`",
                self.name
            );
            let text = |field: &str| document["metadata"][field].as_str().map(str::to_owned);
            jobs.push(JobManifest {
                name: text("name").unwrap_or_default(),
                namespace: text("namespace"),
                spec: schema::job_spec(self, spec, path)?,
            });
        }
        ensure!(
            !jobs.is_empty(),
            "{} has no SparkApplication; `kubectl spark convert -f` makes one from a script",
            self.name
        );
        Ok(jobs)
    }

    /// The name, and the first line on which `field` is a key.
    pub fn place_of(&self, field: &str) -> String {
        let has_key = |line: &str| {
            [format!("{field}:"), format!("{field}\":")].iter().any(|key| line.contains(key))
        };
        self.text
            .lines()
            .position(has_key)
            .map_or(self.name.clone(), |index| format!("{}, line {}", self.name, index + 1))
    }
}

/// UTF-8, UTF-16, or else Latin-1. `None` if it is no text.
fn decode(content: &[u8]) -> Option<(String, &'static Encoding)> {
    let without_mark = match content {
        [first, 0, ..] if *first != 0 => UTF_16LE,
        [0, second, ..] if *second != 0 => UTF_16BE,
        _ if str::from_utf8(content).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, encoding, _) = Encoding::decode(without_mark, content);
    (!text.contains('\0')).then(|| (text.replace("\r\n", "\n").replace('\r', "\n"), encoding))
}

pub const DASHES: [char; 5] = ['\u{2010}', '\u{2011}', '–', '—', '−'];
pub const QUOTES: [char; 6] = ['“', '”', '„', '‘', '’', '«'];
pub const NO_BREAK_SPACE: char = '\u{a0}';

/// Only where YAML expects its own sign, since a value may hold any text.
fn has_typographic_syntax(line: &str) -> bool {
    let line = line.trim_start_matches(' ');
    let value = line
        .split_once(": ")
        .filter(|(key, _)| !key.contains([' ', '#']))
        .map_or(line.strip_prefix("- ").unwrap_or(line), |(_, value)| value);
    line.starts_with(NO_BREAK_SPACE)
        || line.starts_with(QUOTES)
        || line.strip_prefix(DASHES).is_some_and(|rest| rest.starts_with(' '))
        || value.trim_start_matches([' ', '[', '{']).starts_with(QUOTES)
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

    #[test]
    fn typographic_signs_count_only_as_syntax() {
        for line in [
            "  – first",
            "  memory: “4g”",
            "- ‘a’",
            "arguments: [“a”]",
            "\u{a0} key: 1",
            "  “file”: 1",
        ] {
            assert!(has_typographic_syntax(line), "{line}");
        }
        for line in ["# see: “this”", "name: it’s 1–2", r#"- "“quoted”""#] {
            assert!(!has_typographic_syntax(line), "{line}");
        }
    }
}
