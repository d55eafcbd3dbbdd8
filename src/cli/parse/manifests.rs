//! Reads YAML and JSON documents, and finds the jobs among them.

use anyhow::{Result, anyhow, bail, ensure};
use serde_json::Value;

use super::schema;
use super::source::Source;
use super::typography::has_typographic_syntax;
use crate::api::application::SparkApplicationSpec;

pub const API_VERSION: &str = "sparkyarn.io/v1";

/// A job that was read from a file. For a schedule, `spec` is its template.
pub struct JobManifest {
    pub name: String,
    pub namespace: Option<String>,
    pub spec: SparkApplicationSpec,
}

impl Source {
    /// Parses the file as JSON or YAML. A `List` is replaced by its items, and empty documents are
    /// skipped.
    pub fn documents(&self) -> Result<Vec<Value>> {
        for (index, line) in self.text.lines().enumerate() {
            if has_typographic_syntax(line) {
                bail!(
                    "{}, line {}: `{}` has a typographic dash, quote or space; \
                     type -, \" or a space instead",
                    self.name,
                    index + 1,
                    line.trim()
                );
            }
        }
        let parsed: Vec<Value> = match serde_json::from_str(&self.text) {
            Ok(only) => vec![only],
            Err(_) => serde_saphyr::from_multiple(&self.text)
                .map_err(|error| anyhow!("{}: {error}", self.name))?,
        };
        let mut documents = Vec::new();
        for document in parsed {
            let is_list = document["kind"].as_str().is_some_and(|kind| kind.ends_with("List"));
            if is_list && let Some(items) = document["items"].as_array() {
                documents.extend_from_slice(items);
            } else if !document.is_null() {
                documents.push(document);
            }
        }
        Ok(documents)
    }

    /// Returns the file's jobs and schedules, and fails if there is none. Other kinds are skipped.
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
                document["apiVersion"] == API_VERSION,
                "{}: apiVersion is not sparkyarn.io/v1; \
                 for Kubeflow's, use `kubectl spark convert -f`",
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
}
