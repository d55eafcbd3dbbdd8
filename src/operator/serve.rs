//! The `run` command. It sets up logging, starts the servers, waits for the Lease, and runs the
//! controllers until a signal comes.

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

use super::endpoints::Endpoints;
use super::leadership::Candidate;
use super::log_server::LogServer;
use crate::controller::{self, Gauges, Intervals, Shard};
use crate::hadoop::auth::kerberos::Logins;

/// How long the reconciles under way may go on after a signal. Stopping at any point is safe, so
/// this only saves the next leader some recovery.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);
/// The limit on Tokio's worker threads. The allocator keeps a heap for each thread, so one worker
/// per core would waste memory on a large node.
const MAX_WORKERS: usize = 4;

#[derive(clap::Args)]
#[command(args_override_self = true)]
pub struct Arguments {
    #[command(flatten)]
    intervals: Intervals,
    /// Watch only this namespace. Repeat the flag for several. By default, all are watched.
    #[arg(long = "watch-namespace", value_name = "NAMESPACE", value_delimiter = ',', value_parser = namespace_name)]
    watch_namespaces: Vec<String>,
    /// Handle only the resources with the label sparkyarn.io/shard=NAME. With `unlabelled`, handle
    /// only those without that label. By default, the label is ignored.
    #[arg(long, value_name = "NAME")]
    shard: Option<Shard>,
    /// Work only while holding a Lease, so that several replicas can run.
    #[arg(long)]
    leader_elect: bool,
    /// The Lease's namespace. Defaults to the Pod's namespace, or to the one in $KUBECONFIG.
    #[arg(long, requires = "leader_elect")]
    lease_namespace: Option<String>,
    /// Serve /metrics, /healthz and /readyz at this address, such as 127.0.0.1:8080. A port alone,
    /// as in :8080, means all interfaces.
    #[arg(long, value_parser = http_address)]
    http_address: Option<Addresses>,
    /// Serve `kubectl spark logs` at this address, over TLS.
    #[arg(long, value_parser = http_address)]
    logs_address: Option<Addresses>,
    /// How much to log: error, warn, info, debug or trace.
    #[arg(long, default_value = "info")]
    log_level: Level,
    /// How to write the log.
    #[arg(long, default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

/// The addresses at which a server may listen. The first one that can be bound is used.
#[derive(Clone)]
struct Addresses(Vec<SocketAddr>);

fn http_address(text: &str) -> Result<Addresses, &'static str> {
    // `[::]` accepts IPv4 as well. `0.0.0.0` is the fallback on a node without IPv6.
    let hosts: &[&str] = if text.starts_with(':') { &["[::]", "0.0.0.0"] } else { &[""] };
    let parsed: Result<Vec<SocketAddr>, _> =
        hosts.iter().map(|host| format!("{host}{text}").parse()).collect();
    parsed.map(Addresses).map_err(|_| "must be like 127.0.0.1:8080, [::1]:8080 or :8080")
}

fn namespace_name(text: &str) -> Result<String, &'static str> {
    let is_valid = !text.is_empty()
        && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    if !is_valid {
        return Err("must be a namespace's name; leave the flag out to watch all");
    }
    Ok(text.to_owned())
}

pub fn run(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    // Libraries log only warnings and errors, because at finer levels they log whole requests.
    let levels = Targets::new()
        .with_default(arguments.log_level.min(Level::WARN))
        .with_target(env!("CARGO_CRATE_NAME"), arguments.log_level);
    let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(io::stderr);
    let format = match arguments.log_format {
        LogFormat::Text => format.boxed(),
        LogFormat::Json => format.json().flatten_event(true).with_span_list(false).boxed(),
    };
    tracing_subscriber::registry().with(format).with(levels).init();

    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cores.min(MAX_WORKERS))
        .enable_all()
        .build()?;
    let result = runtime.block_on(serve(arguments));
    // Dropping the runtime would wait for its blocking threads, which may be following a log.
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
    let gauges = Gauges::default();
    if let Some(Addresses(addresses)) = &arguments.http_address {
        let listener = TcpListener::bind(&addresses[..])
            .await
            .map_err(|error| format!("--http-address: {error}"))?;
        let endpoints = Endpoints {
            client: client.clone(),
            gauges: gauges.clone(),
            shutdown: shutdown.clone(),
        };
        tokio::spawn(endpoints.serve(listener));
    }

    let logins = Logins::default();
    if let Some(Addresses(addresses)) = &arguments.logs_address {
        let listener = TcpListener::bind(&addresses[..])
            .await
            .map_err(|error| format!("--logs-address: {error}"))?;
        tokio::spawn(LogServer::new(client.clone(), logins.clone())?.serve(listener));
    }
    let shard = arguments.shard.clone().unwrap_or_default();
    let working = async {
        let grace = async {
            shutdown.cancelled().await;
            tokio::time::sleep(SHUTDOWN_GRACE).await;
        };
        let controllers = controller::run(
            client.clone(),
            arguments.intervals,
            &arguments.watch_namespaces,
            shard.clone(),
            &gauges,
            logins,
            shutdown.clone(),
        );
        tokio::select! {
            () = controllers => {}
            () = grace => {}
        }
        Ok(())
    };
    if !arguments.leader_elect {
        return working.await;
    }
    let namespace = arguments.lease_namespace.as_deref().unwrap_or(client.default_namespace());
    let mut candidate = Candidate::new(client.clone(), namespace, shard.lease_name());
    if shutdown.run_until_cancelled(candidate.acquire()).await.is_none() {
        return Ok(());
    }
    // The Lease is released as soon as the signal comes. Our last reconciles may then overlap the
    // next leader's, which is safe because status writes are conditional on the `resourceVersion`.
    tokio::try_join!(working, async { Ok(candidate.hold_until(&shutdown).await?) }).map(drop)
}

/// Returns a token that is cancelled on SIGTERM or SIGINT.
fn on_signal() -> io::Result<CancellationToken> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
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
