//! The `spark-yarn-operator` program: its command line, logging and shutdown.

mod publish_spark;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::api::crds;
use crate::controller::{self, Pace};

/// Steps under way get this long to end. Stopping at any point is safe; this only saves recovery.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

/// Runs Spark on existing Hadoop YARN clusters, from Kubernetes resources.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Run the operator, with the Pod's ServiceAccount or with $KUBECONFIG.
    Run {
        #[command(flatten)]
        pace: Pace,

        /// How much to log: error, warn, info, debug or trace.
        #[arg(long, default_value = "info")]
        log_level: Level,
    },
    /// Put a Spark distribution on HDFS, and print its entry for the YarnCluster.
    PublishSpark(Box<publish_spark::Arguments>),
    /// Print the CustomResourceDefinitions.
    Crds {
        /// Write one file for each into this directory instead.
        #[arg(long)]
        output_dir: Option<PathBuf>,
    },
}

pub fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Run { pace, log_level } => run(pace, log_level),
        Command::PublishSpark(arguments) => publish(*arguments),
        Command::Crds { output_dir } => write_crds(output_dir),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn write_crds(directory: Option<PathBuf>) -> Result<(), Box<dyn Error>> {
    for (name, content) in crds::files()? {
        match &directory {
            Some(directory) => {
                let path = directory.join(name);
                std::fs::write(&path, content)
                    .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
            }
            None => print(&content)?,
        }
    }
    Ok(())
}

fn publish(arguments: publish_spark::Arguments) -> Result<(), Box<dyn Error>> {
    let entry = tokio::runtime::Runtime::new()?.block_on(publish_spark::run(arguments))?;
    Ok(print(&entry)?)
}

/// A reader that has had enough is no error.
fn print(text: &str) -> io::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

fn run(pace: Pace, log_level: Level) -> Result<(), Box<dyn Error>> {
    // Libraries stay at warnings: below that they log whole requests.
    let levels = Targets::new()
        .with_default(log_level.min(Level::WARN))
        .with_target(env!("CARGO_CRATE_NAME"), log_level);
    let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(io::stderr);
    tracing_subscriber::registry().with(format).with(levels).init();

    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(serve(pace));
    // A log that is being read would otherwise hold up the exit.
    runtime.shutdown_background();
    result
}

async fn serve(pace: Pace) -> Result<(), Box<dyn Error>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let client = kube::Client::try_default().await;
    let client = client.map_err(|error| {
        format!("cannot reach Kubernetes; run in a Pod, or set KUBECONFIG: {error}")
    })?;
    tracing::info!(version = env!("CARGO_PKG_VERSION"), "starting");

    let shutdown = CancellationToken::new();
    let stopping = async {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping");
        shutdown.cancel();
        tokio::time::sleep(SHUTDOWN_GRACE).await;
    };
    tokio::select! {
        () = controller::run(client, pace, shutdown.clone()) => {}
        () = stopping => {}
    }
    Ok(())
}
