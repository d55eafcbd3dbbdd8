//! The library's error, and how the errors of the layers below map to it.

use std::fmt::Display;

use crate::hadoop;
use crate::hadoop::logs::LogError;
use crate::submit::StartError;

/// Why a call failed. Its text names what is wrong, and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What the caller may conclude from an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The job, the configuration or the credentials must change first.
    Invalid,
    /// Nothing has happened, and the same call may work later.
    Unavailable,
    /// YARN may have accepted the submission. Ask [`Client::state`](crate::Client::state) before
    /// running the job again.
    InDoubt,
}

impl Error {
    /// Returns what the caller may conclude from this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(super) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(super) fn invalid(message: impl Display) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    // These conversions do not implement `From`, which would make the inner types part of the API.
    pub(super) fn of_hadoop(error: hadoop::Error) -> Self {
        match error {
            hadoop::Error::Denied { .. } | hadoop::Error::Refused { .. } => Self::invalid(error),
            _ => Self::new(ErrorKind::Unavailable, error),
        }
    }

    pub(super) fn of_start(error: StartError) -> Self {
        match error {
            StartError::Outage(error) => Self::of_hadoop(error),
            StartError::SourceDown(_) => Self::new(ErrorKind::Unavailable, error),
            _ => Self::invalid(error),
        }
    }

    pub(super) fn of_logs(error: LogError) -> Self {
        match error {
            LogError::Hadoop(error) => Self::of_hadoop(error),
            _ => Self::new(ErrorKind::Unavailable, error),
        }
    }
}
