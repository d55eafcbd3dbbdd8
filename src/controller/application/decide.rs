//! Chooses the next step from the status and from what was observed. No I/O, and no clock.

use std::sync::Arc;

use crate::api::application::{SparkApplicationStatus, State};
use crate::controller::obstacle::Obstacle;
use crate::hadoop::yarn::Report;
use crate::submit::Sighting;

#[derive(Clone, Debug)]
pub struct Observed {
    pub generation: i64,
    pub is_deleted: bool,
    pub has_finalizer: bool,
    /// Whether the cluster is defined and its configuration can be used.
    pub cluster: Reach,
    /// Whether its ResourceManager answers.
    pub yarn: Reach,
    /// What YARN says about the run, when [`needs_sighting`] or [`needs_proof`] and YARN answers.
    pub sighting: Option<Sighting>,
}

#[derive(Clone, Debug)]
pub enum Reach {
    /// It will be known in a moment, and the job is woken then.
    Unknown,
    Blocked(Obstacle),
    Open,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Write nothing, and wait to be woken.
    Wait,
    /// Say what is in the way, and keep the last known state.
    Hold(Obstacle),
    /// Nothing is left to do but note the spec's generation.
    Rest,
    AddFinalizer,
    RemoveFinalizer,
    /// Take a new id and submit.
    Start,
    /// Submit under the recorded id, which YARN has provably never received.
    SendAgain,
    /// Give up an id that was never sent.
    Release,
    /// Forget a submission that failed, so that the corrected spec is tried.
    Reopen,
    /// Mirror YARN's report into the status.
    Follow(Arc<Report>),
    Kill,
    /// The run has ended, and belonged to another user than was meant.
    Misowned(Arc<Report>),
    /// The run may have started, and its outcome cannot be known.
    Lose,
    /// The recorded id is somebody else's.
    Disown,
    /// Collect the logs, remove the staged files and declare the outcome.
    Finish,
    RemoveStaging,
}

/// Whether YARN may have a run for this job that is not known to have ended.
pub fn needs_sighting(status: &SparkApplicationStatus) -> bool {
    let may_be_sent = status.submission.as_ref().is_some_and(|submission| submission.sends > 0);
    match status.state() {
        State::Pending => may_be_sent,
        State::Submitted | State::Running => true,
        _ => false,
    }
}

/// Whether the logs or files of the recorded run are yet to be touched, although it is not followed.
pub fn needs_proof(status: &SparkApplicationStatus) -> bool {
    status.submission.is_some()
        && !needs_sighting(status)
        && (!status.state().is_finished() || status.is_cleanup_pending())
}

pub fn decide(status: &SparkApplicationStatus, observed: &Observed) -> Step {
    if needs_sighting(status) {
        return match &observed.sighting {
            Some(sighting) => with_sighting(status, observed, sighting),
            None => once_open(&observed.yarn, Step::Wait),
        };
    }
    if observed.sighting == Some(Sighting::Foreign) {
        return Step::Disown;
    }
    if observed.is_deleted {
        return let_go(status, observed);
    }
    match status.state() {
        State::Pending if status.submission.is_some() => {
            once_open(&observed.cluster, Step::Release)
        }
        // The finalizer comes first, so that no run can exist without it.
        State::Pending if !observed.has_finalizer => once_open(&observed.yarn, Step::AddFinalizer),
        State::Pending => once_open(&observed.yarn, Step::Start),
        state if !state.is_finished() || status.is_cleanup_pending() => {
            once_open(&observed.cluster, Step::Finish)
        }
        State::SubmissionFailed if is_corrected(status, observed) => Step::Reopen,
        // Without it, a finished job can be deleted even when the operator is gone.
        _ if observed.has_finalizer => Step::RemoveFinalizer,
        _ => Step::Rest,
    }
}

