//! Why a step did not succeed. The types say whether it is tried again.

use std::time::Duration;

use crate::api::application::Unmet;
use crate::controller::blocker::Blocker;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop;
use crate::hadoop::logs::LogError;
use crate::spark::Cause;
use crate::submit::StartError;

/// The step is tried again, and the job has not failed.
pub enum Transient {
    /// The blocker is shown in the status, and the step is tried again after a backoff.
    Blocked(Blocker),
    /// A call to the API server failed, or the resource has changed since it was read.
    Kubernetes(KubernetesError),
    /// The namespace's quota has no room yet. The job is woken when that changes.
    WaitingForQuota,
}

impl From<Blocker> for Transient {
    fn from(blocker: Blocker) -> Self {
        Self::Blocked(blocker)
    }
}

impl From<hadoop::Error> for Transient {
    fn from(error: hadoop::Error) -> Self {
        Self::Blocked(error.into())
    }
}

impl From<LogError> for Transient {
    fn from(error: LogError) -> Self {
        Self::Blocked(error.into())
    }
}

impl From<KubernetesError> for Transient {
    fn from(error: KubernetesError) -> Self {
        Self::Kubernetes(error)
    }
}

/// The result of a step: after how long to reconcile again, unless the job is woken sooner. With
/// `Ok(None)`, the job waits to be woken.
pub type Requeue = Result<Option<Duration>, Transient>;

/// Why a step that can be refused for good, such as a submission or a move, did not succeed.
pub enum StepError {
    /// The answer is a definite "no", which fails the job or refuses the edit.
    Rejected(Cause),
    Transient(Transient),
}

impl From<Cause> for StepError {
    fn from(cause: Cause) -> Self {
        Self::Rejected(cause)
    }
}

impl From<Blocker> for StepError {
    fn from(blocker: Blocker) -> Self {
        Self::Transient(blocker.into())
    }
}

impl From<KubernetesError> for StepError {
    fn from(error: KubernetesError) -> Self {
        Self::Transient(error.into())
    }
}

impl From<Unmet> for StepError {
    fn from(unmet: Unmet) -> Self {
        match unmet {
            Unmet::Invalid(cause) => cause.into(),
            Unmet::Missing(message) => Blocker::reference_not_found(&message).into(),
        }
    }
}

impl From<StartError> for StepError {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Rejected(cause) => cause.into(),
            StartError::SparkMissing(message) => Blocker::spark_missing(&message).into(),
            StartError::SourceDown(message) => Blocker::source_unavailable(&message).into(),
            StartError::Outage(outage) => Blocker::from(outage).into(),
        }
    }
}

impl From<Transient> for StepError {
    fn from(transient: Transient) -> Self {
        Self::Transient(transient)
    }
}

/// Why sending a submission failed, by what can be concluded about YARN's state.
pub enum SendError {
    /// The submission certainly had no effect.
    NotSent(StepError),
    /// YARN may have taken the submission, so it must be asked before anything else is done.
    InDoubt(Transient),
}
