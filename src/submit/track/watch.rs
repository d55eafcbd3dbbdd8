//! Follows all of a cluster's runs with one list, however many there are.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use crate::hadoop::yarn::{ApplicationId, Report};
use crate::hadoop::{self, Error};
use crate::spark::diagnosis;
use crate::submit::{COMMON_TAG, Cluster};

/// One failed list is no outage: announcing it would cost every job two writes.
const FAILURES_FOR_OUTAGE: u32 = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Health {
    /// The first list has not come back yet.
    #[default]
    Unknown,
    Up,
    Down(Error),
}

/// `K` names whoever must hear of a change.
pub struct Watch<K>(Mutex<State<K>>);

struct State<K> {
    /// Each report with a time at which it was not yet outdated.
    reports: HashMap<ApplicationId, (Arc<Report>, Instant)>,
    followers: HashMap<ApplicationId, K>,
    health: Health,
    failures: u32,
}

/// Who must look again after a poll.
#[derive(Debug, PartialEq, Eq)]
pub struct News<K> {
    pub changed: Vec<K>,
    pub health_changed: bool,
}

impl<K: Clone> Watch<K> {
    pub fn new() -> Self {
        Self(Mutex::new(State {
            reports: HashMap::new(),
            followers: HashMap::new(),
            health: Health::Unknown,
            failures: 0,
        }))
    }

    pub fn health(&self) -> Health {
        self.0.lock().health.clone()
    }

    pub fn followed(&self) -> usize {
        self.0.lock().followers.len()
    }

    /// Returns the latest report, and names `follower` in the news when it changes. A run that is
    /// not on the list has ended, or is newer than the list: its follower is named once, and must
    /// then ask YARN about it and follow it anew.
    pub fn follow(&self, id: ApplicationId, follower: K) -> Option<Arc<Report>> {
        let mut state = self.0.lock();
        state.followers.insert(id, follower);
        state.reports.get(&id).map(|(report, _)| report.clone())
    }

    /// Keeps a report that was asked for by id, until the next list.
    pub fn remember(&self, report: &Arc<Report>) {
        self.0.lock().reports.insert(report.id, (report.clone(), Instant::now()));
    }

    /// Makes no call while there is nothing to find out, unless followers are about to come: without
    /// a list, each would have to ask YARN by itself.
    pub async fn poll(&self, cluster: &Cluster, expects_followers: bool) -> News<K> {
        let started = Instant::now();
        let user = &cluster.operator_user;
        let health = self.health();
        let listing = async {
            if health != Health::Up {
                // One that is still recovering answers with a list that is too short.
                cluster.yarn.active(user).await?;
            } else if self.followed() == 0 && !expects_followers {
                return Ok(Vec::new());
            }
            cluster.yarn.unended(user, COMMON_TAG).await
        };
        let listed = listing.await;
        self.0.lock().update(listed, started)
    }
}

impl<K: Clone> State<K> {
    fn update(&mut self, listed: hadoop::Result<Vec<Report>>, started: Instant) -> News<K> {
        let before = self.health.clone();
        let mut changed = Vec::new();
        match listed {
            Ok(reports) => {
                (self.health, self.failures) = (Health::Up, 0);
                changed = self.replace_reports(reports, started);
            }
            Err(error) => {
                self.failures = self.failures.saturating_add(1);
                // The first error stands for the whole outage, so that statuses stay as they are.
                if self.failures == FAILURES_FOR_OUTAGE {
                    self.health = Health::Down(error);
                }
            }
        }
        News { changed, health_changed: self.health != before }
    }

    fn replace_reports(&mut self, listed: Vec<Report>, started: Instant) -> Vec<K> {
        let listed = listed.into_iter().map(|report| (report.id, (Arc::new(report), started)));
        let old = std::mem::replace(&mut self.reports, listed.collect());
        let newer_than_list = old.iter().filter(|(_, (_, time))| *time > started);
        self.reports.extend(newer_than_list.map(|(id, entry)| (*id, entry.clone())));

        let mut changed = Vec::new();
        self.followers.retain(|id, follower| {
            let (old, new) = (old.get(id), self.reports.get(id));
            if !old.zip(new).is_some_and(|(old, new)| reads_the_same(&old.0, &new.0)) {
                changed.push(follower.clone());
            }
            new.is_some()
        });
        changed
    }
}

/// Ignores the counters, which change all the time.
fn reads_the_same(old: &Report, new: &Report) -> bool {
    let waiting = |report: &Report| diagnosis::waiting(&report.diagnostics, &report.queue);
    old.state == new.state
        && old.launch_time == new.launch_time
        && old.tracking_url == new.tracking_url
        && old.am_container_logs == new.am_container_logs
        && old.queue == new.queue
        && (old.diagnostics == new.diagnostics || waiting(old) == waiting(new))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::hadoop::Service;
    use crate::hadoop::yarn::State::{Accepted, Running};

    fn following(report: &Report) -> Watch<&'static str> {
        let watch = Watch::new();
        list(&watch, std::slice::from_ref(report));
        watch.follow(report.id, "job");
        watch
    }

    fn list(watch: &Watch<&'static str>, reports: &[Report]) -> Vec<&'static str> {
        watch.0.lock().update(Ok(reports.to_vec()), Instant::now()).changed
    }

    #[test]
    fn a_new_state_wakes_the_follower_and_a_counter_does_not() {
        let watch = following(&Report::example(Accepted));
        assert!(
            list(&watch, &[Report { memory_seconds: 9, ..Report::example(Accepted) }]).is_empty()
        );
        assert_eq!(list(&watch, &[Report::example(Running)]), ["job"]);
    }

    #[test]
    fn a_run_that_starts_and_ends_between_two_lists_wakes_its_follower_once() {
        let (watch, report) = (Watch::new(), Arc::new(Report::example(Running)));
        watch.follow(report.id, "job");
        watch.remember(&report);
        assert_eq!(list(&watch, &[]), ["job"]);
        assert!(list(&watch, &[]).is_empty());
    }

    #[test]
    fn a_slow_list_does_not_undo_a_newer_report() {
        let watch = following(&Report::example(Accepted));
        let (started, newer) =
            (Instant::now() - Duration::from_millis(1), Arc::new(Report::example(Running)));
        watch.remember(&newer);
        watch.0.lock().update(Ok(vec![Report::example(Accepted)]), started);
        assert_eq!(watch.follow(newer.id, "job"), Some(newer));
    }

    #[test]
    fn an_outage_is_announced_once_and_keeps_the_reports() {
        let report = Report::example(Running);
        let watch = following(&report);
        let announced = ["a", "b", "c"].map(|detail| {
            let error =
                Error::Unavailable { service: Service::ResourceManager, detail: detail.into() };
            watch.0.lock().update(Err(error), Instant::now()).health_changed
        });
        assert_eq!(announced, [false, true, false]);
        assert!(watch.follow(report.id, "job").is_some());
    }
}
