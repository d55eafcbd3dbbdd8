//! `run`: the operator's process, from its logging to its shutdown.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::health;
use crate::controller::leadership::Candidate;
use crate::controller::{self, Pace};

/// Steps under way get this long to end. Stopping at any point is safe; this only saves recovery.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    pace: Pace,
    /// Work only while holding the Lease `spark-yarn-operator`, so that several replicas can run.
    #[arg(long)]
    leader_elect: bool,
    /// The Lease's namespace. Defaults to the Pod's, or to that of $KUBECONFIG.
    #[arg(long, requires = "leader_elect")]
    lease_namespace: Option<String>,
    /// Serve /healthz and /readyz at this address, such as 0.0.0.0:8081.
    #[arg(long)]
    health_address: Option<SocketAddr>,
    /// How much to log: error, warn, info, debug or trace.
    #[arg(long, default_value = "info")]
    log_level: Level,
}

pub fn run(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    // Libraries stay at warnings: below that they log whole requests.
    let levels = Targets::new()
        .with_default(arguments.log_level.min(Level::WARN))
        .with_target(env!("CARGO_CRATE_NAME"), arguments.log_level);
    let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(io::stderr);
    tracing_subscriber::registry().with(format).with(levels).init();

    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(serve(arguments));
    // A log that is being read would otherwise hold up the exit.
    runtime.shutdown_background();
    result
}

async fn serve(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    let shutdown = on_signal()?;
    let client = kube::Client::try_default().await;
    let client = client.map_err(|error| {
        format!("cannot reach Kubernetes; run in a Pod, or set KUBECONFIG: {error}")
    })?;
    tracing::info!(version = env!("CARGO_PKG_VERSION"), "starting");
    if let Some(address) = arguments.health_address {
        let listener = TcpListener::bind(address)
            .await
            .map_err(|error| format!("--health-address {address}: {error}"))?;
        tokio::spawn(health::serve(listener, client.clone(), shutdown.clone()));
    }

    let working = async {
        let grace = async {
            shutdown.cancelled().await;
            tokio::time::sleep(SHUTDOWN_GRACE).await;
        };
        tokio::select! {
            () = controller::run(client.clone(), arguments.pace, shutdown.clone()) => {}
            () = grace => {}
        }
        Ok(())
    };
    if !arguments.leader_elect {
        return working.await;
    }
    let namespace = arguments.lease_namespace.as_deref().unwrap_or(client.default_namespace());
    let mut candidate = Candidate::new(client.clone(), namespace);
    if shutdown.run_until_cancelled(candidate.acquire()).await.is_none() {
        return Ok(());
    }
    // The Lease goes as soon as the signal comes. Steps that overlap the next leader's are fenced.
    tokio::try_join!(working, async { Ok(candidate.hold_until(&shutdown).await?) }).map(drop)
}

fn on_signal() -> io::Result<CancellationToken> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let shutdown = CancellationToken::new();
    let signalled = shutdown.clone();
    tokio::spawn(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping");
        signalled.cancel();
    });
    Ok(shutdown)
}
