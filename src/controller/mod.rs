//! The controllers, a folder per kind, and what they share.

mod application;
mod cluster;
mod conditions;
mod kubernetes;
pub mod leadership;
mod obstacle;
mod schedule;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures::channel::mpsc;
use kube::runtime::reflector::{self, ObjectRef, Store};
use tokio_util::sync::CancellationToken;

use crate::hadoop::yarn::ApplicationId;

/// The pace of the controllers.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Pace {
    /// How often each cluster's running applications are listed.
    #[arg(long, default_value = "2s", value_parser = positive_duration)]
    pub poll_interval: Duration,

    /// How often a running job's log tails and usage are updated. It stretches so that a cluster
    /// gets at most ten updates a second.
    #[arg(long, default_value = "30s", value_parser = positive_duration)]
    pub refresh_interval: Duration,

    /// How long a job that has ended waits for its aggregated logs before it finishes without them.
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    pub final_log_wait: Duration,
    /// How long staged files that no resource and no live run needs are kept. A crash or an orphaned
    /// run leaves such files.
    #[arg(long, default_value = "1h", value_parser = positive_duration)]
    pub sweep_age: Duration,
}

fn positive_duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    let bounds = Duration::from_millis(100)..=Duration::from_secs(24 * 60 * 60);
    if bounds.contains(&duration) {
        Ok(duration)
    } else {
        Err("must be between 100ms and 24h".into())
    }
}

type ApplicationRef = ObjectRef<application::Application>;

/// The application controller, as a cluster sees it.
#[derive(Clone)]
struct Waker {
    one: mpsc::UnboundedSender<ApplicationRef>,
    all: mpsc::UnboundedSender<()>,
    applications: Store<application::Application>,
}

// A send fails only once the controller has stopped.
impl Waker {
    fn wake(&self, application: ApplicationRef) {
        let _ = self.one.unbounded_send(application);
    }

    /// The ids of the runs that resources still answer for. `None` at shutdown.
    async fn recorded_ids(&self) -> Option<HashSet<ApplicationId>> {
        self.applications.wait_until_ready().await.ok()?;
        Some(
            self.applications
                .state()
                .iter()
                .filter_map(|application| application.run_id()?.parse().ok())
                .collect(),
        )
    }

    fn wake_all(&self) {
        let _ = self.all.unbounded_send(());
    }
}

/// Runs until `shutdown` is cancelled and the steps under way have ended.
pub async fn run(client: kube::Client, pace: Pace, shutdown: CancellationToken) {
    let kubernetes = Arc::new(kubernetes::Kubernetes::new(client));
    let ((one, wakes), (all, wakes_of_all)) = (mpsc::unbounded(), mpsc::unbounded());
    let (applications, writer) = reflector::store();
    let (schedules, schedule_controller) =
        schedule::controller(kubernetes.clone(), applications.clone(), shutdown.clone());
    let waker = Waker { one, all, applications };

    let (clusters, cluster_controller) =
        cluster::controller(kubernetes.clone(), pace, waker, shutdown.clone());
    let application_controller = async {
        // Until the clusters are known, every job would be told that its cluster does not exist.
        if shutdown.run_until_cancelled(clusters.listed()).await.is_some() {
            let context = application::Context::new(kubernetes, clusters, pace);
            application::run(context, writer, schedules, wakes, wakes_of_all, shutdown.clone())
                .await;
        }
    };
    tokio::join!(cluster_controller, schedule_controller, application_controller);
}
