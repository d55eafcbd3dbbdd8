//! The SparkApplication for one tick. Pure.

use kube::api::ObjectMeta;
use kube::{Resource, ResourceExt};
use serde_json::{Value, json};

use crate::api::application::{SparkApplication, SparkApplicationSpec, TRACKING_LABELS};
use crate::api::yaml::without_nulls;

pub const SCHEDULE_LABEL: &str = "sparkyarn.io/schedule";
const TIME_SETTING: &str = "spark.sparkyarn.scheduledTime";
const TIME_VARIABLE: &str = "spark.yarn.appMasterEnv.SCHEDULED_TIME";
const TIME_PLACEHOLDER: &str = "{{SCHEDULED_TIME}}";

pub fn manifest(
    schedule: &impl Resource<DynamicType = ()>,
    template: &SparkApplicationSpec,
    name: &str,
    tick: &str,
) -> Value {
    let mut spec = template.clone();
    spec.spark_conf
        .extend([TIME_SETTING, TIME_VARIABLE].map(|key| (key.to_owned(), tick.to_owned())));
    let variables = spec.sql.iter_mut().flat_map(|sql| sql.variables.values_mut());
    for text in spec.arguments.iter_mut().chain(variables) {
        *text = text.replace(TIME_PLACEHOLDER, tick);
    }

    let mut labels = schedule.labels().clone();
    // A GitOps tool would take the job for one of its own that is not in Git, and prune it.
    labels.retain(|key, _| !TRACKING_LABELS.contains(&key.as_str()));
    labels.insert(SCHEDULE_LABEL.into(), schedule.name_any());
    let metadata = ObjectMeta {
        name: Some(name.to_owned()),
        labels: Some(labels),
        owner_references: Some(Vec::from_iter(schedule.controller_owner_ref(&()))),
        ..ObjectMeta::default()
    };
    json!({"apiVersion": SparkApplication::api_version(&()), "kind": "SparkApplication", "metadata": metadata, "spec": without_nulls(json!(spec))})
}
