//! Fetches files from outside the cluster, over HTTP or S3. Every HTTP request, redirects included,
//! must go to an address that the cluster allows.

mod policy;
pub mod s3;

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::header::LOCATION;
use reqwest::{Client, RequestBuilder, Response, StatusCode};
use url::Url;

use crate::hadoop::{USER_AGENT, describe_transport};
use crate::spark::{Cause, Credential, Reason};
use crate::submit::StartError;
use crate::text::after;

pub use policy::{ObjectStore, Sources};

const MAX_REDIRECTS: usize = 10;
const CONNECT_DEADLINE: Duration = Duration::from_secs(10);
const READ_DEADLINE: Duration = Duration::from_secs(60);
const DOWNLOAD_DEADLINE: Duration = Duration::from_secs(60 * 60);

/// The URL of one remote file.
#[derive(Clone)]
pub struct Address {
    url: Url,
    /// True for a URL that `s3.rs` built. It has checked that the cluster allows the bucket, and
    /// has put any credentials into the URL as a signature.
    is_signed: bool,
}

impl Address {
    pub fn of(url: Url) -> Self {
        Self { url, is_signed: false }
    }

    /// Returns the URL without an object store's signature, which differs from one request to the
    /// next.
    pub fn stable_url(&self) -> &str {
        if self.is_signed { &self.url[..url::Position::AfterPath] } else { self.url.as_str() }
    }
}

/// Why a remote file could not be fetched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FetchError {
    NotFound,
    /// The failure is permanent, so the job is rejected with this reason.
    Refused(Reason, String),
    /// The failure is transient, so the job waits.
    Down(String),
}

impl FetchError {
    /// Converts this to the error of a start. `label` names the entry that was being fetched.
    pub fn about(self, label: &str) -> StartError {
        match self {
            Self::NotFound => Cause::about(
                Reason::FileNotFound,
                label,
                "there is no such file; correct the address",
            )
            .into(),
            Self::Refused(reason, problem) => Cause::about(reason, label, problem).into(),
            Self::Down(problem) => StartError::SourceDown(format!("{label}: {problem}")),
        }
    }
}

impl From<reqwest::Error> for FetchError {
    fn from(error: reqwest::Error) -> Self {
        Self::Down(describe_transport(&error))
    }
}

/// An HTTP client that fetches only from the sources that the cluster allows.
pub struct Remote {
    pub sources: Sources,
    /// The client is built on first use, because most clusters never fetch a file and a client
    /// holds all trusted root certificates in memory.
    client: OnceLock<Result<Client, String>>,
}

impl Remote {
    pub fn new(sources: Sources) -> Self {
        Self { sources, client: OnceLock::new() }
    }

    pub fn check_allowed(&self, address: &Address) -> Result<(), FetchError> {
        if address.is_signed || self.sources.allows(&address.url) {
            return Ok(());
        }
        let place = format!("{}{}", address.url.origin().ascii_serialization(), address.url.path());
        let problem = format!(
            "the cluster does not allow fetching {place}; \
             its owners can add it to spec.sources.allowedUrls"
        );
        Err(FetchError::Refused(Reason::SourceNotAllowed, problem))
    }

    /// Starts a download. Redirects are followed here, so that each address is checked, and a
    /// credential goes only to addresses below its own prefix.
    pub async fn get(
        &self,
        address: &Address,
        credentials: &[Credential],
    ) -> Result<Response, FetchError> {
        let mut address = address.clone();
        for _ in 0..=MAX_REDIRECTS {
            self.check_allowed(&address)?;
            let mut request = self.client()?.get(address.url.clone());
            if !address.is_signed
                && let Some(credential) = policy::credential_for(&address.url, credentials)
            {
                request = authorize(request, credential)?;
            }
            let response = request.send().await?;
            let location = response
                .headers()
                .get(LOCATION)
                .and_then(|location| address.url.join(location.to_str().ok()?).ok());
            match location {
                Some(next) if response.status().is_redirection() => address = Address::of(next),
                _ if response.status() == StatusCode::OK => return Ok(response),
                _ => return Err(error_for(response).await),
            }
        }
        Err(FetchError::Refused(
            Reason::SourceRefused,
            format!("it redirects more than {MAX_REDIRECTS} times"),
        ))
    }

    /// Reads a whole file into memory, and fails if it is longer than `limit` bytes.
    pub async fn read(
        &self,
        address: &Address,
        credentials: &[Credential],
        limit: usize,
    ) -> Result<Vec<u8>, FetchError> {
        let mut response = self.get(address, credentials).await?;
        let mut content = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            content.extend_from_slice(&chunk);
            if content.len() > limit {
                return Err(FetchError::Refused(
                    Reason::SourceRefused,
                    format!("its answer is longer than {limit} bytes"),
                ));
            }
        }
        Ok(content)
    }

    fn client(&self) -> Result<&Client, FetchError> {
        let build = || {
            // Unlike calls to Hadoop, downloads honor HTTPS_PROXY and the related variables.
            let builder = Client::builder()
                .user_agent(USER_AGENT)
                .redirect(reqwest::redirect::Policy::none());
            // Some servers label a .tar.gz as gzip-encoded, and it must arrive as it is.
            let builder =
                builder.no_gzip().connect_timeout(CONNECT_DEADLINE).read_timeout(READ_DEADLINE);
            builder.timeout(DOWNLOAD_DEADLINE).build().map_err(|error| describe_transport(&error))
        };
        self.client.get_or_init(build).as_ref().map_err(|problem| FetchError::Down(problem.clone()))
    }
}

/// Adds a credential to the request, as a bearer token or else as a user name and password.
fn authorize(
    request: RequestBuilder,
    credential: &Credential,
) -> Result<RequestBuilder, FetchError> {
    match ["token", "username", "password"].map(|key| credential.value(key)) {
        [Some(token), ..] if !token.contains(char::is_control) => Ok(request.bearer_auth(token)),
        [None, Some(user), password] => Ok(request.basic_auth(user, password)),
        _ => Err(FetchError::Refused(
            Reason::InvalidSpec,
            format!("{} needs the keys username and password, or token", credential.origin),
        )),
    }
}

/// Turns an unsuccessful response into an error. Of the body it quotes only S3's error code,
/// because a server may echo the credentials.
async fn error_for(mut response: Response) -> FetchError {
    let status = response.status();
    let origin = response.url().origin().ascii_serialization();
    let start = response.chunk().await.ok().flatten().unwrap_or_default();
    let body = String::from_utf8_lossy(&start);
    let code = after(&body, "<Code>").and_then(|rest| rest.split('<').next());
    let code = code.filter(|code| code.len() < 50 && code.chars().all(char::is_alphanumeric));
    let answer = format!(
        "{origin} answered {status}{}",
        code.map(|code| format!(" ({code})")).unwrap_or_default()
    );
    match status.as_u16() {
        404 | 410 => FetchError::NotFound,
        401 | 403 => FetchError::Refused(
            Reason::SourceRefused,
            format!("{answer}; check spec.deps.credentials"),
        ),
        408 | 425 | 429 | 500.. => FetchError::Down(answer),
        _ => FetchError::Refused(Reason::SourceRefused, answer),
    }
}
