//! `kubectl-spark`, as a user runs it.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use super::sandbox;

pub const PLUGIN: &str = env!("CARGO_BIN_EXE_kubectl-spark");

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A command that runs the plugin as the user of `kubeconfig`, with no other environment variable.
pub fn plugin_for(kubeconfig: &Path, words: &[&str]) -> Command {
    let mut command = Command::new(PLUGIN);
    command.env_clear().env("KUBECONFIG", kubeconfig).args(words);
    command
}

/// A command that runs the plugin as the API server's administrator.
pub fn plugin(words: &[&str]) -> Command {
    plugin_for(&sandbox().path("kubeconfig"), words)
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        Self::with_input(command, "")
    }

    pub fn with_input(command: &mut Command, input: &str) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{self:#?}");
        self.stdout
    }

    #[track_caller]
    pub fn fails_with(self, phrases: &[&str]) -> Self {
        assert!(
            self.code != 0 && phrases.iter().all(|phrase| self.stderr.contains(phrase)),
            "{phrases:?} in {self:#?}"
        );
        self
    }

    /// The job that `submit` has created.
    pub fn job(&self) -> super::Job {
        let name = self
            .stderr
            .split_once("sparkapplication/")
            .unwrap_or_else(|| panic!("{self:#?}"))
            .1
            .split(' ')
            .next()
            .unwrap();
        super::Job { namespace: "default", name: name.to_owned() }
    }
}
