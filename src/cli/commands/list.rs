//! `list` prints the jobs of a namespace, oldest first.

use anyhow::Result;
use k8s_openapi::jiff::Timestamp;
use kube::api::ListParams;
use kube::{Api, ResourceExt};
use serde_json::json;

use crate::api::application::SparkApplication;
use crate::api::yaml::without_nulls;
use crate::cli::output::{self, Format, row};
use crate::cli::session::Target;

const HEADING: [&str; 9] =
    ["NAMESPACE", "NAME", "STATE", "REASON", "TOOK", "AGE", "QUEUE", "USER", "APPLICATION"];
/// The columns from this one on are shown only with `-o wide`.
const FIRST_WIDE_COLUMN: usize = 6;

#[derive(clap::Args)]
pub struct Arguments {
    /// List the jobs of all namespaces.
    #[arg(short = 'A', long)]
    all_namespaces: bool,
    /// List only the jobs with these labels, such as team=risk.
    #[arg(short = 'l', long)]
    selector: Option<String>,
    /// The output format. `wide` adds the queue, the user and the application id.
    #[arg(short, long, value_name = "FORMAT", value_parser = ["wide", "name", "json", "yaml"])]
    output: Option<String>,
}

pub async fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let api =
        if arguments.all_namespaces { Api::all(session.client.clone()) } else { session.jobs() };
    let parameters =
        ListParams { label_selector: arguments.selector.clone(), ..ListParams::default() };
    let mut jobs = api.list(&parameters).await?.items;
    jobs.sort_by_key(|job| (job.namespace(), job.creation_timestamp()));
    for job in &mut jobs {
        job.metadata.managed_fields = None;
    }

    let list = || [without_nulls(json!({"apiVersion": "v1", "kind": "List", "items": jobs}))];
    match arguments.output.as_deref() {
        Some("json") => output::documents(&list(), Format::Json),
        Some("yaml") => output::documents(&list(), Format::Yaml),
        Some("name") => {
            for job in &jobs {
                output::line(format!("sparkapplication.sparkyarn.io/{}", job.name_any()))?;
            }
            Ok(())
        }
        _ if jobs.is_empty() => {
            if arguments.all_namespaces {
                output::progress("No jobs in any namespace.");
            } else {
                output::progress(&format!("No jobs in namespace {}.", session.namespace));
            }
            Ok(())
        }
        _ => print_table(&jobs, &arguments),
    }
}

fn print_table(jobs: &[SparkApplication], arguments: &Arguments) -> Result<()> {
    let mut rows = vec![row(HEADING)];
    rows.extend(jobs.iter().map(cells));
    for row in &mut rows {
        if arguments.output.as_deref() != Some("wide") {
            row.truncate(FIRST_WIDE_COLUMN);
        }
        if !arguments.all_namespaces {
            row.remove(0);
        }
    }
    output::table(&rows)
}

/// A job's row, with a cell for each column of [`HEADING`].
fn cells(job: &SparkApplication) -> Vec<String> {
    let status = job.status.clone().unwrap_or_default();
    let now = Timestamp::now();
    let end = status.termination_time.as_ref().map_or(now, |time| time.0);
    let cells = [
        job.namespace(),
        Some(job.name_any()),
        status.application_state.as_ref().map(|current| current.state.to_string()),
        status.application_state.map(|current| current.reason),
        status.start_time.map(|start| output::span(start.0, end)),
        job.creation_timestamp().map(|created| output::span(created.0, now)),
        status.queue,
        status.user,
        status.spark_application_id,
    ];
    cells.map(|cell| cell.unwrap_or("-".into())).into()
}
