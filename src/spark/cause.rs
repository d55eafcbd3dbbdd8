//! Why a job was refused or failed.

use std::fmt;

use super::Reason;
use crate::text::clip;

const MAX_CAUSE_BYTES: usize = 900;
const MAX_SUBJECT_BYTES: usize = 500;

/// A reason for programs, and a bounded sentence for people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    pub reason: Reason,
    pub message: String,
}

impl Cause {
    pub fn new(reason: Reason, message: impl AsRef<str>) -> Self {
        Self { reason, message: clip(message.as_ref(), MAX_CAUSE_BYTES) }
    }

    /// `origin` is the place in the manifest; `problem` says what is wrong and what to do.
    pub fn invalid(origin: &str, problem: impl fmt::Display) -> Self {
        Self::about(Reason::InvalidSpec, origin, problem)
    }

    /// A long `subject` loses its middle: its start names the field, and its end the entry.
    pub fn about(reason: Reason, subject: &str, problem: impl fmt::Display) -> Self {
        if subject.len() <= MAX_SUBJECT_BYTES {
            return Self::new(reason, format!("{subject}: {problem}"));
        }
        let end = &subject[subject.ceil_char_boundary(subject.len() - MAX_SUBJECT_BYTES / 2)..];
        Self::new(reason, format!("{}{end}: {problem}", clip(subject, MAX_SUBJECT_BYTES / 2)))
    }
}
