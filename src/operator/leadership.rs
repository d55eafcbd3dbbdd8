//! Leader election through a Lease. It only saves double work: the operator's guarantees hold even
//! while two replicas both believe that they lead.
//!
//! A replica counts a Lease as expired once it has seen no change in it for the Lease's duration.
//! It measures that on its own clock, so the replicas' clocks need not agree.

use std::time::Duration;

use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;
use kube::api::{ObjectMeta, PostParams};
use kube::{Api, Client};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

const DURATION_SECONDS: u16 = 15;
/// A leader stops if it cannot renew the Lease for this long. That is less than the Lease's
/// duration, so it has stopped before another replica may take over.
const RENEWAL_DEADLINE: Duration = Duration::from_secs(10);
const CLAIM_INTERVAL: Duration = Duration::from_secs(2);
const CALL_DEADLINE: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
#[error("lost the Lease; stopping, so that another replica or a restart takes over")]
pub struct LeaseLost;

/// The outcome of trying to acquire or renew the Lease.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Claim {
    Ours,
    HeldByAnother,
    /// The call failed, or another write came first.
    Unknown,
}

/// This process as a candidate for the Lease.
pub struct Candidate {
    api: Api<Lease>,
    name: String,
    /// The `holderIdentity` that this process writes.
    identity: String,
    /// The Lease's `resourceVersion`, and when this process first saw that version.
    seen: Option<(Option<String>, Instant)>,
    /// When the last claim that got an answer began. The renewal deadline counts from then.
    renewed: Instant,
}

impl Candidate {
    pub fn new(client: Client, namespace: &str, name: String) -> Self {
        let host = std::env::var("HOSTNAME").unwrap_or(name.clone());
        // A container that restarts keeps its Pod's name, and must not take the old process's
        // Lease.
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

    /// Waits until this process holds the Lease.
    pub async fn acquire(&mut self) {
        tracing::info!(identity = self.identity, "waiting for the Lease");
        while self.try_claim().await != Claim::Ours {
            sleep(CLAIM_INTERVAL).await;
        }
        tracing::info!("leading");
    }

    /// Keeps renewing the Lease, and releases it at shutdown. It fails as soon as the Lease is
    /// lost.
    pub async fn hold_until(&mut self, shutdown: &CancellationToken) -> Result<(), LeaseLost> {
        while shutdown.run_until_cancelled(sleep(CLAIM_INTERVAL)).await.is_some() {
            let left = RENEWAL_DEADLINE.checked_sub(self.renewed.elapsed()).ok_or(LeaseLost)?;
            match timeout(left, self.try_claim()).await {
                Ok(Claim::Ours | Claim::Unknown) => {}
                Ok(Claim::HeldByAnother) | Err(_) => return Err(LeaseLost),
            }
        }
        // If releasing fails, the next leader waits until the Lease has expired.
        let _ = timeout(CALL_DEADLINE, self.release()).await;
        Ok(())
    }

    /// Makes one try to acquire or renew the Lease, within a deadline.
    async fn try_claim(&mut self) -> Claim {
        let began = Instant::now();
        let Ok(outcome) = timeout(CALL_DEADLINE, self.claim()).await else { return Claim::Unknown };
        match outcome {
            Ok(claim) => {
                self.renewed = began;
                claim
            }
            Err(kube::Error::Api(status)) if status.code == 409 => Claim::Unknown,
            Err(error) => {
                tracing::warn!(
                    %error,
                    "cannot get or update the Lease; are --lease-namespace and the RBAC right?"
                );
                Claim::Unknown
            }
        }
    }

    /// Reads the Lease, and writes this process into it unless another replica still holds it.
    async fn claim(&mut self) -> kube::Result<Claim> {
        let found = self.api.get_opt(&self.name).await?;
        let exists = found.is_some();
        let metadata = ObjectMeta { name: Some(self.name.clone()), ..ObjectMeta::default() };
        let mut lease = found.unwrap_or(Lease { metadata, spec: None });
        let unchanged_for = self.observe(lease.metadata.resource_version.clone());
        let spec = lease.spec.take().unwrap_or_default();
        let Some(spec) = claimed(spec, &self.identity, unchanged_for) else {
            return Ok(Claim::HeldByAnother);
        };
        lease.spec = Some(spec);
        // Either write fails with a conflict if another candidate was faster.
        if exists {
            self.api.replace(&self.name, &PostParams::default(), &lease).await?;
        } else {
            self.api.create(&PostParams::default(), &lease).await?;
        }
        Ok(Claim::Ours)
    }

    /// Notes the Lease's version, and returns for how long this process has seen it unchanged.
    fn observe(&mut self, version: Option<String>) -> Duration {
        if let Some((seen, since)) = &self.seen
            && *seen == version
        {
            return since.elapsed();
        }
        self.seen = Some((version, Instant::now()));
        Duration::ZERO
    }

    /// Clears the Lease's holder if it is this process, so that another replica can lead at once.
    async fn release(&self) -> kube::Result<()> {
        let mut lease = self.api.get(&self.name).await?;
        if let Some(spec) = &mut lease.spec
            && spec.holder_identity.as_ref() == Some(&self.identity)
        {
            spec.holder_identity = None;
            self.api.replace(&self.name, &PostParams::default(), &lease).await?;
        }
        Ok(())
    }
}

/// Returns the spec with which `identity` acquires or renews the Lease. Returns `None` if another
/// replica holds it and it has not expired.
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
