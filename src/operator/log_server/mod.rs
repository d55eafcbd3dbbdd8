//! Serves whole logs to callers who have no route to Hadoop, through the API server's proxy.
//!
//! Any replica may be asked, so nothing here uses the leader's caches.

mod access;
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
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;

use crate::api::log_request::{QUERY_HEADER, Query, SECRET_HEADER};
use crate::controller::runtime::kubernetes::Kubernetes;
use crate::hadoop::auth::kerberos::Logins;

/// Each takes a thread.
const MAX_READINGS: usize = 64;
const HEADER_DEADLINE: Duration = Duration::from_secs(10);
/// For a caller who takes nothing more.
const WRITE_DEADLINE: Duration = Duration::from_secs(10 * 60);

type Body = BoxBody<Bytes, Infallible>;
type Refusal = (StatusCode, String);

pub struct LogServer {
    kubernetes: Kubernetes,
    logins: Logins,
    readings: Arc<Semaphore>,
    tls: TlsAcceptor,
}

impl LogServer {
    pub fn new(client: kube::Client, logins: Logins) -> Result<Self, Box<dyn Error>> {
        // The API server's proxy checks no certificate, so one made here serves as well as any.
        let made = rcgen::generate_simple_self_signed(["spark-yarn-operator".to_owned()])?;
        let key = PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], key.into())?;
        Ok(Self {
            kubernetes: Kubernetes::new(client),
            logins,
            readings: Arc::new(Semaphore::new(MAX_READINGS)),
            tls: Arc::new(config).into(),
        })
    }

    pub async fn serve(self, listener: TcpListener) {
        let server = Arc::new(self);
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                // Out of file handles, most likely.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let server = server.clone();
            tokio::spawn(async move {
                let stream = tokio::time::timeout(HEADER_DEADLINE, server.tls.accept(stream))
                    .await
                    .ok()?
                    .ok()?;
                let service = service_fn(|request| async {
                    Ok::<_, Infallible>(server.answer(request).await.unwrap_or_else(refused))
                });
                let mut builder = http1::Builder::new();
                builder
                    .keep_alive(false)
                    .timer(hyper_util::rt::TokioTimer::new())
                    .header_read_timeout(HEADER_DEADLINE);
                builder.serve_connection(TokioIo::new(stream), service).await.ok()
            });
        }
    }

    async fn answer(&self, request: Request<Incoming>) -> Result<Response<Body>, Refusal> {
        let header = |name: &str| {
            request.headers().get(name).map(|value| value.as_bytes()).unwrap_or_default()
        };
        let is_name = |part: &&str| {
            part.starts_with(|c: char| c.is_ascii_alphanumeric())
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
        };
        let path =
            request.uri().path().strip_prefix("/v1/logs/").and_then(|rest| rest.split_once('/'));
        let query = serde_json::from_slice::<Query>(header(QUERY_HEADER)).ok();
        let Some(((namespace, name), query)) =
            path.filter(|(namespace, name)| is_name(namespace) && is_name(name)).zip(query)
        else {
            return Err((
                StatusCode::BAD_REQUEST,
                "use `kubectl spark logs`, of the operator's version".into(),
            ));
        };
        self.redeem(namespace, name, header(SECRET_HEADER)).await?;
        let busy = |_| {
            (
                StatusCode::CONFLICT,
                format!("{MAX_READINGS} logs are being read already; try again later"),
            )
        };
        let place = self.readings.clone().try_acquire_owned().map_err(busy)?;
        let opened = self.open(namespace, name, query.run).await?;
        tracing::info!(namespace, resource = name, application = %opened.run.id, "serving logs");

        let (mut sender, pieces) = futures::channel::mpsc::channel::<Bytes>(4);
        tokio::task::spawn_blocking(move || {
            let mut send = |piece: Bytes| {
                let sending = tokio::time::timeout(WRITE_DEADLINE, sender.send(piece));
                tokio::runtime::Handle::current().block_on(sending)?.map_err(std::io::Error::other)
            };
            sending::send(&opened, &query, &mut send);
            drop(place);
        });
        let frames = pieces.map(|piece| Ok(hyper::body::Frame::data(piece)));
        Ok(Response::new(BodyExt::boxed(StreamBody::new(frames))))
    }
}

fn refused((status, message): Refusal) -> Response<Body> {
    // In the API server's form, which its clients understand.
    let body = serde_json::json!({"kind": "Status", "status": "Failure", "code": status.as_u16(), "reason": "LogsRefused", "message": message});
    let mut response = Response::new(Full::new(Bytes::from(body.to_string())).boxed());
    *response.status_mut() = status;
    response
}
