//! Runs reconciles: one at a time for each job, and any number of jobs concurrently.
//!
//! kube's `Controller` does the same, but it polls every reconcile under way whenever any of them
//! can make progress. In a burst, thousands wait for a permit, so the cost of each job would grow
//! with their number. Here each reconcile is a task of its own.

use std::collections::HashMap;
use std::hash::Hash;
use std::pin::pin;
use std::time::Duration;

use futures::{FutureExt, Stream, StreamExt};
use tokio::task::JoinSet;
use tokio_util::time::{DelayQueue, delay_queue};

/// The longest delay before a requeued job is reconciled again. Timers stand still while the
/// machine is suspended, and `DelayQueue` cannot hold a time that is very far away.
const MAX_REQUEUE_DELAY: Duration = Duration::from_secs(6 * 60 * 60);

/// What the dispatcher is doing for a job. A job that only waits to be woken has no entry.
enum Activity {
    /// The job waits for the delay that its last reconcile returned.
    Requeued(delay_queue::Key),
    /// A reconcile is under way. It may have read the job before the change that caused a wake, so
    /// a wake is remembered and starts another reconcile afterwards.
    Running { is_woken: bool },
}

struct Dispatcher<K, F> {
    reconcile: F,
    activities: HashMap<K, Activity>,
    running: JoinSet<(K, Option<Duration>)>,
    timers: DelayQueue<K>,
}

/// Calls `reconcile` for each key that `wakes` yields. If it returns a delay, the key is reconciled
/// again after that delay, or sooner if it is woken.
///
/// Once `wakes` ends, this waits for the reconciles under way and starts no more.
pub async fn run<K, F, P>(wakes: impl Stream<Item = K>, reconcile: F)
where
    K: Clone + Eq + Hash + Send + 'static,
    F: Fn(K) -> P,
    P: Future<Output = Option<Duration>> + Send + 'static,
{
    let mut wakes = pin!(wakes);
    let mut dispatcher = Dispatcher {
        reconcile,
        activities: HashMap::new(),
        running: JoinSet::new(),
        timers: DelayQueue::new(),
    };
    loop {
        tokio::select! {
            wake = wakes.next() => match wake {
                Some(key) => dispatcher.wake(key),
                None => break,
            },
            Some(ended) = dispatcher.running.join_next() => match ended {
                Ok((key, requeue)) => dispatcher.finish(key, requeue),
                // Let a panic end the process. After a restart the job goes on from its status,
                // whereas here it would count as running forever.
                Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
                // The task was cancelled, so the runtime is shutting down.
                Err(_) => return,
            },
            Some(timer) = dispatcher.timers.next() => dispatcher.start(timer.into_inner()),
        }
    }
    while dispatcher.running.join_next().await.is_some() {}
}

impl<K, F, P> Dispatcher<K, F>
where
    K: Clone + Eq + Hash + Send + 'static,
    F: Fn(K) -> P,
    P: Future<Output = Option<Duration>> + Send + 'static,
{
    fn wake(&mut self, key: K) {
        match self.activities.get_mut(&key) {
            Some(Activity::Running { is_woken }) => *is_woken = true,
            Some(Activity::Requeued(timer)) => {
                self.timers.remove(timer);
                self.start(key);
            }
            None => self.start(key),
        }
    }

    fn start(&mut self, key: K) {
        self.activities.insert(key.clone(), Activity::Running { is_woken: false });
        self.running.spawn((self.reconcile)(key.clone()).map(|requeue| (key, requeue)));
    }

    fn finish(&mut self, key: K, requeue: Option<Duration>) {
        if let Some(Activity::Running { is_woken: true }) = self.activities.remove(&key) {
            self.start(key);
        } else if let Some(delay) = requeue {
            let timer = self.timers.insert(key.clone(), delay.min(MAX_REQUEUE_DELAY));
            self.activities.insert(key, Activity::Requeued(timer));
        }
    }
}

#[cfg(test)]
mod tests {
    use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
    use futures::channel::oneshot;
    use tokio::task::JoinHandle;

    use super::*;

    /// The key of a reconcile that has begun, and a channel through which the test ends it.
    type Begun = (&'static str, oneshot::Sender<Option<Duration>>);

    struct Rig {
        wakes: UnboundedSender<&'static str>,
        begun: UnboundedReceiver<Begun>,
        running: JoinHandle<()>,
    }

    impl Rig {
        fn new() -> Self {
            let (wakes, woken) = mpsc::unbounded();
            let (begin, begun) = mpsc::unbounded();
            let reconcile = move |key| {
                let (end, ended) = oneshot::channel();
                begin.unbounded_send((key, end)).unwrap();
                async { ended.await.expect("the reconcile panics") }
            };
            Self { wakes, begun, running: tokio::spawn(run(woken, reconcile)) }
        }

        fn wake(&self, keys: &[&'static str]) {
            for key in keys {
                self.wakes.unbounded_send(key).unwrap();
            }
        }

        async fn expect(&mut self, key: &str) -> oneshot::Sender<Option<Duration>> {
            let (begun, end) = self.begun.next().await.unwrap();
            assert_eq!(begun, key);
            end
        }

        /// Stops the dispatcher, and returns the keys of the reconciles that it still began.
        async fn stop(self) -> Vec<&'static str> {
            drop(self.wakes);
            let further = self.begun.map(|(key, end)| end.send(None).map(|()| key).unwrap());
            let further = further.collect().await;
            self.running.await.unwrap();
            further
        }
    }

    #[tokio::test]
    async fn wakes_during_a_reconcile_cause_one_more_after_it_and_delay_no_other_job() {
        let mut rig = Rig::new();
        rig.wake(&["a", "a", "a", "b"]);
        let first = rig.expect("a").await;
        let other = rig.expect("b").await;
        first.send(Some(Duration::MAX)).unwrap();
        rig.expect("a").await.send(None).unwrap();
        other.send(None).unwrap();
        assert!(rig.stop().await.is_empty());
    }

    #[tokio::test]
    async fn a_job_is_reconciled_again_after_its_delay_or_when_it_is_woken() {
        let mut rig = Rig::new();
        rig.wake(&["a"]);
        rig.expect("a").await.send(Some(Duration::ZERO)).unwrap();
        rig.expect("a").await.send(Some(Duration::MAX)).unwrap();
        // Once the timer of "b" has fired, the dispatcher has also requeued "a".
        rig.wake(&["b"]);
        rig.expect("b").await.send(Some(Duration::from_millis(1))).unwrap();
        rig.expect("b").await.send(None).unwrap();
        rig.wake(&["a"]);
        rig.expect("a").await.send(None).unwrap();
        assert!(rig.stop().await.is_empty());
    }

    #[tokio::test]
    async fn a_shutdown_waits_for_the_reconcile_under_way_and_starts_no_other() {
        let mut rig = Rig::new();
        rig.wake(&["a", "a"]);
        rig.wakes.close_channel();
        let end = rig.expect("a").await;
        tokio::task::yield_now().await;
        assert!(!rig.running.is_finished());
        end.send(Some(Duration::ZERO)).unwrap();
        assert!(rig.stop().await.is_empty());
    }

    #[tokio::test]
    async fn a_panic_in_a_reconcile_is_not_swallowed() {
        let mut rig = Rig::new();
        rig.wake(&["a"]);
        drop(rig.expect("a").await);
        assert!(rig.running.await.unwrap_err().is_panic());
    }
}
