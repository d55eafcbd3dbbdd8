//! Logs that are still on their NodeManager.

use std::time::Duration;

use reqwest::{Method, StatusCode};
use url::Url;

use super::{Tail, Tails, Wanted};
use crate::hadoop::Identity;
use crate::hadoop::text::after;
use crate::hadoop::{Error, Http, Result, Service, http};

const SERVICE: Service = Service::NodeManager;
/// Short, because a node that hangs is common and its logs can wait.
const DEADLINE: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 4096;
const END_OF_HEADER: &[u8] = b"LogContents:\n";

pub struct NodeLogs {
    http: Http,
    scheme: &'static str,
}

impl NodeLogs {
    pub fn new(http: Http, scheme: &'static str) -> Self {
        Self { http, scheme }
    }

    /// `node` is the host and port of the NodeManager's web server.
    pub async fn read(&self, user: &Identity, node: &str, wanted: &Wanted) -> Result<Tails> {
        if self.http.is_through_gateway {
            return Err(Error::Unavailable {
                service: SERVICE,
                detail: "a gateway hides the nodes, so logs come only after the run".into(),
            });
        }
        let base: Url = format!("{}://{node}", self.scheme)
            .parse()
            .map_err(|_| Error::unanswered(SERVICE, format!("`{node}` is not an address")))?;
        let size = format!("-{}", wanted.max_bytes);
        // It redirects to a log server when it no longer has the file.
        let expected = [StatusCode::OK, StatusCode::NOT_FOUND, StatusCode::TEMPORARY_REDIRECT];

        let mut tails = Tails::new();
        for file in wanted.files {
            let path = ["ws", "v1", "node", "containers", &wanted.container, "logs", file];
            let request = self.http.request(Method::GET, &base, path, user, &[("size", &size)]);
            let request =
                request.with(|request| request.header("Accept", "text/plain").timeout(DEADLINE));
            let response = http::send(SERVICE, request, &expected).await?;
            if response.status() == StatusCode::OK {
                let limit = MAX_HEADER_BYTES + wanted.max_bytes;
                let body = http::read_at_most(SERVICE, response, limit).await?;
                tails.extend(
                    unframe(&body, wanted.max_bytes).map(|tail| ((*file).to_owned(), tail)),
                );
            }
        }
        Ok(tails)
    }
}

/// Counts the bytes instead of looking for the trailer, which a job could print too.
fn unframe(body: &[u8], max_bytes: usize) -> Option<Tail> {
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
        let tail = unframe(body, 21).unwrap();
        assert_eq!((&tail.bytes[..], tail.length), (&b"End of LogType:stdout"[..], 900));
    }

    #[test]
    fn an_apology_or_a_short_reply_is_no_log() {
        assert_eq!(unframe(b"Can not find logs for container", 10), None);
        assert_eq!(unframe(b"LogLength:5\nLogContents:\nab", 10), None);
    }
}
