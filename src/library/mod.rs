//! The public API. All of it is frozen once released, so it shows none of the types below it.

mod client;
mod config;
mod error;
mod job;
mod run;

pub use client::{Client, Staged};
pub use config::Config;
pub use error::{Error, ErrorKind};
pub use job::{Job, Spark};
pub use run::{LogFile, Run, State};
