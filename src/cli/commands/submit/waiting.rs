//! Telling how a job gets on, until it has an outcome.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use crate::api::application::{ApplicationState, SparkApplicationStatus as Status, State};
use crate::cli::commands::status::remedy;
use crate::cli::output;
use crate::cli::session::Session;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// The job's own ConfigMaps and Secrets are created a moment after it.
const SETTLING: Duration = Duration::from_secs(5);

/// Without `waits`, only until YARN has the job.
pub async fn follow(
    session: &Session,
    name: &str,
    waits: bool,
    is_link: bool,
    prints_stdout: bool,
) -> Result<ExitCode> {
    output::progress(&format!("sparkapplication/{name} created"));
    let (began, mut told, mut pause) = (Instant::now(), Vec::new(), FIRST_PAUSE);
    let status = loop {
        tokio::time::sleep(pause).await;
        pause = pause.mul_f32(1.2).min(LONGEST_PAUSE);
        let status = match session.jobs().get_opt(name).await {
            Ok(job) => job
                .with_context(|| format!("{name} was deleted, which kills its run"))?
                .status
                .unwrap_or_default(),
            Err(kube::Error::Api(status)) if [401, 403].contains(&status.code) => {
                bail!("cannot follow {name}, which goes on: {}", status.message)
            }
            Err(_) => {
                tell_once(
                    &mut told,
                    "Kubernetes does not answer; the job goes on, and so does the wait".into(),
                );
                continue;
            }
        };
        let Some(current) = &status.application_state else {
            if began.elapsed() > SETTLING {
                tell_once(
                    &mut told,
                    "waiting for the operator, which has not seen the job yet".into(),
                );
            }
            continue;
        };
        let is_accepted = status.submission_time.is_some()
            && status.spark_application_id.is_some()
            && !current.state.is_failure();
        if let Some(id) =
            status.spark_application_id.as_ref().filter(|_| status.submission_time.is_some())
        {
            tell_once(&mut told, format!("Submitted application {id}"));
        }
        if !(current.reason == "ReferenceNotFound" && began.elapsed() < SETTLING)
            && is_new(&mut told, format!("{} {}", current.state, current.text()))
        {
            tell(&status, current, began, is_link);
        }
        if current.state.is_finished() || (!waits && is_accepted) {
            break status;
        }
    };
    if let Some(driver) =
        status.logs.as_ref().and_then(|logs| logs.driver.as_ref()).filter(|_| prints_stdout)
    {
        if driver.stdout_truncated {
            output::note(&format!(
                "this is the end of its output; for all of it: kubectl spark logs {name} --file stdout"
            ));
        }
        // The outcome counts, whether or not anybody reads this.
        let _ = output::bytes(driver.stdout.as_deref().unwrap_or_default().as_bytes());
    }
    let Some(failure) = status.application_state.filter(|current| current.state.is_failure())
    else {
        return Ok(ExitCode::SUCCESS);
    };
    let remedy =
        remedy(&failure.reason, name).map_or(String::new(), |remedy| format!("\n{remedy}"));
    bail!("{name} failed ({}): {}{remedy}", failure.reason, failure.text())
}

fn is_new(told: &mut Vec<String>, news: String) -> bool {
    !told.contains(&news) && {
        told.push(news);
        true
    }
}

fn tell_once(told: &mut Vec<String>, news: String) {
    if is_new(told, news.clone()) {
        output::progress(&news);
    }
}

fn tell(status: &Status, current: &ApplicationState, began: Instant, is_link: bool) {
    let Some(id) = status
        .spark_application_id
        .as_ref()
        .filter(|_| is_link && status.submission_time.is_some())
    else {
        // A failure is told once, at the end.
        let text = if current.state.is_failure() { &current.reason } else { current.text() };
        return output::remark(
            &format!("{:4}s  {:11} ", began.elapsed().as_secs(), current.state.to_string()),
            text,
        );
    };
    let (state, final_status) = match current.state {
        State::Succeeding | State::Failing => return,
        State::Running => ("RUNNING", "UNDEFINED"),
        State::Completed => ("FINISHED", "SUCCEEDED"),
        State::Failed if current.reason == "Killed" => ("KILLED", "KILLED"),
        State::Failed | State::SubmissionFailed => ("FAILED", "FAILED"),
        _ => ("ACCEPTED", "UNDEFINED"),
    };
    output::progress(&format!("Application report for {id} (state: {state})"));
    let fields = [
        ("diagnostics", Some(current.text())),
        ("queue", status.queue.as_deref()),
        ("final status", Some(final_status)),
        ("tracking URL", status.tracking_url.as_deref()),
        ("user", status.user.as_deref()),
    ];
    fields.iter().for_each(|(label, value)| {
        output::progress(&format!("  {label}: {}", value.unwrap_or("N/A")))
    });
}
