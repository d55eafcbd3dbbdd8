//! One pass over one job: observe, decide, perform.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kube::api::{Patch, PatchParams};
use kube::runtime::controller::Action;
use kube::runtime::reflector::ObjectRef;
use kube::{Api, ResourceExt};
use serde_json::json;

use super::decide::{Observed, Reach, Step, decide, needs_proof, needs_sighting};
use super::memo::Memo;
use super::{Application, Context, FINALIZER, events, record, summary};
use crate::api::application::{SparkApplicationStatus, State};
use crate::controller::cluster::{Connection, Link};
use crate::controller::conditions;
use crate::controller::kubernetes::{KubernetesError, status_patch};
use crate::controller::obstacle::Obstacle;
use crate::hadoop;
use crate::hadoop::logs::LogError;
use crate::submit::{Health, Run, Sighting};

/// Why a step did not get through.
pub enum Setback {
    /// It goes into the status, and the step is tried again after a growing pause.
    Obstacle(Obstacle),
    Kubernetes(KubernetesError),
}

impl From<Obstacle> for Setback {
    fn from(obstacle: Obstacle) -> Self {
        Self::Obstacle(obstacle)
    }
}

impl From<hadoop::Error> for Setback {
    fn from(error: hadoop::Error) -> Self {
        Self::Obstacle(error.into())
    }
}

impl From<LogError> for Setback {
    fn from(error: LogError) -> Self {
        Self::Obstacle(error.into())
    }
}

impl From<KubernetesError> for Setback {
    fn from(error: KubernetesError) -> Self {
        Self::Kubernetes(error)
    }
}

/// After how long to come back unless woken sooner.
pub type Outcome = Result<Option<Duration>, Setback>;

pub struct Pass {
    pub context: Arc<Context>,
    pub application: Arc<Application>,
    /// As it is on the server, but for the tails.
    pub status: SparkApplicationStatus,
    pub memo: Memo,
    /// The version that `status` belongs to. Every write is conditional on it.
    version: Option<String>,
}

pub async fn reconcile(
    application: Arc<Application>,
    context: Arc<Context>,
) -> Result<Action, KubernetesError> {
    let status = match &application.status.0 {
        Ok(status) => status.clone(),
        Err(error) => {
            // It may record a run, so starting afresh could run the job twice.
            tracing::error!(
                name = application.name_any(),
                error,
                "cannot read the status; leaving the resource alone"
            );
            return Ok(Action::await_change());
        }
    };
    let memo = context.memos.take(&application);
    let mut pass =
        Pass { version: application.resource_version(), context, application, status, memo };
    let result = pass.run().await;
    pass.context.memos.put(&pass.application, pass.memo);
    Ok(result?.map_or_else(Action::await_change, Action::requeue))
}

impl Pass {
    async fn run(&mut self) -> Result<Option<Duration>, KubernetesError> {
        if self
            .version
            .as_ref()
            .is_some_and(|version| self.memo.replaced_versions.contains(version))
        {
            return Ok(None);
        }
        self.memo.replaced_versions.clear();
        if let Some(pause) = self.memo.pause_left(self.generation(), Instant::now()) {
            return Ok(Some(pause));
        }

        match self.step().await {
            Ok(again) => Ok(again),
            Err(Setback::Kubernetes(error)) => Err(error),
            Err(Setback::Obstacle(obstacle)) => {
                let pause = self.memo.back_off(self.generation(), Instant::now());
                self.hold(&obstacle).await?;
                Ok(Some(pause))
            }
        }
    }

