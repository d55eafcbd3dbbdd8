//! `publish-spark`: puts a distribution on HDFS, and prints its entry for the YarnCluster.

use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};

use crate::api::cluster::Distribution;
use crate::api::yaml;
use crate::hadoop::Http;
use crate::hadoop::site::SiteFiles;
use crate::submit::{Cluster, ClusterConfig, Sources, SparkHome};

#[derive(clap::Args)]
pub struct Arguments {
    /// The distribution's folder, the one that holds `jars`.
    #[arg(env = "SPARK_HOME")]
    spark_home: PathBuf,

    /// The folder on HDFS. The files go into a folder below it that is named after the version.
    #[arg(long, default_value = "hdfs:///apps/spark")]
    to: String,

    /// The folder with the cluster's `core-site.xml` and its kin.
    #[arg(long, env = "HADOOP_CONF_DIR")]
    hadoop_conf_dir: PathBuf,

    /// The Hadoop user to write as. Defaults to $USER.
    #[arg(long, env = "HADOOP_USER_NAME")]
    user: Option<String>,
}

/// Returns the entry. Progress goes to stderr.
pub async fn run(arguments: Arguments) -> Result<String, Box<dyn Error>> {
    let user = arguments
        .user
        .or_else(|| std::env::var("USER").ok())
        .ok_or("say whom to write as, with --user")?;
    let home = SparkHome::open(&arguments.spark_home)?;
    let config = ClusterConfig {
        site_files: site_files(&arguments.hadoop_conf_dir)?,
        resource_managers: Vec::new(),
        name_nodes: Vec::new(),
        observer: user.clone(),
        sources: Sources::default(),
    };
    let cluster = Cluster::new(&Http::new()?, config)?;
    let folder = format!("{}/{}", arguments.to.trim_end_matches('/'), home.version);

    let publish = async |file: File, name: &str| -> Result<String, Box<dyn Error>> {
        let (uri, length) = (format!("{folder}/{name}"), file.metadata()?.len());
        // The bar shows only in a terminal, so a log gets this line alone.
        eprintln!("Publishing {uri} ({})", indicatif::HumanBytes(length));
        let bar = ProgressBar::new(length).with_style(ProgressStyle::with_template(
            "{wide_bar} {bytes} of {total_bytes}, {eta} left",
        )?);
        let advanced = bar.clone();
        let published = cluster.publish(&user, file, &uri, move |bytes| advanced.inc(bytes)).await;
        bar.finish_and_clear();
        Ok(published.map(|()| uri)?)
    };
    let publish_file = async |path: &Path| {
        let file =
            File::open(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        publish(file, &path.file_name().unwrap_or_default().to_string_lossy()).await
    };

    let jars = home.pack_jars().map_err(|error| format!("cannot pack the jars: {error}"))?;
    let mut entry = Distribution {
        version: home.version.clone(),
        archive: Some(publish(jars, "spark-libs.zip").await?),
        spark_defaults: home.defaults.clone(),
        ..Distribution::default()
    };
    for archive in &home.python_archives {
        entry.python_archives.push(publish_file(archive).await?);
    }
    if let Some(archive) = &home.r_archive {
        entry.r_archive = Some(publish_file(archive).await?);
    }
    Ok(format!("# For the YarnCluster's spec.spark.distributions:\n{}", yaml::to_string(&[entry])?))
}

fn site_files(folder: &Path) -> Result<SiteFiles, String> {
    let read = || -> std::io::Result<SiteFiles> {
        let mut files = SiteFiles::new();
        for entry in fs::read_dir(folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            // Some of a real folder's files, such as `ssl-server.xml`, are closed to its users.
            if let Some(content) =
                name.ends_with(".xml").then(|| fs::read(folder.join(&name)).ok()).flatten()
            {
                files.insert(name, content);
            }
        }
        Ok(files)
    };
    read().map_err(|error| format!("cannot read {}: {error}", folder.display()))
}
