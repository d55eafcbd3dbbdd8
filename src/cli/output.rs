//! Prints for the plugin. Results go to stdout, and progress, notes and errors go to stderr.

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

/// Writes bytes to stdout as they are.
pub fn bytes(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    Ok(stdout.write_all(bytes).and_then(|()| stdout.flush())?)
}

/// Prints a line on stdout.
pub fn line(text: impl AsRef<str>) -> Result<()> {
    bytes(format!("{}\n", text.as_ref()).as_bytes())
}

/// Prints `lead` and `text` on stdout. In a terminal, the text is wrapped and aligned after `lead`.
pub fn paragraph(lead: &str, text: &str) -> Result<()> {
    line(wrapped(lead, text, &io::stdout()))
}

/// Prints a line on stderr. It is never wrapped, because programs such as Airflow parse it.
pub fn progress(text: &str) {
    // If stderr cannot be written, there is nowhere to report that.
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

/// Prints a note on stderr.
pub fn note(text: &str) {
    remark("note: ", text);
}

pub fn notes(notes: &[String]) {
    for text in notes {
        note(text);
    }
}

/// Prints like [`paragraph`], but on stderr.
pub fn remark(lead: &str, text: &str) {
    progress(&wrapped(lead, text, &io::stderr()));
}

/// Prints an error and its causes in one line, and returns the exit code.
pub fn report_error(error: anyhow::Error) -> ExitCode {
    // A reader such as `head` closes the pipe when it has read enough, which is no failure.
    if let Some(error) = error.downcast_ref::<io::Error>()
        && error.kind() == io::ErrorKind::BrokenPipe
    {
        return ExitCode::SUCCESS;
    }
    let mut text = String::new();
    for cause in error.chain() {
        // Print only the API server's message, since kube would dump the whole response.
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

/// Prints resources. In JSON, several of them are wrapped in a `List`.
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

/// Prints a table in kubectl's style. The first row is the heading.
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

/// Formats the time between two instants, such as `45s`, `3m10s` or `2d4h`.
pub fn span(from: Timestamp, to: Timestamp) -> String {
    match to.duration_since(from).as_secs().max(0) {
        seconds @ 0..60 => format!("{seconds}s"),
        seconds @ 60..3600 => format!("{}m{}s", seconds / 60, seconds % 60),
        seconds @ 3600..86_400 => format!("{}h{}m", seconds / 3600, seconds % 3600 / 60),
        seconds => format!("{}d{}h", seconds / 86_400, seconds % 86_400 / 3600),
    }
}

fn wrapped(lead: &str, text: &str, stream: &impl IsTerminal) -> String {
    let text = printable(text);
    if !stream.is_terminal() {
        return format!("{lead}{text}");
    }
    let indent = " ".repeat(lead.chars().count());
    let options =
        textwrap::Options::with_termwidth().initial_indent(lead).subsequent_indent(&indent);
    textwrap::fill(
        &text,
        options.break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation),
    )
}

/// Replaces control characters by spaces. A status can quote whatever a job has printed, and escape
/// sequences in that must not reach the user's terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}
