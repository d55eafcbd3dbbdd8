//! The handle of a run, and the states that a run can be in.

use serde::{Deserialize, Serialize};

use super::Error;
use crate::submit;

/// One YARN application. It can be stored with serde, to follow the run after a restart.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Run {
    pub(super) id: String,
    pub(super) user: String,
    pub(super) owner: String,
    pub(super) staging_directory: String,
    /// When the id was issued, by the ResourceManager's clock.
    pub(super) issued_seconds: Option<u64>,
}

impl Run {
    /// Returns YARN's application id, such as `application_1766200000000_0001`.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Converts this to the internal run. That can fail, because this one may have been
    /// deserialized.
    pub(super) fn in_yarn(&self) -> Result<submit::Run, Error> {
        let id = self
            .id
            .parse()
            .map_err(|_| Error::invalid(format!("{} is no application id", self.id)))?;
        Ok(submit::Run { id, user: self.user.clone(), owner: self.owner.clone() })
    }
}

/// Where a run stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// YARN has provably not received the submission.
    NotReceived,
    /// YARN has accepted the run, and its driver has not started Spark yet.
    Waiting,
    /// The driver has started Spark.
    Running,
    /// The run has succeeded.
    Succeeded,
    /// The run has failed, or was killed.
    #[non_exhaustive]
    Failed {
        /// One stable word, such as `UserException` or `Killed`.
        reason: String,
        /// The cause, for people.
        message: String,
    },
    /// The run may have started, but YARN no longer knows it.
    Lost,
}

/// One of a driver's logs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogFile {
    /// What the job printed.
    Stdout,
    /// Spark's log.
    Stderr,
}
