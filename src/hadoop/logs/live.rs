//! Logs that are still on their NodeManager.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read};
use std::time::Duration;

use futures::TryStreamExt;
use reqwest::{Method, StatusCode};
use serde_json::Value;
use tokio::runtime::Handle;
use tokio_util::io::{StreamReader, SyncIoBridge};
use url::Url;

use super::reader::hand_over;
use super::{LogError, LogFile, Reader, Tail, Tails, Wanted};
use crate::hadoop::{Error, Http, Identity, Result, Service, http};
use crate::text::after;

const SERVICE: Service = Service::NodeManager;
/// The deadline for a tail or a listing. It is short, because nodes often hang and logs can wait.
const DEADLINE: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 4096;
const END_OF_HEADER: &[u8] = b"LogContents:\n";
/// The statuses that are no error. A NodeManager that no longer has a file answers 404, or
/// redirects to a log server.
const ANSWERS: [StatusCode; 3] =
    [StatusCode::OK, StatusCode::NOT_FOUND, StatusCode::TEMPORARY_REDIRECT];
const WHOLE_DEADLINE: Duration = Duration::from_secs(60 * 60);
/// How much a log may grow between being listed and being read.
///
/// A NodeManager serves the last so many bytes of a file, and cannot start at an offset. So this
/// much more is asked for than the listing suggests.
const GROWTH_BYTES: u64 = 256 * 1024;

/// The client for the log pages of the NodeManagers' REST API.
pub struct NodeLogs {
    http: Http,
    scheme: &'static str,
}

impl NodeLogs {
    pub fn new(http: Http, scheme: &'static str) -> Self {
        Self { http, scheme }
    }

    /// Reads the wanted tails. `node` is the host and port of the NodeManager's web server.
    pub async fn read(&self, user: &Identity, node: &str, wanted: &Wanted) -> Result<Tails> {
        let base = self.base(node)?;
        let size = format!("-{}", wanted.max_bytes);

        let mut tails = Tails::new();
        for file in wanted.files {
            let path = ["ws", "v1", "node", "containers", &wanted.container, "logs", file];
            let request = self.http.request(Method::GET, &base, path, user, &[("size", &size)]);
            let request =
                request.with(|request| request.header("Accept", "text/plain").timeout(DEADLINE));
            let response = http::send(SERVICE, request, &ANSWERS).await?;
            if response.status() == StatusCode::OK {
                let limit = MAX_HEADER_BYTES + wanted.max_bytes;
                let body = http::read_at_most(SERVICE, response, limit).await?;
                if let Some(tail) = parse_tail(&body, wanted.max_bytes) {
                    tails.insert((*file).to_owned(), tail);
                }
            }
        }
        Ok(tails)
    }

    /// Passes a container's logs to `reader`, or nothing if the node no longer has them. This
    /// blocks the thread.
    pub fn read_whole(
        &self,
        user: &Identity,
        node: &str,
        container: &str,
        reader: &mut dyn Reader,
    ) -> std::result::Result<(), LogError> {
        let base = self.base(node)?;
        for mut file in Handle::current().block_on(self.list_files(user, &base, container))? {
            let Some(start) = reader.start(&file) else { continue };
            let name = format!("{container}/{}", file.name);
            let unreadable = |cause: io::Error| LogError::Unreadable { file: name.clone(), cause };

            // If the log has grown so much that the reply begins after `start`, ask for all of it.
            let estimate = file.length.saturating_sub(start) + GROWTH_BYTES;
            let everything = i64::MAX.unsigned_abs();
            for size in [estimate, everything] {
                let mut body = self.open_end(user, &base, &file, size)?;
                let current_length = length_in_header(&mut body).map_err(unreadable)?;
                let offset = current_length.saturating_sub(size);
                if offset <= start {
                    file.length = file.length.min(current_length);
                    hand_over(reader, &file, start, offset, &mut body).map_err(unreadable)?;
                    break;
                }
            }
        }
        Ok(())
    }

    /// Starts to read the NodeManager's header and the last `size` bytes of a log. This blocks the
    /// thread.
    fn open_end(
        &self,
        user: &Identity,
        base: &Url,
        file: &LogFile,
        size: u64,
    ) -> Result<impl BufRead + use<>> {
        let path = ["ws", "v1", "node", "containers", &file.container, "logs", &file.name];
        let size = format!("-{size}");
        let request = self.http.request(Method::GET, base, path, user, &[("size", &size)]);
        let request =
            request.with(|request| request.header("Accept", "text/plain").timeout(WHOLE_DEADLINE));
        let response = Handle::current().block_on(http::send(SERVICE, request, &ANSWERS))?;
        if response.status() != StatusCode::OK {
            // Skipping the file would make a log that has just moved to HDFS look empty.
            let detail =
                format!("{}/{} moved while it was read; ask again", file.container, file.name);
            return Err(Error::Unavailable { service: SERVICE, detail });
        }
        let pieces = response.bytes_stream().map_err(|error| io::Error::other(error.without_url()));
        Ok(BufReader::new(SyncIoBridge::new(StreamReader::new(pieces))))
    }

