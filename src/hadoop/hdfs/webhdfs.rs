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

/// How long streaming a whole range may take. Each single read still has the usual deadline.
const READ_DEADLINE: Duration = Duration::from_secs(600);

/// The client for one HDFS, which fails over between its NameNodes.
pub struct WebHdfs {
    http: Http,
    authority: String,
    name_nodes: Failover,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct CreateOptions {
    /// Whether the file gets the mode 600 instead of 644, so that only its owner can read it.
    pub is_private: bool,
    /// How many copies HDFS keeps. `None` leaves that to the server.
    pub replication: Option<u16>,
}

/// What the NameNode knows about a file or a directory.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FileStatus {
    /// The entry's name if the status is part of a directory's listing, and empty otherwise.
    pub path_suffix: String,
    pub length: u64,
    pub modification_time: i64,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    pub owner: String,
    /// The mode in octal digits, such as `755`.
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

    /// The authority in this file system's URIs: a name service's id, or a NameNode's host and
    /// port.
    pub fn authority(&self) -> &str {
        &self.authority
    }

    pub fn file(self: &Arc<Self>, path: HdfsPath) -> HdfsFile {
        HdfsFile { system: self.clone(), path }
    }
}

/// A path on one HDFS, with the client to reach it. It may be a file, a directory, or not exist.
#[derive(Clone)]
pub struct HdfsFile {
    system: Arc<WebHdfs>,
    pub path: HdfsPath,
}

impl HdfsFile {
    pub fn authority(&self) -> &str {
        self.system.authority()
    }

    /// Another path on the same file system.
    pub fn at(&self, path: HdfsPath) -> Self {
        self.system.file(path)
    }

    pub fn join(&self, relative: &str) -> Self {
        self.at(self.path.join(relative))
    }

    pub fn parent(&self) -> Option<Self> {
        Some(self.at(self.path.parent()?))
    }

    /// The full `hdfs://` URI, percent-encoded as `java.net.URI` needs it.
    pub fn uri(&self) -> String {
        format!("hdfs://{}{}", self.authority(), encode_for_uri(&self.path.to_string()))
    }

    /// The full `hdfs://` name without percent-encoding, for Hadoop's `Path` and for messages.
    pub fn qualified(&self) -> String {
        format!("hdfs://{}{}", self.authority(), self.path)
    }

    /// The error for a file that was written a moment ago and is no longer there.
    pub fn vanished(&self) -> Error {
        let detail = format!("{} has vanished", self.path);
        Error::Unavailable { service: Service::NameNode, detail }
    }

    /// Fetches the status of the file or directory. Returns `None` if it does not exist.
    pub async fn status(&self, user: &Identity) -> Result<Option<FileStatus>> {
        let reply = self.ask(Method::GET, user, &[("op", "GETFILESTATUS")]).await;
        Ok(unless_missing(reply)?.map(|reply: StatusReply<FileStatus>| reply.status))
    }

    /// Lists the directory. One that does not exist has no entries.
    pub async fn list(&self, user: &Identity) -> Result<Vec<FileStatus>> {
        self.list_where(user, |_| true, usize::MAX).await
    }

    /// Lists the entries that `keep` accepts. The listing is read page by page, and ends early with
    /// the page that brings their count to `enough`.
    pub async fn list_where(
        &self,
        user: &Identity,
        keep: impl Fn(&FileStatus) -> bool,
        enough: usize,
    ) -> Result<Vec<FileStatus>> {
        let mut kept = Vec::new();
        let mut start_after = String::new();
        loop {
            let query = [("op", "LISTSTATUS_BATCH"), ("startAfter", &start_after)];
            let reply = self.ask(Method::GET, user, &query).await;
            let Some(ListReply { listing }) = unless_missing(reply)? else {
                return Ok(kept);
            };
            let page = listing.partial_listing.statuses.status;
            let Some(last_entry) = page.last() else { return Ok(kept) };
            start_after = last_entry.path_suffix.clone();
            kept.extend(page.into_iter().filter(&keep));
            if listing.remaining_entries == 0 || kept.len() >= enough {
                return Ok(kept);
            }
        }
    }

    /// Creates a directory that only `user` may enter, with the sticky bit if `is_sticky`. An
    /// existing directory is left as it is.
    pub async fn make_private_directory(&self, user: &Identity, is_sticky: bool) -> Result<()> {
        let permission = if is_sticky { "1700" } else { "700" };
        let query = [("op", "MKDIRS"), ("permission", permission)];
        let reply: BooleanReply = self.ask(Method::PUT, user, &query).await?;
        if !reply.boolean {
            let detail = format!("it did not create {}", self.path);
            return Err(Error::unanswered(Service::NameNode, detail));
        }
        Ok(())
    }

    /// Removes a file or a whole tree. It succeeds too if the path does not exist.
    pub async fn remove(&self, user: &Identity) -> Result<()> {
        let query = [("op", "DELETE"), ("recursive", "true")];
        self.ask::<BooleanReply>(Method::DELETE, user, &query).await.map(drop)
    }

