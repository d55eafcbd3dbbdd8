//! Who a request is made for, and how that is proved: Kerberos and delegation tokens.

pub mod identity;
pub mod kerberos;
pub mod token;
