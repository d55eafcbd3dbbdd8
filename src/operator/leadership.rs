//! Electing one replica through a Lease. It only saves double work: the guarantees do not rest on it.
//!
//! A Lease counts as expired once it has not changed for its duration by the observer's own clock,
//! so the replicas' clocks need not agree.

use std::time::Duration;

use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;
use kube::api::{ObjectMeta, PostParams};
use kube::{Api, Client};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

const DURATION_SECONDS: u16 = 15;
/// A leader that cannot renew for this long stops, before any other may take over.
const RENEWAL_DEADLINE: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_secs(2);
const CALL_DEADLINE: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
#[error("lost the Lease; stopping, so that another replica or a restart takes over")]
pub struct Deposed;

pub struct Candidate {
    api: Api<Lease>,
    name: String,
    identity: String,
    /// The Lease's version, and since when it has had it.
    seen: Option<(Option<String>, Instant)>,
    /// From before the last write that succeeded.
    renewed: Instant,
}

impl Candidate {
    pub fn new(client: Client, namespace: &str, name: String) -> Self {
        let host = std::env::var("HOSTNAME").unwrap_or(name.clone());
        // A container that restarts keeps its Pod's name, and must not take the old process's Lease.
        let identity =
            format!("{host}_{}_{:x}", std::process::id(), Timestamp::now().as_nanosecond());
        Self {
            name,
            api: Api::namespaced(client, namespace),
            identity,
            seen: None,
            renewed: Instant::now(),
        }
    }

    pub async fn acquire(&mut self) {
        tracing::info!(identity = self.identity, "waiting for the Lease");
        while self.attempt().await != Some(true) {
            sleep(RETRY).await;
        }
        tracing::info!("leading");
    }

    /// Renews the Lease, and gives it up at shutdown.
    pub async fn hold_until(&mut self, shutdown: &CancellationToken) -> Result<(), Deposed> {
        while shutdown.run_until_cancelled(sleep(RETRY)).await.is_some() {
            let left = RENEWAL_DEADLINE.checked_sub(self.renewed.elapsed()).ok_or(Deposed)?;
            if !matches!(timeout(left, self.attempt()).await, Ok(Some(true) | None)) {
                return Err(Deposed);
            }
        }
        // If this fails, the Lease expires.
        let _ = timeout(CALL_DEADLINE, self.release()).await;
        Ok(())
    }

    /// Whether we hold the Lease. `None` if that could not be found out.
    async fn attempt(&mut self) -> Option<bool> {
        let began = Instant::now();
        match timeout(CALL_DEADLINE, self.claim()).await.ok()? {
            Ok(is_ours) => {
                self.renewed = began;
                Some(is_ours)
            }
            Err(kube::Error::Api(status)) if status.code == 409 => None,
            Err(error) => {
                tracing::warn!(%error, "cannot get or update the Lease; are --lease-namespace and the RBAC right?");
                None
            }
        }
    }

    async fn claim(&mut self) -> kube::Result<bool> {
        let found = self.api.get_opt(&self.name).await?;
        let metadata = ObjectMeta { name: Some(self.name.clone()), ..ObjectMeta::default() };
        let mut lease = found.clone().unwrap_or(Lease { metadata, spec: None });
        let version = &lease.metadata.resource_version;
        let unchanged = self.seen.take().filter(|(seen, _)| seen == version);
        let (_, since) = self.seen.insert(unchanged.unwrap_or((version.clone(), Instant::now())));
        let Some(spec) =
            claimed(lease.spec.take().unwrap_or_default(), &self.identity, since.elapsed())
        else {
            return Ok(false);
        };
        lease.spec = Some(spec);
        // Both fail if another candidate was faster.
        match found {
            Some(_) => self.api.replace(&self.name, &PostParams::default(), &lease).await?,
            None => self.api.create(&PostParams::default(), &lease).await?,
        };
        Ok(true)
    }

    async fn release(&self) -> kube::Result<()> {
        let mut lease = self.api.get(&self.name).await?;
        if let Some(spec) =
            lease.spec.as_mut().filter(|spec| spec.holder_identity.as_ref() == Some(&self.identity))
        {
            spec.holder_identity = None;
            self.api.replace(&self.name, &PostParams::default(), &lease).await?;
        }
        Ok(())
    }
}

/// `None` while it is somebody else's.
fn claimed(mut spec: LeaseSpec, identity: &str, unchanged_for: Duration) -> Option<LeaseSpec> {
    let now = Some(MicroTime(Timestamp::now()));
    let holder = spec.holder_identity.as_deref().unwrap_or_default();
    if holder != identity {
        let duration =
            spec.lease_duration_seconds.map_or(DURATION_SECONDS.into(), i32::unsigned_abs);
        if !holder.is_empty() && unchanged_for < Duration::from_secs(duration.into()) {
            return None;
        }
        spec.lease_transitions =
            Some(spec.lease_transitions.map_or(0, |count| count.saturating_add(1)));
        spec.acquire_time = now.clone();
    }
    Some(LeaseSpec {
        holder_identity: Some(identity.into()),
        lease_duration_seconds: Some(DURATION_SECONDS.into()),
        renew_time: now,
        ..spec
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lease_is_taken_only_when_free_or_expired() {
        let held = claimed(LeaseSpec::default(), "a", Duration::ZERO).unwrap();
        assert!(claimed(held.clone(), "b", Duration::from_secs(14)).is_none());
        assert_eq!(
            claimed(held.clone(), "a", Duration::ZERO).unwrap().acquire_time,
            held.acquire_time
        );
        assert_eq!(claimed(held, "b", Duration::from_secs(15)).unwrap().lease_transitions, Some(1));
    }
}
