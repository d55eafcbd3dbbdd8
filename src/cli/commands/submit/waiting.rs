//! Follows a job that `submit` has created, and prints its progress.
//!
//! Airflow parses the lines that name the application, so their wording must stay spark-submit's.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::api::application::{ApplicationState, SparkApplicationStatus as Status, State};
use crate::api::reasons::BlockerReason;
use crate::cli::commands::status::remedy;
use crate::cli::output;
use crate::cli::session::Session;
use crate::spark::Reason;

const FIRST_POLL_INTERVAL: Duration = Duration::from_millis(100);
const LONGEST_POLL_INTERVAL: Duration = Duration::from_secs(2);
/// For this long, it is normal that the operator has not seen the job, or that it misses the job's
/// ConfigMaps and Secrets, which are created a moment after the job.
const GRACE_PERIOD: Duration = Duration::from_secs(5);

/// Which program's output to produce. The name under which this program was started decides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Personality {
    /// `kubectl spark submit` prints a line for each change, and then the driver's stdout.
    Plugin,
    /// The drop-in for spark-submit prints application reports, as Spark's own program does.
    SparkSubmit,
}

/// How long to follow a job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Until {
    /// YARN has accepted the job, or the job has finished without that.
    Accepted,
    Finished,
}

/// Prints each piece of news about a job once.
struct Reporter {
    personality: Personality,
    began: Instant,
    printed: HashSet<String>,
}

/// Polls the job, prints its progress, and returns its last status.
pub async fn follow(
    session: &Session,
    name: &str,
    until: Until,
    personality: Personality,
) -> Result<Status> {
    output::progress(&format!("sparkapplication/{name} created"));
    let mut reporter = Reporter { personality, began: Instant::now(), printed: HashSet::new() };
    let mut interval = FIRST_POLL_INTERVAL;
    loop {
        tokio::time::sleep(interval).await;
        interval = interval.mul_f32(1.2).min(LONGEST_POLL_INTERVAL);
        let status = match session.jobs().get_opt(name).await {
            Ok(Some(job)) => job.status.unwrap_or_default(),
            Ok(None) => bail!("{name} was deleted, which kills its run"),
            Err(kube::Error::Api(status)) if [401, 403].contains(&status.code) => {
                bail!("cannot follow {name}, which goes on: {}", status.message)
            }
            Err(_) => {
                reporter.once("Kubernetes does not answer; the job goes on, and so does the wait");
                continue;
            }
        };
        let Some(current) = &status.application_state else {
            if reporter.began.elapsed() > GRACE_PERIOD {
                reporter.once("waiting for the operator, which has not seen the job yet");
            }
            continue;
        };
        reporter.report(&status, current);
        let is_accepted = submitted_id(&status).is_some() && !current.state.is_failure();
        if current.state.is_finished() || (until == Until::Accepted && is_accepted) {
            return Ok(status);
        }
    }
}

/// Prints the end of the driver's stdout, which the operator has copied into the status.
pub fn print_driver_stdout(name: &str, status: &Status) {
    let Some(driver) = status.logs.as_ref().and_then(|logs| logs.driver.as_ref()) else { return };
    if driver.stdout_truncated {
        output::note(&format!(
            "this is the end of its output; for all of it: kubectl spark logs {name} --file stdout"
        ));
    }
    // Ignore a closed pipe, so that the exit code still tells the job's outcome.
    let _ = output::bytes(driver.stdout.as_deref().unwrap_or_default().as_bytes());
}

/// Turns a job's failure into an error with the cause and the remedy.
pub fn check_outcome(name: &str, status: &Status) -> Result<()> {
    if let Some(current) = &status.application_state
        && current.state.is_failure()
    {
        let failure = format!("{name} failed ({}): {}", current.reason, current.text());
        match remedy(&current.reason, name) {
            Some(remedy) => bail!("{failure}\n{remedy}"),
            None => bail!(failure),
        }
    }
    Ok(())
}

/// The run's application id, once YARN has the submission. The status holds the id before that.
fn submitted_id(status: &Status) -> Option<&str> {
    if status.submission_time.is_some() { status.spark_application_id.as_deref() } else { None }
}

impl Reporter {
    fn once(&mut self, line: &str) {
        if self.printed.insert(line.to_owned()) {
            output::progress(line);
        }
    }

    /// Prints the application id and the current state, unless they have been printed before.
    fn report(&mut self, status: &Status, current: &ApplicationState) {
        let id = submitted_id(status);
        if let Some(id) = id {
            self.once(&format!("Submitted application {id}"));
        }
        let elapsed = self.began.elapsed();
        if current.reason == BlockerReason::ReferenceNotFound.as_ref() && elapsed < GRACE_PERIOD {
            return;
        }
        let is_new = self.printed.insert(format!("{} {}", current.state, current.text()));
        if !is_new {
            return;
        }
        if self.personality == Personality::SparkSubmit
            && let Some(id) = id
        {
            print_application_report(id, status, current);
        } else {
            // A failure's message is printed at the end, so its reason is enough here.
            let text = if current.state.is_failure() { &current.reason } else { current.text() };
            let lead = format!("{:4}s  {:11} ", elapsed.as_secs(), current.state.to_string());
            output::remark(&lead, text);
        }
    }
}

/// Prints the job's state in YARN's terms, in the form of spark-submit's application report.
fn print_application_report(id: &str, status: &Status, current: &ApplicationState) {
    let (state, final_status) = match current.state {
        // YARN has no such states, and the final one follows.
        State::Succeeding | State::Failing => return,
        State::Running => ("RUNNING", "UNDEFINED"),
        State::Completed => ("FINISHED", "SUCCEEDED"),
        State::Failed if Reason::Killed.is(&current.reason) => ("KILLED", "KILLED"),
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
    for (label, value) in fields {
        output::progress(&format!("  {label}: {}", value.unwrap_or("N/A")));
    }
}
