//! HDFS, through WebHDFS.

pub mod glob;
pub mod path;
pub mod ranged;
pub mod storage;
pub mod token;
pub mod webhdfs;
