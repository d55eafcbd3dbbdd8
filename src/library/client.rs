use std::fmt;
use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::{Duration, Instant, UNIX_EPOCH};

use super::{Config, Error, ErrorKind, Job, LogFile, Run, Spark, State};
use crate::hadoop::logs::{self, Reader};
use crate::hadoop::yarn::{self, Report, Submission};
use crate::hadoop::{self, Identity};
use crate::spark::diagnosis;
use crate::submit::{self, Cluster, Containers, Lookup, Prepared, StartError, Submitter, place_of};

const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// A connection to one cluster, as one user. It needs a Tokio runtime, and clones share it.
#[derive(Clone)]
pub struct Client {
    cluster: Arc<Cluster>,
    user: Identity,
}

/// A job whose files are on HDFS, and which has an id. Nothing runs before [`Staged::submit`].
pub struct Staged {
    client: Client,
    prepared: Prepared,
    request: Submission,
    run: Run,
}

impl fmt::Debug for Client {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Client").field("user", &self.user.name()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Staged {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Staged").field("run", &self.run).finish_non_exhaustive()
    }
}

impl Client {
    /// Reads the files that `config` names, and makes no call.
    pub fn new(config: &Config) -> Result<Self, Error> {
        let (cluster, user) = config.0.connect().map_err(Error::invalid)?;
        Ok(Self { cluster: Arc::new(cluster), user })
    }

    /// Checks the job, takes an id and writes its files.
    pub async fn stage(&self, spark: &Spark, job: &Job) -> Result<Staged, Error> {
        let (job, distribution) = (job.to_spark()?, spark.distribution()?);
        let owner = format!("{:016x}", getrandom::u64().map_err(Error::invalid)?);
        let who =
            Submitter { user: self.user.clone(), tenant: "library".into(), owner: owner.clone() };
        let staging = async {
            let prepared = self.cluster.prepare(&job, &distribution, &who).await?;
            let reservation = self.cluster.reserve(&prepared).await?;
            let run = submit::Run { id: reservation.id, user: self.user.to_string(), owner };
            let request =
                self.cluster.stage(&prepared, &run, &reservation.staging_directory).await?;
            let issued = reservation.issued.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
            let run = Run {
                id: run.id.to_string(),
                user: run.user,
                owner: run.owner,
                staging_directory: reservation.staging_directory,
                issued_seconds: issued.map(|time| time.as_secs()),
            };
            Ok(Staged { client: self.clone(), prepared, request, run })
        };
        Box::pin(staging).await.map_err(Error::of_start)
    }

    /// Where the run stands now.
    pub async fn state(&self, run: &Run) -> Result<State, Error> {
        let issued = run
            .issued_seconds
            .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
        let run = run.in_yarn()?;
        match self.cluster.find(&run, issued).await.map_err(Error::of_hadoop)? {
            Lookup::NeverReceived => Ok(State::NotReceived),
            Lookup::Forgotten | Lookup::Foreign => Ok(State::Lost),
            Lookup::Found(report) if report.succeeded() => Ok(State::Succeeded),
            Lookup::Found(report) if report.state.has_ended() => {
                self.failure(&run, &report).await.map_err(Error::of_hadoop)
            }
            Lookup::Found(report) if report.state == yarn::State::Running => Ok(State::Running),
            Lookup::Found(_) => Ok(State::Waiting),
        }
    }

