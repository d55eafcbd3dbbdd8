//! Reads a cluster's Hadoop configuration, the `*-site.xml` files. Their content is called the site.

pub mod addresses;
pub mod site;
pub mod xml;
