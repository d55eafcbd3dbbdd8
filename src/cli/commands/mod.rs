//! The commands. Each has its `Arguments` for clap, and a function that runs it.

pub mod cluster;
pub mod command;
pub mod control;
pub mod convert;
pub mod list;
pub mod logs;
pub mod plan;
pub mod status;
pub mod submit;