    async fn step(&mut self) -> Outcome {
        let named = self.application.spec.0.as_ref().ok().and_then(|spec| spec.cluster.as_deref());
        // A run stays with its cluster, whatever becomes of the spec or of the default.
        let link = self.context.clusters.link(self.status.cluster.as_deref().or(named));
        let observed = self.observe(&link).await?;
        let step = decide(&self.status, &observed);
        // A report's diagnostics may hold the job's secrets.
        if !matches!(step, Step::Follow(_) | Step::Misowned(_)) {
            tracing::debug!(name = self.application.name_any(), ?step, "decided");
        }

        match (step, &link) {
            (Step::Wait, _) => {}
            (Step::Hold(obstacle), _) => self.hold(&obstacle).await?,
            (Step::Rest, _) => {
                self.advance(|_| {}).await?;
                self.memo = Memo::default();
            }
            (Step::AddFinalizer, _) => self.set_finalizer(true).await?,
            (Step::RemoveFinalizer, _) => self.set_finalizer(false).await?,
            (Step::Reopen, _) => self.advance(record::reopened).await?,
            (Step::Lose, _) => self.advance(record::lost).await?,
            (Step::Misowned(report), _) => {
                self.advance(|status| record::misowned(status, &report)).await?
            }
            (Step::Disown, _) => self.advance(record::disowned).await?,
            // `decide` chooses none of the rest without a connection.
            (_, Link::Connecting | Link::Broken(_)) => {}
            (Step::Start, Link::Connected(connection)) => return self.start(connection).await,
            (Step::SendAgain, Link::Connected(connection)) => {
                return self.send_again(connection).await;
            }
            (Step::Release, Link::Connected(connection)) => self.release(connection).await?,
            (Step::Follow(report), Link::Connected(connection)) => {
                return self.follow(connection, &report).await;
            }
            (Step::Kill, Link::Connected(connection)) => return self.kill(connection).await,
            (Step::Finish, Link::Connected(connection)) => return self.finish(connection).await,
            (Step::RemoveStaging, Link::Connected(connection)) => {
                self.remove_all_files(connection).await?;
                self.advance(record::all_files_removed).await?;
            }
        }
        Ok(None)
    }

    async fn observe(&mut self, link: &Link) -> Result<Observed, Setback> {
        let mut sighting = None;
        let (cluster, yarn) = match link {
            Link::Connecting => (Reach::Unknown, Reach::Unknown),
            Link::Broken(obstacle) => {
                (Reach::Blocked(obstacle.clone()), Reach::Blocked(obstacle.clone()))
            }
            Link::Connected(connection) => match connection.watch.health() {
                Health::Unknown => (Reach::Open, Reach::Unknown),
                Health::Down(error) => (Reach::Open, Reach::Blocked(error.into())),
                Health::Up => {
                    if needs_sighting(&self.status) {
                        sighting = Some(self.sight(connection).await?);
                    } else if needs_proof(&self.status) {
                        sighting = self.ask_whose(connection).await?;
                    }
                    if let Some(Sighting::Found(report)) = &sighting {
                        self.memo.proven =
                            Some(self.yarn_run()?).filter(|run| run.user == report.user);
                    }
                    (Reach::Open, Reach::Open)
                }
            },
        };
        Ok(Observed {
            generation: self.generation().unwrap_or_default(),
            is_deleted: self.is_deleted(),
            has_finalizer: self.application.finalizers().iter().any(|name| name == FINALIZER),
            cluster,
            yarn,
            sighting,
        })
    }

    /// From the cluster's list if the run is on it, else from YARN.
    async fn sight(&self, connection: &Connection) -> Result<Sighting, Setback> {
        let run = self.yarn_run()?;
        let follow = || connection.watch.follow(run.id, ObjectRef::from_obj(&*self.application));
        if let Some(report) = follow() {
            return Ok(Sighting::of(&run, report));
        }

        let _lane = connection.lanes.calls.acquire().await;
        let submission =
            self.status.submission.as_ref().filter(|_| self.status.state() == State::Pending);
        let unconfirmed_since = submission.and_then(|submission| submission.issue_time.as_ref());
        let sighting =
            connection.cluster.find(&run, unconfirmed_since.map(|time| time.0.into())).await?;
        if let Sighting::Found(report) = &sighting {
            connection.watch.remember(report);
        }
        Ok(sighting)
    }

