//! What a driver's Pod says of itself. Pure.

use k8s_openapi::api::core::v1::{ContainerStateTerminated, Pod};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::reasons::{ProgressReason, StateReason};
use crate::hadoop::yarn::Report;
use crate::spark::{Cause, Reason};
use crate::text::first_line;

pub const GATE: &str = "sparkyarn.io/announced";
const MAX_QUOTE_BYTES: usize = 400;

/// Both sides of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DriverPod {
    pub phase: PodPhase,
    /// The Pod's resource version.
    pub version: Option<String>,
    pub node: Option<String>,
    pub started: Option<Time>,
    /// Oldest first.
    pub applications: Vec<Report>,
    /// Why one of them must not be in YARN.
    pub breach: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PodPhase {
    Gated,
    /// The container has not started: unschedulable, pulling its image, or misconfigured.
    Waiting(Wait),
    Running,
    /// It is being deleted, and has not ended yet.
    Terminating(Cause),
    /// Without a cause, only its log can tell why it failed, if it did.
    Ended {
        exit_code: Option<i32>,
        cause: Option<Cause>,
    },
    Gone,
}

/// What a Pod is waiting for before its container can start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wait {
    pub reason: StateReason,
    pub message: String,
}

impl PodPhase {
    pub fn is_stopped(&self) -> bool {
        matches!(self, Self::Ended { cause: Some(cause), .. } if cause.reason == Reason::Killed)
    }

    /// Of a Pod that the operator deleted before it had started.
    pub fn withdrawn() -> Self {
        let cause =
            Cause::new(Reason::Killed, "the driver's Pod was deleted before it had started");
        Self::Ended { exit_code: None, cause: Some(cause) }
    }
}

impl DriverPod {
    pub fn live_applications(&self) -> impl Iterator<Item = &Report> {
        self.applications.iter().filter(|report| !report.state.has_ended())
    }

    /// `pod` is the one with the announced uid.
    pub fn of(pod: Option<&Pod>, applications: Vec<Report>) -> Self {
        let state = pod
            .and_then(|pod| {
                pod.status.as_ref()?.container_statuses.as_ref()?.first()?.state.clone()
            })
            .unwrap_or_default();
        Self {
            phase: pod.map_or(PodPhase::Gone, |pod| {
                phase(pod, state.terminated.as_ref(), state.running.is_some())
            }),
            version: pod.and_then(|pod| pod.metadata.resource_version.clone()),
            node: pod.and_then(|pod| pod.spec.as_ref()?.node_name.clone()),
            started: state
                .running
                .and_then(|state| state.started_at)
                .or(state.terminated.and_then(|state| state.started_at))
                .filter(|time| time.0.as_second() > 0),
            applications,
            breach: None,
        }
    }
}

fn deleted() -> Cause {
    Cause::new(
        Reason::PodDeleted,
        "somebody deleted the driver's Pod before it had ended; to run the job again, set a new spec.rerunToken",
    )
}

fn is_gated(pod: &Pod) -> bool {
    pod.spec
        .iter()
        .flat_map(|spec| spec.scheduling_gates.iter().flatten())
        .any(|gate| gate.name == GATE)
}

fn phase(pod: &Pod, ended: Option<&ContainerStateTerminated>, is_running: bool) -> PodPhase {
    let status = pod.status.clone().unwrap_or_default();
    let is_deleted = pod.metadata.deletion_timestamp.is_some();
    if ended.is_none() && !matches!(status.phase.as_deref(), Some("Succeeded" | "Failed")) {
        return if is_deleted {
            PodPhase::Terminating(eviction(pod).unwrap_or_else(deleted))
        } else if is_gated(pod) {
            PodPhase::Gated
        } else if is_running {
            PodPhase::Running
        } else {
            PodPhase::Waiting(waiting(pod))
        };
    }
    let exit_code = ended
        .map(|state| state.exit_code)
        .or((status.phase.as_deref() == Some("Succeeded")).then_some(0));
    let cause = match ended.and_then(|state| state.reason.as_deref()) {
        _ if exit_code == Some(0) => None,
        Some("OOMKilled") => Some(Cause::new(
            Reason::KilledForMemory,
            "the kernel killed the driver for its memory; raise spec.driver.memoryOverhead",
        )),
        _ if status.reason.as_deref() == Some("DeadlineExceeded") => Some(Cause::new(
            Reason::Killed,
            "the driver's Pod was stopped through its activeDeadlineSeconds",
        )),
        _ if let Some(cause) = eviction(pod) => Some(cause),
        _ if is_deleted => Some(deleted()),
        Some("StartError" | "ContainerCannotRun") => {
            let said = quote(ended.and_then(|state| state.message.as_ref()));
            Some(Cause::new(
                Reason::DriverFailed,
                format!(
                    "the container could not start ({said}); the image needs /bin/bash and Spark"
                ),
            ))
        }
        _ => None,
    };
    PodPhase::Ended { exit_code, cause }
}

/// By its node, the scheduler or a drain.
fn eviction(pod: &Pod) -> Option<Cause> {
    let status = pod.status.as_ref()?;
    let disruption = status
        .conditions
        .iter()
        .flatten()
        .find(|condition| condition.type_ == "DisruptionTarget" && condition.status == "True");
    let said = disruption
        .map(|condition| &condition.message)
        .or(status.reason.as_ref().map(|_| &status.message))?;
    let remedy = "set spec.restartPolicy to run it again, or use cluster mode";
    Some(Cause::new(
        Reason::PodEvicted,
        format!("Kubernetes took the driver's Pod away ({}); {remedy}", quote(said.as_ref())),
    ))
}

fn waiting(pod: &Pod) -> Wait {
    let status = pod.status.clone().unwrap_or_default();
    let state = status
        .container_statuses
        .into_iter()
        .flatten()
        .find_map(|container| container.state?.waiting)
        .unwrap_or_default();
    let unscheduled = status
        .conditions
        .into_iter()
        .flatten()
        .find(|condition| condition.reason.as_deref() == Some("Unschedulable"));
    let image = pod
        .spec
        .as_ref()
        .and_then(|spec| spec.containers.first()?.image.as_deref())
        .unwrap_or_default();
    let (reason, message) = match (state.reason.as_deref(), unscheduled) {
        // The kubelet's own words alternate between its tries.
        (
            Some("ErrImagePull" | "ImagePullBackOff" | "InvalidImageName" | "ErrImageNeverPull"),
            _,
        ) => (
            ProgressReason::ImagePullFailed,
            format!(
                "the image {image} cannot be pulled; check spec.image and spec.imagePullSecrets"
            ),
        ),
        (Some("CreateContainerConfigError" | "CreateContainerError"), _) => (
            ProgressReason::PodNotStarted,
            format!("the container cannot be created: {}", quote(state.message.as_ref())),
        ),
        (_, Some(condition)) => (
            ProgressReason::PodUnschedulable,
            format!(
                "no node takes the driver's Pod ({}); lower spec.driver.memory or cores, or widen the template's choice of nodes",
                quote(condition.message.as_ref())
            ),
        ),
        _ => (ProgressReason::DriverStarting, "the driver's Pod is starting".into()),
    };
    Wait { reason: reason.into(), message }
}

fn quote(text: Option<&String>) -> String {
    first_line(text.map_or("no reason was given", String::as_str), MAX_QUOTE_BYTES)
}
