//! HTTP with deadlines, and failover between the addresses of one service.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use reqwest::header::{ACCEPT, HeaderMap, HeaderValue};
use reqwest::{Body, Method, RequestBuilder, Response, StatusCode};
use serde::de::DeserializeOwned;
use url::Url;

use super::{Error, Result, Service};

pub const USER_AGENT: &str = concat!("spark-yarn-operator/", env!("CARGO_PKG_VERSION"));
const CONNECT_DEADLINE: Duration = Duration::from_secs(5);
const CALL_DEADLINE: Duration = Duration::from_secs(30);
const UPLOAD_DEADLINE: Duration = Duration::from_secs(60 * 60);
const MAX_ERROR_BYTES: usize = 16 * 1024;

/// Connection pools. Clones share them.
#[derive(Clone)]
pub struct Http {
    calls: reqwest::Client,
    /// Without the deadline for an answer, which comes only after the last byte.
    streamed_uploads: reqwest::Client,
}

impl Http {
    pub fn new() -> reqwest::Result<Self> {
        Ok(Self {
            calls: builder().read_timeout(CALL_DEADLINE).timeout(CALL_DEADLINE).build()?,
            // A stream cannot be repeated, so it gets no connection that may have gone stale.
            streamed_uploads: builder()
                .pool_max_idle_per_host(0)
                .timeout(UPLOAD_DEADLINE)
                .build()?,
        })
    }

    /// A request to `base` followed by `segments`, on behalf of `user`.
    pub(super) fn request<'a>(
        &self,
        method: Method,
        base: &Url,
        segments: impl IntoIterator<Item = &'a str>,
        user: &str,
        query: &[(&str, &str)],
    ) -> RequestBuilder {
        let mut url = base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        url.query_pairs_mut().extend_pairs(query).append_pair("user.name", user);
        self.calls.request(method, url)
    }

    /// A request to the address that a redirect named.
    pub(super) fn follow(&self, method: Method, location: Url) -> RequestBuilder {
        self.calls.request(method, location)
    }

    pub(super) fn upload(&self, location: Url, content: Body) -> RequestBuilder {
        let client =
            if content.as_bytes().is_some() { &self.calls } else { &self.streamed_uploads };
        client.put(location).body(content)
    }
}

fn builder() -> reqwest::ClientBuilder {
    let mut headers = HeaderMap::new();
    headers.insert(ACCEPT, HeaderValue::from_static("application/json"));
    // Hadoop's optional CSRF filter wants this header, with any value.
    headers.insert("X-XSRF-HEADER", HeaderValue::from_static("1"));
    reqwest::Client::builder()
        .user_agent(USER_AGENT)
        .default_headers(headers)
        .no_proxy()
        // Each caller knows which redirects are part of its protocol.
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_DEADLINE)
        // Hadoop's servers drop idle connections after a minute, or after ten seconds.
        .pool_idle_timeout(Duration::from_secs(8))
}

/// Sends a request. Any status but the `expected` ones is an error.
pub(super) async fn send(
    service: Service,
    request: RequestBuilder,
    expected: &[StatusCode],
) -> Result<Response> {
    let response = exchange(service, request, expected).await?;
    let status = response.status();
    if expected.contains(&status) {
        return Ok(response);
    }
    let body = read_at_most(service, response, MAX_ERROR_BYTES).await?;
    Err(Error::from_reply(service, status.as_u16(), &String::from_utf8_lossy(&body)))
}

/// A server may close a kept connection just as it is used again, which says nothing about its
/// health. So a request that broke off is repeated once, as every call here safely can be.
/// If that fails too, the first error stands: the first request may have had its effect.
async fn exchange(
    service: Service,
    request: RequestBuilder,
    expected: &[StatusCode],
) -> Result<Response> {
    let repeat = request.try_clone();
    let error = match request.send().await {
        Ok(response) => return Ok(response),
        Err(error) => error,
    };
    if let Some(repeat) = repeat.filter(|_| !error.is_connect() && !error.is_timeout())
        && let Ok(response) = repeat.send().await
        && expected.contains(&response.status())
    {
        return Ok(response);
    }
    Err(Error::from_transport(service, &error))
}

