//! Decides what a schedule does next: which job to create, which to delete, and what its status
//! says. It does no I/O and reads no clock. All times are seconds since 1970.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::reason::ScheduleReason;
use crate::api::application::State;
use crate::api::reasons::ConditionType;
use crate::api::schedule::{
    ConcurrencyPolicy, ScheduleState, ScheduledSparkApplicationSpec as Spec,
    ScheduledSparkApplicationStatus as Status,
};
use crate::api::ticks;
use crate::api::ticks::calendar::Calendar;
use crate::controller::conditions::Editor;
use crate::controller::time::time_of;

/// A job that the schedule owns.
#[derive(Clone)]
pub struct Child {
    pub name: String,
    pub state: State,
    /// The job has a deletion timestamp, and may still be ending its run.
    pub is_deleted: bool,
}

/// What the controller has observed of a schedule, apart from its spec and status.
pub struct Observed {
    pub name: String,
    pub generation: Option<i64>,
    pub created: i64,
    pub now: i64,
    /// The schedule's jobs, sorted by name, which puts the oldest first.
    pub children: Vec<Child>,
}

/// What the controller is to do in one reconcile.
#[derive(Debug, Default)]
pub struct Plan {
    pub create: Option<NewJob>,
    /// The names of the jobs to delete.
    pub delete: Vec<String>,
    /// The status to write, but only after the jobs have been deleted and created.
    pub status: Status,
    /// When to reconcile again, if nothing changes before then.
    pub wake_at: Option<i64>,
}

#[derive(Debug)]
pub struct NewJob {
    pub name: String,
    /// The job's tick, in the form in which the job reads it.
    pub scheduled_time: String,
}

pub fn plan(spec: &Spec, old: &Status, observed: &Observed) -> Plan {
    let mut plan = Plan { status: old.clone(), ..Plan::default() };
    prune_history(spec, observed, &mut plan);
    match advance(spec, observed, &mut plan) {
        Ok((reason, message)) => set_conditions(&mut plan.status, observed, reason, &message),
        Err(problem) => {
            plan.status.next_run = None;
            plan.status.observed_schedule = None;
            set_conditions(&mut plan.status, observed, ScheduleReason::InvalidSchedule, &problem);
        }
    }
    plan
}

/// Sets `Ready` and `Stalled`, and the fields of the status that repeat them.
pub fn set_conditions(
    status: &mut Status,
    observed: &Observed,
    reason: ScheduleReason,
    message: &str,
) {
    let is_stalled = reason.is_stalled();
    status.observed_generation = observed.generation;
    if is_stalled {
        status.schedule_state = Some(ScheduleState::FailedValidation);
        status.reason = Some(message.to_owned());
    } else {
        status.schedule_state = Some(ScheduleState::Scheduled);
        status.reason = None;
    }
    let now = &time(observed.now).unwrap_or(Time(Default::default()));
    let mut conditions = Editor { conditions: &mut status.conditions, now };
    conditions.set(ConditionType::Ready, !is_stalled, reason, message);
    conditions.set_or_remove(ConditionType::Stalled, is_stalled, reason, message);
    conditions.stamp(observed.generation);
}

