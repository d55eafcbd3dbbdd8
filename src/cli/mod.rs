//! The `kubectl-spark` program, which also answers to the name `spark-submit`.

mod commands;
mod completion;
mod conversion;
mod output;
mod parse;
mod session;
mod writing;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use commands::{cluster, command, control, convert, list, logs, plan, status, submit};
use parse::flags::PROGRAM_NAMES;
use session::Target;

/// Run Spark jobs on YARN through the spark-yarn-operator.
#[derive(Parser)]
#[command(name = "kubectl-spark", bin_name = "kubectl spark", version, max_term_width = 100)]
struct Plugin {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    target: Target,
}

#[derive(Subcommand)]
enum Command {
    /// Run a job, from spark-submit's command line.
    Submit(Box<submit::Arguments>),
    /// Make a manifest from a command line, script, Livy request or Kubeflow manifest.
    Convert(convert::Arguments),
    /// Print the spark-submit command that a job stands for.
    #[command(name = "command")]
    Line(command::Arguments),
    /// Show what a job will take, and whether it fits.
    Plan(plan::Arguments),
    /// List jobs.
    List(list::Arguments),
    /// Show a job's runs and attempts, and why it waits or failed.
    Status(status::Arguments),
    /// Print a job's whole logs.
    Logs(logs::Arguments),
    /// End a job's run, and keep its status.
    Kill(control::Arguments),
    /// Run a job once more.
    Rerun(control::Arguments),
    /// Stop a job or a schedule until it is resumed.
    Suspend(control::Arguments),
    /// Lift a suspension.
    Resume(control::Arguments),
    /// Create a job from a schedule now.
    Run(control::Arguments),
    /// Describe a Hadoop cluster, or check one.
    #[command(subcommand)]
    Cluster(cluster::Command),
    /// Print a completion script for a shell.
    Completion { shell: clap_complete::Shell },
}

/// spark-submit's command line, run by the spark-yarn-operator.
#[derive(Parser)]
#[command(name = "spark-submit", version, max_term_width = 100, args_override_self = true)]
struct Link {
    #[command(flatten)]
    arguments: submit::Arguments,
    #[command(flatten)]
    target: Target,
}

/// The program's `main`.
pub fn main() -> ExitCode {
    let words: Vec<OsString> = std::env::args_os().collect();
    let name = words
        .first()
        .and_then(|path| Path::new(path).file_name()?.to_str())
        .unwrap_or_default()
        .to_owned();
    let running = async {
        if name == completion::PROGRAM {
            completion::for_kubectl(Plugin::command(), &words).await
        } else if PROGRAM_NAMES.contains(&name.as_str()) {
            let Link { arguments, target } = Link::parse_from(words);
            submit::run(arguments, &target, true).await
        } else {
            run(Plugin::parse_from(words)).await
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime
        .map_err(Into::into)
        .and_then(|runtime| runtime.block_on(running))
        .unwrap_or_else(output::failure)
}

async fn run(Plugin { command, target }: Plugin) -> anyhow::Result<ExitCode> {
    let done = match command {
        Command::Submit(arguments) => return submit::run(*arguments, &target, false).await,
        Command::Plan(arguments) => return plan::run(arguments, &target).await,
        Command::Cluster(command) => return cluster::run(command, &target).await,
        Command::Convert(arguments) => convert::run(arguments, &target),
        Command::Line(arguments) => command::run(arguments, &target).await,
        Command::List(arguments) => list::run(arguments, &target).await,
        Command::Status(arguments) => status::run(arguments, &target).await,
        Command::Logs(arguments) => logs::run(arguments, &target).await,
        Command::Kill(arguments) => control::kill(&arguments, &target).await,
        Command::Rerun(arguments) => control::rerun(&arguments, &target).await,
        Command::Suspend(arguments) => control::suspend(&arguments, &target, true).await,
        Command::Resume(arguments) => control::suspend(&arguments, &target, false).await,
        Command::Run(arguments) => control::run_schedule(&arguments, &target).await,
        Command::Completion { shell } => completion::script(Plugin::command(), shell),
    };
    done.map(|()| ExitCode::SUCCESS)
}