fn with_sighting(
    status: &SparkApplicationStatus,
    observed: &Observed,
    sighting: &Sighting,
) -> Step {
    let is_unconfirmed = status.state() == State::Pending;
    let is_misowned = |report: &Report| {
        is_unconfirmed && !report.user.is_empty() && status.user.as_ref() != Some(&report.user)
    };
    match sighting {
        Sighting::Foreign => Step::Disown,
        Sighting::Found(report) if is_misowned(report) && report.state.has_ended() => {
            Step::Misowned(report.clone())
        }
        Sighting::Found(report) if is_misowned(report) => Step::Kill,
        Sighting::Found(report) if observed.is_deleted && !report.state.has_ended() => Step::Kill,
        // Somebody removed it, or the resource was restored without it.
        Sighting::Found(_) if !observed.has_finalizer && !observed.is_deleted => Step::AddFinalizer,
        // A restart would still make YARN drop it, so it must stay unconfirmed.
        Sighting::Found(report) if !report.state.is_saved() => Step::Wait,
        Sighting::Found(report) => Step::Follow(report.clone()),
        // YARN is asked again after the files are gone, in case a request arrived just before.
        Sighting::NeverReceived | Sighting::Forgotten if observed.is_deleted => {
            let_go(status, observed)
        }
        Sighting::NeverReceived if is_unconfirmed && !observed.has_finalizer => Step::AddFinalizer,
        Sighting::NeverReceived if is_unconfirmed => Step::SendAgain,
        Sighting::NeverReceived | Sighting::Forgotten => Step::Lose,
    }
}

/// For a deleted resource without a live run.
fn let_go(status: &SparkApplicationStatus, observed: &Observed) -> Step {
    if status.is_cleanup_pending() {
        once_open(&observed.cluster, Step::RemoveStaging)
    } else if observed.has_finalizer {
        Step::RemoveFinalizer
    } else {
        Step::Wait
    }
}

fn is_corrected(status: &SparkApplicationStatus, observed: &Observed) -> bool {
    let submitted = status.submission.as_ref().map(|submission| submission.generation);
    submitted.or(status.observed_generation).is_some_and(|failed| observed.generation > failed)
}

