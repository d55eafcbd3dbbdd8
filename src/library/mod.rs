//! The public Rust API, which runs Spark jobs on YARN without Kubernetes. It is a thin facade over
//! `submit`. All of it is frozen once released, so it exposes no type of the layers below it.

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
