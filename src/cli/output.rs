//! What the plugin prints: results on stdout, and everything else on stderr.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::Result;
use k8s_openapi::jiff::Timestamp;
use serde_json::{Value, json};

use crate::api::yaml;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Json,
    Yaml,
}

pub fn bytes(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    Ok(stdout.write_all(bytes).and_then(|()| stdout.flush())?)
}

pub fn line(text: impl AsRef<str>) -> Result<()> {
    bytes(format!("{}\n", text.as_ref()).as_bytes())
}

/// Wraps it in a terminal, with further lines indented as far as `lead`.
pub fn paragraph(lead: &str, text: &str) -> Result<()> {
    line(wrapped(lead, text, io::stdout().is_terminal()))
}

/// For a line that programs look for, and so is never wrapped.
pub fn progress(text: &str) {
    // There is nowhere left to tell of a failure.
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

pub fn note(text: &str) {
    remark("note: ", text);
}

pub fn remark(lead: &str, text: &str) {
    progress(&wrapped(lead, text, io::stderr().is_terminal()));
}

/// A reader that has had enough is no error.
pub fn failure(error: anyhow::Error) -> ExitCode {
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let mut text = String::new();
    for cause in error.chain() {
        // kube's own text for a refusal is a dump of the whole answer.
        if let Some(kube::Error::Api(status)) = cause.downcast_ref() {
            text += &format!(": {}", status.message);
            break;
        } else if !text.contains(&cause.to_string()) {
            text += &format!(": {cause}");
        }
    }
    remark("error: ", text.trim_start_matches(": "));
    ExitCode::FAILURE
}

/// Several become a List in JSON.
pub fn documents(documents: &[Value], format: Format) -> Result<()> {
    match (format, documents) {
        (Format::Json, [only]) => line(format!("{only:#}")),
        (Format::Json, _) => {
            line(format!("{:#}", json!({"apiVersion": "v1", "kind": "List", "items": documents})))
        }
        (Format::Yaml, _) => {
            let texts: io::Result<Vec<String>> = documents.iter().map(yaml::manifest).collect();
            bytes(texts?.join("---\n").as_bytes())
        }
    }
}

/// In kubectl's style. The first row is the heading.
pub fn table(rows: &[Vec<String>]) -> Result<()> {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}"));
        line(printable(cells.collect::<Vec<String>>().join("   ").trim_end()))?;
    }
    Ok(())
}

pub fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(str::to_owned).into()
}

/// Such as `45s`, `3m10s` or `2d4h`.
pub fn span(from: Timestamp, to: Timestamp) -> String {
    match to.duration_since(from).as_secs().max(0) {
        seconds @ 0..60 => format!("{seconds}s"),
        seconds @ 60..3600 => format!("{}m{}s", seconds / 60, seconds % 60),
        seconds @ 3600..86_400 => format!("{}h{}m", seconds / 3600, seconds % 3600 / 60),
        seconds => format!("{}d{}h", seconds / 86_400, seconds % 86_400 / 3600),
    }
}

fn wrapped(lead: &str, text: &str, is_terminal: bool) -> String {
    let (text, indent) = (printable(text), " ".repeat(lead.chars().count()));
    if !is_terminal {
        return format!("{lead}{text}");
    }
    let options =
        textwrap::Options::with_termwidth().initial_indent(lead).subsequent_indent(&indent);
    textwrap::fill(
        &text,
        options.break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation),
    )
}

/// A status can quote whatever a job has printed, which must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}
