//! A WebHDFS client.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use reqwest::header::{CONTENT_TYPE, LOCATION};
use reqwest::{Body, Method, Response, StatusCode};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::Url;

use crate::hadoop::http::failover::Failover;
use crate::hadoop::{Error, HdfsPath, Http, Identity, Result, Service, encode_for_uri, http};

/// For streaming a range. Each piece of it still has the usual deadline.
const READ_DEADLINE: Duration = Duration::from_secs(600);

pub struct WebHdfs {
    http: Http,
    authority: String,
    name_nodes: Failover,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct CreateOptions {
    /// Only the owner may read it, wherever it lies.
    pub is_private: bool,
    pub replication: Option<u16>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FileStatus {
    /// The name within a listing; empty otherwise.
    pub path_suffix: String,
    pub length: u64,
    pub modification_time: i64,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    pub owner: String,
    /// Octal digits.
    permission: String,
}

impl FileStatus {
    pub fn is_file(&self) -> bool {
        self.kind == "FILE"
    }

    pub fn others_may_read(&self) -> bool {
        self.mode() & 0o4 != 0
    }

    pub fn others_may_enter(&self) -> bool {
        self.mode() & 0o1 != 0
    }

    pub fn is_private_and_sticky(&self) -> bool {
        self.mode() == 0o1700
    }

    fn mode(&self) -> u32 {
        u32::from_str_radix(&self.permission, 8).unwrap_or(0)
    }
}

#[derive(Deserialize)]
struct StatusReply<T> {
    #[serde(rename = "FileStatus")]
    status: T,
}

#[derive(Deserialize)]
struct ListReply {
    #[serde(rename = "DirectoryListing")]
    listing: Listing,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Listing {
    partial_listing: Page,
    remaining_entries: u64,
}

#[derive(Deserialize)]
struct Page {
    #[serde(rename = "FileStatuses")]
    statuses: StatusReply<Vec<FileStatus>>,
}

#[derive(Deserialize)]
struct BooleanReply {
    boolean: bool,
}

impl WebHdfs {
    pub fn new(http: Http, authority: &str, name_nodes: Vec<Url>) -> Self {
        Self {
            http,
            authority: authority.to_owned(),
            name_nodes: Failover::new(Service::NameNode, name_nodes),
        }
    }

    /// A name service's id, or a NameNode's host and port.
    pub fn authority(&self) -> &str {
        &self.authority
    }

    pub fn file(self: &Arc<Self>, path: HdfsPath) -> HdfsFile {
        HdfsFile { system: self.clone(), path }
    }
}

/// A place on one HDFS, where a file or a directory may be.
#[derive(Clone)]
pub struct HdfsFile {
    system: Arc<WebHdfs>,
    pub path: HdfsPath,
}

impl HdfsFile {
    pub fn authority(&self) -> &str {
        self.system.authority()
    }

    /// Another place on the same file system.
    pub fn at(&self, path: HdfsPath) -> Self {
        self.system.file(path)
    }

    pub fn join(&self, relative: &str) -> Self {
        self.at(self.path.join(relative))
    }

    pub fn parent(&self) -> Option<Self> {
        Some(self.at(self.path.parent()?))
    }

    /// Fully qualified, and percent-encoded for `java.net.URI`.
    pub fn uri(&self) -> String {
        format!("hdfs://{}{}", self.authority(), encode_for_uri(&self.path.to_string()))
    }

    /// Fully qualified and not encoded, for Hadoop's `Path` and for people.
    pub fn qualified(&self) -> String {
        format!("hdfs://{}{}", self.authority(), self.path)
    }

    /// The error for a file that was written a moment ago and is no longer there.
    pub fn vanished(&self) -> Error {
        let detail = format!("{} has vanished", self.path);
        Error::Unavailable { service: Service::NameNode, detail }
    }

    /// `None` if nothing is here.
    pub async fn status(&self, user: &Identity) -> Result<Option<FileStatus>> {
        let reply = self.ask(Method::GET, user, &[("op", "GETFILESTATUS")]).await;
        Ok(unless_missing(reply)?.map(|reply: StatusReply<FileStatus>| reply.status))
    }

    /// Empty if nothing is here.
    pub async fn list(&self, user: &Identity) -> Result<Vec<FileStatus>> {
        self.list_where(user, |_| true, usize::MAX).await
    }

    /// Reads page by page, and stops after the one that brings the count to `enough`.
    pub async fn list_where(
        &self,
        user: &Identity,
        keep: impl Fn(&FileStatus) -> bool,
        enough: usize,
    ) -> Result<Vec<FileStatus>> {
        let mut kept = Vec::new();
        let mut last = String::new();
        loop {
            let reply = self
                .ask(Method::GET, user, &[("op", "LISTSTATUS_BATCH"), ("startAfter", &last)])
                .await;
            let Some(ListReply { listing }) = unless_missing(reply)? else {
                return Ok(kept);
            };
            let page = listing.partial_listing.statuses.status;
            let next = page.last().map(|entry| entry.path_suffix.clone());
            kept.extend(page.into_iter().filter(&keep));
            match next {
                Some(next) if listing.remaining_entries > 0 && kept.len() < enough => last = next,
                _ => return Ok(kept),
            }
        }
    }

    /// Creates a directory that only `user` may enter. One that exists stays as it is.
    pub async fn make_private_directory(&self, user: &Identity, is_sticky: bool) -> Result<()> {
        let permission = if is_sticky { "1700" } else { "700" };
        match self.ask(Method::PUT, user, &[("op", "MKDIRS"), ("permission", permission)]).await? {
            BooleanReply { boolean: true } => Ok(()),
            _ => Err(Error::unanswered(
                Service::NameNode,
                format!("it did not create {}", self.path),
            )),
        }
    }

    /// Removes a file or a whole tree. One that does not exist counts as removed.
    pub async fn remove(&self, user: &Identity) -> Result<()> {
        let query = [("op", "DELETE"), ("recursive", "true")];
        self.ask::<BooleanReply>(Method::DELETE, user, &query).await.map(drop)
    }

    /// False if it was not renamed, as when `name` is taken.
    pub async fn rename(&self, user: &Identity, name: &str) -> Result<bool> {
        let destination = self.path.join("..").join(name).to_string();
        let reply: BooleanReply =
            self.ask(Method::PUT, user, &[("op", "RENAME"), ("destination", &destination)]).await?;
        Ok(reply.boolean)
    }

    /// Sets the modification time. False if nothing is here.
    pub async fn touch(&self, user: &Identity, time_ms: i64) -> Result<bool> {
        let query = [("op", "SETTIMES"), ("modificationtime", &time_ms.to_string())];
        Ok(unless_missing(self.send(Method::PUT, user, &query, &[StatusCode::OK]).await)?.is_some())
    }

    /// Writes a new file. Fails with `FileAlreadyExistsException` instead of replacing one.
    pub async fn create(
        &self,
        user: &Identity,
        content: impl Into<Body>,
        options: CreateOptions,
    ) -> Result<()> {
        let replication = options.replication.map(|copies| copies.to_string());
        let mut query =
            vec![("op", "CREATE"), ("permission", if options.is_private { "600" } else { "644" })];
        query.extend(replication.as_deref().map(|copies| ("replication", copies)));
        let redirect =
            self.send(Method::PUT, user, &query, &[StatusCode::TEMPORARY_REDIRECT]).await?;

        let (location, user) = self.second_step(&redirect, user)?;
        let request = self.system.http.upload(location, content.into(), user);
        let request =
            request.with(|request| request.header(CONTENT_TYPE, "application/octet-stream"));
        http::send(Service::DataNode, request, &[StatusCode::CREATED]).await.map(drop)
    }

    /// All of a file whose length is known and small.
    pub async fn read(&self, user: &Identity, length: u64) -> Result<Bytes> {
        if length == 0 {
            return Ok(Bytes::new());
        }
        let response = self.open(user, 0..length).await?;
        response.bytes().await.map_err(|error| Error::from_transport(Service::DataNode, &error))
    }

    /// Starts to read a range that lies within the file and is not empty.
    pub async fn open(&self, user: &Identity, range: Range<u64>) -> Result<Response> {
        let (offset, length) = (range.start.to_string(), (range.end - range.start).to_string());
        let query = [("op", "OPEN"), ("offset", &offset), ("length", &length)];
        let expected = [StatusCode::OK, StatusCode::TEMPORARY_REDIRECT];
        let response = self.send(Method::GET, user, &query, &expected).await?;
        if response.status() == StatusCode::OK {
            return Ok(response);
        }
        let (location, user) = self.second_step(&response, user)?;
        let request = self
            .system
            .http
            .follow(Method::GET, location, user)
            .with(|request| request.timeout(READ_DEADLINE));
        http::send(Service::DataNode, request, &[StatusCode::OK]).await
    }

    /// In Hadoop's text form. Empty if the server gave none.
    pub async fn delegation_token(
        &self,
        user: &Identity,
        options: &[(&str, &str)],
    ) -> Result<String> {
        let query = [&[("op", "GETDELEGATIONTOKEN")], options].concat();
        let reply: serde_json::Value =
            self.at(HdfsPath::new("/")).ask(Method::GET, user, &query).await?;
        Ok(reply["Token"]["urlString"].as_str().unwrap_or_default().to_owned())
    }

    /// Where a redirect leads, and whose credentials may go there. HttpFS and gateways redirect to
    /// themselves and need them. A DataNode gets none: its address holds a token.
    fn second_step<'a>(
        &self,
        redirect: &Response,
        user: &'a Identity,
    ) -> Result<(Url, Option<&'a Identity>)> {
        let header = redirect.headers().get(LOCATION);
        let location: Url =
            header.and_then(|value| value.to_str().ok()?.parse().ok()).ok_or_else(|| {
                Error::unanswered(Service::NameNode, "its redirect names no DataNode")
            })?;
        if redirect.url().scheme() == "https" && location.scheme() != "https" {
            let detail = "the NameNode redirects from HTTPS to plain HTTP; set dfs.http.policy to HTTPS_ONLY on the DataNodes".into();
            return Err(Error::Unavailable { service: Service::DataNode, detail });
        }
        let is_own = self.system.name_nodes.has(&location);
        Ok((location, is_own.then_some(user)))
    }

    async fn ask<T: DeserializeOwned>(
        &self,
        method: Method,
        user: &Identity,
        query: &[(&str, &str)],
    ) -> Result<T> {
        http::json(Service::NameNode, self.send(method, user, query, &[StatusCode::OK]).await?)
            .await
    }

    async fn send(
        &self,
        method: Method,
        user: &Identity,
        query: &[(&str, &str)],
        expected: &[StatusCode],
    ) -> Result<Response> {
        let mut segments = vec!["webhdfs", "v1"];
        segments.extend(self.path.parts());
        if self.path.parent().is_none() {
            // The root is `/webhdfs/v1/`, with the slash.
            segments.push("");
        }
        let attempt = |base| {
            let request =
                self.system.http.request(method.clone(), base, segments.clone(), user, query);
            http::send(Service::NameNode, request, expected)
        };
        self.system.name_nodes.call(attempt).await
    }
}

fn unless_missing<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is("FileNotFoundException") => Ok(None),
        other => other.map(Some),
    }
}
