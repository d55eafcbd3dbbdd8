//! `command` prints the spark-submit command that a job stands for.

use std::path::PathBuf;

use anyhow::Result;
use kube::ResourceExt;

use crate::cli::conversion::command_line;
use crate::cli::output;
use crate::cli::parse::Source;
use crate::cli::session::Target;

#[derive(clap::Args)]
pub struct Arguments {
    /// The job's name, or its application id.
    #[arg(required_unless_present = "filename", conflicts_with = "filename")]
    name: Option<String>,
    /// Read the jobs from a file of manifests instead, offline. Use - for stdin.
    #[arg(short, long, value_name = "FILE")]
    filename: Option<PathBuf>,
}

pub async fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let jobs = match &arguments.filename {
        Some(path) => {
            Source::read(path)?.jobs()?.into_iter().map(|job| (job.name, job.spec)).collect()
        }
        None => {
            let job = target.connect().await?.job(&arguments.name.unwrap_or_default()).await?;
            vec![(job.name_any(), job.spec)]
        }
    };
    for (name, spec) in jobs {
        let mut notes = Vec::new();
        let lines = command_line::lines(&name, &spec, &mut notes)?;
        output::notes(&notes);
        output::line(command_line::text(&lines))?;
    }
    Ok(())
}
