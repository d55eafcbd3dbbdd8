//! Parses what users give to the plugin: spark-submit's command line, shell scripts and manifests.
//!
//! Nothing that is read here is ever executed.

pub mod flags;
mod manifests;
pub mod schema;
pub mod script;
mod shell;
mod source;
mod typography;
mod variables;

pub use manifests::{API_VERSION, JobManifest};
pub use source::Source;
