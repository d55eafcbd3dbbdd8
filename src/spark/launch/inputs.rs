//! What the caller supplies for a launch.

use crate::hadoop::conf::site::Site;
use crate::hadoop::yarn::{ApplicationId, LocalResource};
use crate::spark::files::Role;
use crate::spark::sql::Statement;
use crate::spark::{Distribution, Job};

/// What is known about a launch before any of the job's files has been looked up.
#[derive(Clone, Copy)]
pub struct LaunchInputs<'a> {
    pub job: &'a Job,
    pub distribution: &'a Distribution,
    /// The cluster's Hadoop configuration.
    pub site: &'a Site,
    pub policy: &'a Policy,
}

/// What the operator and the cluster decide about a job, as opposed to the job's own settings.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// The Hadoop user as whom the job runs.
    pub user: String,
    /// The Hadoop user as whom the operator follows the application. This user is added to the view
    /// ACL, in order to see all of the application's report.
    pub operator_user: String,
    /// Whether the operator kills the application as `operator_user`, who is then added to the
    /// modify ACL. Otherwise the operator acts as `user` to kill it.
    pub operator_user_kills: bool,
    /// The YARN tags by which the operator finds the application, and knows whose it is.
    pub tags: Vec<String>,
    /// The default priority of the job's queue. It must be sent explicitly, because YARN's REST API
    /// takes a missing priority for -1.
    pub default_priority: i32,
    /// The ResourceManager's own limit on attempts, if it is known.
    pub attempt_limit: Option<u32>,
}

/// What the driver runs. Finding this out may take reading the jar's manifest or the SQL script.
#[derive(Clone, Debug)]
pub enum Main {
    /// The name of the main class.
    Class(String),
    /// The Python script's link, or its path if it is on the node.
    Python(String),
    /// The R script's link, or its path if it is on the node.
    R(String),
    Sql(Vec<Statement>),
}

/// What is known about a run only once YARN has given it an application id.
pub struct Run {
    pub id: ApplicationId,
    /// The staging directory with its file system, and without percent-encoding.
    pub staging_directory: String,
    pub submit_time_ms: i64,
    /// The files that YARN must localize: the role, the link and the place on HDFS of each.
    pub files: Vec<(Role, String, LocalResource)>,
}
