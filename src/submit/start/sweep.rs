//! Removing staged files that nothing needs. A crash between staging a run and recording it leaves
//! such files, and so does a run that was orphaned.

use std::collections::HashSet;
use std::time::Duration;

use super::staging::STAGING_FOLDER;
use crate::hadoop::hdfs::webhdfs::FileStatus;
use crate::hadoop::yarn::ApplicationId;
use crate::hadoop::{self, Identity};
use crate::submit::{Cluster, now_ms};

const MAX_AT_ONCE: usize = 1000;

impl Cluster {
    /// `claimed` are the runs whose files somebody still looks after. The age also protects those of
    /// a run that is being submitted, and those that another installation is about to read.
    pub async fn sweep_staging(
        &self,
        user: &Identity,
        shared_root: Option<&str>,
        age: Duration,
        claimed: &HashSet<ApplicationId>,
    ) -> hadoop::Result<()> {
        let limit = now_ms().saturating_sub(age.as_millis().try_into().unwrap_or(i64::MAX));
        let shared = shared_root.and_then(|root| self.storage.locate_directory(root).ok());
        let roots = self
            .storage
            .home(user.name())
            .ok()
            .into_iter()
            .chain(shared.map(|root| root.join(user.name())));
        for folder in roots.map(|root| root.join(STAGING_FOLDER)) {
            let is_candidate = |entry: &FileStatus| {
                entry.modification_time < limit
                    && our_id(entry).is_some_and(|id| !claimed.contains(&id))
            };
            for entry in folder.list_where(user, is_candidate, MAX_AT_ONCE).await? {
                if let Some(id) = our_id(&entry)
                    && self.has_been_over_since(user, id, limit).await?
                {
                    folder.join(&entry.path_suffix).remove(user).await?;
                }
            }
        }
        Ok(())
    }

    async fn has_been_over_since(
        &self,
        user: &Identity,
        id: ApplicationId,
        time_ms: i64,
    ) -> hadoop::Result<bool> {
        // One that is still recovering knows no id.
        let active = self.yarn.active(user).await?;
        Ok(match self.yarn.application(user, id).await? {
            Some(report) => {
                report.state.has_ended() && (1..time_ms).contains(&report.finished_time)
            }
            None => self.yarn.active(user).await? == active,
        })
    }
}

/// `None` for spark-submit's directories, and for those that a job asked to preserve.
fn our_id(entry: &FileStatus) -> Option<ApplicationId> {
    match entry.is_file() {
        true => entry.path_suffix.strip_suffix(".masks")?.parse().ok(),
        false => entry.path_suffix.parse().ok().filter(|_| entry.is_private_and_sticky()),
    }
}