    /// Lists the container's logs that are still on the node, sorted by name.
    async fn list_files(
        &self,
        user: &Identity,
        base: &Url,
        container: &str,
    ) -> Result<Vec<LogFile>> {
        let path = ["ws", "v1", "node", "containers", container, "logs"];
        let request = self.http.request(Method::GET, base, path, user, &[]);
        let request = request.with(|request| request.timeout(DEADLINE));
        let response = http::send(SERVICE, request, &ANSWERS).await?;
        let mut files = BTreeMap::new();
        if response.status() == StatusCode::OK {
            collect_local_files(&http::json(SERVICE, response).await?, &mut files);
        }
        Ok(files
            .into_iter()
            .map(|(name, length)| LogFile { container: container.to_owned(), name, length })
            .collect())
    }

    /// The URL of the NodeManager at `node`. Behind a gateway, no node can be reached.
    fn base(&self, node: &str) -> Result<Url> {
        if self.http.is_through_gateway {
            let detail = "a gateway hides the nodes, so logs come only after the run".into();
            return Err(Error::Unavailable { service: SERVICE, detail });
        }
        let address = format!("{}://{node}", self.scheme);
        address
            .parse()
            .map_err(|_| Error::unanswered(SERVICE, format!("`{node}` is not an address")))
    }
}

/// Collects the name and length of each log in a listing, except for those that are aggregated.
///
/// It searches the whole reply, because Hadoop's versions wrap the list in different ways, and
/// write a single entry without a list.
fn collect_local_files(reply: &Value, files: &mut BTreeMap<String, u64>) {
    match reply {
        Value::Array(items) => {
            for item in items {
                collect_local_files(item, files);
            }
        }
        _ if reply["logAggregationType"] == "AGGREGATED" => {}
        Value::Object(fields) => {
            let size = &reply["fileSize"];
            let length = size.as_u64().or_else(|| size.as_str()?.parse().ok());
            if let (Some(name), Some(length)) = (reply["fileName"].as_str(), length) {
                files.insert(name.to_owned(), length);
            }
            for field in fields.values() {
                collect_local_files(field, files);
            }
        }
        _ => {}
    }
}

/// Reads the header that a NodeManager puts before a log, and returns the whole log's length.
/// Afterwards `body` is at the first byte of the content.
fn length_in_header(body: &mut impl BufRead) -> io::Result<u64> {
    let mut length = None;
    for line in body.take(MAX_HEADER_BYTES as u64).lines() {
        let line = line?;
        if length.is_none()
            && let Some(number) = line.strip_prefix("LogLength:")
        {
            length = number.trim().parse().ok();
        }
        if line == "LogContents:"
            && let Some(length) = length
        {
            return Ok(length);
        }
    }
    Err(io::Error::other("the node no longer has it"))
}

/// Extracts a log's tail from between the NodeManager's header and trailer. Returns `None` if the
/// reply holds no log or is cut short.
///
/// The end is found by counting bytes, because a job could print the trailer's text too.
fn parse_tail(body: &[u8], max_bytes: usize) -> Option<Tail> {
    let header_length = body.windows(END_OF_HEADER.len()).position(|part| part == END_OF_HEADER)?;
    let header = String::from_utf8_lossy(&body[..header_length]);
    let length: u64 = after(&header, "LogLength:")?.lines().next()?.trim().parse().ok()?;
    let sent = usize::try_from(length).map_or(max_bytes, |length| length.min(max_bytes));
    let bytes = body[header_length + END_OF_HEADER.len()..].get(..sent)?;
    Some(Tail { bytes: bytes.to_vec(), length })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_decides_where_the_content_ends() {
        let body = b"LogType:stdout\nLogLength:900\nLogContents:\nEnd of LogType:stdoutEnd of LogType:stdout";
        let tail = parse_tail(body, 21).unwrap();
        assert_eq!((&tail.bytes[..], tail.length), (&b"End of LogType:stdout"[..], 900));
    }

    #[test]
    fn an_error_text_or_a_short_reply_is_no_log() {
        assert_eq!(parse_tail(b"Can not find logs for container", 10), None);
        assert_eq!(parse_tail(b"LogLength:5\nLogContents:\nab", 10), None);
    }

    struct Everything;

    impl Reader for Everything {
        fn wants(&mut self, _: &str) -> bool {
            true
        }

        fn start(&mut self, _: &LogFile) -> Option<u64> {
            Some(0)
        }

        fn take(&mut self, _: &LogFile, _: &mut dyn Read) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_log_that_disappears_after_it_was_listed_is_not_taken_for_empty() {
        let server = tiny_http::Server::http("127.0.0.1:0").unwrap();
        let node = server.server_addr().to_string();
        std::thread::spawn(move || {
            for (code, body) in [(200, r#"{"fileName": "stdout", "fileSize": "9"}"#), (404, "")] {
                let reply = tiny_http::Response::from_string(body).with_status_code(code);
                server.recv().unwrap().respond(reply).unwrap();
            }
        });
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let _entered = runtime.enter();
        let logs = NodeLogs::new(Http::new(&Default::default(), false).unwrap(), "http");
        let read = logs.read_whole(&Identity::named("etl"), &node, "container", &mut Everything);
        assert!(read.unwrap_err().to_string().contains("container/stdout moved"));
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands_bytes(b"LogLength:2\nLogContents:\nab\nEnd", |body| {
            parse_tail(body, 10).is_some()
        });
    }
}
