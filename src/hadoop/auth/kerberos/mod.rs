//! Kerberos without `kinit`, files or process-wide settings, so that many principals of many
//! realms can be logged in at once. No other module knows the library behind it.

mod faults;
mod keytab;
mod login;
mod names;
mod realms;

pub use keytab::Keytab;
pub use login::{Login, Logins};
pub use names::short_name;
pub use realms::{Realm, Realms};
