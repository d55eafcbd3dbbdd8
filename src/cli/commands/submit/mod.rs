//! `submit`: spark-submit's command line, run as a SparkApplication.

mod shipping;
mod waiting;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use base64::prelude::*;
use serde_json::{Value, json};

use super::{control, status};
use crate::api::{Data, yaml};
use crate::cli::conversion::fields::{APP_NAME, KEYTAB};
use crate::cli::conversion::secrets::Extraction;
use crate::cli::conversion::{append, manifest, put, tidied};
use crate::cli::output;
use crate::cli::parse::flags::{Flags, Submission};
use crate::cli::session::{Session, Target};
use crate::cli::writing::{DryRun, Writing};
use shipping::Shipment;

const WAITS: &str = "spark.yarn.submit.waitAppCompletion";

#[derive(clap::Args)]
#[command(args_override_self = true, version, display_name = "kubectl-spark")]
pub struct Arguments {
    /// The YarnCluster. By default, the default one.
    #[arg(long, value_name = "NAME", env = "SPARK_YARN_CLUSTER", hide_env_values = true)]
    cluster: Option<String>,
    /// One of the cluster's versions of Spark, such as 3.5.
    #[arg(long, value_name = "VERSION", env = "SPARK_YARN_SPARK_VERSION", hide_env_values = true)]
    spark_version: Option<String>,
    /// In client mode, the driver's image. By default, the cluster's.
    #[arg(long, env = "SPARK_YARN_IMAGE", hide_env_values = true)]
    image: Option<String>,
    /// Delete the resource this long after the job has finished.
    #[arg(
        long,
        value_name = "DURATION",
        env = "SPARK_YARN_TTL",
        hide_env_values = true,
        default_value = "7d"
    )]
    ttl: humantime::Duration,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    flags: Flags,
}

/// With `is_link`, it prints what spark-submit would.
pub async fn run(arguments: Arguments, target: &Target, is_link: bool) -> Result<ExitCode> {
    let (flags, writing) = (&arguments.flags, &arguments.writing);
    if let Some(name) = flags.kill.clone() {
        return control::kill(&control::Arguments { name, writing: writing.clone() }, target)
            .await
            .map(|()| ExitCode::SUCCESS);
    }
    if let Some(name) = &flags.status {
        return status::show(&target.connect().await?.job(name).await?).map(|()| ExitCode::SUCCESS);
    }
    let (folder, mut notes) = (conf_folder(), Vec::new());
    let defaults = folder
        .as_ref()
        .map(|folder| folder.join("spark-defaults.conf"))
        .filter(|path| path.is_file());
    let mut submission = flags.resolve(defaults.as_deref(), Path::new(""), &mut notes)?;
    notes.iter().for_each(|note| output::note(note));
    let name = format!("{}-{:05x}", submission.name(), getrandom::u32()? >> 12);
    let waits = submission
        .settings
        .get(WAITS)
        .is_none_or(|value| !value.trim().eq_ignore_ascii_case("false"));
    adopt_surroundings(&mut submission);

    let mut shipment = Shipment::of(&mut submission)?;
    let session = match writing.dry_run() {
        DryRun::Client => None,
        _ => Some(target.connect().await?),
    };
    if let Some(session) = session.as_ref().filter(|_| writing.dry_run() == DryRun::None) {
        shipment.upload(&mut submission, &session.namespace).await?;
    }
    let manifests = manifests(&arguments, &submission, &name, shipment.small, folder.as_deref())?;
    if flags.verbose {
        output::progress(&yaml::manifest(&manifests[0])?);
    }
    let created = match &session {
        Some(session) => create(session, manifests, writing.dry_run()).await?,
        None => manifests,
    };
    if let Some(format) = writing.output {
        output::documents(
            &created.iter().cloned().map(without_secrets).collect::<Vec<Value>>(),
            format,
        )?;
    }
    match session.filter(|_| writing.dry_run() == DryRun::None) {
        Some(session) => {
            waiting::follow(&session, &name, waits, is_link, !is_link && writing.output.is_none())
                .await
        }
        None if writing.output.is_some() => Ok(ExitCode::SUCCESS),
        None => created
            .iter()
            .try_for_each(|resource| writing.report(resource, "created"))
            .map(|()| ExitCode::SUCCESS),
    }
}

