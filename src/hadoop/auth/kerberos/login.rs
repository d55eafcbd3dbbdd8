//! One principal's tickets. They are got anew when they age, and never renewed: the keytab is at hand.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};

use futures::{FutureExt, TryFutureExt};
use parking_lot::Mutex;
use rskrb5::client::{
    AsRepSession, AsReqOptions, KdcProtocol, Principal, TgsReqOptions, TokioKdcTransport,
};
use rskrb5::config::Config;
use rskrb5::spnego::{self, InitiatorContextOptions};
use sha2::{Digest, Sha256};

use super::faults::{Fault, LONGEST_PAUSE};
use super::keytab::ENCRYPTION_TYPES;
use super::{Keytab, Realms};
use crate::hadoop::metrics::counted;
use crate::hadoop::{Error, Result, Service};

/// For each KDC in turn.
const DEADLINE: Duration = Duration::from_secs(3);
/// A request that carries a ticket must arrive before that runs out.
const MARGIN: Duration = Duration::from_secs(5);
const SERVICE_NAME_TYPE: i32 = 2;

/// All of the process's logins. Those with the same keys are one, so that a thousand jobs with a
/// stale keytab make one failed attempt between them.
#[derive(Clone, Default)]
pub struct Logins(Arc<Mutex<HashMap<Vec<u8>, Known>>>);

/// The record outlives the login, which goes with its last user and takes the keys with it.
type Known = (Weak<Login>, Arc<Mutex<Record>>);

#[derive(Default)]
struct Record {
    /// The last fault, and until when it stands in for asking again.
    pause: Option<(Error, Instant)>,
    wrong_keys: u32,
}

pub struct Login {
    realms: Realms,
    config: Config,
    keytab: Keytab,
    record: Arc<Mutex<Record>>,
    /// Held while the KDC is asked, so that a burst of requests asks once.
    granting_ticket: tokio::sync::Mutex<Option<Ticket>>,
    by_host: Mutex<HashMap<String, Ticket>>,
}

#[derive(Clone)]
struct Ticket {
    session: Arc<AsRepSession>,
    /// Halfway, so that the other half of its life can bridge an outage of the KDC.
    stale_at: Instant,
    dead_at: Instant,
}

impl Logins {
    /// Makes no call. A key counts only for the very bytes that it has, never by its name.
    pub fn login(&self, realms: &Realms, keytab: Keytab) -> Arc<Login> {
        let mut digest = Sha256::new_with_prefix(format!("{realms:?} {}", keytab.principal()));
        keytab.parts().1.entries().iter().for_each(|entry| digest.update(&entry.key.value));

        let mut known = self.0.lock();
        known
            .retain(|_, (login, record)| login.strong_count() > 0 || record.lock().still_matters());
        let (slot, record) = known.entry(digest.finalize().to_vec()).or_default();
        let login = slot.upgrade().unwrap_or_else(|| {
            Arc::new(Login {
                realms: realms.clone(),
                config: realms.to_config(),
                keytab,
                record: record.clone(),
                granting_ticket: tokio::sync::Mutex::default(),
                by_host: Mutex::default(),
            })
        });
        *slot = Arc::downgrade(&login);
        login
    }
}

impl Record {
    fn still_matters(&self) -> bool {
        let memory = if self.wrong_keys > 0 { LONGEST_PAUSE } else { Duration::ZERO };
        self.pause.as_ref().is_some_and(|(_, until)| Instant::now() < *until + memory)
    }

    fn check(&self) -> Result<()> {
        match &self.pause {
            Some((error, until)) if Instant::now() < *until => Err(error.clone()),
            _ => Ok(()),
        }
    }

    fn note(&mut self, fault: Fault) -> Error {
        self.pause = Some((fault.error.clone(), Instant::now() + fault.pause(self.wrong_keys)));
        self.wrong_keys = self.wrong_keys.saturating_add(fault.is_wrong_key().into());
        fault.error
    }
}

impl Ticket {
    /// By our own clock, which may differ from the KDC's by minutes.
    fn new(session: AsRepSession) -> Self {
        let life = session.end_time.duration_since(session.start_time).unwrap_or_default();
        let (now, life) = (Instant::now(), life.min(LONGEST_PAUSE));
        Self {
            session: Arc::new(session),
            stale_at: now + life / 2,
            dead_at: now + life.saturating_sub(MARGIN),
        }
    }

    fn is_fresh(&self) -> bool {
        Instant::now() < self.stale_at
    }

    fn is_alive(&self) -> bool {
        Instant::now() < self.dead_at
    }
}

impl Login {
    pub fn keytab(&self) -> &Keytab {
        &self.keytab
    }

    /// Logs in unless it recently has.
    pub async fn ensure(&self) -> Result<()> {
        let mut held = self.granting_ticket.lock().await;
        let outcome = self.granting(&mut held).await.map(drop);
        outcome.or_else(|error| {
            held.as_ref().filter(|ticket| ticket.is_alive()).map(drop).ok_or(error)
        })
    }

    /// Logs in anew, to find out whether the KDC answers and still accepts the key.
    pub async fn check(&self) -> Result<()> {
        let mut held = self.granting_ticket.lock().await;
        *held = Some(self.log_in().await?);
        Ok(())
    }

