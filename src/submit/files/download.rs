//! Copies a remote file into the cache on HDFS, and verifies its checksum on the way.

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

pub const MAX_DOWNLOAD_BYTES: u64 = 16 << 30;
const MAX_REMEMBERED_VERSIONS: usize = 10_000;

/// A remote file, and how to get it.
pub struct Download<'a> {
    pub address: &'a Address,
    pub credentials: &'a [Credential],
    pub expected: Option<Digest>,
    pub name: &'a str,
    pub label: &'a str,
}

impl Cluster {
    /// Streams the file, so that its size costs no memory.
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
            let meter =
                Arc::new(Mutex::new(Meter::new(digest.hasher(), &response).map_err(about)?));
            let shared = meter.clone();
            let pieces = response.bytes_stream().map(move |piece| shared.lock().pass(piece));
            let written = partial
                .create(&who.user, Body::wrap_stream(pieces), CreateOptions::default())
                .await;
            // A source that broke off also fails the write, and is the one to blame.
            let found = meter.lock().finish().map_err(about)?;
            written?;
            match download.expected {
                _ if found == digest => Ok(()),
                Some(_) => Err(Cause::about(
                    Reason::ChecksumMismatch,
                    download.label,
                    format!("it should be {digest} and is {found}"),
                )
                .into()),
                None => {
                    self.cache.versions.lock().retain(|_, remembered| *remembered != digest);
                    Err(about(FetchError::Down("it changed while it was being fetched".into())))
                }
            }
        };
        self.cached(who, &digest, download.name, write).await
    }

    /// Reads the file for its checksum, unless the server says that it is one that was read before.
    async fn remote_digest(
        &self,
        who: &Submitter,
        download: &Download<'_>,
    ) -> Result<Digest, FetchError> {
        let mut response = self.remote.get(download.address, download.credentials).await?;
        let strong_tag = response
            .headers()
            .get(ETAG)
            .and_then(|tag| tag.to_str().ok())
            .filter(|tag| tag.starts_with('"'));
        let version = strong_tag.map(|tag| {
            Hasher::default().digest(
                format!(
                    "{} {} {tag} {:?}",
                    who.tenant,
                    download.address.identity(),
                    response.content_length()
                )
                .as_bytes(),
            )
        });
        if let Some(known) =
            version.as_ref().and_then(|version| self.cache.versions.lock().get(version).cloned())
        {
            return Ok(known);
        }

        let mut meter = Meter::new(Hasher::default(), &response)?;
        while let Some(piece) = response.chunk().await.transpose() {
            if meter.pass(piece).is_err() {
                break;
            }
        }
        let digest = meter.finish()?;
        let mut versions = self.cache.versions.lock();
        if versions.len() >= MAX_REMEMBERED_VERSIONS {
            versions.clear();
        }
        versions.extend(version.map(|version| (version, digest.clone())));
        Ok(digest)
    }
}

/// Hashes and counts a download as it goes by, and remembers why it ended early.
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

    fn pass(&mut self, piece: reqwest::Result<Bytes>) -> std::io::Result<Bytes> {
        let piece = piece.map_err(FetchError::from).and_then(|piece| {
            self.hasher.update(&piece);
            self.length += piece.len() as u64;
            check_length(self.length).map(|()| piece)
        });
        piece.map_err(|failure| {
            self.failure = Some(failure);
            std::io::Error::other("the source broke off")
        })
    }

    fn finish(&mut self) -> Result<Digest, FetchError> {
        self.failure.take().map_or_else(|| Ok(std::mem::take(&mut self.hasher).digest(&[])), Err)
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
