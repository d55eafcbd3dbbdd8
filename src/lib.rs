//! Runs Spark on an existing Hadoop YARN cluster over REST, with no JVM and no spark-submit.
//!
//! The programs are a Kubernetes operator and a kubectl plugin. With `default-features = false`, the
//! crate is only the library below, which needs no Kubernetes.
//!
//! ```no_run
//! use spark_yarn_operator::{Client, Config, Job, LogFile, Spark};
//!
//! # async fn run() -> Result<(), spark_yarn_operator::Error> {
//! let client = Client::new(&Config::new("/etc/hadoop/conf").user("etl"))?;
//! let spark = Spark::new("3.5.10", "hdfs:///apps/spark/3.5.10/spark-libs.zip");
//! let job = Job::new("hdfs:///apps/etl.jar").argument("2026-12-19");
//!
//! let run = client.stage(&spark, &job).await?.submit().await?;
//! println!("{:?}", client.wait(&run).await?);
//! client.driver_log(&run, LogFile::Stdout, std::io::stdout()).await?;
//! # Ok(())
//! # }
//! ```
#![warn(missing_docs)]
// Much of the lower layers serves only the programs.
#![cfg_attr(not(feature = "kubernetes"), allow(dead_code, unused_imports))]

// Imports point down this list only.
#[cfg(feature = "kubernetes")]
mod cli;

#[cfg(feature = "kubernetes")]
mod operator;

#[cfg(feature = "kubernetes")]
mod controller;

#[cfg(feature = "kubernetes")]
mod api;

mod library;

mod submit;

mod spark;

mod hadoop;

mod metrics;

mod text;

#[cfg(test)]
mod fuzz;

pub use library::{Client, Config, Error, ErrorKind, Job, LogFile, Run, Spark, Staged, State};
#[cfg(feature = "kubernetes")]
#[doc(hidden)]
pub use {cli::main as plugin_main, operator::main as operator_main};
