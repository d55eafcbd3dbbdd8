//! Completions for a shell, and for kubectl's own.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use kube::ResourceExt;

use super::output;
use super::session::Target;

/// kubectl looks for a program of this name.
pub const PROGRAM: &str = "kubectl_complete-spark";
const TAKE_A_JOB: [&str; 7] = ["command", "kill", "logs", "rerun", "resume", "status", "suspend"];

#[derive(Parser)]
#[command(ignore_errors = true, disable_help_flag = true)]
struct SoFar {
    #[command(flatten)]
    target: Target,
    words: Vec<String>,
}

pub fn script(mut root: clap::Command, shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut root, "kubectl-spark", &mut script);
    output::bytes(&script)
}

/// The last of `words` is the one being typed.
pub async fn for_kubectl(mut root: clap::Command, words: &[OsString]) -> Result<ExitCode> {
    let Some((typed, before)) = words.split_last().filter(|(_, before)| !before.is_empty()) else {
        return Ok(ExitCode::SUCCESS);
    };
    let typed = typed.to_string_lossy();
    root.build();
    let command =
        before.iter().fold(&root, |command, word| command.find_subcommand(word).unwrap_or(command));
    let mut candidates: Vec<String> =
        command.get_subcommands().map(|command| command.get_name().to_owned()).collect();
    if typed.starts_with('-') {
        candidates = command
            .get_arguments()
            .filter_map(|flag| Some(format!("--{}", flag.get_long()?)))
            .collect();
    } else if TAKE_A_JOB.contains(&command.get_name()) {
        let listing = async {
            anyhow::Ok(
                SoFar::try_parse_from(before)?
                    .target
                    .connect()
                    .await?
                    .jobs()
                    .list_metadata(&Default::default())
                    .await?,
            )
        };
        candidates.extend(listing.await.into_iter().flatten().map(|job| job.name_any()));
    }
    for candidate in candidates.iter().filter(|candidate| candidate.starts_with(&*typed)) {
        output::line(candidate)?;
    }
    // kubectl's word for offering files as well, or not.
    output::line(if candidates.is_empty() { ":0" } else { ":4" })?;
    Ok(ExitCode::SUCCESS)
}
