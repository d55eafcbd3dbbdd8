//! Puts Hadoop at a distance: a proxy before each of its servers that holds back every request.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::time::Duration;

use anyhow::Result;
use sandbox::{Port, Sandbox};
use serde_json::{Value, json};

const DELAY: Duration = Duration::from_millis(20);

/// The fields of a YarnCluster that lead through the proxies, which last as long as this process.
pub fn distant_cluster(sandbox: &Sandbox) -> Result<Value> {
    let data_node = sandbox.port(Port::DatanodeHttp);
    let redirect = (format!(":{data_node}/"), format!(":{}/", proxy(data_node, None)?));
    let name_node = proxy(sandbox.port(Port::NamenodeHttp), Some(redirect))?;
    let resource_manager = proxy(sandbox.port(Port::ResourcemanagerHttp), None)?;
    let urls = |port: u16| [format!("http://127.0.0.1:{port}")];
    Ok(json!({"resourceManagerUrls": urls(resource_manager), "webHdfsUrls": urls(name_node)}))
}

/// Returns its own port. `redirect` is replaced in the replies.
fn proxy(port: u16, redirect: Option<(String, String)>) -> Result<u16> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let own = listener.local_addr()?.port();
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let redirect = redirect.clone();
            std::thread::spawn(move || serve(client, port, redirect));
        }
    });
    Ok(own)
}

fn serve(client: TcpStream, port: u16, redirect: Option<(String, String)>) -> io::Result<()> {
    let server = TcpStream::connect(("127.0.0.1", port))?;
    let (replies, to_client) = (server.try_clone()?, client.try_clone()?);
    std::thread::spawn(move || {
        relay(replies, to_client, |piece| match (&redirect, str::from_utf8(piece)) {
            (Some((from, to)), Ok(text)) => text.replace(from, to).into_bytes(),
            _ => piece.to_vec(),
        })
    });
    relay(client, server, |piece| {
        // The operator awaits each reply, so a request starts at the start of a read.
        if ["GET /", "PUT /", "POST /", "DELETE /"]
            .iter()
            .any(|start| piece.starts_with(start.as_bytes()))
        {
            std::thread::sleep(DELAY);
        }
        piece.to_vec()
    })
}

fn relay(
    mut from: TcpStream,
    mut to: TcpStream,
    pass: impl Fn(&[u8]) -> Vec<u8>,
) -> io::Result<()> {
    to.set_nodelay(true)?;
    let mut buffer = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        to.write_all(&pass(&buffer[..length]))?;
    }
    to.shutdown(Shutdown::Both)
}
