//! How a cluster is reached, and what it says about itself.

pub mod credentials;
pub mod info;
