//! Authentication: the user of a request, Kerberos logins, and delegation tokens.

pub mod identity;
pub mod kerberos;
pub mod token;
