//! YARN and HDFS over HTTP, the site's configuration, and YARN's log formats. Knows no Spark.

pub mod auth;
pub mod conf;
mod error;
pub mod hdfs;
mod http;
pub mod logs;
pub mod metrics;
pub mod yarn;

pub use auth::identity::Identity;
pub use auth::token::Token;
pub use error::denial::Denial;
pub use error::{Error, Result, Service, describe_transport};
pub use hdfs::path::{HdfsPath, encode_for_uri};
pub use hdfs::storage::{Storage, StorageError};
pub use http::tls::Tls;
pub use http::{Http, USER_AGENT};
