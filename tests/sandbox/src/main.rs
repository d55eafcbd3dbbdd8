//! The command line behind the Makefile's sandbox targets.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use sandbox::{Choices, Daemon, Linter, Sandbox};

/// Real Kubernetes, HDFS, YARN and Spark on loopback.
#[derive(Parser)]
struct Arguments {
    /// The directory with the sandbox's configuration, data and logs.
    #[arg(long, env = "SANDBOX_DIR", default_value = "target/sandbox")]
    dir: PathBuf,
    #[command(flatten)]
    choices: Choices,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Start everything that is not running, and restart the operator.
    Up,
    /// Stop everything.
    Down,
    /// Start everything and run SparkPi.
    Demo,
    /// Build the programs that only tests need, so that no test waits for that.
    Prepare,
    /// Fetch a linter, and print the path of its program.
    Linter { linter: Linter },
    /// Start one process.
    Start { daemon: Daemon },
    /// Stop one process in order.
    Stop { daemon: Daemon },
    /// End one process at once, as a crash would.
    Kill { daemon: Daemon },
    /// Make a NameNode and a ResourceManager active where none is.
    Elect,
    #[command(hide = true)]
    Tunnel,
    #[command(hide = true)]
    Kubelet,
}

fn main() -> std::process::ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => std::process::ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            std::process::ExitCode::FAILURE
        }
    }
}

fn run(Arguments { dir, choices, action }: Arguments) -> Result<()> {
    let this_program = std::env::current_exe()?;
    let programs = this_program.parent().context("this program has no folder")?;
    match action {
        Action::Up => {
            Sandbox::up(&dir, programs, &choices)?;
            eprintln!("The sandbox is up. To use it: . {}/env", dir.display());
            Ok(())
        }
        Action::Prepare => sandbox::prepare(),
        Action::Linter { linter } => {
            println!("{}", linter.program()?.display());
            Ok(())
        }
        Action::Down => Sandbox::down(&dir),
        Action::Demo => sandbox::demo::run(&Sandbox::up(&dir, programs, &choices)?, &dir),
        Action::Start { daemon } => Sandbox::open(&dir)?.start(&[daemon]),
        Action::Stop { daemon } => Sandbox::open(&dir)?.stop(daemon),
        Action::Tunnel => Sandbox::open(&dir)?.serve_tunnel(),
        Action::Kubelet => Sandbox::open(&dir)?.run_kubelet(),
        Action::Elect => Sandbox::open(&dir)?.elect(),
        Action::Kill { daemon } => Sandbox::open(&dir)?.kill(daemon),
    }
}