fn once_open(reach: &Reach, step: Step) -> Step {
    match reach {
        Reach::Unknown => Step::Wait,
        Reach::Blocked(obstacle) => Step::Hold(obstacle.clone()),
        Reach::Open => step,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::application::Submission;
    use crate::hadoop::yarn;

    const STATES: [State; 8] = [
        State::Pending,
        State::Submitted,
        State::Running,
        State::Succeeding,
        State::Failing,
        State::Completed,
        State::Failed,
        State::SubmissionFailed,
    ];

    fn status(state: State, sends: Option<i32>) -> SparkApplicationStatus {
        let submission =
            sends.map(|sends| Submission { generation: 1, sends, ..Submission::default() });
        let mut status = SparkApplicationStatus {
            observed_generation: Some(1),
            submission,
            ..Default::default()
        };
        status.set_state(state, "", "");
        status
    }

    fn healthy() -> Observed {
        Observed {
            generation: 1,
            is_deleted: false,
            has_finalizer: true,
            cluster: Reach::Open,
            yarn: Reach::Open,
            sighting: None,
        }
    }

    fn seeing(sighting: Sighting) -> Observed {
        Observed { sighting: Some(sighting), ..healthy() }
    }

    fn found(state: yarn::State) -> Sighting {
        Sighting::Found(Arc::new(Report::example(state)))
    }

    fn outage() -> Obstacle {
        Obstacle::cluster_not_found("away")
    }

    /// Every status with every observation that can go with it.
    fn all_cases() -> Vec<(SparkApplicationStatus, Observed, Step)> {
        let mut sightings = vec![
            None,
            Some(Sighting::Foreign),
            Some(Sighting::NeverReceived),
            Some(Sighting::Forgotten),
        ];
        sightings.extend(
            [yarn::State::NewSaving, yarn::State::Running, yarn::State::Killed]
                .map(|state| Some(found(state))),
        );
        let mut cases = Vec::new();
        for (state, sends) in STATES
            .into_iter()
            .flat_map(|state| [None, Some(0), Some(1)].map(|sends| (state, sends)))
        {
            for (sighting, flags) in
                sightings.iter().flat_map(|sighting| (0..32).map(move |flags| (sighting, flags)))
            {
                let flag = |bit: u8| flags & (1 << bit) != 0;
                let mut status = status(state, sends);
                status
                    .submission
                    .iter_mut()
                    .for_each(|submission| submission.cleanup_pending = flag(0));
                let observed = Observed {
                    generation: if flag(1) { 2 } else { 1 },
                    is_deleted: flag(2),
                    has_finalizer: flag(3),
                    yarn: if flag(4) { Reach::Open } else { Reach::Blocked(outage()) },
                    sighting: sighting.clone().filter(|_| flag(4) && needs_sighting(&status)),
                    ..healthy()
                };
                let step = decide(&status, &observed);
                cases.push((status, observed, step));
            }
        }
        cases
    }

    #[test]
    fn nothing_is_submitted_unless_no_run_can_exist_and_the_finalizer_does() {
        for (status, observed, step) in all_cases() {
            let may_submit =
                status.state() == State::Pending && observed.has_finalizer && !observed.is_deleted;
            match step {
                Step::Start => assert!(may_submit && status.submission.is_none()),
                Step::SendAgain => {
                    assert!(may_submit && observed.sighting == Some(Sighting::NeverReceived))
                }
                Step::Release => assert_eq!(status.submission.unwrap().sends, 0),
                Step::Reopen => assert!(
                    status.state() == State::SubmissionFailed && !status.is_cleanup_pending()
                ),
                _ => {}
            }
        }
    }

    #[test]
    fn the_finalizer_outlasts_the_run_and_its_files() {
        for (status, observed, step) in all_cases() {
            let is_gone =
                matches!(observed.sighting, Some(Sighting::NeverReceived | Sighting::Forgotten));
            if matches!(step, Step::RemoveFinalizer | Step::RemoveStaging | Step::Finish) {
                assert!(!needs_sighting(&status) || is_gone, "{status:?} {observed:?}");
            }
            assert!(step != Step::RemoveFinalizer || !status.is_cleanup_pending());
        }
    }

    #[test]
    fn an_outage_only_holds_a_job_that_may_be_running() {
        for (status, observed, step) in all_cases() {
            if needs_sighting(&status) && matches!(observed.yarn, Reach::Blocked(_)) {
                assert_eq!(step, Step::Hold(outage()));
            }
        }
    }

    #[test]
    fn a_forgotten_run_is_lost_and_an_unreceived_one_is_sent_again() {
        let unconfirmed = status(State::Pending, Some(1));
        assert_eq!(decide(&unconfirmed, &seeing(Sighting::Forgotten)), Step::Lose);
        assert_eq!(decide(&unconfirmed, &seeing(Sighting::NeverReceived)), Step::SendAgain);
        assert_eq!(decide(&unconfirmed, &seeing(found(yarn::State::NewSaving))), Step::Wait);
    }

    #[test]
    fn deletion_kills_only_our_own_live_run() {
        let deleted = |sighting| {
            decide(
                &status(State::Running, Some(1)),
                &Observed { is_deleted: true, ..seeing(sighting) },
            )
        };
        assert_eq!(deleted(found(yarn::State::Running)), Step::Kill);
        assert_eq!(deleted(Sighting::Foreign), Step::Disown);
        assert!(matches!(deleted(found(yarn::State::Killed)), Step::Follow(_)));
    }

    #[test]
    fn an_edit_reopens_only_a_job_that_never_ran() {
        let edited = Observed { generation: 2, has_finalizer: false, ..healthy() };
        assert_eq!(decide(&status(State::SubmissionFailed, None), &edited), Step::Reopen);
        assert_eq!(decide(&status(State::Failed, Some(1)), &edited), Step::Rest);
        assert_eq!(decide(&status(State::Completed, Some(1)), &edited), Step::Rest);

        // The edit came while the rejection of the first spec was still being recorded.
        let late = SparkApplicationStatus {
            observed_generation: Some(2),
            ..status(State::SubmissionFailed, Some(1))
        };
        assert_eq!(decide(&late, &edited), Step::Reopen);
    }
}
