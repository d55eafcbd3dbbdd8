//! Holding a job against a quota. Pure.

use super::{SparkQuotaSpec, Used};
use crate::api::application::Allocation;
use crate::hadoop::yarn::QueueName;
use crate::spark::units::{MIB, parse_size, spell_mib};
use crate::spark::{Cause, Reason};

/// Stands for a figure without a bound, which is over any limit.
const UNBOUNDED: i64 = i64::MAX;

/// What some runs take together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub memory_mib: i64,
    pub cores: i64,
    pub applications: i64,
}

/// Where and for how long a job asks to run.
pub struct Placement<'a> {
    pub queue: &'a str,
    pub priority: Option<i32>,
    pub active_deadline_seconds: Option<i64>,
}

impl Usage {
    pub fn of(allocation: &Allocation) -> Self {
        let seen = allocation.overrun.unwrap_or_default();
        Self {
            memory_mib: allocation.memory_mib.unwrap_or(UNBOUNDED).max(seen.memory_mib),
            cores: allocation.cores.unwrap_or(UNBOUNDED).max(seen.cores),
            applications: 1,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            memory_mib: self.memory_mib.saturating_add(other.memory_mib),
            cores: self.cores.saturating_add(other.cores),
            applications: self.applications.saturating_add(other.applications),
        }
    }

    pub fn shown(self) -> Used {
        Used {
            memory: (self.memory_mib != UNBOUNDED).then(|| memory(self.memory_mib)),
            cores: Some(self.cores).filter(|cores| *cores != UNBOUNDED),
            applications: self.applications,
        }
    }
}

impl From<&Used> for Usage {
    fn from(used: &Used) -> Self {
        Self {
            memory_mib: mebibytes(&used.memory).unwrap_or(UNBOUNDED),
            cores: used.cores.unwrap_or(UNBOUNDED),
            applications: used.applications,
        }
    }
}

impl SparkQuotaSpec {
    /// Memory in MiB, cores and applications.
    pub fn totals(&self) -> [Option<i64>; 3] {
        let total = &self.total;
        [mebibytes(&total.memory), total.cores.map(i64::from), total.applications.map(i64::from)]
    }

    /// Fails if the job could not run even with the namespace to itself.
    pub fn check_size(&self, name: &str, job: &Allocation) -> Result<(), Cause> {
        let (each, [total_memory, total_cores, _]) = (&self.per_application, self.totals());
        let limits = [
            ("perApplication", "executors", job.executors, each.executors.map(i64::from)),
            ("perApplication", "memory", job.memory_mib, mebibytes(&each.memory)),
            ("perApplication", "cores", job.cores, each.cores.map(i64::from)),
            ("perApplication", "gpus", job.gpus, each.gpus.map(i64::from)),
            ("total", "memory", job.memory_mib, total_memory),
            ("total", "cores", job.cores, total_cores),
        ];
        for (scope, what, asked, limit) in limits {
            let Some(limit) = limit.filter(|limit| asked.is_none_or(|asked| asked > *limit)) else {
                continue;
            };
            let allows =
                format!("SparkQuota {name} allows {} (spec.{scope}.{what})", spell(what, limit));
            return Err(exceeded(match asked {
                Some(asked) => format!(
                    "the job asks for {}, and {allows}; use fewer or smaller executors",
                    spell(what, asked)
                ),
                None => format!(
                    "the job's dynamic allocation has no maximum, and {allows}; set spec.dynamicAllocation.maxExecutors"
                ),
            }));
        }
        Ok(())
    }

    pub fn check_placement(&self, name: &str, job: &Placement) -> Result<(), Cause> {
        let (queues, queue) = (&self.queues, job.queue);
        if !queues.is_empty()
            && !queues.iter().any(|allowed| QueueName::new(allowed).is_same_as(queue))
        {
            let allowed = queues.join(", ");
            return Err(exceeded(format!(
                "spec.queue: the job asks for {queue}, and SparkQuota {name} allows only {allowed}"
            )));
        }
        let limits = [
            ("priority", job.priority.map(i64::from), self.max_priority.map(i64::from)),
            (
                "activeDeadlineSeconds",
                job.active_deadline_seconds,
                self.max_active_deadline_seconds,
            ),
        ];
        for (field, asked, limit) in limits {
            if let Some((asked, limit)) = asked.zip(limit).filter(|(asked, limit)| asked > limit) {
                return Err(exceeded(format!(
                    "spec.{field}: the job asks for {asked}, and SparkQuota {name} allows {limit}; lower it"
                )));
            }
        }
        Ok(())
    }

    /// Why `job` has no room beside `used`. It leaves out what is used, which changes all the time.
    pub fn shortage(&self, name: &str, used: Usage, job: Usage) -> Option<String> {
        let [memory, cores, applications] = self.totals();
        let all = used.plus(job);
        let figures = [
            ("applications", all.applications, job.applications, applications),
            ("memory", all.memory_mib, job.memory_mib, memory),
            ("cores", all.cores, job.cores, cores),
        ];
        figures.into_iter().find_map(|(what, needed, own, limit)| {
            let limit = spell(what, limit.filter(|limit| needed > *limit)?);
            Some(format!(
                "SparkQuota {name} allows {limit} in all, which leaves no room for this job's {}",
                spell(what, own)
            ))
        })
    }
}

fn exceeded(message: String) -> Cause {
    Cause::new(Reason::QuotaExceeded, message)
}

/// The schema has checked it; anything else allows nothing.
fn mebibytes(size: &Option<String>) -> Option<i64> {
    let bytes = parse_size(size.as_ref()?, MIB).unwrap_or(0);
    (bytes / MIB).try_into().ok()
}

fn memory(mebibytes: i64) -> String {
    spell_mib(mebibytes.unsigned_abs())
}

fn spell(what: &str, amount: i64) -> String {
    match what {
        "memory" => format!("{} of memory", memory(amount)),
        _ if amount == 1 => format!("1 {}", what.trim_end_matches('s')),
        _ => format!("{amount} {what}"),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    fn refusal(quota: Value, job: Value) -> String {
        let quota: SparkQuotaSpec = from_value(quota).unwrap();
        let checked = quota.check_size("team", &from_value(job).unwrap());
        checked.err().map(|cause| cause.message).unwrap_or_default()
    }

    #[test]
    fn a_refusal_names_the_amount_the_limit_and_the_quota() {
        let job = json!({"memoryMiB": 6144, "cores": 3, "executors": 2, "gpus": 0});
        let exact =
            json!({"perApplication": {"memory": "6g", "cores": 3, "executors": 2, "gpus": 0}});
        assert_eq!(refusal(exact, job.clone()), "");
        assert_eq!(
            refusal(json!({"total": {"memory": "5.5Gi"}}), job),
            "the job asks for 6Gi of memory, and SparkQuota team allows 5632Mi of memory (spec.total.memory); use fewer or smaller executors"
        );
    }

    #[test]
    fn a_job_without_a_bound_is_over_any_limit_on_its_size() {
        let unbounded = json!({"gpus": 0});
        assert!(
            refusal(json!({"total": {"cores": 999_999}}), unbounded.clone())
                .contains("maxExecutors")
        );
        assert_eq!(
            refusal(
                json!({"total": {"applications": 1}, "perApplication": {"gpus": 0}}),
                unbounded
            ),
            ""
        );
    }
}
