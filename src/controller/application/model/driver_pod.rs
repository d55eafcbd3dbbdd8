//! What a driver's Pod says of itself, read from the Pod's spec and status.

use k8s_openapi::api::core::v1::{ContainerState, ContainerStateTerminated, Pod};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use crate::api::reasons::{ProgressReason, StateReason};
use crate::hadoop::yarn::Report;
use crate::spark::{Cause, Reason};
use crate::text::first_line;

/// The scheduling gate that holds a new Pod back until its uid is in the job's status.
pub const GATE: &str = "sparkyarn.io/announced";
const MAX_QUOTE_BYTES: usize = 400;

/// A run in client mode: the driver's Pod, and the applications that the driver has submitted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DriverPod {
    pub phase: PodPhase,
    /// The Pod's resource version.
    pub version: Option<String>,
    pub node: Option<String>,
    /// When the driver's container started.
    pub started: Option<Time>,
    /// YARN's reports about the driver's applications, oldest first.
    pub applications: Vec<Report>,
    /// Why one of the applications must not be in YARN: its user or queue is not granted.
    pub breach: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PodPhase {
    /// The Pod is still behind the operator's scheduling gate.
    Gated,
    /// The container has not started: unschedulable, pulling its image, or misconfigured.
    Waiting(Wait),
    Running,
    /// The Pod is being deleted for this cause, and its container has not ended yet.
    Terminating(Cause),
    /// The container has ended. If it failed and there is no `cause`, only its log can tell why.
    Ended {
        exit_code: Option<i32>,
        cause: Option<Cause>,
    },
    /// The Pod no longer exists, so how it ended is unknown.
    Gone,
}

/// What a Pod is waiting for before its container can start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wait {
    pub reason: StateReason,
    pub message: String,
}

impl PodPhase {
    /// The phase that stands for a Pod that the operator deleted before it had started.
    pub fn withdrawn() -> Self {
        let cause =
            Cause::new(Reason::Killed, "the driver's Pod was deleted before it had started");
        Self::Ended { exit_code: None, cause: Some(cause) }
    }

    /// Whether the Pod ended because it was withdrawn, or stopped through `activeDeadlineSeconds`.
    pub fn was_stopped(&self) -> bool {
        matches!(self, Self::Ended { cause: Some(cause), .. } if cause.reason == Reason::Killed)
    }
}

impl DriverPod {
    /// `pod` is the one whose uid the status records, if it still exists.
    pub fn of(pod: Option<&Pod>, applications: Vec<Report>) -> Self {
        let container = pod.and_then(container_state).cloned().unwrap_or_default();
        Self {
            phase: pod.map_or(PodPhase::Gone, |pod| phase(pod, &container)),
            version: pod.and_then(|pod| pod.metadata.resource_version.clone()),
            node: pod.and_then(|pod| pod.spec.as_ref()?.node_name.clone()),
            started: start_time(container),
            applications,
            breach: None,
        }
    }

    /// A Pod in that phase, without applications.
    #[cfg(test)]
    pub fn example(phase: PodPhase) -> Self {
        Self { phase, ..Self::of(None, Vec::new()) }
    }

    pub fn live_applications(&self) -> impl Iterator<Item = &Report> {
        self.applications.iter().filter(|report| !report.state.has_ended())
    }
}

fn container_state(pod: &Pod) -> Option<&ContainerState> {
    pod.status.as_ref()?.container_statuses.as_ref()?.first()?.state.as_ref()
}

fn start_time(container: ContainerState) -> Option<Time> {
    let if_running = container.running.and_then(|state| state.started_at);
    let if_ended = container.terminated.and_then(|state| state.started_at);
    // A container that could not start reports the year 1970.
    if_running.or(if_ended).filter(|time| time.0.as_second() > 0)
}

fn phase(pod: &Pod, container: &ContainerState) -> PodPhase {
    let pod_phase = pod.status.as_ref().and_then(|status| status.phase.as_deref());
    let exit_code = match (&container.terminated, pod_phase) {
        (Some(terminated), _) => Some(terminated.exit_code),
        (None, Some("Succeeded")) => Some(0),
        (None, Some("Failed")) => None,
        (None, _) => return phase_before_the_end(pod, container),
    };
    if exit_code == Some(0) {
        return PodPhase::Ended { exit_code, cause: None };
    }
    PodPhase::Ended { exit_code, cause: cause_of_failure(pod, container.terminated.as_ref()) }
}

fn phase_before_the_end(pod: &Pod, container: &ContainerState) -> PodPhase {
    if pod.metadata.deletion_timestamp.is_some() {
        PodPhase::Terminating(eviction(pod).unwrap_or_else(deletion))
    } else if is_gated(pod) {
        PodPhase::Gated
    } else if container.running.is_some() {
        PodPhase::Running
    } else {
        PodPhase::Waiting(waiting(pod))
    }
}

