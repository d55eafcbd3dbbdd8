//! Finds a run in YARN, and decides what it means if YARN does not know the run's id.
//!
//! YARN gives the same answer for an id that it never received as for one that it has forgotten,
//! and it would run either if the submission were sent again. So we send again only with proof that
//! YARN never received it.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::hadoop::yarn::{Active, Report, Yarn};
use crate::hadoop::{self, Error, Identity, Service};
use crate::submit::{Cluster, Run, owner_tag};

/// The result of looking for a run in YARN.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lookup {
    Found(Arc<Report>),
    /// The id belongs to an application without our tag, which must be left alone.
    Foreign,
    /// YARN would still know the run if it had ever saved it, so the run has not started.
    NeverReceived,
    /// YARN does not know the id, but may have run and forgotten it.
    Forgotten,
}

impl Lookup {
    /// Classifies a report with the run's id as ours or foreign, by the owner's tag.
    pub fn of(run: &Run, report: Arc<Report>) -> Self {
        if report.has_tag(&owner_tag(&run.owner)) { Self::Found(report) } else { Self::Foreign }
    }
}

/// Evidence of how much YARN still remembers, gathered after it did not know an id.
#[derive(Clone, Copy, Debug, Default)]
struct Retention {
    /// YARN knows an application that ended before our id was issued.
    knows_one_ended_earlier: bool,
    /// YARN knows an application that it received before our id was issued.
    knows_one_received_earlier: bool,
    /// The active ResourceManager issued our id, and has not restarted since.
    is_the_issuer: bool,
    /// YARN holds fewer ended applications than its limit, so it has dropped none.
    has_room: bool,
}

impl Retention {
    /// Whether YARN provably still knows every application that it has saved since our id was
    /// issued.
    ///
    /// YARN forgets in two ways: it drops the applications that ended first, and a restart without
    /// recovery drops all of them. Either way, an application that ended before our id existed
    /// would have gone no later than ours.
    fn is_complete(self) -> bool {
        let survived_restarts = self.is_the_issuer || self.knows_one_received_earlier;
        self.knows_one_ended_earlier || (self.has_room && survived_restarts)
    }
}

/// The questions to YARN from which [`find`] draws its conclusion. It is a trait so that the
/// simulation can answer them.
pub trait YarnHistory {
    /// Returns the application with the run's id, if YARN knows it.
    async fn report(&self) -> hadoop::Result<Option<Report>>;
    /// Returns the active ResourceManager, and fails if there is none.
    async fn active(&self) -> hadoop::Result<Active>;
    async fn knows_one_ended_before(&self, time_ms: u128) -> hadoop::Result<bool>;
    async fn knows_one_received_before(&self, time_ms: u128) -> hadoop::Result<bool>;
    /// Whether YARN is known to hold fewer ended applications than its limit.
    async fn has_room(&self, active: &Active) -> hadoop::Result<bool>;
}

/// Looks for a run in YARN. If YARN does not know the id, it tries to prove that the submission
/// never arrived.
///
/// For a run that has never been found, `unconfirmed_since` is the time at which its id was issued.
/// Without it, the answer is never [`Lookup::NeverReceived`].
pub async fn find(
    yarn: &impl YarnHistory,
    run: &Run,
    unconfirmed_since: Option<SystemTime>,
) -> hadoop::Result<Lookup> {
    if let Some(report) = yarn.report().await? {
        return Ok(Lookup::of(run, Arc::new(report)));
    }
    // A ResourceManager that is still recovering does not know the id either. So ask again, and
    // trust the answer only if the same one was active before and after it.
    let active = yarn.active().await?;
    if let Some(report) = yarn.report().await? {
        return Ok(Lookup::of(run, Arc::new(report)));
    }
    let mut retention =
        Retention { is_the_issuer: active.epoch == run.id.epoch, ..Retention::default() };
    if let Some(issued) = unconfirmed_since {
        let issued_ms = issued.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        retention.knows_one_ended_earlier = yarn.knows_one_ended_before(issued_ms).await?;
        if !retention.knows_one_ended_earlier {
            retention.has_room = yarn.has_room(&active).await?;
            retention.knows_one_received_earlier =
                yarn.knows_one_received_before(issued_ms).await?;
        }
    }
    if yarn.active().await? != active {
        let detail = "it has just restarted or failed over".to_owned();
        return Err(Error::Unavailable { service: Service::ResourceManager, detail });
    }
    Ok(if retention.is_complete() { Lookup::NeverReceived } else { Lookup::Forgotten })
}

impl Cluster {
    /// Runs [`find`] against this cluster.
    pub async fn find(
        &self,
        run: &Run,
        unconfirmed_since: Option<SystemTime>,
    ) -> hadoop::Result<Lookup> {
        let history = ClusterHistory { yarn: &self.yarn, user: self.identity_for_yarn(run), run };
        find(&history, run, unconfirmed_since).await
    }
}

/// Answers the questions of [`YarnHistory`] by calling the real ResourceManager.
struct ClusterHistory<'a> {
    yarn: &'a Yarn,
    user: Identity,
    run: &'a Run,
}

impl YarnHistory for ClusterHistory<'_> {
    async fn report(&self) -> hadoop::Result<Option<Report>> {
        self.yarn.application(&self.user, self.run.id).await
    }

    async fn active(&self) -> hadoop::Result<Active> {
        self.yarn.active(&self.user).await
    }

    async fn knows_one_ended_before(&self, time_ms: u128) -> hadoop::Result<bool> {
        self.yarn.knows_one_ended_before(&self.user, time_ms).await
    }

    async fn knows_one_received_before(&self, time_ms: u128) -> hadoop::Result<bool> {
        self.yarn.knows_one_received_before(&self.user, time_ms).await
    }

    async fn has_room(&self, active: &Active) -> hadoop::Result<bool> {
        let limit = |name: &'static str| self.yarn.configured_number(active, &self.user, name);
        let in_memory = limit("yarn.resourcemanager.max-completed-applications").await?;
        let in_store = limit("yarn.resourcemanager.state-store.max-completed-applications").await?;
        let ended = self.yarn.count_ended(&self.user).await?;
        let (Some(ended), Some(in_memory)) = (ended, in_memory) else { return Ok(false) };
        let kept = in_memory.min(in_store.unwrap_or(in_memory));
        Ok(ended < kept.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_ended_application_is_proof_by_itself() {
        assert!(Retention { knows_one_ended_earlier: true, ..Retention::default() }.is_complete());
    }

    #[test]
    fn a_full_resource_manager_may_have_dropped_the_run() {
        let full = Retention {
            is_the_issuer: true,
            knows_one_received_earlier: true,
            ..Retention::default()
        };
        assert!(!full.is_complete());
        assert!(Retention { has_room: true, ..full }.is_complete());
    }

    #[test]
    fn a_restarted_resource_manager_must_show_that_it_kept_its_state() {
        let restarted = Retention { has_room: true, ..Retention::default() };
        assert!(!restarted.is_complete());
        assert!(Retention { knows_one_received_earlier: true, ..restarted }.is_complete());
    }
}
