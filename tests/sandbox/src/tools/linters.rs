//! The linters that `make lint` runs besides those of Rust and Go.

use std::path::PathBuf;

use anyhow::Result;

use super::native::SHELLCHECK;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Linter {
    Ruff,
    Shellcheck,
}

impl Linter {
    /// The path of the program, which the first call fetches.
    pub fn program(self) -> Result<PathBuf> {
        match self {
            Self::Ruff => Ok(super::python_packages("ruff")?.join("bin/ruff")),
            Self::Shellcheck => SHELLCHECK.program("shellcheck"),
        }
    }
}
