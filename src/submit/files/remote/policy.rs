//! Decides which addresses a cluster lets jobs fetch from, and which credential goes to which
//! address.

use std::time::Duration;

use url::Url;

use crate::spark::Credential;

/// The places outside the cluster from which jobs may fetch files.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sources {
    /// The prefixes of the URLs that are allowed.
    pub allowed_urls: Vec<Url>,
    /// The repositories that are searched for every job's packages. Their URLs are allowed too.
    pub maven_repositories: Vec<Url>,
    pub object_stores: Vec<ObjectStore>,
    /// How long a fetched file stays on HDFS after its last use.
    pub cache_retention: Duration,
}

/// An allowed part of an S3-compatible store, and how to reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ObjectStore {
    /// The start of the allowed URIs, such as `s3a://bucket/folder`.
    pub prefix: String,
    pub endpoint: Url,
    pub region: String,
    /// Whether the bucket's name goes into the URL's path instead of its host name.
    pub path_style: bool,
}

impl Sources {
    pub fn allows(&self, url: &Url) -> bool {
        self.allowed_urls.iter().chain(&self.maven_repositories).any(|prefix| is_below(url, prefix))
    }
}

/// Returns the credential whose prefix covers `url`. Of several, the longest prefix wins.
pub fn credential_for<'a>(url: &Url, credentials: &'a [Credential]) -> Option<&'a Credential> {
    let applies = |credential: &&Credential| {
        credential.prefix.parse().is_ok_and(|prefix| is_below(url, &prefix))
    };
    credentials.iter().filter(applies).max_by_key(|credential| credential.prefix.len())
}

/// Whether `text` equals `prefix`, or continues it after a slash.
pub fn has_path_prefix(text: &str, prefix: &str) -> bool {
    text.strip_prefix(prefix.trim_end_matches('/'))
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Whether `url` has the origin of `prefix`, lies below its path, and holds no user name or
/// password.
///
/// Parsing the URL has already resolved `..`. An encoded form that some server might still read as
/// `..` is refused, unless the prefix allows the whole server anyway.
fn is_below(url: &Url, prefix: &Url) -> bool {
    let path = url.path().to_ascii_lowercase();
    let may_traverse =
        ["..;", "..%", "%2e", "%2f..", "%5c", "%25"].iter().any(|form| path.contains(form));
    let has_user = !url.username().is_empty() || url.password().is_some();
    url.origin() == prefix.origin()
        && has_path_prefix(url.path(), prefix.path())
        && !has_user
        && (!may_traverse || prefix.path() == "/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_lies_below_an_allowed_prefix_is_allowed() {
        let sources = Sources {
            allowed_urls: vec!["https://files.invalid/team".parse().unwrap()],
            ..Sources::default()
        };
        let allows = |url: &str| sources.allows(&url.parse().unwrap());
        assert!(allows("https://FILES.invalid:443/team/a/../b.jar?v=1"));
        for url in [
            "http://files.invalid/team/a.jar",
            "https://files.invalid:8443/team/a.jar",
            "https://files.invalid.other.invalid/team/a.jar",
            "https://files.invalid@other.invalid/team/a.jar",
            "https://files.invalid/teamwork/a.jar",
            "https://files.invalid/team/../a.jar",
            "https://files.invalid/team/%2e%2e/a.jar",
            "https://files.invalid/team/..%2fa.jar",
            "https://files.invalid/team/..;/a.jar",
            "https://files.invalid/team/%252e%252e/a.jar",
            "file:///team/a.jar",
        ] {
            assert!(!allows(url), "{url}");
        }
    }
}
