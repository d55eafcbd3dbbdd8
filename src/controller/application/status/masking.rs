//! Keeping a job's secret values out of its status.

use std::sync::Arc;

use crate::api::application::SparkApplicationStatus;
use crate::spark::Masks;

pub const WITHHELD: &str =
    "withheld, because the job's secret values cannot be read from HDFS to be masked";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Masking {
    Known(Arc<Masks>),
    /// The job has secrets, and which they are cannot be found out.
    Unknown,
}

impl Masking {
    /// Covers each message that can quote the job, unless it is the same in `before`.
    pub fn apply(&self, before: &SparkApplicationStatus, status: &mut SparkApplicationStatus) {
        let mut written: Vec<&str> = before
            .attempts
            .iter()
            .filter_map(|attempt| Some(attempt.cause.as_ref()?.message.as_str()))
            .collect();
        written.extend(
            before.application_state.as_ref().and_then(|state| state.error_message.as_deref()),
        );

        // Without an attempt, nothing of the job has run.
        let quotes_job = !status.attempts.is_empty();
        let failure = status
            .application_state
            .as_mut()
            .and_then(|state| state.error_message.as_mut())
            .filter(|_| quotes_job);
        let causes = status
            .attempts
            .iter_mut()
            .filter_map(|attempt| Some(&mut attempt.cause.as_mut()?.message));
        for message in causes.chain(failure).filter(|message| !written.contains(&message.as_str()))
        {
            *message = match self {
                Self::Known(masks) => masks.message(message),
                Self::Unknown => WITHHELD.to_owned(),
            };
        }
    }
}
