//! moto's S3 server on loopback.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use super::sandbox;

pub struct S3 {
    pub url: String,
    server: Child,
}

impl S3 {
    pub fn start() -> Self {
        let mut command = sandbox().moto().unwrap();
        let server = command
            .args(["--host", "127.0.0.1", "--port", "0"])
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut s3 = Self { url: String::new(), server };
        let mut lines =
            BufReader::new(s3.server.stderr.take().unwrap()).lines().map_while(Result::ok);
        let announced =
            lines.by_ref().find_map(|line| Some(line.split_once("Running on ")?.1.to_owned()));
        s3.url = announced.expect("moto did not start");
        std::thread::spawn(move || lines.for_each(drop));
        s3
    }

    /// Creates a bucket, or a private object in one.
    pub fn put(&self, path: &str, content: Vec<u8>) {
        let request = reqwest::blocking::Client::builder()
            .no_proxy()
            .build()
            .unwrap()
            .put(format!("{}/{path}", self.url));
        // moto wants to see a signature, and does not check it.
        let signature = "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/s3/aws4_request, SignedHeaders=host, Signature=0";
        let request = request
            .header("Authorization", signature)
            .header("Content-Type", "application/octet-stream");
        request.body(content).send().unwrap().error_for_status().unwrap();
    }
}

impl Drop for S3 {
    fn drop(&mut self) {
        // These calls fail only if the server has already exited.
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
