//! YARN and HDFS over HTTP, the site's configuration, and YARN's log formats. Knows no Spark.

pub mod addresses;
mod calls;
mod denial;
mod error;
mod failover;
pub mod glob;
mod http;
mod identity;
pub mod kerberos;
pub mod logs;
mod path;
pub mod ranged;
pub mod site;
mod storage;
pub mod text;
mod tls;
mod token;
pub mod webhdfs;
pub mod xml;
pub mod yarn;

pub use denial::Denial;
pub use error::{Error, Result, Service, describe_transport};
pub use http::{Http, USER_AGENT};
pub use identity::Identity;
pub use path::{HdfsPath, encode_for_uri};
pub use storage::{Storage, StorageError};
pub use tls::Tls;
pub use token::Token;