fn is_gated(pod: &Pod) -> bool {
    let gates = pod.spec.as_ref().and_then(|spec| spec.scheduling_gates.as_ref());
    gates.is_some_and(|gates| gates.iter().any(|gate| gate.name == GATE))
}

/// The cause of a failed Pod, where Kubernetes knows one.
fn cause_of_failure(pod: &Pod, container: Option<&ContainerStateTerminated>) -> Option<Cause> {
    let container_reason = container.and_then(|state| state.reason.as_deref());
    let pod_reason = pod.status.as_ref().and_then(|status| status.reason.as_deref());
    if container_reason == Some("OOMKilled") {
        let message =
            "the kernel killed the driver for its memory; raise spec.driver.memoryOverhead";
        return Some(Cause::new(Reason::KilledForMemory, message));
    }
    if pod_reason == Some("DeadlineExceeded") {
        let message = "the driver's Pod was stopped through its activeDeadlineSeconds";
        return Some(Cause::new(Reason::Killed, message));
    }
    if let Some(cause) = eviction(pod) {
        return Some(cause);
    }
    if pod.metadata.deletion_timestamp.is_some() {
        return Some(deletion());
    }
    if matches!(container_reason, Some("StartError" | "ContainerCannotRun")) {
        let said = quote(container.and_then(|state| state.message.as_deref()));
        let message =
            format!("the container could not start ({said}); the image needs /bin/bash and Spark");
        return Some(Cause::new(Reason::DriverFailed, message));
    }
    None
}

fn deletion() -> Cause {
    let message = "somebody deleted the driver's Pod before it had ended; \
                   to run the job again, set a new spec.rerunToken";
    Cause::new(Reason::PodDeleted, message)
}

/// The cause of a Pod that was evicted by its node, preempted by the scheduler, or drained.
fn eviction(pod: &Pod) -> Option<Cause> {
    let status = pod.status.as_ref()?;
    let mut conditions = status.conditions.iter().flatten();
    let disruption = conditions
        .find(|condition| condition.type_ == "DisruptionTarget" && condition.status == "True");
    let said = match disruption {
        Some(condition) => quote(condition.message.as_deref()),
        // The kubelet gives a Pod a reason of its own when it evicts or rejects it.
        None if status.reason.is_some() => quote(status.message.as_deref()),
        None => return None,
    };
    let message = format!(
        "Kubernetes took the driver's Pod away ({said}); \
         set spec.restartPolicy to run it again, or use cluster mode"
    );
    Some(Cause::new(Reason::PodEvicted, message))
}

fn waiting(pod: &Pod) -> Wait {
    let wait = |reason: ProgressReason, message: String| Wait { reason: reason.into(), message };
    let status = pod.status.clone().unwrap_or_default();
    let mut containers = status.container_statuses.into_iter().flatten();
    let state = containers.find_map(|container| container.state?.waiting).unwrap_or_default();
    match state.reason.as_deref() {
        // The kubelet's message alternates between its tries, so quoting it would cost a write each time.
        Some("ErrImagePull" | "ImagePullBackOff" | "InvalidImageName" | "ErrImageNeverPull") => {
            let container = pod.spec.as_ref().and_then(|spec| spec.containers.first());
            let image = container.and_then(|container| container.image.as_deref());
            let message = format!(
                "the image {} cannot be pulled; check spec.image and spec.imagePullSecrets",
                image.unwrap_or_default()
            );
            return wait(ProgressReason::ImagePullFailed, message);
        }
        Some("CreateContainerConfigError" | "CreateContainerError") => {
            let said = quote(state.message.as_deref());
            let message = format!("the container cannot be created: {said}");
            return wait(ProgressReason::PodNotStarted, message);
        }
        _ => {}
    }

    for condition in status.conditions.into_iter().flatten() {
        if condition.reason.as_deref() == Some("Unschedulable") {
            let message = format!(
                "no node takes the driver's Pod ({}); \
                 lower spec.driver.memory or cores, or widen the template's choice of nodes",
                quote(condition.message.as_deref())
            );
            return wait(ProgressReason::PodUnschedulable, message);
        }
    }
    wait(ProgressReason::DriverStarting, "the driver's Pod is starting".into())
}

