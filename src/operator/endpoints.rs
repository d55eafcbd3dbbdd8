//! The HTTP endpoints for Prometheus and for the Pod's probes.
//!
//! A replica that waits for the Lease counts as ready too. Otherwise a rolling update would stall,
//! since the new Pod cannot lead until the old one has gone.

use std::error::Error;
use std::time::Duration;

use hyper::header::CONTENT_TYPE;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Response, StatusCode};
use hyper_util::rt::TokioIo;
use kube::api::ListParams;
use kube::{Api, Client};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::listener::accept;
use crate::api::cluster::YarnCluster;
use crate::controller::Gauges;
use crate::metrics::{self, METRICS};

/// How long `/readyz` waits for the API server.
const API_DEADLINE: Duration = Duration::from_secs(3);
/// How long a connection may stay open.
const CONNECTION_DEADLINE: Duration = Duration::from_secs(10);
/// The content type of Prometheus's text format.
const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

#[derive(Clone)]
pub struct Endpoints {
    pub client: Client,
    pub gauges: Gauges,
    pub shutdown: CancellationToken,
}

impl Endpoints {
    pub async fn serve(self, listener: TcpListener) {
        loop {
            let stream = accept(&listener).await;
            let endpoints = self.clone();
            let service = service_fn(move |request| {
                endpoints.clone().answer(request.uri().path().to_owned())
            });
            let connection = http1::Builder::new()
                .keep_alive(false)
                .serve_connection(TokioIo::new(stream), service);
            tokio::spawn(timeout(CONNECTION_DEADLINE, connection));
        }
    }

    async fn answer(self, path: String) -> Result<Response<String>, Box<dyn Error + Send + Sync>> {
        let (status, text) = match path.as_str() {
            "/metrics" => {
                return Ok(Response::builder()
                    .header(CONTENT_TYPE, TEXT_FORMAT)
                    .body(self.metrics()?)?);
            }
            "/healthz" => (StatusCode::OK, "ok"),
            "/readyz" if self.shutdown.is_cancelled() => {
                (StatusCode::SERVICE_UNAVAILABLE, "stopping")
            }
            "/readyz" if can_list_clusters(self.client).await => (StatusCode::OK, "ok"),
            "/readyz" => (
                StatusCode::SERVICE_UNAVAILABLE,
                "cannot list YarnClusters; \
                 are the API server up, the CRDs installed and the RBAC applied?",
            ),
            _ => (StatusCode::NOT_FOUND, "try /metrics, /healthz or /readyz"),
        };
        Ok(Response::builder().status(status).body(format!("{text}\n"))?)
    }

    fn metrics(&self) -> Result<String, std::fmt::Error> {
        let mut registry = Registry::with_prefix(metrics::PREFIX);
        METRICS.register(&mut registry);
        self.gauges.register(&mut registry);
        let mut text = String::new();
        prometheus_client::encoding::prometheus_text::encode(&mut text, &registry)?;
        Ok(text)
    }
}

/// One short list shows that the API server is up, and that the CRDs and the RBAC are applied.
async fn can_list_clusters(client: Client) -> bool {
    let api = Api::<YarnCluster>::all(client);
    let one = ListParams::default().limit(1);
    matches!(timeout(API_DEADLINE, api.list_metadata(&one)).await, Ok(Ok(_)))
}