    /// Renames the file within its directory. Returns false if HDFS did not, as when `name` is
    /// taken.
    pub async fn rename(&self, user: &Identity, name: &str) -> Result<bool> {
        let destination = self.path.join("..").join(name).to_string();
        let reply: BooleanReply =
            self.ask(Method::PUT, user, &[("op", "RENAME"), ("destination", &destination)]).await?;
        Ok(reply.boolean)
    }

    /// Sets the modification time. Returns false if the path does not exist.
    pub async fn touch(&self, user: &Identity, time_ms: i64) -> Result<bool> {
        let query = [("op", "SETTIMES"), ("modificationtime", &time_ms.to_string())];
        let reply = self.send(Method::PUT, user, &query, &[StatusCode::OK]).await;
        Ok(unless_missing(reply)?.is_some())
    }

    /// Writes a new file. Fails with `FileAlreadyExistsException` instead of replacing one.
    pub async fn create(
        &self,
        user: &Identity,
        content: impl Into<Body>,
        options: CreateOptions,
    ) -> Result<()> {
        let replication = options.replication.map(|copies| copies.to_string());
        let permission = if options.is_private { "600" } else { "644" };
        let mut query = vec![("op", "CREATE"), ("permission", permission)];
        if let Some(copies) = &replication {
            query.push(("replication", copies));
        }
        let redirect =
            self.send(Method::PUT, user, &query, &[StatusCode::TEMPORARY_REDIRECT]).await?;

        let (location, user) = self.redirect_target(&redirect, user)?;
        let request = self.system.http.upload(location, content.into(), user);
        let request =
            request.with(|request| request.header(CONTENT_TYPE, "application/octet-stream"));
        http::send(Service::DataNode, request, &[StatusCode::CREATED]).await.map(drop)
    }

    /// Reads a whole small file into memory. `length` is its length, from its status.
    pub async fn read(&self, user: &Identity, length: u64) -> Result<Bytes> {
        if length == 0 {
            return Ok(Bytes::new());
        }
        let response = self.open(user, 0..length).await?;
        response.bytes().await.map_err(|error| Error::from_transport(Service::DataNode, &error))
    }

    /// Starts to read a range that lies within the file and is not empty.
    pub async fn open(&self, user: &Identity, range: Range<u64>) -> Result<Response> {
        let offset = range.start.to_string();
        let length = (range.end - range.start).to_string();
        let query = [("op", "OPEN"), ("offset", &offset), ("length", &length)];
        let expected = [StatusCode::OK, StatusCode::TEMPORARY_REDIRECT];
        let response = self.send(Method::GET, user, &query, &expected).await?;
        if response.status() == StatusCode::OK {
            return Ok(response);
        }
        let (location, user) = self.redirect_target(&response, user)?;
        let request = self
            .system
            .http
            .follow(Method::GET, location, user)
            .with(|request| request.timeout(READ_DEADLINE));
        http::send(Service::DataNode, request, &[StatusCode::OK]).await
    }

    /// Asks this file system for a delegation token, and returns it in Hadoop's text form. The text
    /// is empty if the server sent no token.
    pub(super) async fn delegation_token(
        &self,
        user: &Identity,
        options: &[(&str, &str)],
    ) -> Result<String> {
        let query = [&[("op", "GETDELEGATIONTOKEN")], options].concat();
        let reply: serde_json::Value =
            self.at(HdfsPath::new("/")).ask(Method::GET, user, &query).await?;
        Ok(reply["Token"]["urlString"].as_str().unwrap_or_default().to_owned())
    }

    /// Returns the address that a NameNode redirects a read or a write to, and the user whose
    /// credentials may be sent there.
    ///
    /// HttpFS and gateways redirect to themselves, and need the credentials again. Any other server
    /// gets none. A DataNode does not need them, because the address holds a token.
    fn redirect_target<'a>(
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
            let detail = "the NameNode redirects from HTTPS to plain HTTP; \
                          set dfs.http.policy to HTTPS_ONLY on the DataNodes"
                .into();
            return Err(Error::Unavailable { service: Service::DataNode, detail });
        }
        let credentials = if self.system.name_nodes.has(&location) { Some(user) } else { None };
        Ok((location, credentials))
    }

    /// Like [`Self::send`], for an operation that is answered with 200 and JSON.
    async fn ask<T: DeserializeOwned>(
        &self,
        method: Method,
        user: &Identity,
        query: &[(&str, &str)],
    ) -> Result<T> {
        let response = self.send(method, user, query, &[StatusCode::OK]).await?;
        http::json(Service::NameNode, response).await
    }

    /// Sends an operation on this path to the active NameNode.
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
        let send_to = |base| {
            let request =
                self.system.http.request(method.clone(), base, segments.clone(), user, query);
            http::send(Service::NameNode, request, expected)
        };
        self.system.name_nodes.call(send_to).await
    }
}

/// Turns the error for a path that does not exist into `None`.
fn unless_missing<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is("FileNotFoundException") => Ok(None),
        other => other.map(Some),
    }
}