    /// Waits, also through outages, until the run is neither waiting nor running. Then it removes the
    /// staged files, if Spark has not.
    pub async fn wait(&self, run: &Run) -> Result<State, Error> {
        loop {
            match self.state(run).await {
                Ok(State::Waiting | State::Running) => {}
                Err(error) if error.kind() == ErrorKind::Unavailable => {}
                Ok(ended @ State::Failed { .. }) => {
                    // The outcome matters more than the files.
                    let _ = self
                        .cluster
                        .remove_staging(&run.in_yarn()?, &self.user, &run.staging_directory)
                        .await;
                    return Ok(ended);
                }
                other => return other,
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// Asks YARN to kill the run. It has ended only once [`Client::state`] says so.
    pub async fn kill(&self, run: &Run) -> Result<(), Error> {
        if !matches!(self.state(run).await?, State::Waiting | State::Running) {
            return Ok(());
        }
        self.cluster
            .kill(&run.in_yarn()?, "its submitter asked for it")
            .await
            .map_err(Error::of_hadoop)
    }

    /// Copies a log of the last attempt's driver to `output`, in constant memory, and returns `output`.
    /// Just after the end of the run, it waits up to 30 s for YARN to collect the logs.
    pub async fn driver_log<W: Write + Send + 'static>(
        &self,
        run: &Run,
        file: LogFile,
        mut output: W,
    ) -> Result<W, Error> {
        let (Self { cluster, user }, run) = (self.clone(), run.in_yarn()?);
        let containers = self.settled_containers(&run).await.map_err(Error::of_hadoop)?;
        let copying = tokio::task::spawn_blocking(move || {
            let name = if file == LogFile::Stdout { "stdout" } else { "stderr" };
            let mut copy = Copy {
                driver: containers.drivers.values().next_back().cloned(),
                name,
                output: None,
                is_found: false,
            };
            if copy.driver.is_none() {
                // YARN has forgotten the run, so the logs themselves must tell.
                cluster.read_logs(&run, &user, &containers, &mut copy).map_err(Error::of_logs)?;
            }
            copy.output = Some(&mut output);
            cluster.read_logs(&run, &user, &containers, &mut copy).map_err(Error::of_logs)?;
            let missing = || {
                Error::new(
                    ErrorKind::Unavailable,
                    format!("neither the nodes nor HDFS have that log of {}", run.id),
                )
            };
            copy.is_found.then_some(output).ok_or_else(missing)
        });
        copying.await.map_err(|error| Error::new(ErrorKind::Unavailable, error))?
    }

    async fn settled_containers(&self, run: &submit::Run) -> hadoop::Result<Containers> {
        let mut waiting_since = Some(Instant::now());
        loop {
            let containers = self.cluster.containers(run).await?;
            if !containers.should_wait_for_aggregation(&mut waiting_since) {
                return Ok(containers);
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    async fn failure(&self, run: &submit::Run, report: &Report) -> hadoop::Result<State> {
        let last = self.cluster.attempts(run, report, 0, 1, true).await?.pop();
        let cause = match last.and_then(|attempt| attempt.cause) {
            Some(cause) => cause,
            None if report.state == yarn::State::Killed => diagnosis::kill(&report.diagnostics),
            None => diagnosis::rejection(&report.diagnostics),
        };
        Ok(State::Failed { reason: cause.reason.to_string(), message: cause.message })
    }
}

impl Staged {
    /// Store this before [`Staged::submit`]. After a crash, [`Client::state`] then tells whether the job was sent.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Sends the job to YARN.
    pub async fn submit(self) -> Result<Run, Error> {
        let Client { cluster, user } = &self.client;
        match cluster.send(&self.prepared, &self.request).await {
            Ok(()) => Ok(self.run),
            Err(error @ StartError::Outage(hadoop::Error::Unanswered { .. })) => {
                Err(Error::new(ErrorKind::InDoubt, error))
            }
            Err(error) => {
                // The first error is the one to tell.
                let _ = cluster
                    .remove_staging(&self.run.in_yarn()?, user, &self.run.staging_directory)
                    .await;
                Err(Error::of_start(error))
            }
        }
    }
}

/// Without an output, it only looks for the last attempt's first container.
struct Copy<'a> {
    driver: Option<String>,
    name: &'static str,
    output: Option<&'a mut dyn Write>,
    is_found: bool,
}

impl Reader for Copy<'_> {
    fn wants(&mut self, container: &str) -> bool {
        if self.output.is_none() && place_of(container).is_some_and(|(_, number)| number == 1) {
            self.driver = self
                .driver
                .take()
                .into_iter()
                .chain([container.to_owned()])
                .max_by_key(|id| place_of(id));
        }
        self.output.is_some() && self.driver.as_deref() == Some(container)
    }

    fn start(&mut self, file: &logs::LogFile) -> Option<u64> {
        self.is_found |= file.name == self.name;
        (file.name == self.name).then_some(0)
    }

    fn take(&mut self, _: &logs::LogFile, bytes: &mut dyn Read) -> io::Result<()> {
        self.output.as_mut().map_or(Ok(0), |output| io::copy(bytes, output)).map(drop)
    }
}
