//! Spark distributions, unpacked from PyPI's `pyspark`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::cache::{self, Cache, Entry};
use crate::shell;

/// The one that the default YarnCluster has.
pub const SPARK_VERSION: &str = "3.5.10";

/// Each version with the SHA-256 of its source package.
const PINS: [(&str, &str); 5] = [
    ("2.4.8", "3a19b71b8dc8dd91ebc943604a05e1ab01bce052456d42937035632d852d78dc"),
    ("3.3.4", "1f866be47130a522355240949ed50d9812a8f327bd7619f043ffe07fbcf7f7b6"),
    ("3.5.10", "a1c89c22bd4ed5954441aa4bfc83227ba6a483a4b216785ee90d02e2a2b57017"),
    ("4.0.5", "a0d44b0e7faf0458ad83b7aa664e7ed8b96beed8a55d66ce3b0dfac2309dfca6"),
    ("4.3.0", "e8c517948eff7088a7aa07449aa8eafa4a15a8d50319de2525a6fd26622476c6"),
];

pub fn fetch(cache: &Cache, version: &str) -> Result<PathBuf> {
    let progress = format!("Downloading Spark {version} (once; up to 500 MB, about 1 min)");
    cache.get(Entry { name: format!("spark-{version}"), progress: &progress }, |home| {
        let downloads = home.join("downloads");
        let package = download(version, &downloads)?;
        fs::create_dir(home.join("python"))?;
        for (from, to) in [
            ("deps/bin", "bin"),
            ("deps/jars", "jars"),
            ("deps/examples", "examples"),
            ("lib", "python/lib"),
            ("pyspark", "python/pyspark"),
        ] {
            fs::rename(package.join(from), home.join(to))?;
        }
        Ok(fs::remove_dir_all(downloads)?)
    })
}

/// Returns the unpacked source package.
fn download(version: &str, folder: &Path) -> Result<PathBuf> {
    let (_, pinned) =
        PINS.iter().find(|(own, _)| *own == version).context("this Spark is not pinned")?;
    // pip runs the package's setup script, and Spark 2.4's fails with a newer pypandoc.
    fs::create_dir(folder)?;
    let constraints = folder.join("constraints.txt");
    fs::write(&constraints, "pypandoc<1.8\n")?;
    let mut pip = super::pip("download")?;
    pip.env("PIP_CONSTRAINT", constraints).args(["--no-deps", "--dest"]).arg(folder);
    shell::run(pip.arg(format!("pyspark=={version}")))?;

    let name = format!("pyspark-{version}");
    let archive = folder.join(format!("{name}.tar.gz"));
    let checksum = cache::sha256(&fs::read(&archive)?);
    ensure!(checksum == *pinned, "{name} has SHA-256 {checksum}, not the pinned {pinned}");
    shell::run(Command::new("tar").arg("-xzf").arg(archive).current_dir(folder))?;
    Ok(folder.join(name))
}
