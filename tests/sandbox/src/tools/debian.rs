//! Downloads Debian packages and unpacks them into a folder. Nothing is installed, so this needs no
//! root, and no package gets to start its service.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use super::search;
use crate::shell;

/// Unpacks `packages` into `root`, with those of their dependencies that the machine lacks. A name
/// that this release of the distribution does not have is skipped.
pub fn unpack(packages: &[&str], root: &Path) -> Result<()> {
    ensure!(search::on_path("apt-get").is_some(), "apt-get is not on PATH");
    let state = root.join("apt");
    let settings = write_settings(&state)?;
    let apt_get = |action: &str| {
        let mut command = Command::new("apt-get");
        command.arg("--config-file").arg(&settings).args(["--quiet", "--yes", action]);
        command
    };
    shell::run(&mut apt_get("update"))?;

    let architecture = shell::run(Command::new("dpkg").arg("--print-architecture"))?;
    let architecture = architecture.trim();
    let mut download = apt_get("install");
    download.args(["--download-only", "--reinstall", "--no-install-recommends"]);
    for package in packages {
        // Unlike a plain name, a pattern that matches nothing is no error.
        download.arg(format!("?and(?exact-name({package}),?architecture({architecture}))"));
    }
    shell::run(&mut download)?;

    for entry in fs::read_dir(state.join("archives"))? {
        let archive = entry?.path();
        if archive.extension().is_some_and(|extension| extension == "deb") {
            shell::run(Command::new("dpkg-deb").arg("--extract").arg(archive).arg(root))?;
        }
    }
    Ok(fs::remove_dir_all(state)?)
}

/// The folders with the shared libraries of the packages in `root`.
pub fn library_folders(root: &Path) -> [PathBuf; 2] {
    let triplet = format!("{}-linux-gnu", std::env::consts::ARCH);
    [root.join("usr/lib").join(&triplet), root.join("lib").join(&triplet)]
}

/// Writes settings under which apt reads the machine's sources, but writes only into `state`.
fn write_settings(state: &Path) -> Result<PathBuf> {
    fs::create_dir_all(state.join("lists/partial"))?;
    fs::create_dir_all(state.join("archives/partial"))?;
    let folder = state.display();
    // `#clear` drops the machine's hooks, which would refresh system-wide caches after an update.
    let settings = format!(
        r#"Dir::State::Lists "{folder}/lists";
Dir::Cache "{folder}";
Dir::Cache::Archives "{folder}/archives";
Debug::NoLocking "true";
#clear APT::Update;
"#
    );
    let path = state.join("apt.conf");
    fs::write(&path, settings)?;
    Ok(path)
}
