//! Completions, either as a script for a shell or as answers to kubectl.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use kube::ResourceExt;

use super::output;
use super::session::Target;

/// kubectl runs the program of this name to complete the arguments of `kubectl spark`.
pub const PROGRAM: &str = "kubectl_complete-spark";
/// The commands whose argument is the name of a job.
const JOB_COMMANDS: [&str; 7] = ["command", "kill", "logs", "rerun", "resume", "status", "suspend"];

// The last line of an answer is a directive, which tells kubectl whether to offer file names.
const OFFER_FILES: &str = ":0";
const OFFER_NO_FILES: &str = ":4";

/// An unfinished command line, which is parsed only for flags such as `--namespace`.
#[derive(Parser)]
#[command(ignore_errors = true, disable_help_flag = true)]
struct PartialCommandLine {
    #[command(flatten)]
    target: Target,
    words: Vec<String>,
}

/// Prints the script that completes the command `root` in a shell.
pub fn script(mut root: clap::Command, shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut root, "kubectl-spark", &mut script);
    output::bytes(&script)
}

/// Prints the completions for the last of `words`, which begin with this program's name.
pub async fn for_kubectl(mut root: clap::Command, words: &[OsString]) -> Result<ExitCode> {
    let Some((typed, before @ [_, ..])) = words.split_last() else { return Ok(ExitCode::SUCCESS) };
    let typed = typed.to_string_lossy();
    root.build();
    let mut command = &root;
    for word in before {
        command = command.find_subcommand(word).unwrap_or(command);
    }

    let mut candidates = Vec::new();
    if typed.starts_with('-') {
        let flags = command.get_arguments().filter_map(clap::Arg::get_long);
        candidates.extend(flags.map(|flag| format!("--{flag}")));
    } else {
        candidates.extend(command.get_subcommands().map(|command| command.get_name().to_owned()));
        if JOB_COMMANDS.contains(&command.get_name()) {
            // An error would garble the line that the user is typing.
            candidates.extend(job_names(before).await.unwrap_or_default());
        }
    }
    for candidate in candidates.iter().filter(|candidate| candidate.starts_with(&*typed)) {
        output::line(candidate)?;
    }
    output::line(if candidates.is_empty() { OFFER_FILES } else { OFFER_NO_FILES })?;
    Ok(ExitCode::SUCCESS)
}

/// Lists the jobs in the cluster and namespace that the words so far select.
async fn job_names(words: &[OsString]) -> Result<Vec<String>> {
    let session = PartialCommandLine::try_parse_from(words)?.target.connect().await?;
    let jobs = session.jobs().list_metadata(&Default::default()).await?;
    Ok(jobs.iter().map(ResourceExt::name_any).collect())
}
