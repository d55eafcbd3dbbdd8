//! What a reconcile finds out about the cluster and the run before it decides.

use std::sync::Arc;

use kube::ResourceExt;
use kube::runtime::reflector::ObjectRef;

use super::Reconciler;
use crate::api::application::FINALIZER;
use crate::controller::application::model::observed::RunView;
use crate::controller::application::model::observed::{Availability, Observed};
use crate::controller::application::model::phase::DeployMode;
use crate::controller::application::model::phase::RunPhase;
use crate::controller::application::protocol::error::Transient;
use crate::controller::cluster::{Connection, ConnectionState};
use crate::controller::runtime::clock;
use crate::submit::{Health, Lookup};

impl Reconciler {
    pub async fn observe(&mut self) -> Result<Observed, Transient> {
        let mut run = RunView::NotSeen;
        let (cluster, yarn) = match &self.connection_state.clone() {
            ConnectionState::Connecting => (Availability::Unknown, Availability::Unknown),
            ConnectionState::Broken(blocker) => {
                (Availability::Blocked(blocker.clone()), Availability::Blocked(blocker.clone()))
            }
            ConnectionState::Connected(connection) => {
                let yarn = match connection.watch.health() {
                    Health::Unknown => Availability::Unknown,
                    Health::Down(error) => Availability::Blocked(error.into()),
                    Health::Up => {
                        run = self.view_run(connection).await?;
                        Availability::Available
                    }
                };
                (Availability::Available, yarn)
            }
        };
        if let RunView::Yarn(Lookup::Found(report)) = &run {
            let recorded = self.yarn_run()?;
            self.scratch.proven = if recorded.user == report.user { Some(recorded) } else { None };
        }
        let has_finalizer = self.application.finalizers().iter().any(|name| name == FINALIZER);
        Ok(Observed { now: clock::now(), has_finalizer, cluster, yarn, run })
    }

    /// Looks at the recorded run, as far as its phase calls for that.
    async fn view_run(&self, connection: &Connection) -> Result<RunView, Transient> {
        let phase = RunPhase::of(&self.status);
        if phase.may_be_running() {
            return Ok(match DeployMode::of(&self.status) {
                DeployMode::Cluster => RunView::Yarn(self.look_up(connection).await?),
                DeployMode::Client => RunView::Pod(Box::pin(self.observe_pod(connection)).await?),
            });
        }
        let has_id = self.status.submission.is_some() && self.status.spark_application_id.is_some();
        if phase.needs_ownership_check() && has_id {
            return self.check_ownership(connection).await;
        }
        Ok(RunView::NotSeen)
    }

    /// Takes the run's report from the cluster's shared list, and asks YARN only if it is not there.
    async fn look_up(&self, connection: &Connection) -> Result<Lookup, Transient> {
        let run = self.yarn_run()?;
        let listed = connection.watch.follow(run.id, ObjectRef::from_obj(&*self.application));
        if let Some(report) = listed {
            return Ok(Lookup::of(&run, report));
        }

        let _permit = connection.limits.calls.acquire().await;
        let lookup = connection.cluster.find(&run, self.status.unconfirmed_since()).await?;
        if let Lookup::Found(report) = &lookup {
            connection.watch.remember(report);
        }
        Ok(lookup)
    }

    /// Asks YARN whether the recorded id is this resource's, unless that is known already. If YARN
    /// cannot tell, acting as the run's user takes a grant instead.
    async fn check_ownership(&self, connection: &Connection) -> Result<RunView, Transient> {
        let run = self.yarn_run()?;
        if self.scratch.proven.as_ref() == Some(&run) {
            return Ok(RunView::NotSeen);
        }
        let _permit = connection.limits.calls.acquire().await;
        Ok(match connection.cluster.report(&run).await {
            Ok(Some(report)) => RunView::Yarn(Lookup::of(&run, Arc::new(report))),
            Ok(None) | Err(_) => RunView::NotSeen,
        })
    }
}
