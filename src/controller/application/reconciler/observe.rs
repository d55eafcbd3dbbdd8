//! What a pass finds out before it decides.

use std::sync::Arc;

use kube::ResourceExt;
use kube::runtime::reflector::ObjectRef;

use super::Reconciler;
use crate::api::application::FINALIZER;
use crate::controller::application::decide::{needs_proof, needs_sighting};
use crate::controller::application::model::observed::{Availability, Observed};
use crate::controller::application::protocol::error::Transient;
use crate::controller::cluster::{Connection, ConnectionState};
use crate::controller::runtime::clock;
use crate::submit::{Health, Lookup};

impl Reconciler {
    pub async fn observe_run(&mut self) -> Result<Observed, Transient> {
        let (mut lookup, mut driver) = (None, None);
        let (cluster, yarn) = match &self.connection_state.clone() {
            ConnectionState::Connecting => (Availability::Unknown, Availability::Unknown),
            ConnectionState::Broken(blocker) => {
                (Availability::Blocked(blocker.clone()), Availability::Blocked(blocker.clone()))
            }
            ConnectionState::Connected(connection) => match connection.watch.health() {
                Health::Unknown => (Availability::Available, Availability::Unknown),
                Health::Down(error) => {
                    (Availability::Available, Availability::Blocked(error.into()))
                }
                Health::Up => {
                    if needs_sighting(&self.status) && self.status.driver_info.is_some() {
                        driver = Some(Box::pin(self.look_at_driver(connection)).await?);
                    } else if needs_sighting(&self.status) {
                        lookup = Some(self.look_up(connection).await?);
                    } else if needs_proof(&self.status) {
                        lookup = self.ask_whose(connection).await?;
                    }
                    if let Some(Lookup::Found(report)) = &lookup {
                        self.scratch.proven =
                            Some(self.yarn_run()?).filter(|run| run.user == report.user);
                    }
                    (Availability::Available, Availability::Available)
                }
            },
        };
        Ok(Observed {
            now: clock::now(),
            has_finalizer: self.application.finalizers().iter().any(|name| name == FINALIZER),
            cluster,
            yarn,
            lookup,
            driver,
        })
    }

    /// From the cluster's list if the run is on it, else from YARN.
    async fn look_up(&self, connection: &Connection) -> Result<Lookup, Transient> {
        let run = self.yarn_run()?;
        let follow = || connection.watch.follow(run.id, ObjectRef::from_obj(&*self.application));
        if let Some(report) = follow() {
            return Ok(Lookup::of(&run, report));
        }

        let _permit = connection.limits.calls.acquire().await;
        let lookup = connection.cluster.find(&run, self.status.unconfirmed_since()).await?;
        if let Lookup::Found(report) = &lookup {
            connection.watch.remember(report);
        }
        Ok(lookup)
    }

    /// `None` if that is known already, or if YARN cannot tell.
    async fn ask_whose(&self, connection: &Connection) -> Result<Option<Lookup>, Transient> {
        let run = self.yarn_run()?;
        if self.scratch.proven.as_ref() == Some(&run) {
            return Ok(None);
        }
        let _permit = connection.limits.calls.acquire().await;
        let report = connection.cluster.report(&run).await.unwrap_or_default();
        Ok(report.map(|report| Lookup::of(&run, Arc::new(report))))
    }
}
