//! Runs passes: one at a time for each job, and any number side by side.
//!
//! kube's `Controller` does the same, but polls every pass under way whenever anything happens. In
//! a burst, thousands wait for their turn, and each job would then cost more the more there are.

use std::collections::HashMap;
use std::hash::Hash;
use std::pin::pin;
use std::time::Duration;

use futures::{FutureExt, Stream, StreamExt};
use tokio::task::JoinSet;
use tokio_util::time::{DelayQueue, delay_queue};

/// Timers do not run while a machine sleeps, and a far one would overflow the queue of alarms.
const LONGEST_SLEEP: Duration = Duration::from_secs(6 * 60 * 60);

enum Turn {
    /// It waits for the time that its last pass asked for.
    Sleeping(delay_queue::Key),
    /// The pass may have read before the wake's cause, so a wake is kept for after it.
    Running { is_woken: bool },
}

struct Dispatcher<K, F> {
    pass: F,
    turns: HashMap<K, Turn>,
    running: JoinSet<(K, Option<Duration>)>,
    alarms: DelayQueue<K>,
}

/// Gives each of `wakes` a pass, which returns after how long it wants the next unless woken sooner.
/// Once `wakes` ends, it waits for the passes under way and starts no other.
pub async fn run<K, F, P>(wakes: impl Stream<Item = K>, pass: F)
where
    K: Clone + Eq + Hash + Send + 'static,
    F: Fn(K) -> P,
    P: Future<Output = Option<Duration>> + Send + 'static,
{
    let mut wakes = pin!(wakes);
    let mut dispatcher = Dispatcher {
        pass,
        turns: HashMap::new(),
        running: JoinSet::new(),
        alarms: DelayQueue::new(),
    };
    loop {
        tokio::select! {
            wake = wakes.next() => match wake {
                Some(key) => dispatcher.wake(key),
                None => break,
            },
            Some(ended) = dispatcher.running.join_next() => match ended {
                Ok((key, again)) => dispatcher.note_end(key, again),
                // After a crash the job goes on from its status. Here it would be stuck for good.
                Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
                Err(_) => return,
            },
            Some(alarm) = dispatcher.alarms.next() => dispatcher.start(alarm.into_inner()),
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
        match self.turns.get_mut(&key) {
            Some(Turn::Running { is_woken }) => *is_woken = true,
            Some(Turn::Sleeping(alarm)) => {
                self.alarms.remove(alarm);
                self.start(key);
            }
            None => self.start(key),
        }
    }

    fn start(&mut self, key: K) {
        self.turns.insert(key.clone(), Turn::Running { is_woken: false });
        self.running.spawn((self.pass)(key.clone()).map(|again| (key, again)));
    }

    fn note_end(&mut self, key: K, again: Option<Duration>) {
        if let Some(Turn::Running { is_woken: true }) = self.turns.remove(&key) {
            self.start(key);
        } else if let Some(pause) = again {
            let alarm = self.alarms.insert(key.clone(), pause.min(LONGEST_SLEEP));
            self.turns.insert(key, Turn::Sleeping(alarm));
        }
    }
}

#[cfg(test)]
mod tests {
    use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
    use futures::channel::oneshot;
    use tokio::task::JoinHandle;

    use super::*;

    /// A pass that has begun, and ends with what it is sent.
    type Begun = (&'static str, oneshot::Sender<Option<Duration>>);

    struct Rig {
        wakes: UnboundedSender<&'static str>,
        begun: UnboundedReceiver<Begun>,
        running: JoinHandle<()>,
    }

    impl Rig {
        fn new() -> Self {
            let ((wakes, woken), (begin, begun)) = (mpsc::unbounded(), mpsc::unbounded());
            let pass = move |key| {
                let (end, ended) = oneshot::channel();
                begin.unbounded_send((key, end)).unwrap();
                async { ended.await.expect("the pass panics") }
            };
            Self { wakes, begun, running: tokio::spawn(run(woken, pass)) }
        }

        fn wake(&self, keys: &[&'static str]) {
            keys.iter().for_each(|key| self.wakes.unbounded_send(key).unwrap());
        }

        async fn expect(&mut self, key: &str) -> oneshot::Sender<Option<Duration>> {
            let (begun, end) = self.begun.next().await.unwrap();
            assert_eq!(begun, key);
            end
        }

        /// Returns the keys of any further passes.
        async fn stop(self) -> Vec<&'static str> {
            drop(self.wakes);
            let further = self.begun.map(|(key, end)| end.send(None).map(|()| key).unwrap());
            let further = further.collect().await;
            self.running.await.unwrap();
            further
        }
    }

    #[tokio::test]
    async fn wakes_during_a_pass_bring_on_one_more_after_it_and_hold_up_no_other_job() {
        let mut rig = Rig::new();
        rig.wake(&["a", "a", "a", "b"]);
        let (first, other) = (rig.expect("a").await, rig.expect("b").await);
        first.send(Some(Duration::MAX)).unwrap();
        rig.expect("a").await.send(None).unwrap();
        other.send(None).unwrap();
        assert!(rig.stop().await.is_empty());
    }

    #[tokio::test]
    async fn a_pass_comes_back_when_it_asked_to_or_when_it_is_woken() {
        let mut rig = Rig::new();
        rig.wake(&["a"]);
        rig.expect("a").await.send(Some(Duration::ZERO)).unwrap();
        rig.expect("a").await.send(Some(Duration::MAX)).unwrap();
        // The alarm of another shows that the first is asleep.
        rig.wake(&["b"]);
        rig.expect("b").await.send(Some(Duration::from_millis(1))).unwrap();
        rig.expect("b").await.send(None).unwrap();
        rig.wake(&["a"]);
        rig.expect("a").await.send(None).unwrap();
        assert!(rig.stop().await.is_empty());
    }

    #[tokio::test]
    async fn a_shutdown_waits_for_the_pass_under_way_and_starts_no_other() {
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
    async fn a_panic_in_a_pass_is_not_swallowed() {
        let mut rig = Rig::new();
        rig.wake(&["a"]);
        drop(rig.expect("a").await);
        assert!(rig.running.await.unwrap_err().is_panic());
    }
}
