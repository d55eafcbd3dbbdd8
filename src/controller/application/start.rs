//! Submitting. Whoever sends a request has first raised `sends` in the status, in a write that is
//! conditional on the version it read. So the status knows of every request that can exist.

use std::sync::Arc;
use std::time::Instant;

use super::memo::Masking;
use super::pass::{Outcome, Pass, Setback};
use super::prepare::{Ready, Refusal};
use super::{record, summary};
use crate::controller::cluster::Connection;
use crate::controller::conditions;
use crate::hadoop;
use crate::spark::Cause;
use crate::submit::{Prepared, StartError};

impl Pass {
    pub async fn start(&mut self, connection: &Connection) -> Outcome {
        let started = match self.prepare(connection).await {
            Ok(ready) => Box::pin(self.reserve_and_send(connection, ready)).await,
            Err(refusal) => Err(refusal),
        };
        match started {
            Ok(outcome) => outcome,
            Err(Refusal::Setback(setback)) => Err(setback),
            Err(Refusal::Rejected(cause)) => {
                self.advance(|status| record::refused(status, &cause)).await?;
                Ok(None)
            }
        }
    }

    /// A refusal comes only from before the id was recorded.
    async fn reserve_and_send(
        &mut self,
        connection: &Connection,
        ready: Ready,
    ) -> Result<Outcome, Refusal> {
        let prepared = &ready.prepared;
        let reservation = connection.cluster.reserve(prepared).await?;
        let generation = self.generation().unwrap_or_default();
        self.write(|status| {
            record::reserved(status, &connection.name, &ready, &reservation, generation);
            summary::note_differences(
                status,
                prepared.plan.request.wanted_attempts,
                &ready.overridden,
                &conditions::now(),
            );
        })
        .await?;
        self.memo.proven = self.yarn_run().ok();
        self.memo.masking = Some(Masking::Known(Arc::new(prepared.masks.clone())));
        Ok(self.stage_and_send(connection, prepared).await)
    }

    pub async fn send_again(&mut self, connection: &Connection) -> Outcome {
        let ready = match self.prepare(connection).await {
            Ok(ready) => ready,
            Err(Refusal::Setback(setback)) => return Err(setback),
            Err(Refusal::Rejected(cause)) => {
                return self.reject_after_doubt(connection, &cause).await;
            }
        };
        self.write(|status| record::sending_again(status, &ready)).await?;
        // The file on HDFS will have the secrets of both tries.
        self.memo.masking = None;
        Box::pin(self.stage_and_send(connection, &ready.prepared)).await?;
        // In case YARN takes the request and then does not know it, again and again.
        Ok(Some(self.memo.back_off(self.generation(), Instant::now())))
    }

    pub async fn release(&mut self, connection: &Connection) -> Result<(), Setback> {
        self.remove_all_files(connection).await?;
        Ok(self.write(record::released).await?)
    }

    async fn stage_and_send(&mut self, connection: &Connection, prepared: &Prepared) -> Outcome {
        let run = self.yarn_run()?;
        self.memo.login = Some(prepared.user.clone()).filter(|_| prepared.has_keytab());
        let submission = self.status.submission.clone().unwrap_or_default();
        let sent =
            match connection.cluster.stage(prepared, &run, &submission.staging_directory).await {
                Ok(request) => match connection.cluster.send(prepared, &request).await {
                    Err(StartError::Outage(error @ hadoop::Error::Unanswered { .. })) => {
                        return Err(error.into());
                    }
                    certain => certain,
                },
                Err(error) => Err(error),
            };

        match sent.map_err(Refusal::from) {
            // The write before it brings on the next pass, which finds the run in YARN.
            Ok(()) => Ok(None),
            Err(Refusal::Setback(setback)) => {
                self.write(|status| {
                    record::not_sent(status);
                    if let Setback::Obstacle(obstacle) = &setback {
                        summary::hold(status, obstacle, &conditions::now());
                    }
                })
                .await?;
                Err(setback)
            }
            Err(Refusal::Rejected(cause)) if submission.sends > 1 => {
                self.reject_after_doubt(connection, &cause).await
            }
            Err(Refusal::Rejected(cause)) => {
                self.advance(|status| record::rejected(status, &cause)).await?;
                Ok(None)
            }
        }
    }

    /// An earlier request may still be on its way. The job counts as never run only if YARN does
    /// not know it after its files are gone.
    async fn reject_after_doubt(&mut self, connection: &Connection, cause: &Cause) -> Outcome {
        let run = self.yarn_run()?;
        self.remove_staging(connection).await?;
        if connection.cluster.report(&run).await?.is_none() {
            self.advance(|status| record::rejected(status, cause)).await?;
        }
        Ok(Some(self.context.pace.poll_interval))
    }
}
