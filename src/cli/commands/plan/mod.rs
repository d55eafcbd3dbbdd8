//! `plan`: what a job will take, and whether it fits.

mod estimate;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use k8s_openapi::api::core::v1::ConfigMap;
use kube::{Api, ResourceExt};
use serde_json::{Value, json};

use crate::api::application::{Input, Inputs};
use crate::api::cluster::YarnCluster;
use crate::api::quota::SparkQuota;
use crate::cli::output::{self, Format, row};
use crate::cli::parse::{JobManifest, Source};
use crate::cli::session::{Session, Target};
use crate::spark::units::{MIB, parse_size};
use estimate::{Estimate, Sized, Surroundings, amount};

#[derive(clap::Args)]
pub struct Arguments {
    /// Manifests of jobs or schedules; - for stdin.
    #[arg(short, long, value_name = "FILE")]
    filename: PathBuf,
    /// Work offline, with YARN rounding memory up to a multiple of this, such as 1g.
    #[arg(long, value_name = "SIZE", value_parser = mebibytes)]
    minimum_allocation: Option<u64>,
    /// Print it for a program.
    #[arg(short, long, value_name = "FORMAT")]
    output: Option<Format>,
}

fn mebibytes(text: &str) -> Result<u64, &'static str> {
    parse_size(text, MIB)
        .map(|bytes| bytes / MIB)
        .filter(|size| *size > 0)
        .ok_or("must be a size such as 512m or 1g")
}

/// It fails if a job can never fit.
pub async fn run(arguments: Arguments, target: &Target) -> Result<ExitCode> {
    let mut estimates = Vec::new();
    for job in Source::read(&arguments.filename)?.jobs()? {
        let surroundings = match arguments.minimum_allocation {
            Some(step_mib) => Surroundings { step_mib: Some(step_mib), ..Surroundings::default() },
            None => look_around(&job, target).await,
        };
        estimates.push(Estimate::of(&job, &surroundings).with_context(|| job.name.clone())?);
    }
    match arguments.output {
        Some(format) => output::documents(
            &estimates.iter().map(|estimate| json!(estimate)).collect::<Vec<Value>>(),
            format,
        )?,
        None => estimates
            .iter()
            .enumerate()
            .try_for_each(|(index, estimate)| show(estimate, index > 0))?,
    }
    let fits = estimates.iter().flat_map(|estimate| &estimate.checks).all(|check| check.fits);
    Ok(if fits { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Whatever the user may read.
async fn look_around(job: &JobManifest, target: &Target) -> Surroundings {
    let mut found = Surroundings::default();
    let Ok(Session { client, namespace }) = target.connect().await else {
        output::note(
            "there is no cluster to ask, so steps of 1 GiB are assumed; see --minimum-allocation",
        );
        return found;
    };
    found.namespace = target.namespace.clone().or(job.namespace.clone()).unwrap_or(namespace);
    let is_its = |cluster: &YarnCluster| {
        job.spec
            .cluster
            .as_ref()
            .map_or(cluster.spec.default == Some(true), |name| *name == cluster.name_any())
    };
    found.cluster = Api::<YarnCluster>::all(client.clone())
        .list(&Default::default())
        .await
        .into_iter()
        .flatten()
        .find(is_its);
    match Api::<SparkQuota>::namespaced(client.clone(), &found.namespace)
        .list(&Default::default())
        .await
    {
        Ok(quotas) => found.quotas = quotas.items,
        Err(_) => output::note("the namespace's quotas cannot be read, and are not checked"),
    }
    if found.cluster.is_none() {
        let sizing = found.quotas.iter().find_map(|quota| quota.status.as_ref()?.sizing.as_ref());
        found.step_mib =
            sizing.map(|sizing| sizing.memory_step_mib.unsigned_abs()).filter(|step| *step > 1);
        let step = amount(found.step_mib.or(Some(1024)));
        output::note(&format!(
            "the job's YarnCluster cannot be read, so its defaults and sizes are left out, and steps of {step} are assumed"
        ));
    }
    if let Some(name) = &job.spec.spark_config_map {
        let map = Api::<ConfigMap>::namespaced(client, &found.namespace).get(name).await.ok();
        let data = map.map(|map| {
            map.data.into_iter().flatten().map(|(key, text)| (key, text.into())).collect()
        });
        found.inputs =
            Inputs(data.map(|data| (Input::ConfigMap(name.clone()), data)).into_iter().collect());
    }
    found
}

fn show(estimate: &Estimate, follows_another: bool) -> Result<()> {
    let count = |count: Option<u64>| count.map_or("no bound".into(), |count| count.to_string());
    let mut rows = vec![row(["", "COUNT", "HEAP", "OVERHEAD", "ROUNDED", "CORES"])];
    let cells = |container: &Sized| {
        let [heap, overhead, rounded] =
            [container.heap_mib, container.overhead_mib, container.memory_mib]
                .map(|size| amount(Some(size)));
        row([
            container.role,
            &count(container.count),
            &heap,
            &overhead,
            &rounded,
            &container.cores.to_string(),
        ])
    };
    rows.extend(estimate.containers.iter().map(cells));
    rows.push(row([
        "total on YARN",
        "",
        "",
        "",
        &amount(estimate.total.memory_mib),
        &count(estimate.total.cores),
    ]));
    rows.extend(estimate.pod.iter().map(cells));
    output::line(format!("{}{}\n", if follows_another { "\n" } else { "" }, estimate.name))?;
    output::table(&rows)?;
    if !estimate.checks.is_empty() || !estimate.advice.is_empty() {
        output::line("")?;
    }
    for check in &estimate.checks {
        output::paragraph(
            &format!("{:8}", format!("{}:", check.what)),
            &format!("{}; {}", if check.fits { "fits" } else { "DOES NOT FIT" }, check.message),
        )?;
    }
    estimate.advice.iter().try_for_each(|advice| output::paragraph("advice: ", advice))
}
