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
    pub method: String,
    pub host: String,
    pub path: String,
    pub body: Vec<u8>,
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
            for mut request in server.incoming_requests() {
                let (seen, answer) = (Seen::of(&mut request), answer.clone());
                requests.lock().unwrap().push(seen.clone());
                // Sending may fail: the operator closes the connection if it has the file cached.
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
    fn of(request: &mut Request) -> Self {
        let mut body = Vec::new();
        request.as_reader().read_to_end(&mut body).unwrap();
        let header = |name| {
            let found = request.headers().iter().find(|header| header.field.equiv(name));
            found.map(|header| header.value.to_string())
        };
        Self {
            method: request.method().to_string(),
            host: header("Host").unwrap(),
            path: request.url().to_owned(),
            authorization: header("Authorization"),
            body,
        }
    }
}

pub fn status(code: u16) -> ResponseBox {
    Response::empty(code).boxed()
}

pub fn content(bytes: impl Into<Vec<u8>>) -> ResponseBox {
    Response::from_data(bytes).boxed()
}

/// A response without a `Content-Length` header.
pub fn stream(bytes: impl Read + Send + 'static) -> ResponseBox {
    Response::new(200.into(), Vec::new(), bytes, None, None).boxed()
}

pub fn redirect(location: &str) -> ResponseBox {
    status(302).with_header(Header::from_bytes("Location", location).unwrap())
}

pub fn temporary_redirect(location: &str) -> ResponseBox {
    redirect(location).with_status_code(307)
}