/// Handles the tick that is due, if there is one, and moves `nextRun` on.
///
/// Returns the reason and the message of `Ready`, or what is wrong with the schedule.
fn advance(
    spec: &Spec,
    observed: &Observed,
    plan: &mut Plan,
) -> Result<(ScheduleReason, String), String> {
    let calendar = Calendar::parse(&spec.schedule, spec.time_zone.as_deref())?;
    let tick_after = |time: i64| {
        calendar.after(time).ok_or("spec.schedule: it never ticks; check its day and month")
    };
    let now = observed.now;
    let status = &mut plan.status;

    // The recorded next tick holds only for the schedule and time zone from which it was computed.
    let zone = spec.time_zone.as_deref().unwrap_or_default();
    let schedule = Some(format!("{} {zone}", spec.schedule.trim()));
    if status.observed_schedule != schedule {
        status.observed_schedule = schedule;
        status.next_run = None;
    }
    if spec.suspend == Some(true) {
        status.next_run = None;
        return Ok((ScheduleReason::Suspended, "spec.suspend is set".into()));
    }

    let mut next = match &status.next_run {
        Some(recorded) => recorded.0.as_second(),
        None => {
            // A new schedule counts from its creation. One that was edited, repaired or resumed
            // counts from now, so that no tick from before that change runs.
            let is_new = status.schedule_state.is_none();
            let start = if is_new { observed.created } else { now };
            let last_run = status.last_run.as_ref().map_or(0, |time| time.0.as_second());
            tick_after(start.max(last_run))?
        }
    };

    if next <= now {
        // If several ticks are due, only the latest runs.
        let tick = calendar.latest(next, now);
        if tick > next {
            status.last_missed_run = time(calendar.latest(next, tick - 1));
        }
        next = tick_after(tick)?;

        let name = ticks::job::name(&observed.name, tick);
        let exists = observed.children.iter().any(|child| child.name == name);
        let unfinished: Vec<&Child> =
            observed.children.iter().filter(|child| !child.state.is_finished()).collect();
        let policy = spec.concurrency_policy.unwrap_or_default();
        let deadline = spec.starting_deadline_seconds.map(|seconds| tick.saturating_add(seconds));

        if !exists && deadline.is_some_and(|deadline| now > deadline) {
            status.last_missed_run = time(tick);
        } else if !exists
            && policy != ConcurrencyPolicy::Allow
            && let Some(oldest) = unfinished.first()
        {
            for child in &unfinished {
                if policy == ConcurrencyPolicy::Replace && !child.is_deleted {
                    plan.delete.push(child.name.clone());
                }
            }
            // The tick stays due, until its deadline has passed or the next tick takes its place.
            status.next_run = time(tick);
            plan.wake_at = Some(deadline.map_or(next, |deadline| next.min(deadline + 1)));
            let message =
                format!("the tick of {} waits for {} to end", calendar.rfc3339(tick), oldest.name);
            return Ok((ScheduleReason::WaitingForEarlierRun, message));
        } else {
            // The job exists already if the status could not be written after it was created.
            if !exists {
                let scheduled_time = calendar.rfc3339(tick);
                plan.create = Some(NewJob { name: name.clone(), scheduled_time });
            }
            status.last_run = time(tick);
            status.last_run_name = Some(name);
        }
    }
    status.next_run = time(next);
    plan.wake_at = Some(next);
    Ok((ScheduleReason::Scheduled, format!("the next tick is at {}", calendar.rfc3339(next))))
}

/// Deletes the finished jobs beyond the history limits, and lists the rest in the status.
fn prune_history(spec: &Spec, observed: &Observed, plan: &mut Plan) {
    let mut completed = Vec::new();
    let mut failed = Vec::new();
    for child in observed.children.iter().filter(|child| !child.is_deleted) {
        if child.state == State::Completed {
            completed.push(child.name.clone());
        } else if child.state.is_finished() && child.state.is_failure() {
            failed.push(child.name.clone());
        }
    }
    let mut excess = split_off_oldest(&mut completed, spec.successful_run_history_limit);
    excess.extend(split_off_oldest(&mut failed, spec.failed_run_history_limit));

    // Keep a job whose tick the status has not recorded yet. That tick still counts as due, so it
    // would get a second job.
    if let Some(last_recorded) = &plan.status.last_run_name {
        plan.delete.extend(excess.into_iter().filter(|name| name <= last_recorded));
    }
    plan.status.past_successful_run_names = completed;
    plan.status.past_failed_run_names = failed;
}

/// Leaves the newest `limit` jobs in `names`, newest first, and returns the others.
fn split_off_oldest(names: &mut Vec<String>, limit: Option<i32>) -> Vec<String> {
    let limit = usize::try_from(limit.unwrap_or(1)).unwrap_or(0);
    names.sort_by(|left, right| right.cmp(left));
    names.split_off(limit.min(names.len()))
}

