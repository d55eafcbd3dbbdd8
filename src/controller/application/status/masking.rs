//! Keeping a job's secret values out of the messages in its status.

use std::sync::Arc;

use crate::api::application::SparkApplicationStatus as Status;
use crate::spark::Masks;

/// What the status shows in place of text that cannot be masked.
pub const WITHHELD: &str =
    "withheld, because the job's secret values cannot be read from HDFS to be masked";

/// What is known of the secret values of a run that has some.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Masking {
    Known(Arc<Masks>),
    /// The values cannot be read, so everything that the job wrote is withheld.
    Unknown,
}

impl Masking {
    /// Masks each message in `status` that can quote the job. A message that `before` has too was
    /// masked when it was first written, and stays as it is.
    pub fn apply(&self, before: &Status, status: &mut Status) {
        let already_written = failure_messages(before);
        let mask = |message: &mut String| {
            if !already_written.contains(&message.as_str()) {
                *message = match self {
                    Self::Known(masks) => masks.message(message),
                    Self::Unknown => WITHHELD.to_owned(),
                };
            }
        };

        for attempt in &mut status.attempts {
            if let Some(cause) = &mut attempt.cause {
                mask(&mut cause.message);
            }
        }
        // Without an attempt nothing of the job has run, so the message cannot quote it.
        if !status.attempts.is_empty()
            && let Some(current) = &mut status.application_state
            && let Some(message) = &mut current.error_message
        {
            mask(message);
        }
    }
}

fn failure_messages(status: &Status) -> Vec<&str> {
    let mut messages = Vec::new();
    for attempt in &status.attempts {
        if let Some(cause) = &attempt.cause {
            messages.push(cause.message.as_str());
        }
    }
    if let Some(current) = &status.application_state
        && let Some(message) = &current.error_message
    {
        messages.push(message);
    }
    messages
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::application::{Attempt, AttemptCause, State};
    use crate::spark::Reason;

    fn failed_with(message: &str) -> Status {
        let cause = AttemptCause { reason: "UserException".into(), message: message.into() };
        let attempt = Attempt { cause: Some(cause), ..Attempt::default() };
        let mut status = Status { attempts: vec![attempt], ..Status::default() };
        status.set_state(State::Failing, Reason::UserException, message);
        status
    }

    #[test]
    fn new_messages_are_masked_or_else_withheld() {
        let mut masks = Masks::default();
        masks.add("hunter2");
        for (masking, expected) in
            [(Masking::Known(Arc::new(masks)), "bad password *****"), (Masking::Unknown, WITHHELD)]
        {
            let mut status = failed_with("bad password hunter2");
            masking.apply(&Status::default(), &mut status);
            assert_eq!(status, failed_with(expected));
        }
    }

    #[test]
    fn a_message_that_was_masked_before_is_not_withheld_later() {
        let before = failed_with("bad password *****");
        let mut status = before.clone();
        Masking::Unknown.apply(&before, &mut status);
        assert_eq!(status, before);
    }

    #[test]
    fn the_failure_of_a_job_that_never_ran_is_not_withheld() {
        let mut status = Status { attempts: Vec::new(), ..failed_with("no such queue") };
        Masking::Unknown.apply(&Status::default(), &mut status);
        assert_eq!(status.application_state.unwrap().text(), "no such queue");
    }
}
