//! `convert`: a manifest from a job's other forms, offline.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};

use crate::cli::conversion::fields::KEYTAB;
use crate::cli::conversion::files::is_local;
use crate::cli::conversion::secrets::Extraction;
use crate::cli::conversion::{kubeflow, livy, manifest, put};
use crate::cli::output::{self, Format};
use crate::cli::parse::flags::{Flags, PROGRAM_NAMES, Submission};
use crate::cli::parse::{API_VERSION, Source, script};
use crate::cli::session::Target;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  kubectl spark convert -- --class com.example.Etl hdfs:///apps/etl.jar\n  kubectl spark convert -f nightly.sh --var DAY=2026-12-19"
)]
pub struct Arguments {
    /// A shell script, a Livy batch request or Kubeflow manifests; - for stdin.
    #[arg(
        short,
        long,
        value_name = "FILE",
        required_unless_present = "words",
        conflicts_with = "words"
    )]
    filename: Option<PathBuf>,
    /// The value of a script's variable.
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable)]
    variables: Vec<(String, String)>,
    /// How to print the manifest.
    #[arg(short, long, value_name = "FORMAT", default_value = "yaml")]
    output: Format,
    /// spark-submit's arguments.
    #[arg(last = true, value_name = "ARGUMENTS")]
    words: Vec<String>,
}

fn variable(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or("write NAME=VALUE")
}

pub fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let mut notes = Vec::new();
    let mut manifests = match &arguments.filename {
        Some(path) => of_file(path, &arguments.variables.into_iter().collect(), &mut notes)?,
        None => {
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
    notes.iter().for_each(|note| output::note(note));
    output::documents(&manifests, arguments.output)
}

fn of_file(
    path: &Path,
    variables: &BTreeMap<String, String>,
    notes: &mut Vec<String>,
) -> Result<Vec<Value>> {
    let source = Source::read(path)?;
    let is_comment = |line: &&str| {
        line.is_empty() || line.starts_with('#') || line.starts_with("//") || *line == "---"
    };
    let first =
        source.text.lines().map(str::trim).find(|line| !is_comment(line)).unwrap_or_default();
    let is_document = first.starts_with('{')
        || ["apiVersion:", "kind:", "metadata:", "spec:", "file:"]
            .iter()
            .any(|key| first.starts_with(key));
    if is_document {
        return of_documents(&source, notes);
    }
    let mut manifests: Vec<Value> = Vec::new();
    for call in script::calls(&source, variables)? {
        let resolved = Flags::parse(&call.words)
            .and_then(|flags| flags.resolve(None, path.parent().unwrap_or(Path::new("")), notes));
        let submission =
            resolved.with_context(|| format!("{}, line {}", source.name, call.line))?;
        let is_taken =
            manifests.iter().any(|manifest| manifest["metadata"]["name"] == submission.name());
        let name = if is_taken {
            format!("{}-{}", submission.name(), manifests.len() + 1)
        } else {
            submission.name()
        };
        manifests.push(of_submission(&submission, &name, notes));
    }
    if manifests.len() > 1 {
        notes.push("these jobs start together, and not one after another as in the script".into());
    }
    Ok(manifests)
}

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

fn of_submission(submission: &Submission, name: &str, notes: &mut Vec<String>) -> Value {
    let local: Vec<&str> = submission.files().filter(|entry| is_local(entry)).collect();
    if !local.is_empty() {
        notes.push(format!("a manifest cannot name files of this machine ({}); put them on HDFS, or into a ConfigMap under deps.configMaps", local.join(", ")));
    }
    if let Some(path) = submission.settings.get(KEYTAB) {
        notes.push(format!("create the keytab's Secret: kubectl create secret generic {name}-keytab --from-file={}", shell_words::quote(path)));
    }
    manifest("SparkApplication", name, submission.to_spec(name))
}

fn hide_passwords(manifest: &mut Value, notes: &mut Vec<String>) {
    let name = manifest["metadata"]["name"].as_str().unwrap_or_default().to_owned();
    let path = if manifest["kind"] == "SparkApplication" { "/spec" } else { "/spec/template" };
    let Some(spec) = manifest.pointer_mut(path) else { return };
    let extraction = Extraction::of(spec, &name, true);
    if !extraction.values.is_empty() {
        let keys: String =
            extraction.values.keys().map(|key| format!(" --from-literal={key}=...")).collect();
        notes.push(format!("what looks like a password now comes from a Secret; create it: kubectl create secret generic {name}{keys}"));
    }
    notes.extend(extraction.notes);
}
