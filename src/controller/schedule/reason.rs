//! The reasons that a schedule's conditions show.

use strum::{Display, EnumIter};

/// The reason of a schedule's `Ready` condition, and of `Stalled` while that is present.
///
/// Users match on these names, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter)]
pub enum ScheduleReason {
    /// The schedule waits for its next tick.
    Scheduled,
    /// `spec.suspend` is set.
    Suspended,
    /// A tick is due, and `concurrencyPolicy` makes it wait until an earlier job has ended.
    WaitingForEarlierRun,
    /// The spec cannot be read, or the schedule never ticks.
    InvalidSchedule,
    /// The API server refuses to create the job, for instance because of an admission policy.
    JobRefused,
}

impl ScheduleReason {
    /// Whether the schedule can create no job until somebody mends the cause.
    pub fn is_stalled(self) -> bool {
        match self {
            Self::InvalidSchedule | Self::JobRefused => true,
            Self::Scheduled | Self::Suspended | Self::WaitingForEarlierRun => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use strum::IntoEnumIterator;

    use super::*;

    #[test]
    fn every_reason_of_a_schedule_has_a_row_in_the_docs() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/schedules.md");
        let page = std::fs::read_to_string(path).unwrap();
        for reason in ScheduleReason::iter() {
            let row = format!("\n| `{reason}` |");
            assert!(page.contains(&row), "docs/schedules.md does not explain {reason}");
        }
    }
}
