//! `logs` prints a job's complete logs, which the operator reads from Hadoop and streams through
//! the API server. `api::log_request` describes the protocol.

use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use futures::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt};
use k8s_openapi::api::core::v1::Pod;
use kube::api::{LogParams, Patch, PatchParams};
use kube::{Api, Resource, ResourceExt};

use crate::api::application::SparkApplication;
use crate::api::log_request::REFUSED_BY_OPERATOR;
use crate::api::log_request::{
    Frame, QUERY_HEADER, Query, SECRET_HEADER, SparkLogRequest, SparkLogRequestSpec,
};
use crate::cli::output;
use crate::cli::session::{FIELD_MANAGER, Session, Target};

/// How often to ask for the logs. A try can fail because another reader of the same job has
/// replaced the SparkLogRequest, or because an old one has just expired.
const MAX_TRIES: u64 = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// The job's name, or its application id.
    name: String,
    #[command(flatten)]
    query: Query,
    /// The namespace in which the operator is installed.
    #[arg(
        long,
        value_name = "NAMESPACE",
        env = "SPARK_YARN_OPERATOR_NAMESPACE",
        hide_env_values = true,
        default_value = "spark-yarn-operator"
    )]
    operator_namespace: String,
}

/// The outcome of one try at opening the logs.
enum Opening<Stream> {
    Open(Stream),
    /// The try failed with this message, and another may succeed.
    Retry(String),
}

pub async fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let session = target.connect().await?;
    let query = &arguments.query;
    let mut job = session.job(&arguments.name).await?;
    while query.follow && query.run.is_none() && awaits_submission(&job) {
        tokio::time::sleep(Duration::from_secs(1)).await;
        job = session.job(&job.name_any()).await?;
    }
    let wants_current_driver = query.executor.is_none() && query.run.is_none();
    if wants_current_driver
        && let Some(status) = &job.status
        && let Some(driver) = &status.driver_info
    {
        print_pod(&session, &driver.pod_name, query).await?;
        if !query.all {
            return Ok(());
        }
    }
    let mut tries = 1;
    loop {
        match open(&session, &job, &arguments).await? {
            Opening::Open(frames) => return print_frames(frames, query).await,
            Opening::Retry(message) if tries >= MAX_TRIES => bail!(message),
            Opening::Retry(_) => {}
        }
        // The jitter keeps two readers from replacing each other's request again.
        let jitter = u64::from(getrandom::u32()? % 100);
        tokio::time::sleep(Duration::from_millis(50 * tries + jitter)).await;
        tries += 1;
    }
}

fn awaits_submission(job: &SparkApplication) -> bool {
    job.status.as_ref().is_none_or(|status| status.submission_time.is_none() && !status.has_ended())
}

/// Prints the log of the driver's Pod in client mode. This goes to Kubernetes directly, so the user
/// needs `get` on `pods/log`.
async fn print_pod(session: &Session, name: &str, query: &Query) -> Result<()> {
    let tail_lines = query.tail.and_then(|lines| lines.try_into().ok());
    let parameters =
        LogParams { follow: query.follow && !query.all, tail_lines, ..LogParams::default() };
    let pods = Api::<Pod>::namespaced(session.client.clone(), &session.namespace);
    let mut log = pin!(pods.log_stream(name, &parameters).await?);
    futures::io::copy_buf(&mut log, &mut futures::io::AllowStdIo::new(std::io::stdout())).await?;
    Ok(())
}

/// Writes a SparkLogRequest for a new secret, which proves that the user may read the logs, and
/// then presents that secret to the operator.
async fn open(
    session: &Session,
    job: &SparkApplication,
    arguments: &Arguments,
) -> Result<Opening<impl AsyncBufRead + use<>>> {
    let name = job.name_any();
    let namespace = &session.namespace;
    let mut random = [0; 32];
    getrandom::fill(&mut random)?;
    let secret = hex::encode(random);

    let mut log_request =
        SparkLogRequest::new(&name, SparkLogRequestSpec::for_secret(secret.as_bytes()));
    log_request.metadata.owner_references = Some(Vec::from_iter(job.owner_ref(&())));
    let log_requests = Api::<SparkLogRequest>::namespaced(session.client.clone(), namespace);
    let parameters = PatchParams::apply(FIELD_MANAGER).force();
    let written = log_requests.patch(&name, &parameters, &Patch::Apply(log_request)).await;
    if let Err(kube::Error::Api(status)) = &written
        && (status.is_conflict() || status.is_not_found())
    {
        return Ok(Opening::Retry(status.message.clone()));
    }
    written.with_context(|| {
        format!("reading the logs of {name} takes `create` and `patch` on sparklogrequests")
    })?;

    let operator = &arguments.operator_namespace;
    let service = format!("/api/v1/namespaces/{operator}/services/https:spark-yarn-operator:logs");
    let request = hyper::Request::get(format!("{service}/proxy/v1/logs/{namespace}/{name}"))
        .header(SECRET_HEADER, secret)
        .header(QUERY_HEADER, serde_json::to_vec(&arguments.query)?);
    match session.client.request_stream(request.body(Vec::new())?).await {
        Ok(frames) => Ok(Opening::Open(frames)),
        Err(kube::Error::Api(status)) if status.reason == REFUSED_BY_OPERATOR => {
            if status.code == 401 {
                Ok(Opening::Retry(status.message))
            } else {
                Err(anyhow!(status.message))
            }
        }
        Err(error) => Err(error).context(format!(
            "cannot reach the operator in namespace {operator} (see --operator-namespace); \
             the ends of the logs are in the job's status.logs"
        )),
    }
}

/// Prints the operator's stream. Unless the query is for a single file, a heading announces each
/// change of file, as in `tail`.
async fn print_frames(frames: impl AsyncBufRead, query: &Query) -> Result<()> {
    const BROKE_OFF: &str =
        "the connection to the operator broke off, so the logs above are incomplete";
    let has_headings = query.all || query.files.len() != 1;
    let mut frames = pin!(frames);
    let mut last_heading = None;
    let mut is_mid_line = false;
    loop {
        let mut line = String::new();
        frames.read_line(&mut line).await.map_err(|_| anyhow!(BROKE_OFF))?;
        match serde_json::from_str(&line).map_err(|_| anyhow!(BROKE_OFF))? {
            Frame::Alive => {}
            Frame::End => return Ok(()),
            Frame::Failed(message) => bail!(message),
            Frame::Piece { container, role, file, length } => {
                let mut bytes = Vec::new();
                let mut piece = (&mut frames).take(length);
                piece.read_to_end(&mut bytes).await.map_err(|_| anyhow!(BROKE_OFF))?;
                let heading = format!("==> {file} of {role}: {container} <==");
                if has_headings && last_heading.as_ref() != Some(&heading) {
                    if is_mid_line {
                        output::line("")?;
                    }
                    output::line(&heading)?;
                }
                output::bytes(&bytes)?;
                last_heading = Some(heading);
                is_mid_line = !bytes.ends_with(b"\n");
            }
        }
    }
}
