//! `publish-spark`: puts a distribution on HDFS, and prints its entry for the YarnCluster.

use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};

use crate::api::cluster::Distribution;
use crate::api::yaml;
use crate::hadoop::Tls;
use crate::hadoop::kerberos::{Keytab, Logins, Realms};
use crate::hadoop::site::SiteFiles;
use crate::submit::{Access, Cluster, ClusterConfig, ConfigError, Proof, Sources, SparkHome};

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

    /// The Hadoop user to write as. Defaults to the keytab's, or to $USER.
    #[arg(long, env = "HADOOP_USER_NAME")]
    user: Option<String>,
    /// The keytab to log in with, on a kerberized cluster.
    #[arg(long)]
    keytab: Option<PathBuf>,
    /// Its principal, if it has several.
    #[arg(long, requires = "keytab")]
    principal: Option<String>,
    /// The file that names the realm's KDCs.
    #[arg(long, env = "KRB5_CONFIG", default_value = "/etc/krb5.conf")]
    krb5_conf: PathBuf,
    /// A private CA's certificate, in PEM.
    #[arg(long)]
    ca_cert: Option<PathBuf>,
    /// A client certificate, in PEM.
    #[arg(long, requires = "client_key")]
    client_cert: Option<PathBuf>,
    /// Its key, in PEM.
    #[arg(long, requires = "client_cert")]
    client_key: Option<PathBuf>,
}

impl Arguments {
    fn access(&self) -> Result<Access, String> {
        let content = |path: &Option<PathBuf>| path.as_deref().map_or(Ok(Vec::new()), read);
        let tls = Tls {
            authorities: content(&self.ca_cert)?,
            client: [content(&self.client_cert)?, content(&self.client_key)?].concat(),
        };
        let Some(path) = &self.keytab else { return Ok(Access { tls, ..Access::default() }) };
        let keytab = Keytab::read(&read(path)?, self.principal.as_deref())
            .map_err(|problem| format!("{}: {problem}", path.display()))?;
        let realms = Realms::parse(&String::from_utf8_lossy(&read(&self.krb5_conf)?))
            .map_err(|problem| format!("{}: {problem}", self.krb5_conf.display()))?;
        Ok(Access { tls, proof: Proof::Kerberos { realms, keytab }, gateways: Vec::new() })
    }
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}

/// Returns the entry. Progress goes to stderr.
pub async fn run(arguments: Arguments) -> Result<String, Box<dyn Error>> {
    let user = match (&arguments.user, &arguments.keytab) {
        (None, None) => {
            Some(std::env::var("USER").map_err(|_| "say whom to write as, with --user")?)
        }
        (user, _) => user.clone(),
    };
    let home = SparkHome::open(&arguments.spark_home)?;
    let config = ClusterConfig {
        site_files: site_files(&arguments.hadoop_conf_dir)?,
        resource_managers: Vec::new(),
        name_nodes: Vec::new(),
        observer: None,
        access: arguments.access()?,
        sources: Sources::default(),
    };
    let cluster = Cluster::new(&Logins::default(), config).map_err(|error| match error {
        ConfigError::NoKerberos => "the cluster is kerberized; give --keytab".to_owned(),
        ConfigError::Tls(problem) => problem,
        other => other.to_string(),
    })?;
    let user = user.map_or_else(|| cluster.own_user().clone(), |name| cluster.impersonate(&name));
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
