//! The endpoints for Prometheus and for a Pod's probes. A replica that waits for the Lease is ready
//! too, or a rolling update would never go on.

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

use crate::api::cluster::YarnCluster;
use crate::controller::Gauges;
use crate::metrics::{self, METRICS};

const API_DEADLINE: Duration = Duration::from_secs(3);
const CONNECTION_DEADLINE: Duration = Duration::from_secs(10);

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
            let Ok((stream, _)) = listener.accept().await else {
                // Out of file handles, most likely.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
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
            "/readyz" if can_list(self.client).await => (StatusCode::OK, "ok"),
            "/readyz" => (
                StatusCode::SERVICE_UNAVAILABLE,
                "cannot list YarnClusters; are the API server up, the CRDs installed and the RBAC applied?",
            ),
            _ => (StatusCode::NOT_FOUND, "try /metrics, /healthz or /readyz"),
        };
        Ok(Response::builder().status(status).body(format!("{text}\n"))?)
    }

    fn metrics(&self) -> Result<String, std::fmt::Error> {
        let (mut registry, mut text) = (Registry::with_prefix(metrics::PREFIX), String::new());
        METRICS.register(&mut registry);
        self.gauges.register(&mut registry);
        prometheus_client::encoding::prometheus_text::encode(&mut text, &registry)?;
        Ok(text)
    }
}

async fn can_list(client: Client) -> bool {
    let (api, one) = (Api::<YarnCluster>::all(client), ListParams::default().limit(1));
    matches!(timeout(API_DEADLINE, api.list_metadata(&one)).await, Ok(Ok(_)))
}
