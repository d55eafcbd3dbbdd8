//! The endpoints for a Pod's probes. A replica that waits for the Lease is ready too, or a rolling
//! update would never go on.

use std::convert::Infallible;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Response, StatusCode};
use hyper_util::rt::TokioIo;
use kube::api::ListParams;
use kube::{Api, Client};
use tokio::net::TcpListener;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::api::cluster::YarnCluster;

const API_DEADLINE: Duration = Duration::from_secs(3);
const CONNECTION_DEADLINE: Duration = Duration::from_secs(10);

pub async fn serve(listener: TcpListener, client: Client, shutdown: CancellationToken) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file handles, most likely.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let (client, shutdown) = (client.clone(), shutdown.clone());
        let service = service_fn(move |request| {
            answer(request.uri().path().to_owned(), client.clone(), shutdown.is_cancelled())
        });
        let connection =
            http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(stream), service);
        tokio::spawn(timeout(CONNECTION_DEADLINE, connection));
    }
}

async fn answer(
    path: String,
    client: Client,
    is_stopping: bool,
) -> Result<Response<String>, Infallible> {
    let (status, text) = match path.as_str() {
        "/healthz" => (StatusCode::OK, "ok"),
        "/readyz" if is_stopping => (StatusCode::SERVICE_UNAVAILABLE, "stopping"),
        "/readyz" if can_list(client).await => (StatusCode::OK, "ok"),
        "/readyz" => (
            StatusCode::SERVICE_UNAVAILABLE,
            "cannot list YarnClusters; are the API server up, the CRDs installed and the RBAC applied?",
        ),
        _ => (StatusCode::NOT_FOUND, "try /healthz or /readyz"),
    };
    let mut response = Response::new(format!("{text}\n"));
    *response.status_mut() = status;
    Ok(response)
}

async fn can_list(client: Client) -> bool {
    let (api, one) = (Api::<YarnCluster>::all(client), ListParams::default().limit(1));
    matches!(timeout(API_DEADLINE, api.list_metadata(&one)).await, Ok(Ok(_)))
}