    /// The value of an `Authorization` header. A server takes each one only once.
    pub(in crate::hadoop) async fn negotiate(&self, host: &str) -> Result<String> {
        let ticket = self.ticket_for(host).await?;
        let context = spnego::init_sec_context(&ticket.session, InitiatorContextOptions::new());
        context.map(|context| context.header).map_err(|error| unusable(&error))
    }

    /// For a ticket that its server has turned down, as it does once its own key has changed.
    pub(in crate::hadoop) fn forget(&self, host: &str) {
        self.by_host.lock().remove(host);
    }

    async fn ticket_for(&self, host: &str) -> Result<Ticket> {
        let known =
            |is_good: fn(&Ticket) -> bool| self.by_host.lock().get(host).cloned().filter(is_good);
        if let Some(ticket) = known(Ticket::is_fresh) {
            return Ok(ticket);
        }
        let mut held = match (self.granting_ticket.try_lock(), known(Ticket::is_alive)) {
            (Ok(held), _) => held,
            // Somebody is asking a KDC that may be slow to fail.
            (Err(_), Some(ticket)) => return Ok(ticket),
            (Err(_), None) => self.granting_ticket.lock().await,
        };
        if let Some(ticket) = known(Ticket::is_fresh) {
            return Ok(ticket);
        }
        let ticket = match self.ask_for(host, &mut held).await {
            Ok(ticket) => ticket,
            Err(error) => return known(Ticket::is_alive).ok_or(error),
        };
        let mut by_host = self.by_host.lock();
        by_host.retain(|_, ticket| ticket.is_alive());
        by_host.insert(host.to_owned(), ticket.clone());
        Ok(ticket)
    }

    async fn ask_for(&self, host: &str, held: &mut Option<Ticket>) -> Result<Ticket> {
        let granting = self.granting(held).await?;
        self.record.lock().check()?;
        let realm = self.realms.of_host(host);
        let service = Principal::new(realm, SERVICE_NAME_TYPE, ["HTTP", host]);
        let options = TgsReqOptions::new(SystemTime::now(), nonce()?).with_etypes(ENCRYPTION_TYPES);
        let transport = transport();
        let asked = transport
            .get_service_ticket_with_referrals(
                &self.config,
                KdcProtocol::Tcp,
                &granting.session,
                service,
                options,
            )
            .boxed();
        let asked = asked.map_err(|failure| {
            let fault = Fault::of(&failure, &self.keytab, Some(&format!("HTTP/{host}@{realm}")));
            if fault.is_about_service() {
                return fault.error;
            }
            // The KDC may no longer take the ticket that it granted.
            *held = None;
            self.record.lock().note(fault)
        });
        counted(Service::Kdc, asked).await.map(Ticket::new)
    }

    async fn granting(&self, held: &mut Option<Ticket>) -> Result<Ticket> {
        match held.clone().filter(Ticket::is_fresh) {
            Some(ticket) => Ok(ticket),
            None => Ok(held.insert(self.log_in().await?).clone()),
        }
    }

    async fn log_in(&self) -> Result<Ticket> {
        self.record.lock().check()?;
        let (principal, keys) = self.keytab.parts();

        // The KDC takes our key by the first type that it has, and the session's key from the same list.
        let mut types = ENCRYPTION_TYPES;
        types.sort_by_key(|kind| !self.keytab.has_type(*kind));
        let options = AsReqOptions::new(SystemTime::now(), nonce()?)
            .with_etypes(types)
            // Active Directory's replies do not pass this optional check.
            .with_fast_negotiation(false);
        let transport = transport();
        let asked = transport
            .login_tgt_with_keytab_config(
                &self.config,
                KdcProtocol::Tcp,
                principal.clone(),
                keys,
                options,
            )
            .boxed();
        let asked = asked
            .map_err(|failure| self.record.lock().note(Fault::of(&failure, &self.keytab, None)));
        let session = counted(Service::Kdc, asked).await?;
        *self.record.lock() = Record::default();
        Ok(Ticket::new(session))
    }
}

/// Its futures are boxed where they are made, because their types are too deep for the compiler.
fn transport() -> TokioKdcTransport {
    TokioKdcTransport::new().with_timeout(DEADLINE)
}

/// Of 31 bits, because KDCs disagree about the sign.
fn nonce() -> Result<u32> {
    getrandom::u32().map(|bits| bits >> 1).map_err(|error| unusable(&error))
}

fn unusable(cause: &dyn std::error::Error) -> Error {
    Error::Unavailable { service: Service::Kdc, detail: format!("no request can be made: {cause}") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hadoop::auth::kerberos::Realm;

    #[test]
    fn logins_are_shared_by_their_keys_and_not_by_their_name() {
        let realms =
            Realms(vec![Realm { name: "A".into(), kdcs: Vec::new(), domains: Vec::new() }]);
        let logins = Logins::default();
        let login = |entries: &[(&str, u8)]| {
            logins
                .login(&realms, Keytab::read(&Keytab::example_file(entries), Some("etl")).unwrap())
        };
        let first = login(&[("etl@A", 1)]);
        assert!(Arc::ptr_eq(&first, &login(&[("other@A", 5), ("etl@A", 1)])));
        assert!(!Arc::ptr_eq(&first, &login(&[("etl@A", 2)])));
    }
}
