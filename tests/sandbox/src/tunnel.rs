//! The API server's way to Pods. It refuses to proxy to a loopback address, so the operator's Pod has
//! another one, and this tunnel, in the place of Konnectivity, takes every such call to loopback.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::thread;

use anyhow::{Context, Result};

use crate::{Port, Sandbox};

impl Sandbox {
    /// Runs until it is killed.
    pub fn serve_tunnel(&self) -> Result<()> {
        // Without a path, whose length is limited.
        let name = format!("sandbox-tunnel-{}", self.port(Port::OperatorLogs));
        let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(name)?)?;
        for caller in listener.incoming() {
            let (caller, ports) =
                (caller?, [Port::OperatorLogs, Port::Kubelet].map(|port| self.port(port)));
            thread::spawn(move || {
                connect(caller, ports).inspect_err(|error| eprintln!("{error:#}"))
            });
        }
        Ok(())
    }
}

fn connect(mut caller: UnixStream, [operator, kubelet]: [u16; 2]) -> Result<()> {
    let mut from_caller = BufReader::new(caller.try_clone()?);
    let header: Vec<String> = (&mut from_caller)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let is_for_node = header.first().context("no CONNECT")?.contains(":10250 ");
    let mut server =
        TcpStream::connect(("127.0.0.1", if is_for_node { kubelet } else { operator }))?;
    caller.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
    let mut to_server = server.try_clone()?;
    thread::spawn(move || {
        io::copy(&mut from_caller, &mut to_server).and(to_server.shutdown(Shutdown::Both))
    });
    io::copy(&mut server, &mut caller)?;
    Ok(caller.shutdown(Shutdown::Both)?)
}
