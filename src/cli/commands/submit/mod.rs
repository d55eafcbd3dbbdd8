//! `submit` runs spark-submit's command line as a SparkApplication.
//!
//! It makes the local files available to the job (`shipping`), creates the job with its ConfigMaps
//! and Secrets, and follows it until it has finished (`waiting`).

mod shipping;
mod waiting;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use base64::prelude::*;
use serde_json::{Value, json};

use super::{control, status};
use crate::api::{Data, yaml};
use crate::cli::conversion::secrets::Extraction;
use crate::cli::conversion::{append, manifest, put, tidied};
use crate::cli::output;
use crate::cli::parse::flags::{CommandLine, Flags};
use crate::cli::session::{Session, Target};
use crate::cli::writing::{DryRun, WriteFlags};
use crate::spark::keys;
use shipping::Shipment;
pub use waiting::Personality;
use waiting::Until;

const WAIT_FOR_COMPLETION: &str = "spark.yarn.submit.waitAppCompletion";

#[derive(clap::Args)]
#[command(args_override_self = true, version, display_name = "kubectl-spark")]
pub struct Arguments {
    /// The YarnCluster to run on. Defaults to the one that is marked as the default.
    #[arg(long, value_name = "NAME", env = "SPARK_YARN_CLUSTER", hide_env_values = true)]
    cluster: Option<String>,
    /// Which of the cluster's Spark versions to use, such as 3.5.
    #[arg(long, value_name = "VERSION", env = "SPARK_YARN_SPARK_VERSION", hide_env_values = true)]
    spark_version: Option<String>,
    /// The image of the driver's Pod in client mode. Defaults to the YarnCluster's.
    #[arg(long, env = "SPARK_YARN_IMAGE", hide_env_values = true)]
    image: Option<String>,
    /// Delete the SparkApplication this long after the job has finished.
    #[arg(
        long,
        value_name = "DURATION",
        env = "SPARK_YARN_TTL",
        hide_env_values = true,
        default_value = "7d"
    )]
    ttl: humantime::Duration,
    #[command(flatten)]
    writing: WriteFlags,
    #[command(flatten)]
    flags: Flags,
}

