//! Who may start, and who waits behind whom. Pure.
//!
//! Nobody passes a job that waits for room, so a large job cannot starve.

use k8s_openapi::jiff::Timestamp;

use crate::api::application::Allocation;
use crate::api::quota::{SparkQuotaSpec, Usage};

pub struct Quota {
    pub name: String,
    pub spec: SparkQuotaSpec,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    /// As its spec names it.
    pub cluster: Option<String>,
    pub priority: i32,
    pub due: Timestamp,
    pub standing: Standing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It has been admitted, and its run has not ended.
    Holding(Usage),
    Asking(Allocation),
    /// It is about to ask.
    Unsized,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Go,
    /// An earlier job has yet to ask.
    Undecided,
    Waits(Place),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// From 1.
    pub number: i64,
    pub message: String,
}

#[derive(Debug)]
pub struct Line {
    pub used: Usage,
    /// For those that ask, in their order.
    pub verdicts: Vec<(String, Verdict)>,
}

pub fn line_up(quotas: &[Quota], mut members: Vec<Member>) -> Line {
    // Kubernetes keeps times in whole seconds. Within one, `job-9` comes before `job-10`.
    members.sort_by_cached_key(|member| {
        (-i64::from(member.priority), member.due, member.name.len(), member.name.clone())
    });
    let used = members.iter().fold(Usage::default(), |used, member| match member.standing {
        Standing::Holding(usage) => used.plus(usage),
        _ => used,
    });

    let (mut promised, mut verdicts, mut waiting) = (used, Vec::new(), 0);
    let mut unsized_on = Vec::new();
    for member in members {
        let job = match member.standing {
            Standing::Asking(job) => job,
            Standing::Holding(_) => continue,
            Standing::Unsized if unsized_on.contains(&member.cluster) => continue,
            Standing::Unsized => {
                unsized_on.push(member.cluster);
                continue;
            }
        };
        let usage = Usage::of(&job);
        let shortage =
            quotas.iter().find_map(|quota| quota.spec.shortage(&quota.name, promised, usage));
        let verdict =
            if quotas.iter().any(|quota| quota.spec.check_size(&quota.name, &job).is_err()) {
                // A quota was lowered. It goes on to be refused, instead of blocking the line for good.
                Verdict::Go
            } else if shortage.is_some() || waiting > 0 {
                waiting += 1;
                let why = shortage.unwrap_or_else(|| {
                    "an earlier job waits for room in the namespace's SparkQuota".into()
                });
                Verdict::Waits(Place {
                    number: waiting,
                    message: format!("place {waiting} in line: {why}"),
                })
            } else {
                promised = promised.plus(usage);
                // Only on its own cluster, so that one that is away holds up no other.
                if unsized_on.contains(&member.cluster) { Verdict::Undecided } else { Verdict::Go }
            };
        verdicts.push((member.name, verdict));
    }
    Line { used, verdicts }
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

    /// Under a quota of 10 GiB, of which 4 are used.
    fn verdicts(mut members: Vec<Member>) -> Vec<String> {
        let spec = serde_json::from_str(r#"{"total": {"memory": "10Gi"}}"#).unwrap();
        members.push(member("running", Standing::Holding(Usage::of(&size(4)))));
        let line = line_up(&[Quota { name: "team".into(), spec }], members);
        let short = |(name, verdict): (String, Verdict)| match verdict {
            Verdict::Waits(place) => format!("{name} {}", place.number),
            other => format!("{name} {other:?}"),
        };
        line.verdicts.into_iter().map(short).collect()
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
    fn a_small_job_does_not_pass_a_large_one_unless_that_can_never_fit() {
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
