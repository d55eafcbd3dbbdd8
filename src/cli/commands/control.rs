//! `kill`, `rerun`, `suspend`, `resume` and `run`.
//!
//! Each of them writes one resource and returns. The operator does the rest.

use anyhow::{Context, Result, ensure};
use k8s_openapi::jiff::Timestamp;
use kube::{Api, ResourceExt};
use serde_json::{Value, json};

use crate::api::application::{KILL_ANNOTATION, State};
use crate::api::schedule::ScheduledSparkApplication;
use crate::api::ticks;
use crate::api::yaml::without_nulls;
use crate::cli::output;
use crate::cli::session::{Session, Target};
use crate::cli::writing::WriteFlags;

const SCHEDULE_PREFIXES: [&str; 3] =
    ["schedule/", "scheduledsparkapp/", "scheduledsparkapplication/"];

#[derive(clap::Args)]
pub struct Arguments {
    /// The name of the job or schedule. If both have it, write schedule/NAME for the schedule.
    pub name: String,
    #[command(flatten)]
    pub writing: WriteFlags,
}

impl Arguments {
    /// Patches the resource, and prints what was `done`.
    async fn patch(
        &self,
        session: &Session,
        resource: Value,
        changes: Value,
        done: &str,
    ) -> Result<()> {
        let changed =
            session.patch(&without_nulls(resource), changes, self.writing.dry_run()).await?;
        self.writing.report(&changed, done)
    }

    /// The name without its prefix, if a prefix such as `schedule/` says that it is a schedule's.
    fn schedule_name(&self) -> Option<&str> {
        SCHEDULE_PREFIXES.iter().find_map(|prefix| self.name.strip_prefix(prefix))
    }

    async fn schedule(&self, session: &Session) -> Result<ScheduledSparkApplication> {
        let api = Api::namespaced(session.client.clone(), &session.namespace);
        let name = self.schedule_name().unwrap_or(&self.name);
        api.get_opt(name)
            .await?
            .with_context(|| format!("namespace {} has no schedule {name}", session.namespace))
    }

    /// Finds the job of this name, or else the schedule. If there is neither, the error is the
    /// job's.
    async fn job_or_schedule(&self, session: &Session) -> Result<Value> {
        if self.schedule_name().is_some() {
            return Ok(json!(self.schedule(session).await?));
        }
        match session.job(&self.name).await {
            Ok(job) => Ok(json!(job)),
            Err(no_job) => Ok(json!(self.schedule(session).await.map_err(|_| no_job)?)),
        }
    }
}

pub async fn kill(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let job = session.job(&arguments.name).await?;
    let status = job.status.clone().unwrap_or_default();
    let state = status.state();
    if state.is_finished() {
        return arguments
            .writing
            .report(&without_nulls(json!(job)), &format!("is {state} already"));
    }
    ensure!(state != State::Suspended, "{} is suspended, and has no run to kill", job.name_any());
    // The annotation names this run, so that it kills neither a later run nor a copy of the job.
    let run = format!("{}/{}", job.uid().unwrap_or_default(), status.run_number());
    let changes = json!({"metadata": {"annotations": {KILL_ANNOTATION: run}}});
    arguments.patch(&session, json!(job), changes, "is being killed").await
}

pub async fn rerun(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let job = session.job(&arguments.name).await?;
    if job.spec.lifecycle.is_suspended() {
        output::note("it is suspended, and runs only after `kubectl spark resume`");
    } else if let Some(status) = &job.status
        && status.submission.is_some()
        && !status.has_ended()
    {
        output::note("the present run ends first; `kubectl spark kill` ends it now");
    }
    let changes = json!({"spec": {"rerunToken": format!("{:.3}", Timestamp::now())}});
    arguments.patch(&session, json!(job), changes, "will run again").await
}

pub async fn suspend(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let resource = arguments.job_or_schedule(&session).await?;
    arguments.patch(&session, resource, json!({"spec": {"suspend": true}}), "suspended").await
}

pub async fn resume(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let resource = arguments.job_or_schedule(&session).await?;
    arguments.patch(&session, resource, json!({"spec": {"suspend": null}}), "resumed").await
}

/// Creates a job from a schedule's template now, whatever the schedule's `concurrencyPolicy`.
pub async fn run_schedule(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let schedule = arguments.schedule(&session).await?;
    let job = ticks::job::manual(&schedule, Timestamp::now());
    let created = session.create(&job, arguments.writing.dry_run()).await?;
    arguments.writing.report(&created, "created")
}
