//! Why a step did not get through.

use std::time::Duration;

use crate::api::application::Unmet;
use crate::controller::blocker::Obstacle;
use crate::controller::runtime::kubernetes::KubernetesError;
use crate::hadoop;
use crate::hadoop::logs::LogError;
use crate::spark::Cause;
use crate::submit::StartError;

pub enum Setback {
    /// It goes into the status, and the step is tried again after a growing pause.
    Obstacle(Obstacle),
    Kubernetes(KubernetesError),
    /// The namespace's quota has no room yet. The job is woken when that changes.
    NotItsTurn,
}

impl From<Obstacle> for Setback {
    fn from(obstacle: Obstacle) -> Self {
        Self::Obstacle(obstacle)
    }
}

impl From<hadoop::Error> for Setback {
    fn from(error: hadoop::Error) -> Self {
        Self::Obstacle(error.into())
    }
}

impl From<LogError> for Setback {
    fn from(error: LogError) -> Self {
        Self::Obstacle(error.into())
    }
}

impl From<KubernetesError> for Setback {
    fn from(error: KubernetesError) -> Self {
        Self::Kubernetes(error)
    }
}

/// After how long to come back unless woken sooner.
pub type Outcome = Result<Option<Duration>, Setback>;

/// Why a job did not get as far as being sent.
pub enum Refusal {
    Rejected(Cause),
    Setback(Setback),
}

impl Refusal {
    /// For a job that has been submitted, and so can no longer be rejected.
    pub fn into_setback(self) -> Setback {
        match self {
            Self::Rejected(cause) => Obstacle::reference_not_found(&cause.message).into(),
            Self::Setback(setback) => setback,
        }
    }
}

impl From<Cause> for Refusal {
    fn from(cause: Cause) -> Self {
        Self::Rejected(cause)
    }
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        Self::Setback(obstacle.into())
    }
}

impl From<KubernetesError> for Refusal {
    fn from(error: KubernetesError) -> Self {
        Self::Setback(error.into())
    }
}

impl From<Unmet> for Refusal {
    fn from(unmet: Unmet) -> Self {
        match unmet {
            Unmet::Invalid(cause) => cause.into(),
            Unmet::Missing(message) => Obstacle::reference_not_found(&message).into(),
        }
    }
}

impl From<StartError> for Refusal {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Rejected(cause) => cause.into(),
            StartError::SparkMissing(message) => Obstacle::spark_missing(&message).into(),
            StartError::SourceDown(message) => Obstacle::source_unavailable(&message).into(),
            StartError::Outage(outage) => Obstacle::from(outage).into(),
        }
    }
}

impl From<Setback> for Refusal {
    fn from(setback: Setback) -> Self {
        Self::Setback(setback)
    }
}
