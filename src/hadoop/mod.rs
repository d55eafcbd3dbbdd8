//! YARN and HDFS over HTTP, the site's configuration, and YARN's log formats. Knows no Spark.

pub mod addresses;
mod error;
pub mod glob;
mod http;
pub mod logs;
mod path;
pub mod ranged;
pub mod site;
mod storage;
pub mod text;
pub mod webhdfs;
pub mod xml;
pub mod yarn;

pub use error::{Error, Result, Service, describe_transport};
pub use http::{Http, USER_AGENT};
pub use path::{HdfsPath, encode_for_uri};
pub use storage::{Storage, StorageError};
