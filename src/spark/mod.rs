//! What spark-submit knows, as pure functions: settings, sizes, files, the launch, and why a run
//! failed.

mod cause;
mod demand;
pub mod diagnosis;
pub mod files;
mod job;
pub mod keys;
pub mod launch;
mod masks;
pub mod properties;
mod reason;
pub mod resources;
mod settings;
mod shell;
pub mod sql;
pub mod units;
mod version;

pub use cause::Cause;
pub use demand::Demand;
pub use job::{Bundled, Credential, Distribution, Job, OwnKeytab, Program};
pub use masks::Masks;
pub use reason::{Reason, RetryClass};
pub use settings::{Provenance, Setting, Settings, present_key};
pub use version::Version;
