//! A cache outside the checkout, shared by all of a user's sandboxes.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

use super::variable;

const PROGRESS_PAUSE: Duration = Duration::from_secs(30);

pub struct Cache {
    root: PathBuf,
}

/// One cached folder.
pub struct Entry<'a> {
    /// The folder's name, which must change whenever its content would.
    pub name: String,
    /// What the user is told, with the expected wait.
    pub progress: &'a str,
}

impl Cache {
    pub fn open() -> Result<Self> {
        let user_cache = variable("XDG_CACHE_HOME")
            .map(PathBuf::from)
            .or_else(|| Some(std::env::home_dir()?.join(".cache")));
        let root = variable("SANDBOX_CACHE")
            .map(PathBuf::from)
            .or_else(|| Some(user_cache?.join("spark-yarn-operator")))
            .context("no home directory; set SANDBOX_CACHE to a folder for downloads")?;
        fs::create_dir_all(&root).with_context(|| format!("cannot create {}", root.display()))?;
        Ok(Self { root: root.canonicalize()? })
    }

    /// Returns the entry's folder, which `fill` fills the first time. An interrupted fill leaves
    /// nothing that counts as cached.
    pub fn get(&self, entry: Entry, fill: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        let folder = self.root.join(&entry.name);
        let lock = File::create(self.root.join(format!("{}.lock", entry.name)))?;
        if lock.try_lock().is_err() {
            eprintln!("Waiting for another sandbox to fetch {}", entry.name);
            lock.lock()?;
        }
        // The folder is filled in place and not renamed, because some tools record their own path.
        let incomplete = self.root.join(format!("{}.incomplete", entry.name));
        if incomplete.exists() || !folder.exists() {
            File::create(&incomplete)?;
            if folder.exists() {
                fs::remove_dir_all(&folder)?;
            }
            fs::create_dir(&folder)?;
            with_progress(entry.progress, || fill(&folder))?;
            fs::remove_file(incomplete)?;
        }
        Ok(folder)
    }
}

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A cache name that follows the file that pins the versions.
pub fn name_for(tool: &str, pins: &Path) -> Result<String> {
    Ok(format!("{tool}-{:.12}", sha256(&fs::read(pins)?)))
}

fn with_progress(message: &str, work: impl FnOnce() -> Result<()>) -> Result<()> {
    eprintln!("{message}");
    let started = Instant::now();
    let (working, done) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        while done.recv_timeout(PROGRESS_PAUSE) == Err(RecvTimeoutError::Timeout) {
            eprintln!("  still working, {} s so far", started.elapsed().as_secs());
        }
    });
    let result = work();
    drop(working);
    result
}
