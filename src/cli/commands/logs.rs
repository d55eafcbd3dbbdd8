//! `logs`: a job's whole logs, through the operator. `api::log_request` describes the exchange.

use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use futures::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt};
use k8s_openapi::api::core::v1::Pod;
use kube::api::{LogParams, Patch, PatchParams};
use kube::{Api, Resource, ResourceExt};

use crate::api::application::SparkApplication;
use crate::api::log_request::{
    Frame, QUERY_HEADER, Query, SECRET_HEADER, SparkLogRequest, SparkLogRequestSpec,
};
use crate::cli::output;
use crate::cli::session::{FIELD_MANAGER, Session, Target};

/// Another reader of the same job may have replaced the request, or an old one may have expired.
const TRIES: u64 = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// The job's name, or its application id.
    name: String,
    #[command(flatten)]
    query: Query,
    /// Where the operator is installed.
    #[arg(
        long,
        value_name = "NAMESPACE",
        env = "SPARK_YARN_OPERATOR_NAMESPACE",
        hide_env_values = true,
        default_value = "spark-yarn-operator"
    )]
    operator_namespace: String,
}

pub async fn run(arguments: Arguments, target: &Target) -> Result<()> {
    let (session, query) = (target.connect().await?, &arguments.query);
    let mut job = session.job(&arguments.name).await?;
    let is_to_come = |job: &SparkApplication| {
        job.status
            .as_ref()
            .is_none_or(|status| status.submission_time.is_none() && !status.has_ended())
    };
    while query.follow && query.run.is_none() && is_to_come(&job) {
        tokio::time::sleep(Duration::from_secs(1)).await;
        job = session.job(&job.name_any()).await?;
    }
    let is_about_driver = query.executor.is_none() && query.run.is_none();
    if let Some(driver) = job
        .status
        .as_ref()
        .and_then(|status| status.driver_info.as_ref())
        .filter(|_| is_about_driver)
    {
        print_pod(&session, &driver.pod_name, query).await?;
        if !query.all {
            return Ok(());
        }
    }
    let mut tried = 1;
    let frames = loop {
        match open(&session, &job, &arguments).await? {
            Ok(frames) => break frames,
            Err(_) if tried < TRIES => {
                tokio::time::sleep(Duration::from_millis(
                    50 * tried + u64::from(getrandom::u32()? % 100),
                ))
                .await
            }
            Err(refusal) => bail!(refusal),
        }
        tried += 1;
    };
    print(frames, query.all || query.files.len() != 1).await
}

/// In client mode the driver's log is its Pod's, under Kubernetes' own rights.
async fn print_pod(session: &Session, name: &str, query: &Query) -> Result<()> {
    let tail_lines = query.tail.and_then(|lines| lines.try_into().ok());
    let parameters =
        LogParams { follow: query.follow && !query.all, tail_lines, ..LogParams::default() };
    let pods = Api::<Pod>::namespaced(session.client.clone(), &session.namespace);
    let mut log = pin!(pods.log_stream(name, &parameters).await?);
    futures::io::copy_buf(&mut log, &mut futures::io::AllowStdIo::new(std::io::stdout())).await?;
    Ok(())
}

/// The inner error is one that another try may get past.
async fn open(
    session: &Session,
    job: &SparkApplication,
    arguments: &Arguments,
) -> Result<Result<impl AsyncBufRead + use<>, String>> {
    let (name, namespace, mut secret) = (job.name_any(), &session.namespace, [0; 32]);
    getrandom::fill(&mut secret)?;
    let secret = hex::encode(secret);
    let mut request =
        SparkLogRequest::new(&name, SparkLogRequestSpec::for_secret(secret.as_bytes()));
    request.metadata.owner_references = Some(Vec::from_iter(job.owner_ref(&())));
    let requests = Api::<SparkLogRequest>::namespaced(session.client.clone(), namespace);
    match requests
        .patch(&name, &PatchParams::apply(FIELD_MANAGER).force(), &Patch::Apply(request))
        .await
    {
        Err(kube::Error::Api(status)) if status.is_conflict() || status.is_not_found() => {
            return Ok(Err(status.message));
        }
        written => written.with_context(|| {
            format!("reading the logs of {name} takes `create` and `patch` on sparklogrequests")
        })?,
    };

    let operator = &arguments.operator_namespace;
    let path = format!(
        "/api/v1/namespaces/{operator}/services/https:spark-yarn-operator:logs/proxy/v1/logs/{namespace}/{name}"
    );
    let request = hyper::Request::get(path)
        .header(SECRET_HEADER, secret)
        .header(QUERY_HEADER, serde_json::to_vec(&arguments.query)?);
    match session.client.request_stream(request.body(Vec::new())?).await {
        Ok(frames) => Ok(Ok(frames)),
        Err(kube::Error::Api(status)) if status.reason == "LogsRefused" && status.code == 401 => Ok(Err(status.message)),
        Err(kube::Error::Api(status)) if status.reason == "LogsRefused" => Err(anyhow!(status.message)),
        Err(error) => Err(error).context(format!(
            "cannot reach the operator in namespace {operator} (see --operator-namespace); the ends of the logs are in the job's status.logs"
        )),
    }
}

/// With `has_headings`, each change of the file is announced as `tail` does.
async fn print(frames: impl AsyncBufRead, has_headings: bool) -> Result<()> {
    const BROKE_OFF: &str =
        "the connection to the operator broke off, so the logs above are incomplete";
    let (mut frames, mut shown, mut is_mid_line) = (pin!(frames), String::new(), false);
    loop {
        let (mut line, mut bytes) = (String::new(), Vec::new());
        frames.read_line(&mut line).await.map_err(|_| anyhow!(BROKE_OFF))?;
        match serde_json::from_str(&line).map_err(|_| anyhow!(BROKE_OFF))? {
            Frame::Alive => {}
            Frame::End => return Ok(()),
            Frame::Failed(message) => bail!(message),
            Frame::Piece { container, role, file, length } => {
                (&mut frames)
                    .take(length)
                    .read_to_end(&mut bytes)
                    .await
                    .map_err(|_| anyhow!(BROKE_OFF))?;
                let heading = format!("==> {file} of {role}: {container} <==");
                if has_headings && heading != shown {
                    output::line(format!("{}{heading}", if is_mid_line { "\n" } else { "" }))?;
                }
                output::bytes(&bytes)?;
                (shown, is_mid_line) = (heading, !bytes.ends_with(b"\n"));
            }
        }
    }
}
