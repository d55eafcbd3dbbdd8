//! The server behind `kubectl spark logs`. It serves whole logs to callers who have no route to
//! Hadoop, and who reach the operator through the API server's proxy.
//!
//! `access.rs` checks the caller and the run, `selection.rs` picks the containers, and `sending.rs`
//! streams their logs. Any replica may be asked, so nothing here uses the leader's caches.

mod access;
mod selection;
mod sending;

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::{SinkExt, StreamExt};
use http_body_util::combinators::BoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;

use super::listener::accept;
use crate::api::log_request::REFUSED_BY_OPERATOR;
use crate::api::log_request::{QUERY_HEADER, Query, SECRET_HEADER};
use crate::controller::runtime::kubernetes::Kubernetes;
use crate::hadoop::auth::kerberos::Logins;

/// How many logs may be streamed at once. Each stream takes a blocking thread.
const MAX_STREAMS: usize = 64;
/// How long the TLS handshake may take, and then again the request's headers.
const HEADER_DEADLINE: Duration = Duration::from_secs(10);
/// How long a stream waits for a caller who has stopped reading.
const WRITE_DEADLINE: Duration = Duration::from_secs(10 * 60);

type Body = BoxBody<Bytes, Infallible>;
/// The HTTP status and the message with which a request is refused.
type Refusal = (StatusCode, String);

pub struct LogServer {
    kubernetes: Kubernetes,
    logins: Logins,
    streams: Arc<Semaphore>,
    tls: TlsAcceptor,
}

impl LogServer {
    pub fn new(client: kube::Client, logins: Logins) -> Result<Self, Box<dyn Error>> {
        // The API server's proxy does not verify certificates, so a self-signed one is enough.
        let certified = rcgen::generate_simple_self_signed(["spark-yarn-operator".to_owned()])?;
        let key = PrivatePkcs8KeyDer::from(certified.signing_key.serialize_der());
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(vec![certified.cert.der().clone()], key.into())?;
        Ok(Self {
            kubernetes: Kubernetes::new(client),
            logins,
            streams: Arc::new(Semaphore::new(MAX_STREAMS)),
            tls: Arc::new(config).into(),
        })
    }

    pub async fn serve(self, listener: TcpListener) {
        let server = Arc::new(self);
        loop {
            let stream = accept(&listener).await;
            tokio::spawn(server.clone().serve_connection(stream));
        }
    }

    /// Answers one request. A connection that fails is simply dropped.
    async fn serve_connection(self: Arc<Self>, stream: TcpStream) {
        let handshake = tokio::time::timeout(HEADER_DEADLINE, self.tls.accept(stream));
        let Ok(Ok(stream)) = handshake.await else { return };
        let service = service_fn(|request| async {
            Ok::<_, Infallible>(self.answer(request).await.unwrap_or_else(refusal_response))
        });
        let mut builder = http1::Builder::new();
        builder
            .keep_alive(false)
            .timer(hyper_util::rt::TokioTimer::new())
            .header_read_timeout(HEADER_DEADLINE);
        let _ = builder.serve_connection(TokioIo::new(stream), service).await;
    }

    async fn answer(&self, request: Request<Incoming>) -> Result<Response<Body>, Refusal> {
        let header = |name: &str| {
            request.headers().get(name).map(|value| value.as_bytes()).unwrap_or_default()
        };
        let bad_request = || {
            let message = "use `kubectl spark logs`, of the operator's version";
            (StatusCode::BAD_REQUEST, message.to_owned())
        };
        let (namespace, name) = job_in_path(request.uri().path()).ok_or_else(bad_request)?;
        let query: Query =
            serde_json::from_slice(header(QUERY_HEADER)).map_err(|_| bad_request())?;
        self.authenticate(namespace, name, header(SECRET_HEADER)).await?;
        let Ok(permit) = self.streams.clone().try_acquire_owned() else {
            let message = format!("{MAX_STREAMS} logs are being read already; try again later");
            return Err((StatusCode::CONFLICT, message));
        };
        let source = self.open(namespace, name, query.run).await?;
        tracing::info!(namespace, resource = name, application = %source.run.id, "serving logs");

        // Reading logs blocks, so a thread reads them and passes the pieces to the response's body.
        let (mut sender, pieces) = futures::channel::mpsc::channel::<Bytes>(4);
        tokio::task::spawn_blocking(move || {
            let mut write = |piece: Bytes| {
                let sending = tokio::time::timeout(WRITE_DEADLINE, sender.send(piece));
                tokio::runtime::Handle::current().block_on(sending)?.map_err(std::io::Error::other)
            };
            sending::send_logs(&source, &query, &mut write);
            drop(permit);
        });
        let frames = pieces.map(|piece| Ok(hyper::body::Frame::data(piece)));
        Ok(Response::new(BodyExt::boxed(StreamBody::new(frames))))
    }
}

/// Returns the namespace and the name in `/v1/logs/NAMESPACE/NAME`. Both go into URLs of the API
/// server, so they may hold only the characters of Kubernetes names.
fn job_in_path(path: &str) -> Option<(&str, &str)> {
    let is_name = |part: &str| {
        part.starts_with(|first: char| first.is_ascii_alphanumeric())
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
    };
    let (namespace, name) = path.strip_prefix("/v1/logs/")?.split_once('/')?;
    if is_name(namespace) && is_name(name) { Some((namespace, name)) } else { None }
}

/// Puts a refusal in the form of the API server's own errors, which Kubernetes clients can parse.
fn refusal_response((status, message): Refusal) -> Response<Body> {
    let body = serde_json::json!({
        "kind": "Status",
        "status": "Failure",
        "code": status.as_u16(),
        "reason": REFUSED_BY_OPERATOR,
        "message": message,
    });
    let mut response = Response::new(Full::new(Bytes::from(body.to_string())).boxed());
    *response.status_mut() = status;
    response
}
