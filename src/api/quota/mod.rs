//! `SparkQuota`: how much one job, and all of a namespace's jobs, may take.

mod check;
mod sizing;
mod spec;
mod status;

pub use check::{Placement, Usage};
pub use spec::{OverrunPolicy, SparkQuota, SparkQuotaSpec};
pub use status::{Sizing, SparkQuotaStatus, Used};
