//! Why a job was refused or failed.

use std::fmt;

use super::Reason;
use crate::text::clip;

const MAX_CAUSE_BYTES: usize = 900;
const MAX_SUBJECT_BYTES: usize = 500;

/// A failure, as a reason for programs to match on and a message of bounded length for people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    pub reason: Reason,
    pub message: String,
}

impl Cause {
    pub fn new(reason: Reason, message: impl AsRef<str>) -> Self {
        Self { reason, message: clip(message.as_ref(), MAX_CAUSE_BYTES) }
    }

    /// An `InvalidSpec` failure. `origin` is the place in the manifest, and `problem` says what is
    /// wrong there and what to do about it.
    pub fn invalid(origin: &str, problem: impl fmt::Display) -> Self {
        Self::about(Reason::InvalidSpec, origin, problem)
    }

    /// A failure with the message `subject: problem`.
    ///
    /// A long `subject` is shortened in the middle, because its start names the field and its end
    /// names the file.
    pub fn about(reason: Reason, subject: &str, problem: impl fmt::Display) -> Self {
        if subject.len() <= MAX_SUBJECT_BYTES {
            return Self::new(reason, format!("{subject}: {problem}"));
        }
        let half = MAX_SUBJECT_BYTES / 2;
        let start = clip(subject, half);
        let end = &subject[subject.ceil_char_boundary(subject.len() - half)..];
        Self::new(reason, format!("{start}{end}: {problem}"))
    }
}
