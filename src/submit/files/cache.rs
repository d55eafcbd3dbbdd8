//! Files that the operator has put on HDFS for a tenant, each once:
//! `<home>/.sparkyarn/cache/<tenant>/<checksum>/<name>`.
//!
//! A file never changes, because YARN insists on its modification time. Its directory's time
//! tells when it was last used.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use parking_lot::Mutex;
use reqwest::Body;
use tokio::sync::OwnedMutexGuard;
use tokio_util::io::ReaderStream;

use super::digest::{Digest, Hasher};
use crate::hadoop::hdfs::webhdfs::{CreateOptions, FileStatus, HdfsFile};
use crate::hadoop::{self, Identity};
use crate::spark::Cause;
use crate::submit::{COMMON_TAG, Cluster, StartError, Submitter, now_ms, unique_suffix};

const FOLDER: &str = ".sparkyarn/cache";
/// Covers the time from a file's use to the job's submission, and clocks that differ.
const MAX_SLACK: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default)]
pub struct Cache {
    /// By directory, so that a burst of jobs uploads a file once and no sweep removes it meanwhile.
    locks: Mutex<HashMap<String, Weak<tokio::sync::Mutex<()>>>>,
    /// The checksum of a remote file, by its tenant, address and ETag.
    pub(super) versions: Mutex<HashMap<Digest, Digest>>,
}

pub type Stored = (HdfsFile, FileStatus);

impl Cache {
    async fn lock(&self, directory: &HdfsFile) -> OwnedMutexGuard<()> {
        let lock = {
            let mut locks = self.locks.lock();
            locks.retain(|_, lock| lock.strong_count() > 0);
            let slot = locks.entry(directory.qualified()).or_default();
            let lock = slot.upgrade().unwrap_or_default();
            *slot = Arc::downgrade(&lock);
            lock
        };
        lock.lock_owned().await
    }
}

impl Cluster {
    pub async fn cache_bytes(
        &self,
        who: &Submitter,
        name: &str,
        content: &Bytes,
    ) -> Result<Stored, StartError> {
        let write = async |partial: &HdfsFile| {
            Ok(partial.create(&who.user, content.clone(), CreateOptions::default()).await?)
        };
        self.cached(who, &Hasher::default().digest(content), name, write).await
    }

    /// Copies a file of this machine, tells `progress` of each piece's length, and returns its URI.
    pub async fn cache_local(
        &self,
        who: &Submitter,
        path: &Path,
        name: &str,
        progress: impl Fn(u64) + Send + 'static,
    ) -> Result<String, StartError> {
        let unreadable = |error: std::io::Error| Cause::invalid(&path.display().to_string(), error);
        let pieces = async || {
            Ok::<_, Cause>(ReaderStream::with_capacity(
                tokio::fs::File::open(path).await.map_err(unreadable)?,
                256 * 1024,
            ))
        };
        let (mut hasher, mut hashed) = (Hasher::default(), pieces().await?);
        while let Some(piece) = hashed.next().await {
            hasher.update(&piece.map_err(unreadable)?);
        }
        let write = async |partial: &HdfsFile| {
            let counted = pieces().await?.inspect_ok(move |piece| progress(piece.len() as u64));
            Ok(partial
                .create(&who.user, Body::wrap_stream(counted), CreateOptions::default())
                .await?)
        };
        let (file, _) = self
            .cached(who, &hasher.digest(&[]), name, write)
            .await
            .map_err(StartError::of_cache)?;
        Ok(file.uri())
    }

    /// `write` is called only if the file is not there yet. It gets another name to write to, so
    /// that no file under the final name is ever partial or unchecked.
    pub(super) async fn cached(
        &self,
        who: &Submitter,
        digest: &Digest,
        name: &str,
        write: impl AsyncFnOnce(&HdfsFile) -> Result<(), StartError>,
    ) -> Result<Stored, StartError> {
        let user = &who.user;
        let directory = self.home(user.name())?.join(&format!("{FOLDER}/{}/{digest}", who.tenant));
        let file = directory.join(name);
        let _lock = self.cache.lock(&directory).await;
        if directory.touch(user, now_ms()).await?
            && let Some(status) = file.status(user).await?
        {
            return Ok((file, status));
        }

        directory.make_private_directory(user, false).await?;
        let partial = directory.join(&format!(".partial-{}", unique_suffix()));
        let written = write(&partial).await;
        // Renaming fails if another operator was faster, whose file is just as good.
        if written.is_err() || !partial.rename(user, name).await? {
            // What cannot be removed now goes with the sweep.
            let _ = discard(&directory, &partial, user).await;
        }
        written?;
        let status = file.status(user).await?.ok_or_else(|| file.vanished())?;
        Ok((file, status))
    }

    /// Removes the user's cached files that were not used within the retention, and that no
    /// application which is still in YARN can have used.
    pub async fn sweep_cache(&self, user: &Identity) -> hadoop::Result<()> {
        let Ok(root) = self.storage.home(user.name()).map(|home| home.join(FOLDER)) else {
            return Ok(());
        };
        let retention = self.remote.sources.cache_retention;
        let is_expired =
            |entry: &FileStatus| now_ms() - entry.modification_time > millis(retention);
        for tenant in root.list(user).await? {
            let folder = root.join(&tenant.path_suffix);
            let expired = folder.list_where(user, is_expired, usize::MAX).await?;
            if expired.is_empty() {
                continue;
            }
            // One that is still recovering would list too few.
            self.yarn.active(&self.operator_user).await?;
            let starts: Vec<i64> = self
                .yarn
                .unended_of(user, user.name(), COMMON_TAG)
                .await?
                .iter()
                .map(|report| report.started_time)
                .collect();
            for entry in expired {
                let directory = folder.join(&entry.path_suffix);
                let _lock = self.cache.lock(&directory).await;
                let Some(current) = directory.status(user).await?.filter(is_expired) else {
                    continue;
                };
                let created =
                    directory.list(user).await?.iter().map(|file| file.modification_time).min();
                let last_used = current.modification_time;
                if !may_be_in_use(created.unwrap_or(last_used), last_used, &starts, retention) {
                    directory.remove(user).await?;
                }
            }
        }
        Ok(())
    }
}

async fn discard(directory: &HdfsFile, partial: &HdfsFile, user: &Identity) -> hadoop::Result<()> {
    partial.remove(user).await?;
    if directory.list(user).await?.is_empty() {
        directory.remove(user).await?;
    }
    Ok(())
}

/// A run fetches its files whenever it starts a container. It can have used a file only if it was
/// submitted between the file's upload and its last use.
fn may_be_in_use(created: i64, last_used: i64, starts: &[i64], retention: Duration) -> bool {
    let slack = millis(retention.min(MAX_SLACK));
    starts.iter().any(|start| (created - slack..=last_used + slack).contains(start))
}

fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_holds_only_the_files_that_were_in_use_when_it_started() {
        let in_use = |start| may_be_in_use(10_000, 20_000, &[start], Duration::from_secs(1));
        assert_eq!(
            [5_000, 9_500, 15_000, 20_500, 25_000].map(in_use),
            [false, true, true, true, false]
        );
    }
}
