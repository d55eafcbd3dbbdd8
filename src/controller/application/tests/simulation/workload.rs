//! What the job of a history does besides running: its secrets, its logs and the containers it holds.

use super::universe::Random;
use crate::api::application::Allocation;
use crate::api::quota::OverrunPolicy;

const DECLARED_CONTAINERS: i64 = 3;
/// A report's elapsed time runs this much faster than the history's clock, so that the minute which
/// proves an overrun fits into a history.
const TIME_LAPSE: i64 = 20;
const SURPLUS_MS: i64 = 50_000;

#[derive(Clone, Copy, Debug)]
pub struct Workload {
    /// Whether the job has secret values, whose masks are stored beside its staging directory.
    pub has_secrets: bool,
    /// Whether YARN ever aggregates the job's logs.
    pub gets_logs: bool,
    pub demand: Demand,
    pub overrun_policy: OverrunPolicy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    AsDeclared,
    /// YARN hands the job too many containers, which it gives back in less than a minute.
    BriefSurplus,
    /// The job's code asks for more than its manifest says.
    Overrun,
}

impl Workload {
    pub fn random(random: &mut Random, is_client: bool) -> Self {
        let demand = match random.below(6) {
            0 => Demand::BriefSurplus,
            1 => Demand::Overrun,
            _ => Demand::AsDeclared,
        };
        Self {
            has_secrets: random.below(3) == 0 && !is_client,
            gets_logs: random.below(4) > 0,
            demand,
            overrun_policy: [OverrunPolicy::Flag, OverrunPolicy::Kill][random.below(2)],
        }
    }

    /// What the manifest comes to. Each container has one core.
    pub fn allocation() -> Allocation {
        Allocation { cores: Some(DECLARED_CONTAINERS), ..Allocation::default() }
    }

    pub fn elapsed_ms(received_ms: i64, now_ms: i64) -> i64 {
        (now_ms - received_ms) * TIME_LAPSE
    }

    /// How many containers a run holds at that elapsed time.
    pub fn containers(self, elapsed_ms: i64) -> i64 {
        match self.demand {
            Demand::BriefSurplus if elapsed_ms < SURPLUS_MS => DECLARED_CONTAINERS + 2,
            Demand::Overrun => DECLARED_CONTAINERS + 2,
            Demand::BriefSurplus | Demand::AsDeclared => DECLARED_CONTAINERS,
        }
    }
}