pub async fn run(
    arguments: Arguments,
    target: &Target,
    personality: Personality,
) -> Result<ExitCode> {
    if let Some(name) = &arguments.flags.kill {
        let kill = control::Arguments { name: name.clone(), writing: arguments.writing.clone() };
        control::kill(&kill, target).await?;
    } else if let Some(name) = &arguments.flags.status {
        let job = target.connect().await?.job(name).await?;
        status::show(&job)?;
    } else {
        submit(&arguments, target, personality).await?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Creates the job and follows it. A job that fails is an error.
async fn submit(arguments: &Arguments, target: &Target, personality: Personality) -> Result<()> {
    let writing = &arguments.writing;
    let dry_run = writing.dry_run();
    let conf_folder = conf_folder();
    let mut submission = resolve_flags(&arguments.flags, conf_folder.as_deref())?;
    // The suffix is 20 random bits, as five hexadecimal digits.
    let name = format!("{}-{:05x}", submission.name(), getrandom::u32()? >> 12);
    add_implicit_settings(&mut submission);

    let mut shipment = Shipment::of(&mut submission)?;
    let session = match dry_run {
        DryRun::Client => None,
        DryRun::None | DryRun::Server => Some(target.connect().await?),
    };
    if dry_run == DryRun::None
        && let Some(session) = &session
    {
        shipment.upload(&mut submission, &session.namespace).await?;
    }
    let manifests =
        manifests(arguments, &submission, &name, shipment.small, conf_folder.as_deref())?;
    if arguments.flags.verbose {
        output::progress(&yaml::manifest(&manifests[0])?);
    }
    let created = match &session {
        Some(session) => create(session, manifests, dry_run).await?,
        None => manifests,
    };
    if let Some(format) = writing.output {
        let printable: Vec<Value> = created.iter().cloned().map(redacted).collect();
        output::documents(&printable, format)?;
    }

    if dry_run == DryRun::None
        && let Some(session) = &session
    {
        let status = waiting::follow(session, &name, wait_until(&submission), personality).await?;
        // spark-submit does not print the driver's output, and `--output` has stdout to itself.
        if personality == Personality::Plugin && writing.output.is_none() {
            waiting::print_driver_stdout(&name, &status);
        }
        waiting::check_outcome(&name, &status)?;
    } else if writing.output.is_none() {
        for resource in &created {
            writing.report(resource, "created")?;
        }
    }
    Ok(())
}

/// Spark's `conf` folder, found as spark-submit finds it.
fn conf_folder() -> Option<PathBuf> {
    let variable =
        |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    variable("SPARK_CONF_DIR").or_else(|| Some(variable("SPARK_HOME")?.join("conf")))
}

/// Merges the flags with `spark-defaults.conf`, and prints the notes on them.
fn resolve_flags(flags: &Flags, conf_folder: Option<&Path>) -> Result<CommandLine> {
    let defaults =
        conf_folder.map(|folder| folder.join("spark-defaults.conf")).filter(|path| path.is_file());
    let mut notes = Vec::new();
    let submission = flags.resolve(defaults.as_deref(), Path::new(""), &mut notes)?;
    output::notes(&notes);
    Ok(submission)
}

fn wait_until(submission: &CommandLine) -> Until {
    match submission.settings.get(WAIT_FOR_COMPLETION) {
        Some(value) if value.trim().eq_ignore_ascii_case("false") => Until::Accepted,
        _ => Until::Finished,
    }
}

/// Adds the defaults in which spark-submit differs from the operator. The application is named
/// after its class or file, not after the resource, and it runs as `$HADOOP_USER_NAME`.
fn add_implicit_settings(submission: &mut CommandLine) {
    let name = submission.class.clone().unwrap_or(submission.file_name().to_owned());
    submission.settings.entry(keys::APP_NAME.into()).or_insert(name);
    if submission.proxy_user.is_none() && !submission.settings.contains_key(keys::KERBEROS_KEYTAB) {
        submission.proxy_user =
            std::env::var("HADOOP_USER_NAME").ok().filter(|user| !user.is_empty());
    }
}

/// Builds the job's manifest, followed by those of the Secrets and ConfigMaps to which it refers.
fn manifests(
    arguments: &Arguments,
    submission: &CommandLine,
    name: &str,
    files: Data,
    conf_folder: Option<&Path>,
) -> Result<Vec<Value>> {
    let mut spec = submission.to_spec(name);
    put(&mut spec, "cluster", json!(arguments.cluster));
    if submission.is_client {
        put(&mut spec, "image", json!(arguments.image));
    }
    put(&mut spec, "sparkVersion", json!(arguments.spark_version));
    put(&mut spec, "timeToLiveSeconds", json!(arguments.ttl.as_secs()));

    let mut inputs = Vec::new();
    // The job has to run, so a password stays where the operator would refuse a Secret.
    let moves_all = false;
    let passwords = Extraction::of(&mut spec, name, moves_all);
    output::notes(&passwords.notes);
    if !passwords.values.is_empty() {
        let data = passwords.values.into_iter().map(|(key, value)| (key, value.into()));
        inputs.push(secret(name, data.collect()));
    }
    if let Some(path) = submission.settings.get(keys::KERBEROS_KEYTAB) {
        let content = std::fs::read(path.strip_prefix("file://").unwrap_or(path))
            .with_context(|| format!("--keytab {path}"))?;
        let data = Data::from([("job.keytab".into(), content.into())]);
        inputs.push(secret(&format!("{name}-keytab"), data));
    }
    if !files.is_empty() {
        append(&mut spec, "deps.configMaps", json!({"name": name}));
        inputs.push(config_map(name, files));
    }
    let conf = conf_folder.map(shipping::conf_files).unwrap_or_default();
    if !conf.is_empty() {
        let conf_name = format!("{name}-conf");
        put(&mut spec, "sparkConfigMap", json!(conf_name));
        inputs.push(config_map(&conf_name, conf));
    }

    let mut manifests = vec![manifest("SparkApplication", name, tidied(spec))];
    manifests.extend(inputs);
    Ok(manifests)
}

fn secret(name: &str, data: Data) -> Value {
    json!({"apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}, "data": encoded(data)})
}

fn config_map(name: &str, data: Data) -> Value {
    let data = encoded(data);
    json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": name}, "binaryData": data})
}

fn encoded(data: Data) -> Value {
    data.into_iter().map(|(key, content)| (key, BASE64_STANDARD.encode(content))).collect()
}

/// Creates the job, which is the first manifest, and then its Secrets and ConfigMaps. In this order
/// each of them has the job as its owner from the start, and the operator waits until they exist.
async fn create(session: &Session, manifests: Vec<Value>, dry_run: DryRun) -> Result<Vec<Value>> {
    let mut manifests = manifests.into_iter();
    let Some(job) = manifests.next() else { return Ok(Vec::new()) };
    let job = session.create(&job, dry_run).await?;
    let name = job["metadata"]["name"].as_str().unwrap_or_default();
    let owner = json!({
        "apiVersion": job["apiVersion"],
        "kind": job["kind"],
        "name": name,
        "uid": job["metadata"]["uid"],
    });

    let mut created = vec![job.clone()];
    for mut manifest in manifests {
        put(&mut manifest, "metadata.ownerReferences", json!([owner]));
        match session.create(&manifest, dry_run).await {
            Ok(resource) => created.push(resource),
            Err(error) => {
                // Delete the job, which would otherwise wait forever. If that fails too, the first
                // error is still the one to report.
                let _ = session.jobs().delete(name, &Default::default()).await;
                let kind = manifest["kind"].as_str().unwrap_or_default();
                return Err(error.context(format!("cannot create the job's {kind}")));
            }
        }
    }
    Ok(created)
}

/// Prepares a resource for printing: it masks a Secret's values, and drops `managedFields`.
fn redacted(mut resource: Value) -> Value {
    put(&mut resource, "metadata.managedFields", Value::Null);
    if resource["kind"] == "Secret"
        && let Some(data) = resource["data"].as_object_mut()
    {
        for value in data.values_mut() {
            *value = json!("*****");
        }
    }
    resource
}
