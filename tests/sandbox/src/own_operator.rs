//! An operator besides the sandbox's own, with other flags or from another build.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};

use anyhow::Result;

use crate::Sandbox;

/// Killed when dropped.
pub struct OwnOperator {
    process: Child,
    log_file: PathBuf,
}

impl Sandbox {
    /// Starts `command`, with its log in `logs/<name>.log`.
    pub fn spawn_operator(&self, name: &str, command: &mut Command) -> Result<OwnOperator> {
        let log_file = self.path(&format!("logs/{name}.log"));
        let process = command.stderr(File::create(&log_file)?).spawn()?;
        Ok(OwnOperator { process, log_file })
    }

    /// A command that has the operator's ServiceAccount, and nothing of the user's shell.
    pub fn as_operator(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("KUBECONFIG", self.path("operator-kubeconfig"));
        command
    }
}

impl OwnOperator {
    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    pub fn log(&self) -> Result<String> {
        Ok(fs::read_to_string(&self.log_file)?)
    }
}

impl Drop for OwnOperator {
    fn drop(&mut self) {
        // These fail only if it has gone already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
