//! `list`: the jobs of a namespace, oldest first.

use anyhow::Result;
use k8s_openapi::jiff::Timestamp;
use kube::api::ListParams;
use kube::{Api, ResourceExt};
use serde_json::json;

use crate::api::application::SparkApplication;
use crate::api::yaml::without_nulls;
use crate::cli::output::{self, Format, row};
use crate::cli::session::Target;

#[derive(clap::Args)]
pub struct Arguments {
    /// Of every namespace.
    #[arg(short = 'A', long)]
    all_namespaces: bool,
    /// Only those with these labels, such as team=risk.
    #[arg(short = 'l', long)]
    selector: Option<String>,
    /// How to print them.
    #[arg(short, long, value_name = "FORMAT", value_parser = ["wide", "name", "json", "yaml"])]
    output: Option<String>,
}

pub async fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let api =
        if arguments.all_namespaces { Api::all(session.client.clone()) } else { session.jobs() };
    let parameters = ListParams { label_selector: arguments.selector, ..ListParams::default() };
    let mut jobs = api.list(&parameters).await?.items;
    jobs.sort_by_key(|job| (job.namespace(), job.creation_timestamp()));
    jobs.iter_mut().for_each(|job| job.metadata.managed_fields = None);

    let list = || [without_nulls(json!({"apiVersion": "v1", "kind": "List", "items": jobs}))];
    match arguments.output.as_deref() {
        Some("json") => output::documents(&list(), Format::Json),
        Some("yaml") => output::documents(&list(), Format::Yaml),
        Some("name") => jobs.iter().try_for_each(|job| {
            output::line(format!("sparkapplication.sparkyarn.io/{}", job.name_any()))
        }),
        _ if jobs.is_empty() => {
            output::progress(&format!(
                "No jobs in {}.",
                if arguments.all_namespaces {
                    "any namespace".into()
                } else {
                    format!("namespace {}", session.namespace)
                }
            ));
            Ok(())
        }
        wide => {
            let heading = row([
                "NAMESPACE",
                "NAME",
                "STATE",
                "REASON",
                "TOOK",
                "AGE",
                "QUEUE",
                "USER",
                "APPLICATION",
            ]);
            let columns = usize::from(!arguments.all_namespaces)..if wide.is_some() {
                heading.len()
            } else {
                6
            };
            let rows = [heading]
                .into_iter()
                .chain(jobs.iter().map(cells))
                .map(|row| row[columns.clone()].to_vec());
            output::table(&rows.collect::<Vec<Vec<String>>>())
        }
    }
}

fn cells(job: &SparkApplication) -> Vec<String> {
    let (status, now) = (job.status.clone().unwrap_or_default(), Timestamp::now());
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
