//! The `spark-yarn-operator` program: its command line, and the commands behind it.

mod endpoints;
mod leadership;
mod listener;
mod log_server;
mod publish_spark;
mod serve;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::api::crds;

/// Runs Spark on existing Hadoop YARN clusters, from Kubernetes resources.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Run the operator, with the Pod's ServiceAccount or with $KUBECONFIG.
    Run(serve::Arguments),
    /// Put a Spark distribution on HDFS, and print its entry for the YarnCluster.
    PublishSpark(Box<publish_spark::Arguments>),
    /// Print the CustomResourceDefinitions.
    Crds {
        /// Write each definition to a file in this directory, instead of printing it.
        #[arg(long)]
        output_dir: Option<PathBuf>,
    },
}

/// The program's `main`.
pub fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Run(arguments) => serve::run(arguments),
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

/// Writes to stdout. It is no error if the reader closes the pipe early, as `head` does.
fn print(text: &str) -> io::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}
