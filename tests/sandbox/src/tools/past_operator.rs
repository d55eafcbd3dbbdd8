//! Builds the operator of an earlier commit from the repository's history, for the upgrade test.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::cache::{Cache, Entry};
use crate::{Sandbox, checkout, shell};

const PROGRAM: &str = "spark-yarn-operator";

impl Sandbox {
    /// Returns a cached folder with the program `spark-yarn-operator` and the `crds` of `commit`.
    pub fn past_operator(&self, commit: &str) -> Result<PathBuf> {
        let entry = Entry {
            name: format!("operator-{commit:.12}"),
            progress: &format!("Building the operator of commit {commit:.7} (once; some minutes)"),
        };
        Cache::open()?.get(entry, |folder| {
            let source = folder.join("source");
            extract(commit, &source)?;

            // The checkout's target folder cannot be shared. Cargo gives the crate the same file
            // names at every commit, so this build would overwrite today's.
            let mut build = Command::new(env!("CARGO"));
            build.args(["build", "--locked", "--workspace", "--target-dir=target"]);
            shell::run(build.args(["--bin", PROGRAM]).current_dir(&source))?;

            fs::rename(source.join("target/debug").join(PROGRAM), folder.join(PROGRAM))?;
            fs::rename(source.join("crds"), folder.join("crds"))?;
            Ok(fs::remove_dir_all(source)?)
        })
    }
}

/// Writes the files of `commit` into the new folder `destination`.
fn extract(commit: &str, destination: &Path) -> Result<()> {
    fs::create_dir(destination)?;
    let archive = destination.join("source.tar");
    let mut git = Command::new("git");
    git.current_dir(checkout()).args(["archive", "--output"]).arg(&archive).arg(commit);
    shell::run(&mut git).with_context(|| {
        format!(
            "cannot read commit {commit} from the repository's history; this needs git and a full \
             clone, so in a shallow one run `git fetch --unshallow`"
        )
    })?;
    shell::run(Command::new("tar").arg("-xf").arg(&archive).current_dir(destination)).map(drop)
}