fn time(seconds: i64) -> Option<Time> {
    time_of(seconds.saturating_mul(1000))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::api::ticks::calendar::at;

    /// An hourly schedule that was created at 09:30.
    struct Hourly {
        spec: Value,
        status: Status,
        children: Vec<Child>,
    }

    impl Hourly {
        fn new(changes: Value) -> Self {
            let mut hourly = Self {
                spec: json!({"schedule": "@hourly", "template": {}}),
                status: Status::default(),
                children: Vec::new(),
            };
            hourly.edit(changes);
            assert_eq!(hourly.reconcile("09:30"), "");
            hourly
        }

        fn edit(&mut self, changes: Value) {
            self.spec.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        }

        fn plan(&self, time: &str) -> Plan {
            let [created, now] = ["09:30", time].map(|time| at(&format!("2026-12-20T{time}Z")));
            let children = self.children.clone();
            let observed =
                Observed { name: "s".into(), generation: Some(1), created, now, children };
            plan(&serde_json::from_value(self.spec.clone()).unwrap(), &self.status, &observed)
        }

        /// Carries out the plan for `time`. Returns the ticks whose jobs it has created and
        /// deleted, such as `+1000 -0900`.
        fn reconcile(&mut self, time: &str) -> String {
            let plan = self.plan(time);
            let mut changes = Vec::new();
            for child in &mut self.children {
                child.is_deleted |= plan.delete.contains(&child.name);
            }
            if let Some(NewJob { name, .. }) = plan.create {
                changes.push(format!("+{}", &name[11..15]));
                self.children.push(Child { name, state: State::Running, is_deleted: false });
            }
            for name in &plan.delete {
                changes.push(format!("-{}", &name[11..15]));
            }
            self.status = plan.status;
            changes.join(" ")
        }

        fn finish_all(&mut self, state: State) {
            for child in &mut self.children {
                if !child.state.is_finished() {
                    child.state = state;
                }
            }
        }
    }

    #[test]
    fn each_tick_gets_one_job_and_of_missed_ones_only_the_latest() {
        let mut hourly = Hourly::new(json!({}));
        assert_eq!(
            ["09:59", "10:00", "10:01", "13:20"].map(|time| hourly.reconcile(time)),
            ["", "+1000", "", "+1300"]
        );
        assert_eq!(hourly.status.last_missed_run, time(at("2026-12-20T12:00Z")));
        assert_eq!(hourly.reconcile("10:00"), "", "the clock went back");
    }

    #[test]
    fn a_job_whose_creation_was_not_recorded_is_neither_pruned_nor_created_again() {
        let mut hourly =
            Hourly::new(json!({"successfulRunHistoryLimit": 0, "concurrencyPolicy": "Replace"}));
        let before = hourly.status.clone();
        hourly.reconcile("10:00");
        hourly.status = before;
        assert!(hourly.plan("10:01").delete.is_empty());
        hourly.finish_all(State::Completed);
        assert_eq!(
            ["10:05", "10:06", "10:07"].map(|time| hourly.reconcile(time)),
            ["", "-1000", ""]
        );
    }

    #[test]
    fn forbid_waits_and_the_deadline_ends_the_wait() {
        let mut hourly =
            Hourly::new(json!({"concurrencyPolicy": "Forbid", "startingDeadlineSeconds": 600}));
        assert_eq!(["10:00", "11:00"].map(|time| hourly.reconcile(time)), ["+1000", ""]);
        hourly.finish_all(State::Completed);
        assert_eq!(
            ["11:05", "12:00", "12:11"].map(|time| hourly.reconcile(time)),
            ["+1100", "", ""]
        );
        hourly.finish_all(State::Failed);
        assert_eq!(hourly.reconcile("12:12"), "");
        assert_eq!(hourly.status.last_missed_run, time(at("2026-12-20T12:00Z")));
    }

    #[test]
    fn replace_creates_only_once_the_earlier_job_has_gone() {
        let mut hourly = Hourly::new(json!({"concurrencyPolicy": "Replace"}));
        assert_eq!(
            ["10:00", "11:00", "11:01"].map(|time| hourly.reconcile(time)),
            ["+1000", "-1000", ""]
        );
        hourly.children.clear();
        assert_eq!(hourly.reconcile("11:02"), "+1100");
    }

    #[test]
    fn no_past_tick_runs_after_an_edit_a_repair_or_a_resumption() {
        for (change, back) in [
            (json!({"suspend": true}), json!({"suspend": false})),
            (json!({"schedule": "0 0 30 2 *"}), json!({"schedule": "@hourly"})),
            (json!({"schedule": "@daily"}), json!({"schedule": "0 * * * *"})),
        ] {
            let mut hourly = Hourly::new(json!({}));
            hourly.edit(change.clone());
            assert_eq!(hourly.reconcile("10:10"), "");
            assert_eq!(hourly.status.reason.is_some(), change["schedule"] == "0 0 30 2 *");
            hourly.edit(back);
            assert_eq!(
                ["11:10", "12:00"].map(|time| hourly.reconcile(time)),
                ["", "+1200"],
                "{change}"
            );
        }
    }

    #[test]
    fn the_newest_of_each_outcome_are_kept() {
        let mut hourly = Hourly::new(json!({"successfulRunHistoryLimit": 2}));
        for (time, state) in [
            ("10:00", State::Failed),
            ("11:00", State::Completed),
            ("12:00", State::Completed),
            ("13:00", State::Completed),
        ] {
            hourly.reconcile(time);
            hourly.finish_all(state);
        }
        assert_eq!(hourly.reconcile("13:30"), "-1100");
        assert_eq!(
            hourly.status.past_successful_run_names,
            ["s-20261220-130000", "s-20261220-120000"]
        );
        assert_eq!(hourly.status.past_failed_run_names, ["s-20261220-100000"]);
    }
}
