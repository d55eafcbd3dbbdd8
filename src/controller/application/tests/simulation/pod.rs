//! The driver's Pod of a history in client mode.

use super::checks;
use super::universe::{Execution, Request, TAG, Universe};
use super::workload::Demand;
use super::yarn::{Id, Phase as InYarn};
use crate::api::reasons::BlockerReason;
use crate::controller::application::model::driver_pod::PodPhase;
use crate::controller::application::model::driver_pod::Wait;
use crate::controller::application::model::pod_origin::{ExistingPod, PodOrigin};
use crate::spark::{Cause, Reason};

#[derive(Clone, Debug)]
pub struct Pod {
    /// Its `id` stands for the Pod's uid.
    pub request: Request,
    pub origin: PodOrigin,
    pub phase: PodPhase,
    pub has_started: bool,
    pub is_expired: bool,
}

impl Universe {
    /// Creates or adopts the Pod that is needed. Returns `None` if another is in its way.
    pub fn create_pod(&mut self, mut request: Request, origin: PodOrigin) -> Option<Request> {
        if let Some(found) = self.pod.clone() {
            match ExistingPod::decide(found.origin, origin) {
                ExistingPod::Adopt if !matches!(found.phase, PodPhase::Terminating(_)) => {
                    return Some(found.request);
                }
                ExistingPod::Yield => return None,
                _ => self.delete_pod(found.request.id, true),
            }
        }
        request.id = (self.tick(), 0);
        let pod = Pod {
            request: request.clone(),
            origin,
            phase: PodPhase::Gated,
            has_started: false,
            is_expired: false,
        };
        self.pod.is_none().then(|| self.pod.insert(pod).request.clone())
    }

    pub fn admit_pod(&mut self, uid: Id) {
        if let Some(pod) =
            self.pod.as_mut().filter(|pod| pod.request.id == uid && pod.phase == PodPhase::Gated)
        {
            pod.phase = PodPhase::Waiting(Wait {
                reason: BlockerReason::PodRefused.into(),
                message: "simulated".into(),
            });
        }
    }

    /// Stops the Pod as the reconciler does for one that it has seen in phase `seen`.
    pub fn stop_pod(&mut self, uid: Id, seen: &PodPhase) {
        let Some(pod) = self.pod.as_mut().filter(|pod| pod.request.id == uid) else { return };
        match seen {
            PodPhase::Running => pod.is_expired = true,
            PodPhase::Gated | PodPhase::Waiting(_) if pod.phase == *seen => {
                self.delete_pod(uid, true);
                // Only the operator's memory has this, and a crash loses it.
                self.withdrawn_pod = if self.one_in(4) { None } else { Some(uid) };
            }
            _ => {}
        }
    }

    pub fn delete_pod(&mut self, uid: Id, is_by_operator: bool) {
        self.tell(|| format!("Pod {uid:?} is deleted"));
        let Some(pod) = self.pod.as_mut().filter(|pod| pod.request.id == uid) else { return };
        match pod.phase {
            PodPhase::Running => {
                pod.phase = PodPhase::Terminating(Cause::new(Reason::PodDeleted, "simulated"))
            }
            PodPhase::Terminating(_) => {}
            _ => self.pod = None,
        }
        self.executions
            .iter_mut()
            .filter(|execution| execution.id == uid)
            .for_each(|execution| execution.was_stopped_by_operator |= is_by_operator);
    }

    /// Lets the kubelet and the driver take one step. Returns false if they have none to take.
    pub fn advance_pod(&mut self) -> bool {
        let Some(Pod { request, phase, origin, is_expired, .. }) = self.pod.clone() else {
            return false;
        };
        let PodOrigin::Run { number, .. } = origin else {
            unreachable!("a history has one resource")
        };
        let is_stopped = is_expired && !self.one_in(3);
        let has_submitted = self.submitted.iter().any(|(_, run)| *run == number);
        match phase {
            PodPhase::Waiting(_) => {
                self.tell(|| format!("Pod {:?} runs {:?}", request.id, request.spec));
                checks::before_running(self, &request);
                if self.yarn.apps.iter().any(|app| app.tag == TAG && app.ended_ms.is_none()) {
                    self.fail("two copies: an earlier driver's application was still in YARN");
                }
                self.executions.push(Execution {
                    id: request.id,
                    spec: request.spec,
                    end: None,
                    was_stopped_by_operator: false,
                });
                self.pod = Some(Pod {
                    request,
                    origin,
                    phase: PodPhase::Running,
                    has_started: true,
                    is_expired,
                });
            }
            PodPhase::Running if is_stopped => {
                self.end(request.id, InYarn::Killed, true);
                let phase = PodPhase::Ended { exit_code: Some(143), cause: None };
                self.pod = Some(Pod { request, origin, phase, has_started: true, is_expired });
            }
            PodPhase::Running if !has_submitted => {
                let id = self.yarn.new_id();
                let now = self.tick();
                self.yarn.submit(id, TAG, now);
                self.yarn.enter(id, InYarn::Running, now);
                self.submitted.push((id, number));
            }
            PodPhase::Running
                if self.workload.demand != Demand::AsDeclared && self.keeps_running() => {}
            // The driver exits and leaves its application, as happens when that waits in its queue.
            PodPhase::Running => {
                let (outcome, exit_code) =
                    if self.one_in(2) { (InYarn::Failed, 1) } else { (InYarn::Succeeded, 0) };
                self.end(request.id, outcome, false);
                let phase = PodPhase::Ended { exit_code: Some(exit_code), cause: None };
                self.pod = Some(Pod { request, origin, phase, has_started: true, is_expired });
            }
            PodPhase::Terminating(_) => {
                let is_by_operator = self
                    .executions
                    .last()
                    .is_some_and(|execution| execution.was_stopped_by_operator);
                self.end(request.id, InYarn::Killed, is_by_operator);
                self.pod = None;
            }
            _ => return false,
        }
        true
    }
}
