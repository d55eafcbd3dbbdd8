//! Accepting connections for the operator's two servers.

use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};

const RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// Waits for the next connection. It never gives up: accepting fails mostly when the process has
/// run out of file descriptors, and that passes once other connections close.
pub async fn accept(listener: &TcpListener) -> TcpStream {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return stream,
            Err(_) => tokio::time::sleep(RETRY_INTERVAL).await,
        }
    }
}
