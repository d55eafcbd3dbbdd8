//! The queue of one namespace: which jobs may start, and which wait in what position. This file
//! uses no I/O and no clock.
//!
//! Jobs are ordered by priority, then by the time at which they became due, and then by name. No
//! job overtakes one that waits for room, so small jobs cannot starve a large one.

use k8s_openapi::jiff::Timestamp;

use crate::api::application::Allocation;
use crate::api::quota::{SparkQuotaSpec, Usage};

/// A SparkQuota whose spec could be read.
pub struct Quota {
    pub name: String,
    pub spec: SparkQuotaSpec,
}

/// A job that uses some of its namespace's quotas, or that wants to.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    /// The job's `spec.cluster`, so `None` stands for the default cluster.
    pub cluster: Option<String>,
    pub priority: i32,
    /// When the job's run became due.
    pub due: Timestamp,
    pub standing: Standing,
}

/// What a job holds of the quotas, or asks of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// The job has been admitted, and its run has not ended.
    Holding(Usage),
    /// The job asks to be admitted with this size.
    Asking(Allocation),
    /// The job wants to start, but its size has not been worked out yet.
    Unsized,
}

/// The answer to a job that asks to be admitted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The job may start.
    Go,
    /// The job would fit, but a job ahead of it is still unsized and may need the room.
    Undecided,
    /// The job must wait for room.
    Waits(Position),
}

/// The position of a waiting job, as its status shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    /// The value of `status.placeInLine`. The first waiting job has 1.
    pub number: i64,
    pub message: String,
}

/// The state of a namespace's queue.
#[derive(Debug)]
pub struct Queue {
    /// What the admitted jobs hold together.
    pub used: Usage,
    /// The name and verdict of each job that asks to be admitted, in the queue's order.
    pub verdicts: Vec<(String, Verdict)>,
}

impl Queue {
    /// Orders a namespace's jobs, and decides for each one that asks whether it fits `quotas`.
    pub fn new(quotas: &[Quota], mut members: Vec<Member>) -> Self {
        // Kubernetes keeps times in whole seconds, so ties are common. Shorter names go first, so
        // that `job-9` comes before `job-10`.
        members.sort_by_cached_key(|member| {
            (-i64::from(member.priority), member.due, member.name.len(), member.name.clone())
        });
        let mut used = Usage::default();
        for member in &members {
            if let Standing::Holding(usage) = member.standing {
                used = used.plus(usage);
            }
        }

        // `promised` also counts the jobs that fit and are further ahead in the queue.
        let mut promised = used;
        let mut waiting = 0;
        let mut clusters_with_unsized = Vec::new();
        let mut verdicts = Vec::new();
        for member in members {
            let allocation = match member.standing {
                Standing::Asking(allocation) => allocation,
                Standing::Holding(_) => continue,
                Standing::Unsized => {
                    if !clusters_with_unsized.contains(&member.cluster) {
                        clusters_with_unsized.push(member.cluster);
                    }
                    continue;
                }
            };
            let usage = Usage::of(&allocation);
            let shortage =
                quotas.iter().find_map(|quota| quota.spec.shortage(&quota.name, promised, usage));
            let can_never_fit =
                quotas.iter().any(|quota| quota.spec.check_size(&quota.name, &allocation).is_err());
            let verdict = if can_never_fit {
                // A quota was lowered while the job waited. The job is woken so that its reconcile
                // refuses it, or it would block the queue forever.
                Verdict::Go
            } else if shortage.is_some() || waiting > 0 {
                waiting += 1;
                let why = shortage.unwrap_or_else(|| {
                    "an earlier job waits for room in the namespace's SparkQuota".into()
                });
                let message = format!("place {waiting} in line: {why}");
                Verdict::Waits(Position { number: waiting, message })
            } else {
                promised = promised.plus(usage);
                // An unsized job delays only the jobs on its own cluster. Otherwise the outage of
                // one cluster would delay the jobs on all others.
                if clusters_with_unsized.contains(&member.cluster) {
                    Verdict::Undecided
                } else {
                    Verdict::Go
                }
            };
            verdicts.push((member.name, verdict));
        }
        Self { used, verdicts }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size(gibibytes: i64) -> Allocation {
        Allocation { memory_mib: Some(gibibytes * 1024), cores: Some(1), ..Allocation::default() }
    }

    fn member(name: &str, standing: Standing) -> Member {
        Member {
            name: name.into(),
            cluster: None,
            priority: 0,
            due: Timestamp::UNIX_EPOCH,
            standing,
        }
    }

    fn asking(name: &str, gibibytes: i64) -> Member {
        member(name, Standing::Asking(size(gibibytes)))
    }

    /// Each job's verdict or position under a quota of 10 GiB, of which 4 are used.
    fn verdicts(mut members: Vec<Member>) -> Vec<String> {
        let spec = serde_json::from_str(r#"{"total": {"memory": "10Gi"}}"#).unwrap();
        members.push(member("running", Standing::Holding(Usage::of(&size(4)))));
        let queue = Queue::new(&[Quota { name: "team".into(), spec }], members);
        let short = |(name, verdict): (String, Verdict)| match verdict {
            Verdict::Waits(position) => format!("{name} {}", position.number),
            other => format!("{name} {other:?}"),
        };
        queue.verdicts.into_iter().map(short).collect()
    }

    #[test]
    fn priority_comes_first_then_age_then_the_name() {
        let later = Timestamp::from_second(1).unwrap();
        let members = vec![
            Member { due: later, ..asking("a", 3) },
            asking("job-10", 3),
            asking("job-9", 3),
            Member { due: later, priority: 1, ..asking("urgent", 3) },
        ];
        assert_eq!(verdicts(members), ["urgent Go", "job-9 Go", "job-10 1", "a 2"]);
    }

    #[test]
    fn a_small_job_does_not_overtake_a_large_one_unless_that_can_never_fit() {
        assert_eq!(verdicts(vec![asking("a", 8), asking("b", 1)]), ["a 1", "b 2"]);
        assert_eq!(verdicts(vec![asking("a", 11), asking("b", 1)]), ["a Go", "b Go"]);
    }

    #[test]
    fn a_job_of_unknown_size_holds_up_only_later_ones_on_its_cluster() {
        let elsewhere = Member { cluster: Some("other".into()), ..asking("d", 1) };
        let members =
            vec![asking("a", 1), member("b", Standing::Unsized), asking("c", 1), elsewhere];
        assert_eq!(verdicts(members), ["a Go", "c Undecided", "d Go"]);
    }
}