fn quote(text: Option<&str>) -> String {
    first_line(text.unwrap_or("no reason was given"), MAX_QUOTE_BYTES)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn observed(pod: Value) -> DriverPod {
        DriverPod::of(Some(&serde_json::from_value(pod).unwrap()), Vec::new())
    }

    /// A Pod whose container is in `state`.
    fn with_container(state: Value) -> Value {
        let container = json!({"name": "driver", "image": "spark", "imageID": "", "ready": false, "restartCount": 0, "state": state});
        json!({
            "spec": {"containers": [{"name": "driver", "image": "spark:3"}], "nodeName": "node-1"},
            "status": {"containerStatuses": [container]},
        })
    }

    fn terminated(exit_code: i32, reason: &str) -> Value {
        with_container(json!({"terminated": {"exitCode": exit_code, "reason": reason}}))
    }

    fn deleted(mut pod: Value) -> Value {
        pod["metadata"] = json!({"deletionTimestamp": "2026-01-01T00:00:00Z"});
        pod
    }

    fn drained(mut pod: Value) -> Value {
        pod["status"]["conditions"] =
            json!([{"type": "DisruptionTarget", "status": "True", "message": "a drain"}]);
        pod
    }

    fn with_reason(mut pod: Value, reason: &str) -> Value {
        pod["status"]["reason"] = json!(reason);
        pod
    }

    #[test]
    fn each_end_of_a_pod_has_its_exit_code_and_its_reason() {
        let without_container = json!({"status": {"phase": "Failed"}});
        let cases = [
            (terminated(0, "Completed"), Some(0), None),
            (json!({"status": {"phase": "Succeeded"}}), Some(0), None),
            (deleted(drained(terminated(0, "Completed"))), Some(0), None),
            (terminated(1, "Error"), Some(1), None),
            (terminated(137, "OOMKilled"), Some(137), Some(Reason::KilledForMemory)),
            (terminated(128, "StartError"), Some(128), Some(Reason::DriverFailed)),
            (
                with_reason(terminated(143, "Error"), "DeadlineExceeded"),
                Some(143),
                Some(Reason::Killed),
            ),
            (deleted(terminated(143, "Error")), Some(143), Some(Reason::PodDeleted)),
            (deleted(drained(terminated(143, "Error"))), Some(143), Some(Reason::PodEvicted)),
            (with_reason(without_container.clone(), "Evicted"), None, Some(Reason::PodEvicted)),
            (without_container, None, None),
        ];
        for (pod, expected_code, expected_reason) in cases {
            let PodPhase::Ended { exit_code, cause } = observed(pod.clone()).phase else {
                panic!("it has not ended: {pod}")
            };
            assert_eq!(exit_code, expected_code, "{pod}");
            assert_eq!(cause.map(|cause| cause.reason), expected_reason, "{pod}");
        }
    }

    #[test]
    fn a_pod_that_has_not_started_says_what_it_waits_for() {
        let waiting = |reason: &str| {
            with_container(json!({"waiting": {"reason": reason, "message": "no such key"}}))
        };
        let condition = json!({"type": "PodScheduled", "status": "False", "reason": "Unschedulable", "message": "0/3 nodes"});
        let cases = [
            (json!({}), ProgressReason::DriverStarting, "is starting"),
            (waiting("ContainerCreating"), ProgressReason::DriverStarting, "is starting"),
            (waiting("ErrImagePull"), ProgressReason::ImagePullFailed, "spark:3"),
            (waiting("CreateContainerConfigError"), ProgressReason::PodNotStarted, "no such key"),
            (
                json!({"status": {"conditions": [condition]}}),
                ProgressReason::PodUnschedulable,
                "0/3 nodes",
            ),
        ];
        for (pod, reason, words) in cases {
            let PodPhase::Waiting(wait) = observed(pod.clone()).phase else {
                panic!("it does not wait: {pod}")
            };
            assert_eq!(wait.reason, reason.into());
            assert!(wait.message.contains(words), "{}", wait.message);
        }
        // The kubelet alternates between these two, which must not change the status.
        assert_eq!(observed(waiting("ErrImagePull")), observed(waiting("ImagePullBackOff")));
    }

    #[test]
    fn only_the_operators_own_gate_counts() {
        let gated = |name: &str| {
            observed(json!({"spec": {"containers": [], "schedulingGates": [{"name": name}]}})).phase
        };
        assert_eq!(gated(GATE), PodPhase::Gated);
        assert!(matches!(gated("example.com/other"), PodPhase::Waiting(_)));
    }

    #[test]
    fn a_running_pod_that_is_deleted_says_whether_it_was_evicted() {
        let running = with_container(json!({"running": {"startedAt": "2026-01-01T00:00:00Z"}}));
        let driver = observed(running.clone());
        assert_eq!(driver.phase, PodPhase::Running);
        assert_eq!(driver.node.as_deref(), Some("node-1"));
        assert!(driver.started.is_some());

        for (pod, reason) in [
            (deleted(running.clone()), Reason::PodDeleted),
            (deleted(drained(running)), Reason::PodEvicted),
        ] {
            assert!(
                matches!(observed(pod).phase, PodPhase::Terminating(cause) if cause.reason == reason)
            );
        }
        assert_eq!(DriverPod::of(None, Vec::new()).phase, PodPhase::Gone);
    }

    #[test]
    fn a_container_that_could_not_start_has_no_start_time() {
        let state = json!({"terminated": {"exitCode": 128, "startedAt": "1970-01-01T00:00:00Z"}});
        assert_eq!(observed(with_container(state)).started, None);
    }
}
