//! Which run a driver's Pod was created for. All of a job's Pods have the same name, so a new run may
//! find an earlier Pod in its way.

use std::cmp::Ordering;

/// Origins are ordered by age: an earlier resource's Pods come first, then by run and generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PodOrigin {
    /// The Pod belongs to a deleted SparkApplication that had the same name.
    EarlierResource,
    /// The Pod was created for this run of this resource, from this generation of the spec.
    Run { number: i64, generation: i64 },
}

/// What to do with an existing Pod that has the name of the one that is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExistingPod {
    /// An earlier reconcile created the very Pod that is needed.
    Adopt,
    /// The Pod is left over from an earlier run or spec.
    Remove,
    /// The Pod is newer than this reconcile's view of the job, so the reconcile must not go on.
    Yield,
}

impl ExistingPod {
    pub fn decide(found: PodOrigin, needed: PodOrigin) -> Self {
        match found.cmp(&needed) {
            Ordering::Less => Self::Remove,
            Ordering::Equal => Self::Adopt,
            Ordering::Greater => Self::Yield,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_pod_is_removed_and_a_newer_one_wins() {
        let run = |number, generation| PodOrigin::Run { number, generation };
        let cases = [
            (PodOrigin::EarlierResource, ExistingPod::Remove),
            (run(1, 9), ExistingPod::Remove),
            (run(2, 4), ExistingPod::Remove),
            (run(2, 5), ExistingPod::Adopt),
            (run(2, 6), ExistingPod::Yield),
            (run(3, 1), ExistingPod::Yield),
        ];
        for (found, expected) in cases {
            assert_eq!(ExistingPod::decide(found, run(2, 5)), expected, "{found:?}");
        }
    }
}
