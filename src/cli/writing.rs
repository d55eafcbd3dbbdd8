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

/// The flags of a command that creates or changes a resource.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct WriteFlags {
    /// Change nothing. With `server`, the API server still validates the request.
    #[arg(long, value_name = "WHERE", num_args = 0..=1)]
    #[arg(require_equals = true, default_missing_value = "client")]
    dry_run: Option<DryRun>,
    /// Print the resulting resource.
    #[arg(short, long, value_name = "FORMAT")]
    pub output: Option<Format>,
}

impl WriteFlags {
    pub fn dry_run(&self) -> DryRun {
        self.dry_run.unwrap_or(DryRun::None)
    }

    /// Prints the resource if `--output` was given. Otherwise it prints what was `done`, in a line
    /// such as `sparkapplication/etl created`.
    pub fn report(&self, resource: &Value, done: &str) -> Result<()> {
        let suffix = match self.dry_run() {
            DryRun::None => "",
            DryRun::Client => " (dry run)",
            DryRun::Server => " (server dry run)",
        };
        let kind = resource["kind"].as_str().unwrap_or_default();
        let name = resource["metadata"]["name"].as_str().unwrap_or_default();
        match self.output {
            Some(format) => output::documents(std::slice::from_ref(resource), format),
            None => output::line(format!("{}/{name} {done}{suffix}", kind.to_lowercase())),
        }
    }
}
