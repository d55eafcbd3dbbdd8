//! Where a cluster lets jobs fetch from.

use std::time::Duration;

use url::Url;

use crate::spark::Credential;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sources {
    pub allowed_urls: Vec<Url>,
    /// Searched for every job's packages, and so allowed too.
    pub maven_repositories: Vec<Url>,
    pub object_stores: Vec<ObjectStore>,
    /// How long a fetched file stays on HDFS after its last use.
    pub cache_retention: Duration,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ObjectStore {
    /// Such as `s3a://bucket/folder`.
    pub prefix: String,
    pub endpoint: Url,
    pub region: String,
    pub path_style: bool,
}

impl Sources {
    pub fn allows(&self, url: &Url) -> bool {
        self.allowed_urls.iter().chain(&self.maven_repositories).any(|prefix| is_below(url, prefix))
    }
}

/// The one with the longest prefix.
pub fn credential_for<'a>(url: &Url, credentials: &'a [Credential]) -> Option<&'a Credential> {
    let applies = |credential: &&Credential| {
        credential.prefix.parse().is_ok_and(|prefix| is_below(url, &prefix))
    };
    credentials.iter().filter(applies).max_by_key(|credential| credential.prefix.len())
}

/// Whether `text` is `prefix`, or goes on from it after a slash.
pub fn continues(text: &str, prefix: &str) -> bool {
    text.strip_prefix(prefix.trim_end_matches('/'))
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Parsing has resolved `..` already. What some server might still read as one is refused.
fn is_below(url: &Url, prefix: &Url) -> bool {
    let path = url.path().to_ascii_lowercase();
    let might_climb =
        ["..;", "..%", "%2e", "%2f..", "%5c", "%25"].iter().any(|form| path.contains(form));
    let has_user = !url.username().is_empty() || url.password().is_some();
    url.origin() == prefix.origin()
        && continues(url.path(), prefix.path())
        && !has_user
        && (!might_climb || prefix.path() == "/")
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
