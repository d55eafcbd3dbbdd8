//! The kubelet's endpoint behind `kubectl logs`. It does not follow a log.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use anyhow::{Context, Result};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::{Port, Sandbox};

impl Sandbox {
    pub(crate) fn serve_pod_logs(&self) -> Result<()> {
        let made = rcgen::generate_simple_self_signed(["sandbox".to_owned()])?;
        let key = PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
        let builder = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()?;
        let config = Arc::new(
            builder
                .with_no_client_auth()
                .with_single_cert(vec![made.cert.der().clone()], key.into())?,
        );
        for caller in TcpListener::bind(("127.0.0.1", self.port(Port::Kubelet)))?.incoming() {
            let _ = self
                .answer(StreamOwned::new(ServerConnection::new(config.clone())?, caller?))
                .inspect_err(|error| eprintln!("{error:#}"));
        }
        Ok(())
    }

    fn answer(&self, mut stream: StreamOwned<ServerConnection, TcpStream>) -> Result<()> {
        let header: Vec<String> = BufReader::new(&mut stream)
            .lines()
            .map_while(Result::ok)
            .take_while(|line| !line.is_empty())
            .collect();
        let target = header
            .first()
            .and_then(|line| line.split(' ').nth(1)?.strip_prefix("/containerLogs/"))
            .context("not a request for a log")?;
        let parts: Vec<&str> = target.split(['/', '?', '&']).collect();
        let log = std::fs::read(self.pod_folder(parts[0], parts.get(1).unwrap_or(&"")).join("log"))
            .unwrap_or_default();
        let wanted = parts
            .iter()
            .find_map(|part| part.strip_prefix("tailLines=")?.parse().ok())
            .unwrap_or(usize::MAX);
        let lines: Vec<&[u8]> = log.split_inclusive(|byte| *byte == b'\n').collect();
        let body = lines[lines.len().saturating_sub(wanted)..].concat();
        write!(
            stream,
            "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
            body.len()
        )?;
        stream.write_all(&body)?;
        Ok(stream.flush()?)
    }
}
