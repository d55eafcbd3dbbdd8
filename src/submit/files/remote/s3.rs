//! `s3a://` and `obs://` URIs, on any store that speaks S3.

use std::time::Duration;

use percent_encoding::percent_decode_str;
use rusty_s3::actions::ListObjectsV2;
use rusty_s3::{Bucket, Credentials, S3Action, UrlStyle};

use super::policy::continues;
use super::{Address, FetchError, Remote};
use crate::hadoop::hdfs::glob::{self, Pattern};
use crate::spark::files::MAX_FILES;
use crate::spark::{Credential, Reason};

/// Long enough for a large file to be read twice.
const SIGNATURE_LIFETIME: Duration = Duration::from_secs(6 * 60 * 60);
const MAX_PAGE_BYTES: usize = 4 << 20;
/// Of 1,000 keys each.
const MAX_PAGES: usize = 100;

/// The objects that a URI or a pattern names, each with its name.
pub async fn objects(
    remote: &Remote,
    uri: &str,
    credentials: &[Credential],
) -> Result<Vec<(String, Address)>, FetchError> {
    let uri = percent_decode_str(uri).decode_utf8_lossy();
    let (bucket, key) = bucket(remote, &uri)?;
    let keys = keys_for(&uri, credentials)?;
    let matching = match key.find(glob::SPECIAL) {
        None => vec![key.to_owned()],
        Some(start) => list(remote, &bucket, keys.as_ref(), &key[..start], key).await?,
    };
    let object = |key: &String| {
        let url = bucket.get_object(keys.as_ref(), key).sign(SIGNATURE_LIFETIME);
        (key.rsplit('/').next().unwrap_or_default().to_owned(), Address { url, is_signed: true })
    };
    Ok(matching.iter().filter(|key| is_plain_key(key)).map(object).collect())
}

fn bucket<'a>(remote: &Remote, uri: &'a str) -> Result<(Bucket, &'a str), FetchError> {
    let invalid = |problem: String| FetchError::Refused(Reason::InvalidSpec, problem);
    let parts = uri.split_once("://").and_then(|(_, rest)| rest.split_once('/'));
    let (name, key) = parts
        .filter(|(_, key)| is_plain_key(key))
        .ok_or_else(|| invalid("write s3a://bucket/key, without . or .. in the key".into()))?;

    let stores = remote.sources.object_stores.iter().filter(|store| continues(uri, &store.prefix));
    let store = stores.max_by_key(|store| store.prefix.len()).ok_or_else(|| {
        let problem = "the cluster lists no such object store; its owners can add it to spec.sources.objectStores";
        FetchError::Refused(Reason::SourceNotAllowed, problem.into())
    })?;
    let style = if store.path_style { UrlStyle::Path } else { UrlStyle::VirtualHost };
    let bucket = Bucket::new(store.endpoint.clone(), style, name.to_owned(), store.region.clone());
    Ok((
        bucket.map_err(|error| {
            invalid(format!("the cluster's endpoint for it does not work: {error}"))
        })?,
        key,
    ))
}

/// A dot as a whole part would be resolved in the URL, and lead out of the allowed prefix.
fn is_plain_key(key: &str) -> bool {
    key.split(['/', '\\']).all(|part| !matches!(part, "" | "." | ".."))
}

/// `None` for a public bucket.
fn keys_for(uri: &str, credentials: &[Credential]) -> Result<Option<Credentials>, FetchError> {
    let own = credentials.iter().filter(|credential| continues(uri, &credential.prefix));
    let Some(credential) = own.max_by_key(|credential| credential.prefix.len()) else {
        return Ok(None);
    };
    match ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]
        .map(|key| credential.value(key))
    {
        [Some(id), Some(secret), None] => Ok(Some(Credentials::new(id, secret))),
        [Some(id), Some(secret), Some(token)] => {
            Ok(Some(Credentials::new_with_token(id, secret, token)))
        }
        _ => {
            let problem = format!(
                "{} needs the keys AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
                credential.origin
            );
            Err(FetchError::Refused(Reason::InvalidSpec, problem))
        }
    }
}

async fn list(
    remote: &Remote,
    bucket: &Bucket,
    keys: Option<&Credentials>,
    prefix: &str,
    pattern: &str,
) -> Result<Vec<String>, FetchError> {
    let pattern = Pattern::new(pattern)
        .map_err(|problem| FetchError::Refused(Reason::InvalidSpec, problem))?;
    let mut action = bucket.list_objects_v2(keys);
    action.with_prefix(prefix);
    let mut matching = Vec::new();
    for _ in 0..MAX_PAGES {
        let address = Address { url: action.sign(SIGNATURE_LIFETIME), is_signed: true };
        let page = remote.read(&address, &[], MAX_PAGE_BYTES).await?;
        let page = ListObjectsV2::parse_response(&String::from_utf8_lossy(&page))
            .map_err(|_| FetchError::Down("the store's list of objects cannot be read".into()))?;
        matching.extend(
            page.contents.into_iter().map(|object| object.key).filter(|key| pattern.matches(key)),
        );
        match page.next_continuation_token {
            _ if matching.len() > MAX_FILES => break,
            Some(token) => action.with_continuation_token(token),
            None => return Ok(matching),
        }
    }
    Err(FetchError::Refused(
        Reason::InvalidSpec,
        "the pattern covers too many objects; narrow it".into(),
    ))
}