fn conf_folder() -> Option<PathBuf> {
    let variable =
        |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    variable("SPARK_CONF_DIR").or_else(|| Some(variable("SPARK_HOME")?.join("conf")))
}

/// What spark-submit would take from its process, and the resource's name would not say.
fn adopt_surroundings(submission: &mut Submission) {
    let name = submission.class.clone().unwrap_or(submission.file_name().to_owned());
    submission.settings.entry(APP_NAME.into()).or_insert(name);
    if submission.proxy_user.is_none() && !submission.settings.contains_key(KEYTAB) {
        submission.proxy_user =
            std::env::var("HADOOP_USER_NAME").ok().filter(|user| !user.is_empty());
    }
}

/// The job, and then what it refers to.
fn manifests(
    arguments: &Arguments,
    submission: &Submission,
    name: &str,
    files: Data,
    conf_folder: Option<&Path>,
) -> Result<Vec<Value>> {
    let mut spec = submission.to_spec(name);
    put(&mut spec, "cluster", json!(arguments.cluster));
    put(&mut spec, "image", json!(arguments.image.as_ref().filter(|_| submission.is_client)));
    put(&mut spec, "sparkVersion", json!(arguments.spark_version));
    put(&mut spec, "timeToLiveSeconds", json!(arguments.ttl.as_secs()));
    let passwords = Extraction::of(&mut spec, name, false);
    passwords.notes.iter().for_each(|note| output::note(note));

    let mut others = vec![(
        "Secret",
        name.to_owned(),
        passwords.values.into_iter().map(|(key, value)| (key, value.into())).collect(),
    )];
    if let Some(path) = submission.settings.get(KEYTAB) {
        let content = std::fs::read(path.strip_prefix("file://").unwrap_or(path))
            .with_context(|| format!("--keytab {path}"))?;
        others.push((
            "Secret",
            format!("{name}-keytab"),
            Data::from([("job.keytab".into(), content.into())]),
        ));
    }
    if !files.is_empty() {
        append(&mut spec, "deps.configMaps", json!({"name": name}));
    }
    let conf = conf_folder.map(shipping::conf_files).unwrap_or_default();
    put(&mut spec, "sparkConfigMap", json!((!conf.is_empty()).then(|| format!("{name}-conf"))));
    others.extend([
        ("ConfigMap", name.to_owned(), files),
        ("ConfigMap", format!("{name}-conf"), conf),
    ]);

    let holder = |(kind, name, data): (&str, String, Data)| {
        let encoded = Value::from_iter(
            data.into_iter().map(|(key, content)| (key, BASE64_STANDARD.encode(content))),
        );
        json!({"apiVersion": "v1", "kind": kind, "metadata": {"name": name}, if kind == "Secret" { "data" } else { "binaryData" }: encoded})
    };
    let others = others.into_iter().filter(|(_, _, data)| !data.is_empty()).map(holder);
    Ok([manifest("SparkApplication", name, tidied(spec))].into_iter().chain(others).collect())
}

/// The job comes first and waits for the others, so that none of them is ever without its owner.
async fn create(session: &Session, manifests: Vec<Value>, dry_run: DryRun) -> Result<Vec<Value>> {
    let mut created: Vec<Value> = Vec::new();
    for mut manifest in manifests {
        let Some(job) = created.first() else {
            created.push(session.create(&manifest, dry_run).await?);
            continue;
        };
        let name = job["metadata"]["name"].as_str().unwrap_or_default();
        let owner = json!({"apiVersion": job["apiVersion"], "kind": job["kind"], "name": name, "uid": job["metadata"]["uid"]});
        put(&mut manifest, "metadata.ownerReferences", json!([owner]));
        match session.create(&manifest, dry_run).await {
            Ok(resource) => created.push(resource),
            Err(error) => {
                // It would wait for good. The first error is the one to tell.
                let _ = session.jobs().delete(name, &Default::default()).await;
                return Err(error.context(anyhow!(
                    "cannot create the job's {}",
                    manifest["kind"].as_str().unwrap_or_default()
                )));
            }
        }
    }
    Ok(created)
}

fn without_secrets(mut resource: Value) -> Value {
    put(&mut resource, "metadata.managedFields", Value::Null);
    if resource["kind"] == "Secret" {
        resource["data"]
            .as_object_mut()
            .into_iter()
            .flatten()
            .for_each(|(_, value)| *value = json!("*****"));
    }
    resource
}
