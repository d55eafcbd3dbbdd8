//! Failover between the addresses of one highly available service.

use std::sync::atomic::{AtomicUsize, Ordering};

use url::Url;

use crate::hadoop::{Error, Result, Service};

pub struct Failover {
    service: Service,
    addresses: Vec<Url>,
    last_good: AtomicUsize,
}

impl Failover {
    pub fn new(service: Service, addresses: Vec<Url>) -> Self {
        Self { service, addresses, last_good: AtomicUsize::new(0) }
    }

    /// Whether `url` leads to one of its servers.
    pub fn has(&self, url: &Url) -> bool {
        self.addresses.iter().any(|own| own.origin() == url.origin())
    }

    /// Tries each address once, starting with the last one that answered. The call must be safe
    /// to repeat. The result is `Unavailable` or `Denied` only if no address can have acted on it.
    pub async fn call<'a, T, F>(&'a self, attempt: impl Fn(&'a Url) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let first = self.last_good.load(Ordering::Relaxed);
        let mut details = Vec::new();
        let (mut unanswered, mut denied) = (None, None);
        for offset in 0..self.addresses.len() {
            let index = (first + offset) % self.addresses.len();
            match attempt(&self.addresses[index]).await {
                Err(Error::Unavailable { service, detail }) if service == self.service => {
                    details.push(detail)
                }
                // Only one of a pair may have a wrong name or certificate, or a ticket may be at hand for only one.
                Err(error @ (Error::Unavailable { .. } | Error::Denied { .. })) => {
                    denied = Some(error)
                }
                Err(error @ Error::Unanswered { .. }) => unanswered = Some(error),
                answer => {
                    self.last_good.store(index, Ordering::Relaxed);
                    return answer;
                }
            }
        }
        let detail = if details.is_empty() {
            "the site's files give no web address for it".into()
        } else {
            details.join("; ")
        };
        Err(unanswered.or(denied).unwrap_or(Error::Unavailable { service: self.service, detail }))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    const SERVICE: Service = Service::ResourceManager;

    fn pair() -> Failover {
        let addresses = ["http://one.invalid", "http://two.invalid"];
        Failover::new(SERVICE, addresses.map(|url| url.parse().unwrap()).to_vec())
    }

    fn standby() -> Error {
        Error::from_reply(SERVICE, 307, "")
    }

    #[tokio::test]
    async fn the_address_that_answered_is_tried_first_from_then_on() {
        let (failover, asked) = (pair(), Mutex::new(Vec::new()));
        for _ in 0..2 {
            let call = failover.call(|url| {
                let host = url.host_str().unwrap();
                asked.lock().unwrap().push(host);
                async move { if host == "two.invalid" { Ok(()) } else { Err(standby()) } }
            });
            call.await.unwrap();
        }
        assert_eq!(*asked.lock().unwrap(), ["one.invalid", "two.invalid", "two.invalid"]);
    }

    #[tokio::test]
    async fn a_standby_does_not_hide_that_another_address_may_have_acted() {
        let failover = pair();
        let call = failover.call(|url| async move {
            match url.host_str() {
                Some("one.invalid") => Err::<(), _>(Error::unanswered(SERVICE, "timed out")),
                _ => Err(standby()),
            }
        });
        assert!(matches!(call.await, Err(Error::Unanswered { .. })));
    }
}
