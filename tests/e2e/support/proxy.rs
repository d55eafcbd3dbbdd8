//! Stands between the operator and the real ResourceManager, to count requests and to lose some.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use sandbox::Port;

use super::{eventually, sandbox};

const SUBMISSION: &str = "POST /ws/v1/cluster/apps?";

/// Which half of the next submission the proxy drops. In both cases the operator gets no reply.
#[derive(Clone, Copy, PartialEq)]
pub enum Trap {
    LoseRequest,
    LoseReply,
}

#[derive(Default)]
struct State {
    trap: Option<Trap>,
    has_sprung: bool,
    request_lines: Vec<String>,
}

pub struct Proxy {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Proxy {
    pub fn start(trap: Option<Trap>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(State { trap, ..State::default() }));
        let shared = state.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let state = shared.clone();
                std::thread::spawn(move || relay(client, &state));
            }
        });
        Self { url, state }
    }

    /// Waits until the request has been dropped, or until YARN's reply has.
    pub fn await_trap(&self) {
        eventually("a submission", || self.state.lock().unwrap().has_sprung.then_some(()));
    }

    pub fn submissions(&self) -> usize {
        self.requests_since(0).iter().filter(|line| line.starts_with(SUBMISSION)).count()
    }

    /// The HTTP request lines that the proxy has seen, without the first `first` of them.
    pub fn requests_since(&self, first: usize) -> Vec<String> {
        self.state.lock().unwrap().request_lines[first..].to_vec()
    }
}

fn relay(mut client: TcpStream, state: &Arc<Mutex<State>>) -> std::io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", sandbox().port(Port::ResourcemanagerHttp)))?;
    let sprung = Arc::new(Mutex::new(None));
    let (replies, to_client) = (server.try_clone()?, client.try_clone()?);
    let (reply_state, reply_trap) = (state.clone(), sprung.clone());
    std::thread::spawn(move || relay_replies(replies, to_client, &reply_state, &reply_trap));

    let mut buffer = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = client.read(&mut buffer) {
        // The operator awaits each reply, so a request starts at the start of a read.
        let piece = String::from_utf8_lossy(&buffer[..length]);
        if let Some(line) = piece.lines().next().filter(|line| line.ends_with(" HTTP/1.1")) {
            let mut state = state.lock().unwrap();
            state.request_lines.push(line.to_owned());
            if line.starts_with(SUBMISSION) {
                let trap = state.trap.take();
                state.has_sprung |= trap == Some(Trap::LoseRequest);
                *sprung.lock().unwrap() = trap;
            }
        }
        if *sprung.lock().unwrap() != Some(Trap::LoseRequest) {
            server.write_all(&buffer[..length])?;
        }
    }
    server.shutdown(Shutdown::Both)
}

fn relay_replies(
    mut server: TcpStream,
    mut client: TcpStream,
    state: &Mutex<State>,
    sprung: &Mutex<Option<Trap>>,
) -> std::io::Result<()> {
    let mut buffer = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = server.read(&mut buffer) {
        if sprung.lock().unwrap().is_some() {
            state.lock().unwrap().has_sprung = true;
        } else {
            client.write_all(&buffer[..length])?;
        }
    }
    client.shutdown(Shutdown::Both)
}
