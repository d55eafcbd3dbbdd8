//! `kill`, `rerun`, `suspend`, `resume` and `run`.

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
use crate::cli::writing::Writing;

const SCHEDULE_PREFIXES: [&str; 3] =
    ["schedule/", "scheduledsparkapp/", "scheduledsparkapplication/"];

#[derive(clap::Args)]
pub struct Arguments {
    /// The name. If a job and a schedule share it, write schedule/NAME for the schedule.
    pub name: String,
    #[command(flatten)]
    pub writing: Writing,
}

impl Arguments {
    async fn change(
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

    fn schedule_name(&self) -> Option<&str> {
        SCHEDULE_PREFIXES.iter().find_map(|prefix| self.name.strip_prefix(prefix))
    }

    async fn schedule(&self, session: &Session) -> Result<ScheduledSparkApplication> {
        let (api, name) = (
            Api::namespaced(session.client.clone(), &session.namespace),
            self.schedule_name().unwrap_or(&self.name),
        );
        api.get_opt(name)
            .await?
            .with_context(|| format!("namespace {} has no schedule {name}", session.namespace))
    }
}

pub async fn kill(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let job = session.job(&arguments.name).await?;
    let status = job.status.clone().unwrap_or_default();
    if status.state().is_finished() {
        return arguments
            .writing
            .report(&without_nulls(json!(job)), &format!("is {} already", status.state()));
    }
    ensure!(
        status.state() != State::Suspended,
        "{} is suspended, and has no run to kill",
        job.name_any()
    );
    let mark = format!("{}/{}", job.uid().unwrap_or_default(), status.run_number());
    arguments
        .change(
            &session,
            json!(job),
            json!({"metadata": {"annotations": {KILL_ANNOTATION: mark}}}),
            "is being killed",
        )
        .await
}

pub async fn rerun(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let job = session.job(&arguments.name).await?;
    if job.spec.lifecycle.is_suspended() {
        output::note("it is suspended, and runs only after `kubectl spark resume`");
    } else if job
        .status
        .as_ref()
        .is_some_and(|status| !status.has_ended() && status.submission.is_some())
    {
        output::note("the present run ends first; `kubectl spark kill` ends it now");
    }
    let changes = json!({"spec": {"rerunToken": format!("{:.3}", Timestamp::now())}});
    arguments.change(&session, json!(job), changes, "will run again").await
}

pub async fn suspend(arguments: &Arguments, target: &Target, is_suspended: bool) -> Result<()> {
    let session = target.connect().await?;
    let resource = match arguments.schedule_name() {
        Some(_) => json!(arguments.schedule(&session).await?),
        None => match session.job(&arguments.name).await {
            Ok(job) => json!(job),
            Err(no_job) => json!(arguments.schedule(&session).await.map_err(|_| no_job)?),
        },
    };
    let changes = json!({"spec": {"suspend": is_suspended.then_some(true)}});
    arguments
        .change(&session, resource, changes, if is_suspended { "suspended" } else { "resumed" })
        .await
}

pub async fn run_schedule(arguments: &Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let job = ticks::job::manual(&arguments.schedule(&session).await?, Timestamp::now());
    arguments.writing.report(&session.create(&job, arguments.writing.dry_run()).await?, "created")
}
