//! Why a run could not be started.

use crate::hadoop::Error;
use crate::spark::{Cause, Reason};

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// The job cannot run as it is.
    #[error("{}", .0.message)]
    Rejected(Cause),
    /// The cluster lacks a file that it has promised.
    #[error("{0}")]
    SparkMissing(String),
    /// A remote file's server does not answer for now.
    #[error("{0}")]
    SourceDown(String),
    /// Trying again later may work.
    #[error(transparent)]
    Outage(#[from] Error),
}

impl From<Cause> for StartError {
    fn from(cause: Cause) -> Self {
        Self::Rejected(cause)
    }
}

impl StartError {
    /// Makes a refusal by HDFS the job's failure. `subject` says what HDFS was asked about.
    pub fn refused_by_hdfs(self, subject: &str) -> Self {
        match self {
            Self::Outage(Error::Refused { message, .. }) => {
                Cause::about(Reason::RejectedByHdfs, subject, message).into()
            }
            other => other,
        }
    }

    pub fn of_cache(self) -> Self {
        self.refused_by_hdfs("cannot copy the job's files to its user's home on HDFS, which must exist and have free quota")
    }
}
