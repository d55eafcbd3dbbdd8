//! Reads a cluster's `*-site.xml` files. The configuration that they hold is called the site.

pub mod addresses;
pub mod site;
pub mod xml;
