//! Reads a run's whole logs, from its nodes or from HDFS. The functions here that are not `async`
//! block, so call them on a blocking thread.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use crate::hadoop::logs::{AggregatedLogs, LogError, LogFile, Reader};
use crate::hadoop::yarn::Aggregation;
use crate::hadoop::{self, Identity};
use crate::submit::{Cluster, Run};

/// How long a reader waits for an ended run's logs to reach HDFS. While YARN aggregates them, they
/// may be neither on the node nor on HDFS.
const AGGREGATION_WAIT: Duration = Duration::from_secs(30);
const LAUNCH_SCRIPT: &str = "launch_container.sh";
const MAX_SCRIPT_BYTES: u64 = 4 << 20;

/// What YARN knows of a run's containers. It is empty once YARN has forgotten the run.
#[derive(Debug, Default)]
pub struct Containers {
    /// The run has not ended.
    pub is_live: bool,
    /// The run has ended, and YARN has yet to finish copying its logs to HDFS.
    pub awaits_aggregation: bool,
    /// The id of each driver's container, by the number of its attempt.
    pub drivers: BTreeMap<u32, String>,
    /// The web address of each container's node.
    nodes: BTreeMap<String, String>,
}

impl Containers {
    /// Whether a reader should pause and ask again, because the run has ended and its logs are
    /// still on their way to HDFS. It turns false [`AGGREGATION_WAIT`] after `waiting_since`, which
    /// the first call that finds the logs pending sets, unless the caller has set it.
    pub fn should_wait_for_aggregation(&self, waiting_since: &mut Option<Instant>) -> bool {
        self.awaits_aggregation
            && waiting_since.get_or_insert_with(Instant::now).elapsed() < AGGREGATION_WAIT
    }
}

impl Cluster {
    /// Asks YARN for the run's drivers and, while the run is live, for its other containers.
    pub async fn containers(&self, run: &Run) -> hadoop::Result<Containers> {
        let Some(report) = self.report(run).await? else { return Ok(Containers::default()) };
        let is_live = !report.state.has_ended();
        let user = self.identity_for_yarn(run);
        let mut containers = Containers { is_live, ..Containers::default() };
        let attempts = self.yarn.attempts(&user, run.id).await?;
        if is_live
            && let Some(last) = attempts.last()
            && !last.container_id.is_empty()
        {
            containers.nodes.extend(self.yarn.live_containers(&user, run.id, last.number).await?);
        }
        for attempt in attempts {
            if !attempt.container_id.is_empty() {
                containers.drivers.insert(attempt.number, attempt.container_id.clone());
                containers.nodes.insert(attempt.container_id, attempt.node_http_address);
            }
        }
        containers.awaits_aggregation = !is_live
            && !containers.drivers.is_empty()
            && report.aggregation() == Aggregation::Pending;
        Ok(containers)
    }

    /// Hands the run's log files to `reader`, taking each container's from one source only.
    ///
    /// For an ended run, HDFS is read first, and the nodes fill its gaps. For a live run, the nodes
    /// are read, and HDFS only if they gave nothing.
    pub fn read_logs(
        &self,
        run: &Run,
        user: &Identity,
        containers: &Containers,
        reader: &mut dyn Reader,
    ) -> Result<(), LogError> {
        let mut reader =
            OncePerContainer { reader, served: BTreeSet::new(), serving: BTreeSet::new() };
        if !containers.is_live {
            self.read_stored(run, user, &mut reader)?;
        }
        reader.finish_source();
        let mut failure = None;
        for (container, node) in &containers.nodes {
            if reader.wants(container) {
                // A lost node must not hide the logs on other nodes, so report its error last.
                match self.node_logs.read_whole(
                    &self.identity_for_yarn(run),
                    node,
                    container,
                    &mut reader,
                ) {
                    Err(LogError::Hadoop(error)) => failure = failure.or(Some(error)),
                    other => other?,
                }
            }
        }
        reader.finish_source();
        if containers.is_live && reader.served.is_empty() {
            self.read_stored(run, user, &mut reader)?;
        }
        match failure {
            Some(error) => Err(error.into()),
            None => Ok(()),
        }
    }

    /// Returns each executor's container id, by attempt number and executor id. Only a container's
    /// launch script says which executor it runs, so this reads those scripts.
    pub fn executors(
        &self,
        run: &Run,
        user: &Identity,
        containers: &Containers,
    ) -> Result<BTreeMap<(u32, u32), String>, LogError> {
        let mut found = ExecutorFinder::default();
        self.read_logs(run, user, containers, &mut found)?;
        Ok(found.0)
    }

    fn read_stored(
        &self,
        run: &Run,
        user: &Identity,
        reader: &mut dyn Reader,
    ) -> Result<(), LogError> {
        let finding = AggregatedLogs::find(&self.storage, &self.log_layout, user, run.id);
        match Handle::current().block_on(finding)? {
            Some(stored) => stored.read_whole(reader),
            None => Ok(()),
        }
    }
}

/// Parses the attempt's number and the container's number from a container id. For example,
/// `container_1766200000000_0001_02_000003` gives `(2, 3)`.
pub fn attempt_and_number(container: &str) -> Option<(u32, u64)> {
    let mut parts = container.rsplit('_');
    let number = parts.next()?.parse().ok()?;
    Some((parts.next()?.parse().ok()?, number))
}

/// Wraps a reader, and skips the containers that an earlier source has already served.
struct OncePerContainer<'a> {
    reader: &'a mut dyn Reader,
    /// The containers that earlier sources had.
    served: BTreeSet<String>,
    /// The containers that the current source has had so far.
    serving: BTreeSet<String>,
}

impl OncePerContainer<'_> {
    fn finish_source(&mut self) {
        self.served.append(&mut self.serving);
    }
}

impl Reader for OncePerContainer<'_> {
    fn wants(&mut self, container: &str) -> bool {
        !self.served.contains(container) && self.reader.wants(container)
    }

    fn start(&mut self, file: &LogFile) -> Option<u64> {
        self.serving.insert(file.container.clone());
        self.reader.start(file)
    }

    fn take(&mut self, file: &LogFile, bytes: &mut dyn Read) -> io::Result<()> {
        self.reader.take(file, bytes)
    }
}

/// A reader that finds `--executor-id` in each container's launch script.
#[derive(Default)]
struct ExecutorFinder(BTreeMap<(u32, u32), String>);

impl Reader for ExecutorFinder {
    fn wants(&mut self, _: &str) -> bool {
        true
    }

    fn start(&mut self, file: &LogFile) -> Option<u64> {
        if file.name == LAUNCH_SCRIPT { Some(0) } else { None }
    }

    fn take(&mut self, file: &LogFile, bytes: &mut dyn Read) -> io::Result<()> {
        let mut script = Vec::new();
        bytes.take(MAX_SCRIPT_BYTES).read_to_end(&mut script)?;
        let script = String::from_utf8_lossy(&script);
        let executor_id = script
            .rsplit_once(" --executor-id ")
            .and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
        if let Some(executor_id) = executor_id
            && let Some((attempt, _)) = attempt_and_number(&file.container)
        {
            self.0.insert((attempt, executor_id), file.container.clone());
        }
        Ok(())
    }
}
