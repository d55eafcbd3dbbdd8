//! `status`: a job's runs and attempts as a timeline, with the cause and the remedy.

use anyhow::Result;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use serde_json::json;

use crate::api::application::{SparkApplication, SparkApplicationStatus as Status};
use crate::api::reasons::{ConditionType, StateReason};
use crate::api::yaml::without_nulls;
use crate::cli::output::{self, Format};
use crate::cli::session::Target;

const BAR_WIDTH: i64 = 30;

#[derive(clap::Args)]
pub struct Arguments {
    /// The job's name, or its application id.
    name: String,
    /// Print the resource instead.
    #[arg(short, long, value_name = "FORMAT")]
    output: Option<Format>,
}

/// One row of the timeline.
struct Period<'a> {
    label: String,
    start: Option<Timestamp>,
    end: Option<Timestamp>,
    outcome: &'a str,
    cause: Option<&'a str>,
}

pub async fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let mut job = target.connect().await?.job(&arguments.name).await?;
    job.metadata.managed_fields = None;
    match arguments.output {
        Some(format) => output::documents(&[without_nulls(json!(job))], format),
        None => show(&job),
    }
}

pub fn remedy(reason: &str, name: &str) -> Option<String> {
    let remedy = reason.parse::<StateReason>().ok()?.remedy()?;
    Some(remedy.replace("NAME", name))
}

pub fn show(job: &SparkApplication) -> Result<()> {
    let (name, status) = (job.name_any(), job.status.clone().unwrap_or_default());
    let field = |label: &str, value: Option<&str>| {
        value.map_or(Ok(()), |value| {
            output::paragraph(&format!("{:13}", format!("{label}:")), value)
        })
    };
    field("Job", Some(&format!("{}/{name}", job.namespace().unwrap_or_default())))?;
    let Some(current) = &status.application_state else {
        return field(
            "State",
            Some("the operator has not seen it yet; if that lasts, check that it runs"),
        );
    };
    field("State", Some(&format!("{} ({})", current.state, current.reason)))?;
    field(if current.state.is_failure() { "Cause" } else { "Detail" }, Some(current.text()))?;
    field("Remedy", remedy(&current.reason, &name).as_deref())?;
    for warning in status.conditions.iter().filter(|condition| {
        condition.type_.parse().is_ok_and(|kind| ConditionType::WARNINGS.contains(&kind))
            && condition.message != current.text()
    }) {
        field("Warning", Some(&format!("{}: {}", warning.type_, warning.message)))?;
    }
    for (label, value) in [
        ("Application", &status.spark_application_id),
        ("Cluster", &status.cluster),
        ("User", &status.user),
        ("Queue", &status.queue),
    ] {
        field(label, value.as_deref())?;
    }
    field("Pod", status.driver_info.as_ref().map(|driver| driver.pod_name.as_str()))?;
    let page =
        status.history_url.as_ref().filter(|_| status.has_ended()).or(status.tracking_url.as_ref());
    field("Page", page.map(String::as_str))?;
    timeline(&periods(&status), current.text())
}

fn periods(status: &Status) -> Vec<Period<'_>> {
    let time = |time: &Option<Time>| time.as_ref().map(|time| time.0);
    let mut periods = Vec::new();
    for run in &status.runs {
        let (label, end) = (format!("run {}", run.number), Some(run.termination_time.0));
        periods.push(Period {
            label,
            start: time(&run.start_time),
            end,
            outcome: &run.reason,
            cause: run.state.is_failure().then_some(&run.message),
        });
    }
    if let Some(current) = status
        .application_state
        .as_ref()
        .filter(|_| status.ended_run().is_none() && status.submission_time.is_some())
    {
        let label = format!("run {}", status.run_number());
        periods.push(Period {
            label,
            start: time(&status.submission_time),
            end: time(&status.termination_time),
            outcome: &current.reason,
            cause: None,
        });
    }
    for attempt in status.attempts.iter().filter(|attempt| attempt.node.is_some()) {
        let (start, end, cause) =
            (time(&attempt.start_time), time(&attempt.termination_time), attempt.cause.as_ref());
        let outcome = cause
            .map_or(if end.is_some() { "Succeeded" } else { "Running" }, |cause| &cause.reason);
        periods.push(Period {
            label: format!("  attempt {}", attempt.number),
            start,
            end,
            outcome,
            cause: cause.map(|cause| cause.message.as_str()),
        });
    }
    periods
}

/// `told` is a cause that has been printed already.
fn timeline(periods: &[Period], told: &str) -> Result<()> {
    let now = Timestamp::now();
    let Some(first) = periods.iter().filter_map(|period| period.start.or(period.end)).min() else {
        return Ok(());
    };
    let last = periods.iter().map(|period| period.end.unwrap_or(now)).max().unwrap_or(now);
    let column = |time: Timestamp| {
        (time.duration_since(first).as_secs() * (BAR_WIDTH - 1)
            / last.duration_since(first).as_secs().max(1))
        .clamp(0, BAR_WIDTH - 1)
    };
    output::line(format!("\nFrom {first:.0}, over {}:", output::span(first, last)))?;
    for Period { label, start, end, outcome, cause } in periods {
        let end = end.unwrap_or(now);
        let filled = column(start.unwrap_or(end))..=column(end);
        let bar: String =
            (0..BAR_WIDTH).map(|place| if filled.contains(&place) { '#' } else { '.' }).collect();
        let took = start.map_or("-".into(), |start| output::span(start, end));
        output::line(format!("{label:13}{bar} {took:>7}  {outcome}"))?;
        if let Some(cause) = cause.filter(|cause| *cause != told) {
            output::paragraph(&" ".repeat(13), cause)?;
        }
    }
    Ok(())
}
