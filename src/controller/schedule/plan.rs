//! What a schedule does next. No I/O, and no clock.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::application::State;
use crate::api::reasons::ConditionType;
use crate::api::schedule::{
    ConcurrencyPolicy, ScheduleState, ScheduledSparkApplicationSpec as Spec,
    ScheduledSparkApplicationStatus as Status,
};
use crate::api::ticks::{self, calendar::Calendar};
use crate::controller::conditions::Editor;
use crate::controller::time::time_of;

pub struct Child {
    pub name: String,
    pub state: State,
    pub is_deleted: bool,
}

pub struct Situation<'a> {
    pub name: &'a str,
    pub generation: Option<i64>,
    pub created: i64,
    pub now: i64,
    pub children: &'a [Child],
}

#[derive(Debug, Default)]
pub struct Plan {
    /// The job to create, with its tick as it is to read it.
    pub create: Option<(String, String)>,
    pub delete: Vec<String>,
    /// To be written once both have been done.
    pub status: Status,
    pub wake_at: Option<i64>,
}

pub fn plan(spec: &Spec, old: &Status, situation: &Situation) -> Plan {
    let mut plan = Plan { status: old.clone(), ..Plan::default() };
    keep_history(spec, situation, &mut plan);
    let verdict = Calendar::parse(&spec.schedule, spec.time_zone.as_deref())
        .and_then(|calendar| advance(spec, &calendar, situation, &mut plan));
    match verdict {
        Ok((reason, message)) => conclude(&mut plan.status, situation, reason, &message, false),
        Err(problem) => {
            (plan.status.next_run, plan.status.observed_schedule) = (None, None);
            conclude(&mut plan.status, situation, "InvalidSchedule", &problem, true);
        }
    }
    plan
}

pub fn conclude(
    status: &mut Status,
    situation: &Situation,
    reason: &str,
    message: &str,
    is_stalled: bool,
) {
    status.observed_generation = situation.generation;
    status.schedule_state =
        Some(if is_stalled { ScheduleState::FailedValidation } else { ScheduleState::Scheduled });
    status.reason = is_stalled.then(|| message.to_owned());
    let now = &time(situation.now).unwrap_or(Time(Default::default()));
    let mut conditions = Editor { conditions: &mut status.conditions, now };
    conditions.set(ConditionType::Ready, !is_stalled, reason, message);
    conditions.set_or_remove(ConditionType::Stalled, is_stalled, reason, message);
    conditions.stamp(situation.generation);
}

/// Returns the reason and the message of `Ready`.
fn advance(
    spec: &Spec,
    calendar: &Calendar,
    situation: &Situation,
    plan: &mut Plan,
) -> Result<(&'static str, String), String> {
    let (now, status) = (situation.now, &mut plan.status);
    let after = |time: i64| {
        calendar.after(time).ok_or("spec.schedule: it never ticks; check its day and month")
    };
    let observed =
        Some(format!("{} {}", spec.schedule.trim(), spec.time_zone.as_deref().unwrap_or_default()));
    let pending = status.next_run.take().filter(|_| status.observed_schedule == observed);
    status.observed_schedule = observed;
    if spec.suspend == Some(true) {
        return Ok(("Suspended", "spec.suspend is set".into()));
    }
    // An edit, a repair or a resumption brings up no tick from before it.
    let start = if status.schedule_state.is_none() { situation.created } else { now };
    let last = status.last_run.as_ref().map_or(0, |time| time.0.as_second());
    let mut next = pending.map_or_else(|| after(start.max(last)), |time| Ok(time.0.as_second()))?;

    let mut waiting = None;
    if next <= now {
        let tick = calendar.latest(next, now);
        if tick > next {
            status.last_missed_run = time(calendar.latest(next, tick - 1));
        }
        let name = ticks::job::name(situation.name, tick);
        let exists = situation.children.iter().any(|child| child.name == name);
        let earlier: Vec<&Child> =
            situation.children.iter().filter(|child| !child.state.is_finished()).collect();
        let policy = spec.concurrency_policy.unwrap_or_default();
        let deadline = spec.starting_deadline_seconds.map(|seconds| tick.saturating_add(seconds));
        next = after(tick)?;
        if !exists && deadline.is_some_and(|deadline| now > deadline) {
            status.last_missed_run = time(tick);
        } else if let Some(first) =
            earlier.first().filter(|_| !exists && policy != ConcurrencyPolicy::Allow)
        {
            let replaced = earlier
                .iter()
                .filter(|child| policy == ConcurrencyPolicy::Replace && !child.is_deleted);
            plan.delete.extend(replaced.map(|child| child.name.clone()));
            plan.wake_at = Some(deadline.map_or(next, |deadline| next.min(deadline + 1)));
            (next, waiting) = (
                tick,
                Some(format!(
                    "the tick of {} waits for {} to end",
                    calendar.spell(tick),
                    first.name
                )),
            );
        } else {
            plan.create = (!exists).then(|| (name.clone(), calendar.spell(tick)));
            (status.last_run, status.last_run_name) = (time(tick), Some(name));
        }
    }
    status.next_run = time(next);
    plan.wake_at = plan.wake_at.or(Some(next));
    Ok(match waiting {
        Some(message) => ("WaitingForEarlierRun", message),
        None => ("Scheduled", format!("the next tick is at {}", calendar.spell(next))),
    })
}

