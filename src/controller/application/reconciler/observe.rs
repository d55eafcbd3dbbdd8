//! What a pass finds out before it decides.

use std::sync::Arc;

use kube::ResourceExt;
use kube::runtime::reflector::ObjectRef;

use super::Pass;
use crate::api::application::FINALIZER;
use crate::controller::application::decide::{needs_proof, needs_sighting};
use crate::controller::application::model::observed::{Observed, Reach};
use crate::controller::application::protocol::error::Setback;
use crate::controller::cluster::{Connection, Link};
use crate::controller::runtime::clock;
use crate::submit::{Health, Sighting};

impl Pass {
    pub async fn look(&mut self) -> Result<Observed, Setback> {
        let (mut sighting, mut driver) = (None, None);
        let (cluster, yarn) = match &self.link.clone() {
            Link::Connecting => (Reach::Unknown, Reach::Unknown),
            Link::Broken(obstacle) => {
                (Reach::Blocked(obstacle.clone()), Reach::Blocked(obstacle.clone()))
            }
            Link::Connected(connection) => match connection.watch.health() {
                Health::Unknown => (Reach::Open, Reach::Unknown),
                Health::Down(error) => (Reach::Open, Reach::Blocked(error.into())),
                Health::Up => {
                    if needs_sighting(&self.status) && self.status.driver_info.is_some() {
                        driver = Some(Box::pin(self.look_at_driver(connection)).await?);
                    } else if needs_sighting(&self.status) {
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
            now: clock::now(),
            has_finalizer: self.application.finalizers().iter().any(|name| name == FINALIZER),
            cluster,
            yarn,
            sighting,
            driver,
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
        let sighting = connection.cluster.find(&run, self.status.unconfirmed_since()).await?;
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
}
