//! What users hand in: files as people save them, and command lines. Nothing read is ever executed.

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
