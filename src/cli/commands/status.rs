//! `status` prints a job's state, cause and remedy, and a timeline of its runs and attempts.

use anyhow::Result;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use serde_json::json;

use crate::api::application::{SparkApplication, SparkApplicationStatus as Status};
use crate::api::reasons::{ConditionType, ProgressReason, StateReason};
use crate::api::yaml::without_nulls;
use crate::cli::output::{self, Format};
use crate::cli::session::Target;

/// The width of the column of labels, in the summary and in the timeline.
const LABEL_WIDTH: usize = 13;
const BAR_WIDTH: i64 = 30;

#[derive(clap::Args)]
pub struct Arguments {
    /// The job's name, or its application id.
    name: String,
    /// Print the whole resource instead of the summary.
    #[arg(short, long, value_name = "FORMAT")]
    output: Option<Format>,
}

/// One row of the timeline, which is a run or an attempt.
struct Period<'a> {
    label: String,
    start: Option<Timestamp>,
    end: Option<Timestamp>,
    /// The reason for which the period ended, or the current reason while it lasts.
    outcome: &'a str,
    /// The message of its failure.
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

/// What the user can do about `reason`, for the job called `name`.
pub fn remedy(reason: &str, name: &str) -> Option<String> {
    let remedy = reason.parse::<StateReason>().ok()?.remedy()?;
    Some(remedy.replace("NAME", name))
}

/// Prints the job's summary and timeline.
pub fn show(job: &SparkApplication) -> Result<()> {
    let name = job.name_any();
    let status = job.status.clone().unwrap_or_default();
    print_field("Job", &format!("{}/{name}", job.namespace().unwrap_or_default()))?;
    let Some(current) = &status.application_state else {
        let advice = "the operator has not seen it yet; if that lasts, check that it runs";
        return print_field("State", advice);
    };
    print_field("State", &format!("{} ({})", current.state, current.reason))?;
    print_field(if current.state.is_failure() { "Cause" } else { "Detail" }, current.text())?;
    if let Some(remedy) = remedy(&current.reason, &name) {
        print_field("Remedy", &remedy)?;
    }
    for condition in &status.conditions {
        let is_warning =
            condition.type_.parse().is_ok_and(|kind| ConditionType::WARNINGS.contains(&kind));
        if is_warning && condition.message != current.text() {
            print_field("Warning", &format!("{}: {}", condition.type_, condition.message))?;
        }
    }

    let page = match &status.history_url {
        Some(history) if status.has_ended() => Some(history),
        _ => status.tracking_url.as_ref(),
    };
    let details = [
        ("Application", status.spark_application_id.as_ref()),
        ("Cluster", status.cluster.as_ref()),
        ("User", status.user.as_ref()),
        ("Queue", status.queue.as_ref()),
        ("Pod", status.driver_info.as_ref().map(|driver| &driver.pod_name)),
        ("Page", page),
    ];
    for (label, value) in details {
        if let Some(value) = value {
            print_field(label, value)?;
        }
    }
    print_timeline(&periods(&status), current.text())
}

fn print_field(label: &str, value: &str) -> Result<()> {
    let label = format!("{label}:");
    output::paragraph(&format!("{label:LABEL_WIDTH$}"), value)
}

/// Lists the runs that have ended, then the current run, and then the attempts of the latest run.
fn periods(status: &Status) -> Vec<Period<'_>> {
    let time = |time: &Option<Time>| time.as_ref().map(|time| time.0);
    let mut periods = Vec::new();
    for run in &status.runs {
        periods.push(Period {
            label: format!("run {}", run.number),
            start: time(&run.start_time),
            end: Some(run.termination_time.0),
            outcome: &run.reason,
            cause: run.state.is_failure().then_some(&run.message),
        });
    }
    if let Some(current) = &status.application_state
        && status.ended_run().is_none()
        && status.submission_time.is_some()
    {
        periods.push(Period {
            label: format!("run {}", status.run_number()),
            start: time(&status.submission_time),
            end: time(&status.termination_time),
            outcome: &current.reason,
            cause: None,
        });
    }
    for attempt in status.attempts.iter().filter(|attempt| attempt.node.is_some()) {
        let outcome: &str = match &attempt.cause {
            Some(cause) => &cause.reason,
            None if attempt.termination_time.is_some() => ProgressReason::Succeeded.as_ref(),
            None => ProgressReason::Running.as_ref(),
        };
        periods.push(Period {
            label: format!("  attempt {}", attempt.number),
            start: time(&attempt.start_time),
            end: time(&attempt.termination_time),
            outcome,
            cause: attempt.cause.as_ref().map(|cause| cause.message.as_str()),
        });
    }
    periods
}

/// Draws each period as a bar on a common time axis, with its cause below. `printed_cause` is the
/// one in the summary, which is not repeated.
fn print_timeline(periods: &[Period], printed_cause: &str) -> Result<()> {
    let now = Timestamp::now();
    let Some(first) = periods.iter().filter_map(|period| period.start.or(period.end)).min() else {
        return Ok(());
    };
    let last = periods.iter().map(|period| period.end.unwrap_or(now)).max().unwrap_or(now);
    let total_seconds = last.duration_since(first).as_secs().max(1);
    let last_column = BAR_WIDTH - 1;
    let column_of = |time: Timestamp| {
        let seconds = time.duration_since(first).as_secs();
        (seconds * last_column / total_seconds).clamp(0, last_column)
    };
    output::line(format!("\nFrom {first:.0}, over {}:", output::span(first, last)))?;
    for Period { label, start, end, outcome, cause } in periods {
        let end = end.unwrap_or(now);
        let filled = column_of(start.unwrap_or(end))..=column_of(end);
        let bar: String =
            (0..BAR_WIDTH).map(|column| if filled.contains(&column) { '#' } else { '.' }).collect();
        let took = start.map_or("-".into(), |start| output::span(start, end));
        output::line(format!("{label:LABEL_WIDTH$}{bar} {took:>7}  {outcome}"))?;
        if let Some(cause) = *cause
            && cause != printed_cause
        {
            output::paragraph(&" ".repeat(LABEL_WIDTH), cause)?;
        }
    }
    Ok(())
}
