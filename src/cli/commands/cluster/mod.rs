//! `cluster import` and `cluster check`.

mod import;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use kube::{Api, ResourceExt};
use serde_json::json;

use crate::api::cluster::YarnCluster;
use crate::api::yaml::without_nulls;
use crate::cli::output::{self, Format};
use crate::cli::session::Target;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a YarnCluster and its ConfigMap for a Hadoop configuration folder.
    Import(import::Arguments),
    /// Show the health of each link to a cluster, as the operator sees it.
    Check {
        /// By default, all clusters.
        name: Option<String>,
        /// Print the resources instead.
        #[arg(short, long, value_name = "FORMAT")]
        output: Option<Format>,
    },
}

pub async fn run(command: Command, target: &Target) -> Result<ExitCode> {
    let (name, format) = match command {
        Command::Import(arguments) => {
            return import::run(&arguments, target).map(|()| ExitCode::SUCCESS);
        }
        Command::Check { name, output } => (name, output),
    };
    let api = Api::<YarnCluster>::all(target.connect().await?.client);
    let mut clusters = match name {
        Some(name) => vec![api.get(&name).await?],
        None => api.list(&Default::default()).await?.items,
    };
    ensure!(
        !clusters.is_empty(),
        "there is no YarnCluster; make one with `kubectl spark cluster import`"
    );
    clusters.iter_mut().for_each(|cluster| cluster.metadata.managed_fields = None);
    match format {
        Some(format) => output::documents(
            &Vec::from_iter(clusters.iter().map(|cluster| without_nulls(json!(cluster)))),
            format,
        )?,
        None => clusters.iter().try_for_each(show)?,
    }
    Ok(if clusters.iter().all(is_ready) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn is_ready(cluster: &YarnCluster) -> bool {
    let current = cluster
        .status
        .as_ref()
        .filter(|status| status.observed_generation == cluster.metadata.generation);
    current.is_some_and(|status| {
        status
            .conditions
            .iter()
            .any(|condition| condition.type_ == "Ready" && condition.status == "True")
    })
}

fn show(cluster: &YarnCluster) -> Result<()> {
    let status = cluster.status.clone().unwrap_or_default();
    let verdict = status
        .conditions
        .first()
        .map_or("the operator has not checked it yet", |ready| &ready.message);
    output::paragraph(
        "",
        &format!(
            "{} is {}: {verdict}",
            cluster.name_any(),
            if is_ready(cluster) { "ready" } else { "not ready" }
        ),
    )?;
    for link in &status.links {
        let lead = format!("  {:17}", format!("{:?}", link.name));
        output::paragraph(
            &lead,
            &format!(
                "{:?}{}",
                link.state,
                link.message.as_ref().map_or(String::new(), |message| format!(": {message}"))
            ),
        )?;
    }
    Ok(())
}
