//! A run's whole logs, from wherever they are. The functions here block.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use crate::hadoop::logs::{AggregatedLogs, LogError, LogFile, Reader};
use crate::hadoop::yarn::Aggregation;
use crate::hadoop::{self, Identity};
use crate::submit::{Cluster, Run};

/// How long a reader waits for an ended run's logs to reach HDFS. On the way, they may be in neither place.
pub const AGGREGATION_WAIT: Duration = Duration::from_secs(30);
const LAUNCH_SCRIPT: &str = "launch_container.sh";
const MAX_SCRIPT_BYTES: u64 = 4 << 20;

/// What YARN knows of a run's containers. It is empty once YARN has forgotten the run.
#[derive(Debug, Default)]
pub struct Containers {
    pub is_live: bool,
    pub awaits_aggregation: bool,
    /// By attempt.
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
    pub async fn containers(&self, run: &Run) -> hadoop::Result<Containers> {
        let Some(report) = self.report(run).await? else { return Ok(Containers::default()) };
        let is_live = !report.state.has_ended();
        let (user, mut containers) =
            (self.identity_for_yarn(run), Containers { is_live, ..Containers::default() });
        let attempts = self.yarn.attempts(&user, run.id).await?;
        if let Some(last) = attempts.last().filter(|last| is_live && !last.container_id.is_empty())
        {
            containers.nodes.extend(self.yarn.live_containers(&user, run.id, last.number).await?);
        }
        for attempt in attempts.into_iter().filter(|attempt| !attempt.container_id.is_empty()) {
            containers.drivers.insert(attempt.number, attempt.container_id.clone());
            containers.nodes.insert(attempt.container_id, attempt.node_http_address);
        }
        containers.awaits_aggregation = !is_live
            && !containers.drivers.is_empty()
            && report.aggregation() == Aggregation::Pending;
        Ok(containers)
    }

    /// Each container comes from one place: from its node while the run lasts, and then from HDFS.
    pub fn read_logs(
        &self,
        run: &Run,
        user: &Identity,
        containers: &Containers,
        reader: &mut dyn Reader,
    ) -> Result<(), LogError> {
        let mut once = Once { reader, served: BTreeSet::new(), serving: BTreeSet::new() };
        if !containers.is_live {
            self.read_stored(run, user, &mut once)?;
        }
        once.served.append(&mut once.serving);
        let mut failure = None;
        for (container, node) in &containers.nodes {
            if once.wants(container) {
                // A node that is lost must not hide the others' logs.
                match self.node_logs.read_whole(
                    &self.identity_for_yarn(run),
                    node,
                    container,
                    &mut once,
                ) {
                    Err(LogError::Hadoop(error)) => failure = failure.or(Some(error)),
                    other => other?,
                }
            }
        }
        once.served.append(&mut once.serving);
        if containers.is_live && once.served.is_empty() {
            self.read_stored(run, user, &mut once)?;
        }
        failure.map_or(Ok(()), |error| Err(error.into()))
    }

    /// The container of each executor, by attempt and number. Only its launch script tells.
    pub fn executors(
        &self,
        run: &Run,
        user: &Identity,
        containers: &Containers,
    ) -> Result<BTreeMap<(u32, u32), String>, LogError> {
        let mut found = Executors::default();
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
        Handle::current().block_on(finding)?.map_or(Ok(()), |stored| stored.read_whole(reader))
    }
}

/// The attempt and the number in a container's id.
pub fn place_of(container: &str) -> Option<(u32, u64)> {
    let mut parts = container.rsplit('_');
    let number = parts.next()?.parse().ok()?;
    Some((parts.next()?.parse().ok()?, number))
}

struct Once<'a> {
    reader: &'a mut dyn Reader,
    served: BTreeSet<String>,
    serving: BTreeSet<String>,
}

impl Reader for Once<'_> {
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

#[derive(Default)]
struct Executors(BTreeMap<(u32, u32), String>);

impl Reader for Executors {
    fn wants(&mut self, _: &str) -> bool {
        true
    }

    fn start(&mut self, file: &LogFile) -> Option<u64> {
        (file.name == LAUNCH_SCRIPT).then_some(0)
    }

    fn take(&mut self, file: &LogFile, bytes: &mut dyn Read) -> io::Result<()> {
        let mut script = Vec::new();
        bytes.take(MAX_SCRIPT_BYTES).read_to_end(&mut script)?;
        let script = String::from_utf8_lossy(&script);
        let number = script
            .rsplit_once(" --executor-id ")
            .and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
        if let Some(((attempt, _), number)) = place_of(&file.container).zip(number) {
            self.0.insert((attempt, number), file.container.clone());
        }
        Ok(())
    }
}
