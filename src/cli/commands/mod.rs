//! A file for each command.

pub mod cluster;
pub mod command;
pub mod control;
pub mod convert;
pub mod list;
pub mod logs;
pub mod plan;
pub mod status;
pub mod submit;