    /// `None` if that is known already, or if YARN cannot tell.
    async fn ask_whose(&self, connection: &Connection) -> Result<Option<Sighting>, Setback> {
        let run = self.yarn_run()?;
        if self.memo.proven.as_ref() == Some(&run) {
            return Ok(None);
        }
        let _lane = connection.lanes.calls.acquire().await;
        let report = connection.cluster.report(&run).await.unwrap_or_default();
        Ok(report.map(|report| Sighting::of(&run, Arc::new(report))))
    }

    /// The run that the status records.
    pub fn yarn_run(&self) -> Result<Run, Obstacle> {
        let id = self.status.spark_application_id.as_ref().and_then(|id| id.parse().ok());
        let (id, user) = id.zip(self.status.user.clone()).ok_or_else(Obstacle::status_damaged)?;
        Ok(Run { id, user, owner: self.owner() })
    }

    /// A resource that is deleted and created again has a new uid, and so never adopts the old run.
    pub fn owner(&self) -> String {
        self.application.uid().unwrap_or_default()
    }

    pub fn generation(&self) -> Option<i64> {
        self.application.metadata.generation
    }

    pub fn is_deleted(&self) -> bool {
        self.application.metadata.deletion_timestamp.is_some()
    }

    pub async fn hold(&mut self, obstacle: &Obstacle) -> Result<(), KubernetesError> {
        let mut obstacle = obstacle.clone();
        if self.is_deleted() {
            obstacle.message += &format!(
                "; deletion waits for this, unless you remove the finalizer {FINALIZER} and clean up by hand"
            );
        }
        self.write(|status| summary::hold(status, &obstacle, &conditions::now())).await
    }

    /// Writes a change that shows that nothing is in the way any more.
    pub async fn advance(
        &mut self,
        change: impl FnOnce(&mut SparkApplicationStatus),
    ) -> Result<(), KubernetesError> {
        self.memo.backoff = None;
        self.write(|status| {
            summary::clear_obstacle(status);
            change(status);
        })
        .await
    }

    /// Writes a change, if it changes anything, and then its events.
    pub async fn write(
        &mut self,
        change: impl FnOnce(&mut SparkApplicationStatus),
    ) -> Result<(), KubernetesError> {
        let mut next = self.status.clone();
        change(&mut next);
        if let Some(masking) = &self.memo.masking {
            masking.apply(&self.status, &mut next);
        }
        summary::summarize(&mut next, self.generation(), self.is_deleted(), &conditions::now());
        if next == self.status {
            return Ok(());
        }

        let patch = Patch::Merge(status_patch(self.version.clone(), &self.status, &next));
        let (api, name) = (self.api(), self.application.name_any());
        let written = self
            .context
            .kubernetes
            .call(api.patch_status(&name, &PatchParams::default(), &patch))
            .await?;
        self.note_version(&written);
        next.drop_tails();
        let previous = std::mem::replace(&mut self.status, next);
        for event in events::between(&previous, &self.status) {
            events::publish(&self.context.kubernetes, &self.application, event).await;
        }
        Ok(())
    }

    async fn set_finalizer(&mut self, wanted: bool) -> Result<(), KubernetesError> {
        let mut finalizers = self.application.finalizers().to_vec();
        finalizers.retain(|name| name != FINALIZER);
        finalizers.extend(wanted.then(|| FINALIZER.to_owned()));
        let patch = Patch::Merge(
            json!({"metadata": {"resourceVersion": self.version, "finalizers": finalizers}}),
        );
        let (api, name) = (self.api(), self.application.name_any());
        let written =
            self.context.kubernetes.call(api.patch(&name, &PatchParams::default(), &patch)).await?;
        self.note_version(&written);
        if self.is_deleted() {
            // The resource may be gone already, and then nothing would drop its memo.
            self.memo = Memo::default();
        }
        Ok(())
    }

    fn note_version(&mut self, written: &Application) {
        // A write that changed nothing on the server keeps its version.
        if written.resource_version() != self.version {
            self.memo.replaced_versions.extend(self.version.take());
            self.version = written.resource_version();
        }
    }

    fn api(&self) -> Api<Application> {
        Api::namespaced(
            self.context.kubernetes.client.clone(),
            &self.application.namespace().unwrap_or_default(),
        )
    }
}
