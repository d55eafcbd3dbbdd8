//! The site's configuration files.

pub mod addresses;
pub mod site;
pub mod xml;
