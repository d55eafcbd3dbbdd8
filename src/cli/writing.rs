//! `--dry-run` and `--output`, which every command that writes a resource takes.

use anyhow::Result;
use serde_json::Value;

use super::output::{self, Format};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DryRun {
    None,
    Client,
    Server,
}

/// The flags of a command that changes something.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Writing {
    /// Change nothing; with `server`, let the API server check it.
    #[arg(long, value_name = "WHERE", num_args = 0..=1, require_equals = true, default_missing_value = "client")]
    dry_run: Option<DryRun>,
    /// Print the resource.
    #[arg(short, long, value_name = "FORMAT")]
    pub output: Option<Format>,
}

impl Writing {
    pub fn dry_run(&self) -> DryRun {
        self.dry_run.unwrap_or(DryRun::None)
    }

    /// Prints the resource if that was asked for, and otherwise what was done to it.
    pub fn report(&self, resource: &Value, done: &str) -> Result<()> {
        let suffix = match self.dry_run() {
            DryRun::None => "",
            DryRun::Client => " (dry run)",
            DryRun::Server => " (server dry run)",
        };
        let (kind, name) = (
            resource["kind"].as_str().unwrap_or_default(),
            resource["metadata"]["name"].as_str().unwrap_or_default(),
        );
        match self.output {
            Some(format) => output::documents(std::slice::from_ref(resource), format),
            None => output::line(format!("{}/{name} {done}{suffix}", kind.to_lowercase())),
        }
    }
}
