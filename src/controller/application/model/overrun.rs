//! Telling a run that takes more than its manifest said from one that YARN gave too much.
//!
//! YARN often hands out more containers than were asked for. Spark gives them back two heartbeats
//! later, which is six seconds by default, and may be given others while it still asks for some.
//! So only what every report shows for a whole minute counts as an overrun.

use crate::api::application::{Allocation, Overrun};
use crate::hadoop::yarn::Report;

const WINDOW_MS: i64 = 60_000;
/// One report adds at most this much to the minute, because nothing is known of a longer gap.
const LONGEST_STEP_MS: i64 = 10_000;

/// A series of consecutive reports that all show more than the allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Streak {
    /// The least that any report of the series has shown.
    least: Overrun,
    lasted_ms: i64,
    /// The time of the latest report. It is by YARN's clock, so a report that is read twice counts once.
    latest_ms: i64,
}

impl Streak {
    /// Adds a report to the streak. Returns `None` if the report shows no more than the allocation.
    pub fn after(earlier: Option<Self>, allocation: &Allocation, report: &Report) -> Option<Self> {
        let held = excess(allocation, report)?;
        let latest_ms = report.elapsed_time;
        let Some(earlier) = earlier.filter(|earlier| earlier.proven().is_none()) else {
            return Some(Self { least: held, lasted_ms: 0, latest_ms });
        };
        let least = Overrun {
            memory_mib: earlier.least.memory_mib.min(held.memory_mib),
            cores: earlier.least.cores.min(held.cores),
        };
        let step_ms = latest_ms.saturating_sub(earlier.latest_ms).clamp(0, LONGEST_STEP_MS);
        Some(Self { least, lasted_ms: earlier.lasted_ms + step_ms, latest_ms })
    }

    /// What the run has held throughout a minute, once the streak is that long. The next report then
    /// starts a new streak, so that further growth is noticed too.
    pub fn proven(&self) -> Option<Overrun> {
        if self.lasted_ms >= WINDOW_MS { Some(self.least) } else { None }
    }
}

/// What the run holds, if its memory or its cores exceed the allocation.
fn excess(allocation: &Allocation, report: &Report) -> Option<Overrun> {
    let held = Overrun { memory_mib: report.allocated_mib, cores: report.allocated_cores };
    let is_over = allocation.memory_mib.is_some_and(|planned| held.memory_mib > planned)
        || allocation.cores.is_some_and(|planned| held.cores > planned);
    if is_over { Some(held) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hadoop::yarn::State;

    /// For a job of three containers, and reports as (second, containers): what is proven, and when.
    fn proven(reports: impl IntoIterator<Item = (i64, i64)>) -> Vec<(i64, i64)> {
        let allocation =
            Allocation { memory_mib: Some(3 * 2048), cores: Some(3), ..Allocation::default() };
        let mut streak = None;
        let mut proofs = Vec::new();
        for (second, containers) in reports {
            let report = Report {
                elapsed_time: second * 1000,
                allocated_mib: containers * 2048,
                allocated_cores: containers,
                ..Report::example(State::Running)
            };
            streak = Streak::after(streak, &allocation, &report);
            if let Some(held) = streak.and_then(|streak| streak.proven()) {
                assert_eq!(held.memory_mib, held.cores * 2048);
                proofs.push((second, held.cores));
            }
        }
        proofs
    }

    #[test]
    fn surplus_containers_are_no_overrun_however_often_they_come() {
        let surplus = |second| (second, if second % 10 < 7 { 5 } else { 3 });
        assert_eq!(proven((0..600).map(surplus)), []);
    }

    #[test]
    fn what_is_held_for_a_minute_counts_without_the_surplus_on_top() {
        let containers = |second| if (6..55).contains(&second) { 4 } else { 6 };
        assert_eq!(proven((0..=60).map(|second| (second, containers(second)))), [(60, 4)]);
    }

    #[test]
    fn further_growth_counts_after_a_minute_of_its_own() {
        let growing = |second| (second, if second <= 60 { 4 } else { 9 });
        assert_eq!(proven((0..=121).map(growing)), [(60, 4), (121, 9)]);
    }

    #[test]
    fn a_report_that_is_read_again_proves_nothing() {
        assert_eq!(proven([(20, 4); 100]), []);
    }

    #[test]
    fn neither_an_outage_nor_another_resource_managers_clock_fills_the_minute() {
        assert_eq!(proven([(20, 4), (900, 4), (902, 4), (904, 4)]), []);
        assert_eq!(proven([(900, 4), (20, 4), (22, 4), (904, 4)]), []);
    }

    #[test]
    fn slow_polls_prove_it_with_seven_reports() {
        assert_eq!(proven((0..7).map(|poll| (poll * 45, 4))), [(270, 4)]);
    }
}
