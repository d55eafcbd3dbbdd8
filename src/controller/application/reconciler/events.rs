//! Sending a job's events.
//!
//! kube's `Recorder` is not used, because these calls must go through the bounded client, and because
//! we choose the events' names.

use k8s_openapi::api::events::v1 as api;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;
use kube::api::{ObjectMeta, PostParams};
use kube::{Api, Resource, ResourceExt};

use crate::controller::application::status::events::Event;
use crate::controller::runtime::cached::Application;
use crate::controller::runtime::kubernetes::Kubernetes;
use crate::text::clip;

const REPORTER: &str = "spark-yarn-operator";
/// The API server refuses an event with a longer note.
const MAX_NOTE_BYTES: usize = 1024;

/// Logs the event and sends it. A failure to send it is only logged.
pub async fn publish(kubernetes: &Kubernetes, application: &Application, event: Event) {
    let namespace = application.namespace().unwrap_or_default();
    tracing::info!(reason = event.reason, "{}", event.note);

    let now = Timestamp::now();
    // With the time in their names, a resource's events sort in the order in which they happened.
    let event_name = format!("{}.{:x}", application.uid().unwrap_or_default(), now.as_nanosecond());
    let event = api::Event {
        metadata: ObjectMeta { name: Some(event_name), ..ObjectMeta::default() },
        regarding: Some(application.object_ref(&())),
        event_time: Some(MicroTime(now)),
        type_: Some(if event.is_warning { "Warning" } else { "Normal" }.into()),
        action: Some("Reconcile".into()),
        reason: Some(event.reason),
        note: Some(clip(&event.note, MAX_NOTE_BYTES)),
        reporting_controller: Some(REPORTER.into()),
        reporting_instance: Some(REPORTER.into()),
        ..api::Event::default()
    };
    let events = Api::<api::Event>::namespaced(kubernetes.client.clone(), &namespace);
    if let Err(error) = kubernetes.call(events.create(&PostParams::default(), &event)).await {
        tracing::warn!(%error, "cannot record an event");
    }
}