/// A job whose tick is not recorded yet stays, or that tick would be served again.
fn keep_history(spec: &Spec, situation: &Situation, plan: &mut Plan) {
    let recorded = plan.status.last_run_name.clone();
    let mut keep = |limit: Option<i32>, is_meant: fn(State) -> bool| {
        let meant =
            situation.children.iter().filter(|child| is_meant(child.state) && !child.is_deleted);
        let mut names: Vec<String> = meant.map(|child| child.name.clone()).collect();
        names.sort_by(|left, right| right.cmp(left));
        let excess = names
            .split_off(names.len().min(limit.map_or(1, |limit| limit.try_into().unwrap_or(0))));
        plan.delete.extend(excess.into_iter().filter(|name| Some(name) <= recorded.as_ref()));
        names
    };
    let successful = keep(spec.successful_run_history_limit, |state| state == State::Completed);
    let failed =
        keep(spec.failed_run_history_limit, |state| state.is_finished() && state.is_failure());
    (plan.status.past_successful_run_names, plan.status.past_failed_run_names) =
        (successful, failed);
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
            assert_eq!(hourly.pass("09:30"), "");
            hourly
        }

        fn edit(&mut self, changes: Value) {
            self.spec.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        }

        fn plan(&self, time: &str) -> Plan {
            let [created, now] = ["09:30", time].map(|time| at(&format!("2026-12-20T{time}Z")));
            let situation = Situation {
                name: "s",
                generation: Some(1),
                created,
                now,
                children: &self.children,
            };
            plan(&serde_json::from_value(self.spec.clone()).unwrap(), &self.status, &situation)
        }

        /// What it creates and deletes, such as `+1000 -0900`.
        fn pass(&mut self, time: &str) -> String {
            let plan = self.plan(time);
            self.children
                .iter_mut()
                .for_each(|child| child.is_deleted |= plan.delete.contains(&child.name));
            let created = plan.create.map(|(name, _)| name);
            self.children.extend(created.clone().map(|name| Child {
                name,
                state: State::Running,
                is_deleted: false,
            }));
            self.status = plan.status;
            let changes = created
                .iter()
                .map(|name| ('+', name))
                .chain(plan.delete.iter().map(|name| ('-', name)));
            Vec::from_iter(changes.map(|(sign, name)| format!("{sign}{}", &name[11..15]))).join(" ")
        }

        fn finish_all(&mut self, state: State) {
            self.children
                .iter_mut()
                .filter(|child| !child.state.is_finished())
                .for_each(|child| child.state = state);
        }
    }

    #[test]
    fn each_tick_gets_one_job_and_of_missed_ones_only_the_latest() {
        let mut hourly = Hourly::new(json!({}));
        assert_eq!(
            ["09:59", "10:00", "10:01", "13:20"].map(|time| hourly.pass(time)),
            ["", "+1000", "", "+1300"]
        );
        assert_eq!(hourly.status.last_missed_run, time(at("2026-12-20T12:00Z")));
        assert_eq!(hourly.pass("10:00"), "", "the clock went back");
    }

    #[test]
    fn a_job_whose_creation_was_not_recorded_is_neither_pruned_nor_created_again() {
        let mut hourly =
            Hourly::new(json!({"successfulRunHistoryLimit": 0, "concurrencyPolicy": "Replace"}));
        let before = hourly.status.clone();
        hourly.pass("10:00");
        hourly.status = before;
        assert!(hourly.plan("10:01").delete.is_empty());
        hourly.finish_all(State::Completed);
        assert_eq!(["10:05", "10:06", "10:07"].map(|time| hourly.pass(time)), ["", "-1000", ""]);
    }

    #[test]
    fn forbid_waits_and_the_deadline_ends_the_wait() {
        let mut hourly =
            Hourly::new(json!({"concurrencyPolicy": "Forbid", "startingDeadlineSeconds": 600}));
        assert_eq!(["10:00", "11:00"].map(|time| hourly.pass(time)), ["+1000", ""]);
        hourly.finish_all(State::Completed);
        assert_eq!(["11:05", "12:00", "12:11"].map(|time| hourly.pass(time)), ["+1100", "", ""]);
        hourly.finish_all(State::Failed);
        assert_eq!(hourly.pass("12:12"), "");
        assert_eq!(hourly.status.last_missed_run, time(at("2026-12-20T12:00Z")));
    }

    #[test]
    fn replace_creates_only_once_the_earlier_job_has_gone() {
        let mut hourly = Hourly::new(json!({"concurrencyPolicy": "Replace"}));
        assert_eq!(
            ["10:00", "11:00", "11:01"].map(|time| hourly.pass(time)),
            ["+1000", "-1000", ""]
        );
        hourly.children.clear();
        assert_eq!(hourly.pass("11:02"), "+1100");
    }

    #[test]
    fn an_edit_a_repair_or_a_resumption_brings_up_no_past_tick() {
        for (change, back) in [
            (json!({"suspend": true}), json!({"suspend": false})),
            (json!({"schedule": "0 0 30 2 *"}), json!({"schedule": "@hourly"})),
            (json!({"schedule": "@daily"}), json!({"schedule": "0 * * * *"})),
        ] {
            let mut hourly = Hourly::new(json!({}));
            hourly.edit(change.clone());
            assert_eq!(hourly.pass("10:10"), "");
            assert_eq!(hourly.status.reason.is_some(), change["schedule"] == "0 0 30 2 *");
            hourly.edit(back);
            assert_eq!(["11:10", "12:00"].map(|time| hourly.pass(time)), ["", "+1200"], "{change}");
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
            hourly.pass(time);
            hourly.finish_all(state);
        }
        assert_eq!(hourly.pass("13:30"), "-1100");
        assert_eq!(
            hourly.status.past_successful_run_names,
            ["s-20261220-130000", "s-20261220-120000"]
        );
        assert_eq!(hourly.status.past_failed_run_names, ["s-20261220-100000"]);
    }
}
