//! Whether a node may cache a file for all users, which it may if everyone can read it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::hadoop::hdfs::webhdfs::{FileStatus, HdfsFile};
use crate::hadoop::yarn::{LocalResource, ResourceKind, Visibility};
use crate::hadoop::{self, Identity};
use crate::submit::Cluster;

const REMEMBERED_FOR: Duration = Duration::from_secs(30);
const MAX_REMEMBERED: usize = 1000;

/// Whether everyone may enter a directory and all above it. Finding out takes a call per level,
/// and nearly all jobs ask about the same few directories.
#[derive(Default)]
pub struct OpenDirectories(Mutex<HashMap<String, (bool, Instant)>>);

impl Cluster {
    pub async fn local_resource(
        &self,
        file: &HdfsFile,
        status: &FileStatus,
        kind: ResourceKind,
        user: &Identity,
    ) -> hadoop::Result<LocalResource> {
        let is_public = match file.parent() {
            Some(directory) if status.is_file() && status.others_may_read() => {
                self.is_open(directory, user).await?
            }
            _ => false,
        };
        let visibility = if is_public { Visibility::Public } else { Visibility::Private };
        Ok(LocalResource {
            uri: file.uri(),
            kind,
            visibility,
            size: status.length,
            timestamp: status.modification_time,
        })
    }

    async fn is_open(&self, directory: HdfsFile, user: &Identity) -> hadoop::Result<bool> {
        let remembered = self.open_directories.0.lock().get(&directory.qualified()).copied();
        if let Some((is_open, _)) = remembered.filter(|(_, asked)| asked.elapsed() < REMEMBERED_FOR)
        {
            return Ok(is_open);
        }

        let mut is_open = true;
        let mut level = Some(directory.clone());
        while let Some(current) = level.filter(|_| is_open) {
            is_open = current.status(user).await?.is_some_and(|status| status.others_may_enter());
            level = current.parent();
        }
        let mut known = self.open_directories.0.lock();
        if known.len() >= MAX_REMEMBERED {
            known.clear();
        }
        known.insert(directory.qualified(), (is_open, Instant::now()));
        Ok(is_open)
    }
}
