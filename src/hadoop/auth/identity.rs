//! Whom a request is made for, and how it proves that.

use std::fmt;
use std::sync::Arc;

use reqwest::header::HeaderValue;

use super::kerberos::Login;
use crate::hadoop::{Error, Result, Service};

#[derive(Clone)]
pub struct Identity {
    name: String,
    proof: Proof,
    /// The proof is somebody else's, whom Hadoop must allow to act for this user.
    is_impersonated: bool,
}

#[derive(Clone)]
enum Proof {
    /// Hadoop's simple authentication believes the name.
    None,
    Kerberos(Arc<Login>),
    /// A gateway's password or token, as an `Authorization` header.
    Header(HeaderValue),
}

impl Identity {
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), proof: Proof::None, is_impersonated: false }
    }

    /// `name` is the user that Hadoop makes of the login's principal.
    pub fn logged_in(name: &str, login: Arc<Login>) -> Self {
        Self { proof: Proof::Kerberos(login), ..Self::named(name) }
    }

    pub fn with_header(name: &str, authorization: HeaderValue) -> Self {
        Self { proof: Proof::Header(authorization), ..Self::named(name) }
    }

    /// The same proof on behalf of `user`.
    pub fn acting_for(&self, user: &str) -> Self {
        let is_impersonated = self.has_proof() && (self.is_impersonated || user != self.name);
        Self { name: user.to_owned(), proof: self.proof.clone(), is_impersonated }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn has_proof(&self) -> bool {
        !matches!(self.proof, Proof::None)
    }

    pub fn login(&self) -> Option<&Login> {
        match &self.proof {
            Proof::Kerberos(login) => Some(login),
            _ => None,
        }
    }

    /// The query parameter that names the user, unless the proof does.
    pub fn parameter(&self, is_through_gateway: bool) -> Option<&'static str> {
        match (self.has_proof(), self.is_impersonated) {
            (false, _) => Some("user.name"),
            (true, false) => None,
            // Each of Knox and WebHDFS silently ignores the other's spelling.
            (true, true) => Some(if is_through_gateway { "doAs" } else { "doas" }),
        }
    }

    /// Good for one request to `host`.
    pub async fn authorization(&self, host: &str) -> Result<Option<HeaderValue>> {
        let mut header = match &self.proof {
            Proof::None => return Ok(None),
            Proof::Header(header) => header.clone(),
            Proof::Kerberos(login) => {
                // Boxed, because talking to a KDC takes kilobytes in every caller's future.
                let text = Box::pin(login.negotiate(host)).await?;
                text.try_into().map_err(|_| Error::Unavailable {
                    service: Service::Kdc,
                    detail: "its ticket fits no header".into(),
                })?
            }
        };
        header.set_sensitive(true);
        Ok(Some(header))
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Identity({self})")
    }
}

/// The same user by the same proof.
impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        let same_proof = match (&self.proof, &other.proof) {
            (Proof::None, Proof::None) => true,
            (Proof::Kerberos(own), Proof::Kerberos(other)) => Arc::ptr_eq(own, other),
            (Proof::Header(own), Proof::Header(other)) => own == other,
            _ => false,
        };
        same_proof && self.name == other.name
    }
}

impl Eq for Identity {}