/// Sends a request that is answered with 200 and JSON.
pub(super) async fn fetch<T: DeserializeOwned>(
    service: Service,
    request: RequestBuilder,
) -> Result<T> {
    json(service, send(service, request, &[StatusCode::OK]).await?).await
}

pub(super) async fn json<T: DeserializeOwned>(service: Service, response: Response) -> Result<T> {
    let body = response.bytes().await.map_err(|error| Error::from_transport(service, &error))?;
    serde_json::from_slice(&body)
        .map_err(|error| Error::unanswered(service, format!("unexpected reply: {error}")))
}

pub(super) async fn read_at_most(
    service: Service,
    mut response: Response,
    limit: usize,
) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    while body.len() < limit {
        match response.chunk().await.map_err(|error| Error::from_transport(service, &error))? {
            Some(chunk) => body.extend_from_slice(&chunk),
            None => break,
        }
    }
    body.truncate(limit);
    Ok(body)
}

/// The addresses of one highly available service.
pub(super) struct Failover {
    service: Service,
    addresses: Vec<Url>,
    last_good: AtomicUsize,
}

impl Failover {
    pub fn new(service: Service, addresses: Vec<Url>) -> Self {
        Self { service, addresses, last_good: AtomicUsize::new(0) }
    }

    /// Tries each address once, starting with the last one that answered. The call must be safe
    /// to repeat. The result is `Unavailable` only if no address can have acted on it.
    pub async fn call<'a, T, F>(&'a self, attempt: impl Fn(&'a Url) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let first = self.last_good.load(Ordering::Relaxed);
        let mut details = Vec::new();
        let mut unanswered = None;
        for offset in 0..self.addresses.len() {
            let index = (first + offset) % self.addresses.len();
            match attempt(&self.addresses[index]).await {
                Err(Error::Unavailable { detail, .. }) => details.push(detail),
                Err(error @ Error::Unanswered { .. }) => unanswered = Some(error),
                answer => {
                    self.last_good.store(index, Ordering::Relaxed);
                    return answer;
                }
            }
        }
        let detail = if details.is_empty() {
            "the site's files give no web address for it".into()
        } else {
            details.join("; ")
        };
        Err(unanswered.unwrap_or(Error::Unavailable { service: self.service, detail }))
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::sync::Mutex;

    use super::*;

    const SERVICE: Service = Service::ResourceManager;

    fn pair() -> Failover {
        let addresses = ["http://one.invalid", "http://two.invalid"];
        Failover::new(SERVICE, addresses.map(|url| url.parse().unwrap()).to_vec())
    }

    fn standby() -> Error {
        Error::from_reply(SERVICE, 307, "")
    }

    #[tokio::test]
    async fn a_request_on_a_connection_that_the_server_dropped_is_repeated() {
        let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", server.local_addr().unwrap()).parse().unwrap();
        std::thread::spawn(move || {
            for reply in ["", "HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n7"] {
                let (mut connection, _) = server.accept().unwrap();
                assert!(connection.read(&mut [0; 4096]).unwrap() > 0);
                connection.write_all(reply.as_bytes()).unwrap();
            }
        });
        let request = Http::new().unwrap().follow(Method::GET, url);
        assert_eq!(fetch::<u32>(SERVICE, request).await, Ok(7));
    }

    #[tokio::test]
    async fn the_address_that_answered_is_tried_first_from_then_on() {
        let (failover, asked) = (pair(), Mutex::new(Vec::new()));
        for _ in 0..2 {
            let call = failover.call(|url| {
                let host = url.host_str().unwrap();
                asked.lock().unwrap().push(host);
                async move { if host == "two.invalid" { Ok(()) } else { Err(standby()) } }
            });
            call.await.unwrap();
        }
        assert_eq!(*asked.lock().unwrap(), ["one.invalid", "two.invalid", "two.invalid"]);
    }

    #[tokio::test]
    async fn a_standby_does_not_hide_that_another_address_may_have_acted() {
        let failover = pair();
        let call = failover.call(|url| async move {
            match url.host_str() {
                Some("one.invalid") => Err::<(), _>(Error::unanswered(SERVICE, "timed out")),
                _ => Err(standby()),
            }
        });
        assert!(matches!(call.await, Err(Error::Unanswered { .. })));
    }
}
