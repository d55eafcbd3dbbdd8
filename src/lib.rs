//! A Kubernetes operator that runs Spark on existing Hadoop YARN clusters.
//!
//! The product is the `spark-yarn-operator` program. This crate has no public Rust API.

// Imports point down this list only, and the last four know no Kubernetes.
mod operator;

mod controller;

mod api;

mod submit;

mod spark;

mod hadoop;

mod metrics;

#[doc(hidden)]
pub use operator::main as operator_main;
