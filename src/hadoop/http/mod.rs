//! HTTP with deadlines and credentials.

pub mod failover;
pub mod tls;

use std::time::Duration;

use reqwest::header::{ACCEPT, AUTHORIZATION, HeaderMap, HeaderValue};
use reqwest::{Body, Method, RequestBuilder, Response, StatusCode};
use serde::de::DeserializeOwned;
use url::Url;

use super::metrics::counted;
use super::{Denial, Error, Identity, Result, Service, Tls};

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
    /// Knox has other paths and parameters than the services behind it.
    pub is_through_gateway: bool,
}

/// A request, with whoever's credentials it is to carry.
pub struct Request<'a> {
    builder: RequestBuilder,
    credentials: Option<(&'a Identity, String)>,
}

impl Http {
    pub fn new(tls: &Tls, is_through_gateway: bool) -> std::result::Result<Self, String> {
        let build = |builder: reqwest::ClientBuilder| {
            tls.apply(builder)?.build().map_err(|error| super::describe_transport(&error))
        };
        Ok(Self {
            calls: build(builder().read_timeout(CALL_DEADLINE).timeout(CALL_DEADLINE))?,
            // A stream cannot be repeated, so it gets no connection that may have gone stale.
            streamed_uploads: build(builder().pool_max_idle_per_host(0).timeout(UPLOAD_DEADLINE))?,
            is_through_gateway,
        })
    }

    /// A request to `base` followed by `segments`, on behalf of `user`.
    pub fn request<'a, 'b>(
        &self,
        method: Method,
        base: &Url,
        segments: impl IntoIterator<Item = &'b str>,
        user: &'a Identity,
        query: &[(&str, &str)],
    ) -> Request<'a> {
        let mut url = base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        let naming = user.parameter(self.is_through_gateway).map(|name| (name, user.name()));
        url.query_pairs_mut().extend_pairs(query).extend_pairs(naming);
        Request::new(&self.calls, method, url, Some(user))
    }

    /// A request to the address that a redirect named.
    pub fn follow<'a>(
        &self,
        method: Method,
        location: Url,
        user: Option<&'a Identity>,
    ) -> Request<'a> {
        Request::new(&self.calls, method, location, user)
    }

    pub fn upload<'a>(
        &self,
        location: Url,
        content: Body,
        user: Option<&'a Identity>,
    ) -> Request<'a> {
        let client =
            if content.as_bytes().is_some() { &self.calls } else { &self.streamed_uploads };
        Request::new(client, Method::PUT, location, user).with(|request| request.body(content))
    }
}

impl<'a> Request<'a> {
    fn new(client: &reqwest::Client, method: Method, url: Url, user: Option<&'a Identity>) -> Self {
        let credentials = user.map(|user| (user, url.host_str().unwrap_or_default().to_owned()));
        Self { builder: client.request(method, url), credentials }
    }

    pub fn with(self, change: impl FnOnce(RequestBuilder) -> RequestBuilder) -> Self {
        Self { builder: change(self.builder), ..self }
    }

    fn try_clone(&self) -> Option<Self> {
        Some(Self { builder: self.builder.try_clone()?, credentials: self.credentials.clone() })
    }

    /// Credentials go along at once: waiting to be asked would double every call. Hadoop's cookie
    /// is not kept, because it would outlast a key and beat any other credentials.
    async fn authorized(self) -> Result<RequestBuilder> {
        let Some((user, host)) = &self.credentials else { return Ok(self.builder) };
        Ok(match user.authorization(host).await? {
            Some(header) => self.builder.header(AUTHORIZATION, header),
            None => self.builder,
        })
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
pub async fn send(
    service: Service,
    request: Request<'_>,
    expected: &[StatusCode],
) -> Result<Response> {
    counted(service, send_uncounted(service, request, expected)).await
}

async fn send_uncounted(
    service: Service,
    request: Request<'_>,
    expected: &[StatusCode],
) -> Result<Response> {
    let credentials = request.credentials.clone();
    let response = exchange(service, request, expected).await?;
    let status = response.status();
    if expected.contains(&status) {
        return Ok(response);
    }
    let body = read_at_most(service, response, MAX_ERROR_BYTES).await?;
    let error = Error::from_reply(service, status.as_u16(), &String::from_utf8_lossy(&body));
    if let Some((user, host)) = credentials
        && let Some(login) = user.login()
        && error.denial() == Some(Denial::AuthenticationFailed)
    {
        login.forget(&host);
    }
    Err(error)
}

/// A server may close a kept connection just as it is used again, which says nothing about its
/// health. So a request that broke off is repeated once, as every call here safely can be.
/// If that fails too, the first error stands: the first request may have had its effect.
async fn exchange(
    service: Service,
    request: Request<'_>,
    expected: &[StatusCode],
) -> Result<Response> {
    let repeat = request.try_clone();
    let error = match request.authorized().await?.send().await {
        Ok(response) => return Ok(response),
        Err(error) => error,
    };
    if let Some(repeat) = repeat.filter(|_| !error.is_connect() && !error.is_timeout())
        && let Ok(repeat) = repeat.authorized().await
        && let Ok(response) = repeat.send().await
        && expected.contains(&response.status())
    {
        return Ok(response);
    }
    Err(Error::from_transport(service, &error))
}

/// Sends a request that is answered with 200 and JSON.
pub async fn fetch<T: DeserializeOwned>(service: Service, request: Request<'_>) -> Result<T> {
    json(service, send(service, request, &[StatusCode::OK]).await?).await
}

pub async fn json<T: DeserializeOwned>(service: Service, response: Response) -> Result<T> {
    let body = response.bytes().await.map_err(|error| Error::from_transport(service, &error))?;
    serde_json::from_slice(&body)
        .map_err(|error| Error::unanswered(service, format!("unexpected reply: {error}")))
}

pub async fn read_at_most(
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

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};

    use super::*;

    const SERVICE: Service = Service::ResourceManager;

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
        let request = Http::new(&Tls::default(), false).unwrap().follow(Method::GET, url, None);
        assert_eq!(fetch::<u32>(SERVICE, request).await, Ok(7));
    }
}
