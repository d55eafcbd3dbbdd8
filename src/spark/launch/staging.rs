//! What a job's settings say about its staging directory on HDFS.

use crate::spark::{Cause, Job, Provenance, Setting, Version, keys, shell};

const PRESERVE_FILES: &str = "spark.yarn.preserve.staging.files";

/// Where and how a run's files are staged.
pub struct Staging {
    /// The directory below which runs are staged, if the settings name one.
    pub root: Option<Setting>,
    /// Whether each user has a directory of their own below `root`, as from Spark 3.0 on.
    pub is_per_user: bool,
    /// Whether the staging directory is to remain after the run has ended.
    pub is_kept: bool,
    /// The HDFS replication factor of the staged files, if the settings give one.
    pub replication: Option<u16>,
}

impl Staging {
    pub(super) fn of(job: &Job, version: Version) -> Result<Self, Cause> {
        Ok(Self {
            root: job.settings.get(keys::STAGING_DIR).cloned(),
            is_per_user: version.since(3, 0),
            is_kept: is_kept(job)?,
            replication: job.settings.at_least("spark.yarn.submit.file.replication", 1)?,
        })
    }
}

/// Whether the staged files are to be preserved. A directory that holds a keytab never is.
fn is_kept(job: &Job) -> Result<bool, Cause> {
    if !job.settings.flag(PRESERVE_FILES)? {
        return Ok(false);
    }
    if job.keytab.is_none() {
        return Ok(true);
    }
    match job.settings.get(PRESERVE_FILES) {
        Some(setting) if setting.provenance != Provenance::Cluster => {
            Err(setting.invalid("it would leave the keytab on HDFS; remove the setting"))
        }
        // The job is not refused for a setting of the cluster's. Spark will leave the files, and
        // the operator removes them.
        _ => Ok(false),
    }
}

/// Checks the path of a staging directory, which reaches the driver through YARN's launch script.
pub fn check_staging_directory(name: &str) -> Result<(), &'static str> {
    if shell::is_plain(name) {
        Ok(())
    } else {
        Err("use a path of plain ASCII, without quotes, backslashes or $")
    }
}
