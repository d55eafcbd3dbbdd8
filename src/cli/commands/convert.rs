//! `convert` makes manifests from a command line, a script, a Livy request or Kubeflow's manifests.
//! It works offline.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};

use crate::cli::conversion::files::is_local;
use crate::cli::conversion::secrets::Extraction;
use crate::cli::conversion::{kubeflow, livy, manifest, put};
use crate::cli::output::{self, Format};
use crate::cli::parse::flags::{CommandLine, Flags, PROGRAM_NAMES};
use crate::cli::parse::{API_VERSION, Source, script};
use crate::cli::session::Target;
use crate::spark::keys;

const EXAMPLES: &str = "\
Examples:
  kubectl spark convert -- --class com.example.Etl hdfs:///apps/etl.jar
  kubectl spark convert -f nightly.sh --var DAY=2026-12-19";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A shell script, a Livy batch request or Kubeflow manifests. Use - for stdin.
    #[arg(
        short,
        long,
        value_name = "FILE",
        required_unless_present = "words",
        conflicts_with = "words"
    )]
    filename: Option<PathBuf>,
    /// Set a variable of the script, overriding its assignments; may be repeated.
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = parse_variable)]
    variables: Vec<(String, String)>,
    /// The output format.
    #[arg(short, long, value_name = "FORMAT", default_value = "yaml")]
    output: Format,
    /// The arguments of a spark-submit command, after `--`.
    #[arg(last = true, value_name = "ARGUMENTS")]
    words: Vec<String>,
}

fn parse_variable(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or("write NAME=VALUE")
}

pub fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let mut notes = Vec::new();
    let mut manifests = match &arguments.filename {
        Some(path) => of_file(path, &arguments.variables.into_iter().collect(), &mut notes)?,
        None => {
            // The user may have pasted the program's name along with its arguments.
            let is_program = |word: &&String| {
                PROGRAM_NAMES.contains(&word.rsplit('/').next().unwrap_or_default())
            };
            let words: Vec<String> =
                arguments.words.iter().skip_while(is_program).cloned().collect();
            let submission = Flags::parse(&words)?.resolve(None, Path::new(""), &mut notes)?;
            vec![of_submission(&submission, &submission.name(), &mut notes)]
        }
    };
    for manifest in &mut manifests {
        hide_passwords(manifest, &mut notes);
        if let Some(namespace) = &target.namespace {
            put(manifest, "metadata.namespace", json!(namespace));
        }
    }
    notes.dedup();
    output::notes(&notes);
    output::documents(&manifests, arguments.output)
}

fn of_file(
    path: &Path,
    variables: &BTreeMap<String, String>,
    notes: &mut Vec<String>,
) -> Result<Vec<Value>> {
    let source = Source::read(path)?;
    if is_yaml_or_json(&source.text) {
        return of_documents(&source, notes);
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut manifests: Vec<Value> = Vec::new();
    for call in script::calls(&source, variables)? {
        let submission = Flags::parse(&call.words)
            .and_then(|flags| flags.resolve(None, folder, notes))
            .with_context(|| format!("{}, line {}", source.name, call.line))?;
        let mut name = submission.name();
        if manifests.iter().any(|manifest| manifest["metadata"]["name"] == name) {
            name = format!("{name}-{}", manifests.len() + 1);
        }
        manifests.push(of_submission(&submission, &name, notes));
    }
    if manifests.len() > 1 {
        notes.push("these jobs start together, and not one after another as in the script".into());
    }
    Ok(manifests)
}

/// Tells a document from a shell script, by the first line that is not a comment.
fn is_yaml_or_json(text: &str) -> bool {
    const OPENINGS: [&str; 6] = ["{", "apiVersion:", "kind:", "metadata:", "spec:", "file:"];
    let is_comment = |line: &str| {
        line.is_empty() || line.starts_with('#') || line.starts_with("//") || line == "---"
    };
    let first = text.lines().map(str::trim).find(|line| !is_comment(line)).unwrap_or_default();
    OPENINGS.iter().any(|opening| first.starts_with(opening))
}

/// Converts each Kubeflow job and each Livy request in a YAML or JSON file.
fn of_documents(source: &Source, notes: &mut Vec<String>) -> Result<Vec<Value>> {
    let mut manifests = Vec::new();
    for document in source.documents()? {
        let fields = document
            .as_object()
            .ok_or_else(|| anyhow!("{}: a document is no manifest", source.name))?;
        match (document["apiVersion"].as_str(), document["kind"].as_str()) {
            (Some(API_VERSION), Some(kind)) => {
                notes.push(format!("a {kind} is ours already, and is left out"))
            }
            (_, Some("SparkApplication" | "ScheduledSparkApplication")) => {
                manifests.push(kubeflow::convert(source, &document, notes)?)
            }
            (Some(_), kind) => notes
                .push(format!("a {} is no Spark job, and is left out", kind.unwrap_or("document"))),
            // A Livy request has no `apiVersion`.
            (None, _) => {
                let submission = livy::submission(source, fields, notes)?;
                manifests.push(of_submission(&submission, &submission.name(), notes));
            }
        }
    }
    ensure!(
        !manifests.is_empty(),
        "{} has no Livy request or Kubeflow job to convert",
        source.name
    );
    Ok(manifests)
}

/// Builds a job's manifest, with notes on what the user must still provide.
fn of_submission(submission: &CommandLine, name: &str, notes: &mut Vec<String>) -> Value {
    let local: Vec<&str> = submission.files().filter(|entry| is_local(entry)).collect();
    if !local.is_empty() {
        notes.push(format!(
            "a manifest cannot name files of this machine ({}); \
             put them on HDFS, or into a ConfigMap under deps.configMaps",
            local.join(", ")
        ));
    }
    if let Some(path) = submission.settings.get(keys::KERBEROS_KEYTAB) {
        notes.push(format!(
            "create the keytab's Secret: \
             kubectl create secret generic {name}-keytab --from-file={}",
            shell_words::quote(path)
        ));
    }
    manifest("SparkApplication", name, submission.to_spec(name))
}

/// Replaces passwords by references to a Secret, and adds a note on how to create that Secret.
fn hide_passwords(manifest: &mut Value, notes: &mut Vec<String>) {
    let name = manifest["metadata"]["name"].as_str().unwrap_or_default().to_owned();
    let path = if manifest["kind"] == "SparkApplication" { "/spec" } else { "/spec/template" };
    let Some(spec) = manifest.pointer_mut(path) else { return };
    // The manifest is printed, so no password may stay in it.
    let moves_all = true;
    let extraction = Extraction::of(spec, &name, moves_all);
    if !extraction.values.is_empty() {
        let keys: String =
            extraction.values.keys().map(|key| format!(" --from-literal={key}=...")).collect();
        notes.push(format!(
            "what looks like a password now comes from a Secret; \
             create it: kubectl create secret generic {name}{keys}"
        ));
    }
    notes.extend(extraction.notes);
}
