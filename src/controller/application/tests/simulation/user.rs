//! The user who applies, edits and deletes the manifest.

use std::rc::Rc;

use super::universe::{Resource, Universe};
use crate::api::application::{
    DeletionPolicy, Launch, Lifecycle, RestartKind, RestartPolicy, UpdatePolicy,
};
use crate::controller::application::model::desired::Desired;

/// What the checks know of a spec, independently of how the operator reads it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spec {
    /// Which program it launches. [`INVALID`] is refused.
    pub program: usize,
    pub token: u32,
    /// How often the program has changed or the job was suspended, so far.
    pub interruptions: u32,
    /// How often the program has changed, so far.
    pub edits: u32,
}

pub const INVALID: usize = 3;
pub const RETRIES: i32 = 1;

pub fn create(universe: &mut Universe) {
    let random = &mut universe.random;
    let restart_policy = RestartPolicy {
        kind: [None, None, Some(RestartKind::OnFailure), Some(RestartKind::Always)]
            [random.below(4)],
        on_failure_retries: Some(RETRIES),
        on_submission_failure_retries: Some(1),
        retry_lost: Some(random.below(4) == 0),
        ..RestartPolicy::default()
    };
    let lifecycle = Lifecycle {
        restart_policy: Some(restart_policy),
        update_policy: [None, None, Some(UpdatePolicy::AfterCompletion), Some(UpdatePolicy::Never)]
            [random.below(4)],
        starting_deadline_seconds: (random.below(6) == 0).then_some(15),
        active_deadline_seconds: (random.below(6) == 0).then_some(15),
        deletion_policy: (random.below(8) == 0 && !universe.is_client)
            .then_some(DeletionPolicy::Orphan),
        ..Lifecycle::default()
    };
    let launch = Launch { fingerprint: "0".into(), ..Launch::default() };
    let desired = Desired {
        generation: 1,
        created: universe.now().0,
        launch: Some(launch),
        lifecycle,
        ..Desired::default()
    };
    universe.tell(|| format!("created with {:?}", desired.lifecycle));
    universe.store(Resource {
        spec: Spec::default(),
        desired: Rc::new(desired),
        status: Rc::default(),
        has_finalizer: false,
    });
}

pub fn act(universe: &mut Universe) {
    let choice = universe.random.below(24);
    let program = universe.random.below(INVALID + 1);
    let run = universe.resource().status.run_number();
    edit(universe, |spec, desired| match choice {
        0 => desired.is_deleted = true,
        1..6 if program != spec.program => {
            spec.program = program;
            spec.edits += 1;
            spec.interruptions += 1;
            desired.launch.as_mut().unwrap().fingerprint = program.to_string();
        }
        6..8 => {
            spec.token += 1;
            desired.lifecycle.rerun_token = Some(spec.token.to_string());
        }
        8..11 => {
            desired.lifecycle.suspend = Some(true);
            spec.interruptions += 1;
        }
        11..18 => desired.lifecycle.suspend = None,
        20 => desired.killed_run = Some(run),
        18..20 => desired.launch.as_mut().unwrap().queue = Some(program.to_string()),
        _ => desired.lifecycle.time_to_live_seconds = Some(1_000_000 + choice as i64),
    });
}

/// Lifts any suspension and turns `restartPolicy: Always` off, so that the history has an end.
pub fn stop_repeating(universe: &mut Universe) {
    edit(universe, |_, desired| {
        desired.lifecycle.suspend = None;
        let policy = desired.lifecycle.restart_policy.as_mut().unwrap();
        policy.kind = policy.kind.filter(|kind| *kind != RestartKind::Always);
    });
}

fn edit(universe: &mut Universe, change: impl FnOnce(&mut Spec, &mut Desired)) {
    let mut resource = universe.resource().clone();
    if resource.desired.is_deleted {
        return;
    }
    let desired = Rc::make_mut(&mut resource.desired);
    desired.generation += 1;
    change(&mut resource.spec, desired);
    universe.was_orphaned = desired.is_deleted && desired.lifecycle.deletion_policy.is_some();
    universe.tell(|| {
        format!(
            "edited: {:?}, suspend {:?}, deleted {}",
            resource.spec, resource.desired.lifecycle.suspend, resource.desired.is_deleted
        )
    });
    universe.store(resource);
}
