//! Finding a run, and what it means when YARN does not know its id.
//!
//! YARN answers the same for an id that it never received as for one that it has forgotten, and
//! would run either if it were sent again. So sending again takes proof of the first.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::hadoop::yarn::{Active, Report, Yarn};
use crate::hadoop::{self, Error, Identity, Service};
use crate::submit::{Cluster, Run, owner_tag};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lookup {
    Found(Arc<Report>),
    /// The id belongs to an application without our tag, which must be left alone.
    Foreign,
    /// YARN would still know the run if it had ever saved it, so the run has not started.
    NeverReceived,
    /// The run may have started.
    Forgotten,
}

impl Lookup {
    pub fn of(run: &Run, report: Arc<Report>) -> Self {
        if report.has_tag(&owner_tag(&run.owner)) { Self::Found(report) } else { Self::Foreign }
    }
}

/// What YARN remembers, asked after it did not know an id.
#[derive(Clone, Copy, Debug, Default)]
struct Memory {
    knows_one_ended_earlier: bool,
    knows_one_received_earlier: bool,
    is_the_issuer: bool,
    /// It holds fewer ended applications than it keeps, so it has dropped none.
    has_room: bool,
}

impl Memory {
    /// YARN forgets in two ways: it drops the applications that ended first, and a restart without
    /// recovery drops all. One that ended before our id existed would have gone first either way.
    fn is_complete(self) -> bool {
        let survived_restarts = self.is_the_issuer || self.knows_one_received_earlier;
        self.knows_one_ended_earlier || (self.has_room && survived_restarts)
    }
}

/// The questions to YARN from which [`find`] draws its conclusion.
pub trait YarnHistory {
    async fn report(&self) -> hadoop::Result<Option<Report>>;
    async fn active(&self) -> hadoop::Result<Active>;
    async fn knows_one_ended_before(&self, time_ms: u128) -> hadoop::Result<bool>;
    async fn knows_one_received_before(&self, time_ms: u128) -> hadoop::Result<bool>;
    /// Whether it is known to hold fewer ended applications than it keeps.
    async fn has_room(&self, active: &Active) -> hadoop::Result<bool>;
}

/// `unconfirmed_since` is when the id was issued, for a run that has never been found. Without it,
/// the answer is never [`Lookup::NeverReceived`].
pub async fn find(
    yarn: &impl YarnHistory,
    run: &Run,
    unconfirmed_since: Option<SystemTime>,
) -> hadoop::Result<Lookup> {
    if let Some(report) = yarn.report().await? {
        return Ok(Lookup::of(run, Arc::new(report)));
    }
    // A ResourceManager that is still recovering does not know the id either. The answer counts only
    // if one and the same was active before and after it.
    let active = yarn.active().await?;
    if let Some(report) = yarn.report().await? {
        return Ok(Lookup::of(run, Arc::new(report)));
    }
    let mut memory = Memory { is_the_issuer: active.epoch == run.id.epoch, ..Memory::default() };
    if let Some(issued) = unconfirmed_since {
        let issued_ms = issued.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        memory.knows_one_ended_earlier = yarn.knows_one_ended_before(issued_ms).await?;
        if !memory.knows_one_ended_earlier {
            memory.has_room = yarn.has_room(&active).await?;
            memory.knows_one_received_earlier = yarn.knows_one_received_before(issued_ms).await?;
        }
    }
    if yarn.active().await? != active {
        let detail = "it has just restarted or failed over".to_owned();
        return Err(Error::Unavailable { service: Service::ResourceManager, detail });
    }
    Ok(if memory.is_complete() { Lookup::NeverReceived } else { Lookup::Forgotten })
}

impl Cluster {
    /// See [`find`].
    pub async fn find(
        &self,
        run: &Run,
        unconfirmed_since: Option<SystemTime>,
    ) -> hadoop::Result<Lookup> {
        find(
            &Asking { yarn: &self.yarn, user: self.identity_for_yarn(run), run },
            run,
            unconfirmed_since,
        )
        .await
    }
}

struct Asking<'a> {
    yarn: &'a Yarn,
    user: Identity,
    run: &'a Run,
}

impl YarnHistory for Asking<'_> {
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
        let kept = in_memory.map(|kept| kept.min(in_store.unwrap_or(kept)));
        let ended = self.yarn.count_ended(&self.user).await?;
        Ok(ended.zip(kept).is_some_and(|(ended, kept)| ended < kept.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_ended_application_is_proof_by_itself() {
        assert!(Memory { knows_one_ended_earlier: true, ..Memory::default() }.is_complete());
    }

    #[test]
    fn a_full_resource_manager_may_have_dropped_the_run() {
        let full =
            Memory { is_the_issuer: true, knows_one_received_earlier: true, ..Memory::default() };
        assert!(!full.is_complete());
        assert!(Memory { has_room: true, ..full }.is_complete());
    }

    #[test]
    fn a_restarted_resource_manager_must_show_that_it_kept_its_state() {
        let restarted = Memory { has_room: true, ..Memory::default() };
        assert!(!restarted.is_complete());
        assert!(Memory { knows_one_received_earlier: true, ..restarted }.is_complete());
    }
}
