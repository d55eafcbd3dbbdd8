//! Copies a remote file into the cache on HDFS, and verifies its checksum on the way.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use futures::StreamExt;
use parking_lot::Mutex;
use reqwest::header::ETAG;
use reqwest::{Body, Response};

use super::cache::Stored;
use super::digest::{Digest, Hasher};
use super::remote::{Address, FetchError};
use crate::hadoop::hdfs::webhdfs::{CreateOptions, HdfsFile};
use crate::spark::{Cause, Credential, Reason};
use crate::submit::{Cluster, StartError, Submitter};

const MAX_DOWNLOAD_BYTES: u64 = 16 << 30;
const MAX_REMEMBERED_VERSIONS: usize = 10_000;

/// The checksums of the remote files that were read before, by [`version_key`].
#[derive(Default)]
pub struct RemoteDigests(Mutex<HashMap<Digest, Digest>>);

/// A remote file, and how to get it.
pub struct Download<'a> {
    pub address: &'a Address,
    pub credentials: &'a [Credential],
    /// The checksum that the job or the Maven repository gives, if any.
    pub expected: Option<Digest>,
    /// The file's name in the cache.
    pub name: &'a str,
    /// What error messages call the file.
    pub label: &'a str,
}

impl Cluster {
    /// Copies a remote file into the cache, unless it is there already. The file is streamed, so
    /// its size costs no memory.
    pub async fn cache_download(
        &self,
        who: &Submitter,
        download: Download<'_>,
    ) -> Result<Stored, StartError> {
        let about = |error: FetchError| error.about(download.label);
        self.remote.check_allowed(download.address).map_err(about)?;
        let digest = match &download.expected {
            Some(expected) => expected.clone(),
            None => self.remote_digest(who, &download).await.map_err(about)?,
        };

        let write = async |partial: &HdfsFile| {
            let response =
                self.remote.get(download.address, download.credentials).await.map_err(about)?;
            let meter = Meter::new(digest.hasher(), &response).map_err(about)?;
            let meter = Arc::new(Mutex::new(meter));
            let shared = meter.clone();
            let chunks = response.bytes_stream().map(move |chunk| shared.lock().record(chunk));
            let written = partial
                .create(&who.user, Body::wrap_stream(chunks), CreateOptions::default())
                .await;
            // If the download breaks off, the write fails too. Report the download's error first,
            // since it is the cause.
            let found = meter.lock().finish().map_err(about)?;
            written?;
            if found == digest {
                return Ok(());
            }
            if download.expected.is_some() {
                let problem = format!("it should be {digest} and is {found}");
                return Err(Cause::about(Reason::ChecksumMismatch, download.label, problem).into());
            }
            // The checksum that we computed is outdated, so the next try must compute it again.
            self.remote_digests.0.lock().retain(|_, remembered| *remembered != digest);
            Err(about(FetchError::Down("it changed while it was being fetched".into())))
        };
        self.get_or_write(who, &digest, download.name, write).await
    }

    /// Computes a remote file's checksum by reading the file, unless its ETag shows that this
    /// version was read before.
    async fn remote_digest(
        &self,
        who: &Submitter,
        download: &Download<'_>,
    ) -> Result<Digest, FetchError> {
        let mut response = self.remote.get(download.address, download.credentials).await?;
        let version = version_key(&who.tenant, download.address, &response);
        if let Some(version) = &version
            && let Some(known) = self.remote_digests.0.lock().get(version)
        {
            return Ok(known.clone());
        }

        let mut meter = Meter::new(Hasher::default(), &response)?;
        while let Some(chunk) = response.chunk().await.transpose() {
            if meter.record(chunk).is_err() {
                break;
            }
        }
        let digest = meter.finish()?;
        let mut versions = self.remote_digests.0.lock();
        if versions.len() >= MAX_REMEMBERED_VERSIONS {
            versions.clear();
        }
        if let Some(version) = version {
            versions.insert(version, digest.clone());
        }
        Ok(digest)
    }
}

/// Identifies one version of a remote file, by a hash of the tenant, the address, the ETag and the
/// length. Returns `None` unless the server gives a strong ETag, which promises the same bytes.
fn version_key(tenant: &str, address: &Address, response: &Response) -> Option<Digest> {
    let etag = response.headers().get(ETAG)?.to_str().ok()?;
    let is_strong = etag.starts_with('"');
    if !is_strong {
        return None;
    }
    let key = format!("{tenant} {} {etag} {:?}", address.stable_url(), response.content_length());
    Some(Hasher::default().digest(key.as_bytes()))
}

/// Hashes a download and limits its length as it streams by, and remembers why it ended early.
struct Meter {
    hasher: Hasher,
    length: u64,
    failure: Option<FetchError>,
}

impl Meter {
    fn new(hasher: Hasher, response: &Response) -> Result<Self, FetchError> {
        check_length(response.content_length().unwrap_or(0))?;
        Ok(Self { hasher, length: 0, failure: None })
    }

    /// Accounts for one chunk and passes it on. A failure is kept for [`Meter::finish`], and the
    /// consumer of the stream gets only a generic error.
    fn record(&mut self, chunk: reqwest::Result<Bytes>) -> std::io::Result<Bytes> {
        self.add(chunk).map_err(|failure| {
            self.failure = Some(failure);
            std::io::Error::other("the source broke off")
        })
    }

    fn add(&mut self, chunk: reqwest::Result<Bytes>) -> Result<Bytes, FetchError> {
        let chunk = chunk?;
        self.hasher.update(&chunk);
        self.length += chunk.len() as u64;
        check_length(self.length)?;
        Ok(chunk)
    }

    /// Returns the checksum of all chunks, or the failure that ended the download.
    fn finish(&mut self) -> Result<Digest, FetchError> {
        match self.failure.take() {
            Some(failure) => Err(failure),
            None => Ok(std::mem::take(&mut self.hasher).digest(&[])),
        }
    }
}

fn check_length(length: u64) -> Result<(), FetchError> {
    if length <= MAX_DOWNLOAD_BYTES {
        return Ok(());
    }
    Err(FetchError::Refused(
        Reason::InvalidSpec,
        format!("it is larger than {} GiB; put it on HDFS yourself", MAX_DOWNLOAD_BYTES >> 30),
    ))
}
