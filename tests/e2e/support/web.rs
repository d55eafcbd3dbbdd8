//! A web server on loopback, standing for an artifact store or a Maven repository.

use std::io::Read;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use tiny_http::{Header, Request, Response, ResponseBox, Server};

pub struct Web {
    pub url: String,
    server: Arc<Server>,
    requests: Arc<Mutex<Vec<Seen>>>,
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub path: String,
    pub authorization: Option<String>,
}

impl Web {
    pub fn start(answer: impl Fn(&Seen) -> ResponseBox + Send + Sync + 'static) -> Self {
        let server = Arc::new(Server::http("127.0.0.1:0").unwrap());
        let web = Self {
            url: format!("http://{}", server.server_addr()),
            server: server.clone(),
            requests: Arc::default(),
        };
        let (requests, answer) = (web.requests.clone(), Arc::new(answer));
        std::thread::spawn(move || {
            for request in server.incoming_requests() {
                let (seen, answer) = (Seen::of(&request), answer.clone());
                requests.lock().unwrap().push(seen.clone());
                // The operator hangs up on a file that it already has.
                std::thread::spawn(move || request.respond(answer(&seen)));
            }
        });
        web
    }

    pub fn of_folder(folder: PathBuf) -> Self {
        Self::start(move |seen| {
            match std::fs::File::open(folder.join(seen.path.trim_start_matches('/'))) {
                Ok(file) if !seen.path.ends_with('/') => {
                    Response::from_file(file).with_chunked_threshold(usize::MAX).boxed()
                }
                _ => status(404),
            }
        })
    }

    pub fn requests(&self) -> Vec<Seen> {
        self.requests.lock().unwrap().clone()
    }
}

impl Drop for Web {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

impl Seen {
    fn of(request: &Request) -> Self {
        let authorization =
            request.headers().iter().find(|header| header.field.equiv("Authorization"));
        Self {
            path: request.url().to_owned(),
            authorization: authorization.map(|header| header.value.to_string()),
        }
    }
}

pub fn status(code: u16) -> ResponseBox {
    Response::empty(code).boxed()
}

pub fn content(bytes: impl Into<Vec<u8>>) -> ResponseBox {
    Response::from_data(bytes).boxed()
}

/// Of a length that is not announced.
pub fn stream(bytes: impl Read + Send + 'static) -> ResponseBox {
    Response::new(200.into(), Vec::new(), bytes, None, None).boxed()
}

pub fn redirect(location: &str) -> ResponseBox {
    status(302).with_header(Header::from_bytes("Location", location).unwrap())
}
