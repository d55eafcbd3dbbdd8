//! Builds the SparkApplication that a schedule creates.

use k8s_openapi::jiff::Timestamp;
use kube::api::ObjectMeta;
use kube::{Resource, ResourceExt};
use serde_json::{Value, json};

use super::calendar::Calendar;
use crate::api::application::{SparkApplication, SparkApplicationSpec, TRACKING_LABELS};
use crate::api::schedule::ScheduledSparkApplication;
use crate::api::yaml::without_nulls;

/// The label that names a job's schedule.
pub const SCHEDULE_LABEL: &str = "sparkyarn.io/schedule";

// The three ways in which a job can read its tick.
const TIME_SETTING: &str = "spark.sparkyarn.scheduledTime";
const TIME_VARIABLE: &str = "spark.yarn.appMasterEnv.SCHEDULED_TIME";
const TIME_PLACEHOLDER: &str = "{{SCHEDULED_TIME}}";

/// Names the job of a tick. The time is in UTC, so that names sort by time, and still differ when
/// the clocks repeat an hour.
pub fn name(schedule: &str, tick: i64) -> String {
    let time = jiff::Timestamp::from_second(tick).unwrap_or_default();
    format!("{schedule}-{}", time.strftime("%Y%m%d-%H%M%S"))
}

/// Builds the job for `kubectl spark run`, which belongs to no tick. Its name sorts among the names
/// of the ticks' jobs.
pub fn manual(schedule: &ScheduledSparkApplication, now: Timestamp) -> Value {
    let spec = &schedule.spec;
    let scheduled_time = match Calendar::parse(&spec.schedule, spec.time_zone.as_deref()) {
        Ok(calendar) => calendar.rfc3339(now.as_second()),
        Err(_) => format!("{now:.0}"),
    };
    let name = format!("{}-manual", name(&schedule.name_any(), now.as_second()));
    manifest(schedule, &spec.template, &name, &scheduled_time)
}

/// Builds a job from the schedule's template. The job is owned by the schedule, and has its labels.
pub fn manifest(
    schedule: &impl Resource<DynamicType = ()>,
    template: &SparkApplicationSpec,
    name: &str,
    scheduled_time: &str,
) -> Value {
    let mut spec = template.clone();
    for key in [TIME_SETTING, TIME_VARIABLE] {
        spec.spark_conf.insert(key.to_owned(), scheduled_time.to_owned());
    }
    let variables = spec.sql.iter_mut().flat_map(|sql| sql.variables.values_mut());
    for text in spec.arguments.iter_mut().chain(variables) {
        *text = text.replace(TIME_PLACEHOLDER, scheduled_time);
    }

    let mut labels = schedule.labels().clone();
    // With its tracking label on the job, a GitOps tool would prune the job for not being in Git.
    labels.retain(|key, _| !TRACKING_LABELS.contains(&key.as_str()));
    labels.insert(SCHEDULE_LABEL.into(), schedule.name_any());
    let metadata = ObjectMeta {
        name: Some(name.to_owned()),
        labels: Some(labels),
        owner_references: Some(Vec::from_iter(schedule.controller_owner_ref(&()))),
        ..ObjectMeta::default()
    };
    json!({
        "apiVersion": SparkApplication::api_version(&()),
        "kind": "SparkApplication",
        "metadata": metadata,
        "spec": without_nulls(json!(spec)),
    })
}
