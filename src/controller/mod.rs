//! The controllers, a folder per kind, and what they share.

mod application;
mod cluster;
mod conditions;
mod kubernetes;
mod obstacle;

use std::sync::Arc;
use std::time::Duration;

use futures::channel::mpsc;
use kube::runtime::reflector::ObjectRef;
use tokio_util::sync::CancellationToken;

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

/// Asks the application controller to look again.
#[derive(Clone)]
struct Waker {
    one: mpsc::UnboundedSender<ApplicationRef>,
    all: mpsc::UnboundedSender<()>,
}

// A send fails only once the controller has stopped.
impl Waker {
    fn wake(&self, application: ApplicationRef) {
        let _ = self.one.unbounded_send(application);
    }

    fn wake_all(&self) {
        let _ = self.all.unbounded_send(());
    }
}

/// Runs until `shutdown` is cancelled and the steps under way have ended.
pub async fn run(client: kube::Client, pace: Pace, shutdown: CancellationToken) {
    let kubernetes = Arc::new(kubernetes::Kubernetes::new(client));
    let ((one, wakes), (all, wakes_of_all)) = (mpsc::unbounded(), mpsc::unbounded());
    let waker = Waker { one, all };

    let (clusters, cluster_controller) =
        cluster::controller(kubernetes.clone(), pace, waker, shutdown.clone());
    let application_controller = async {
        // Until the clusters are known, every job would be told that its cluster does not exist.
        if shutdown.run_until_cancelled(clusters.listed()).await.is_some() {
            let context = application::Context::new(kubernetes, clusters, pace);
            application::run(context, wakes, wakes_of_all, shutdown.clone()).await;
        }
    };
    tokio::join!(cluster_controller, application_controller);
}
