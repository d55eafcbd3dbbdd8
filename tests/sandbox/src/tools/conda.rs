//! Installs packages from conda-forge, with whichever client the user has.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::search;
use crate::shell;

const CLIENTS: [&str; 3] = ["micromamba", "mamba", "conda"];

/// The first of the clients that is on `PATH`.
pub fn client() -> Option<PathBuf> {
    CLIENTS.into_iter().find_map(search::on_path)
}

/// Creates an environment with `packages` in `prefix`, which must not exist yet. The environment
/// cannot be moved afterwards, because conda writes `prefix` into the programs.
pub fn install(packages: &[&str], prefix: &Path) -> Result<()> {
    let client = client().context("none of micromamba, mamba and conda is on PATH")?;
    let mut create = Command::new(client);
    create.args(["create", "--quiet", "--yes", "--override-channels", "--channel", "conda-forge"]);
    shell::run(create.arg("--prefix").arg(prefix).args(packages)).map(drop)
}
