//! From a `HADOOP_CONF_DIR` to a YarnCluster and its ConfigMap, offline.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use base64::prelude::*;
use serde_json::{Value, json};

use crate::cli::conversion::{manifest, put, secrets, tidied};
use crate::cli::output::{self, Format};
use crate::cli::parse::Source;
use crate::cli::session::Target;
use crate::hadoop::auth::kerberos::Realms;
use crate::hadoop::conf::site::{Site, SiteFiles};
use crate::hadoop::conf::{addresses, xml};
use crate::submit::{SparkHome, site_files};

/// What a job needs. The others, such as `ssl-server.xml`, are the servers' and may hold their secrets.
const CLIENT_FILES: [&str; 6] = [
    "core-site.xml",
    "hdfs-site.xml",
    "yarn-site.xml",
    "mapred-site.xml",
    "hive-site.xml",
    "hbase-site.xml",
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with core-site.xml and its kin.
    #[arg(env = "HADOOP_CONF_DIR", hide_env_values = true)]
    folder: PathBuf,
    /// The YarnCluster's name.
    #[arg(long, default_value = "default")]
    name: String,
    /// The version that `publish-spark` has put on HDFS. By default, that of $SPARK_HOME.
    #[arg(long, value_name = "VERSION")]
    spark_version: Option<String>,
    /// Grants a namespace a user and a queue; may be repeated.
    #[arg(long = "tenant", value_name = "NAMESPACE:USER[:QUEUE]", value_parser = tenant)]
    tenants: Vec<Value>,
    /// The file that names the KDCs, for a kerberized cluster.
    #[arg(
        long,
        value_name = "FILE",
        env = "KRB5_CONFIG",
        hide_env_values = true,
        default_value = "/etc/krb5.conf"
    )]
    krb5_conf: PathBuf,
    /// How to print them.
    #[arg(short, long, value_name = "FORMAT", default_value = "yaml")]
    output: Format,
}

fn tenant(text: &str) -> Result<Value, &'static str> {
    match text.split(':').collect::<Vec<&str>>()[..] {
        [namespace, user] => {
            Ok(json!({"namespaces": [namespace], "users": [user], "queues": ["default"]}))
        }
        [namespace, user, queue] => {
            Ok(json!({"namespaces": [namespace], "users": [user], "queues": [queue]}))
        }
        _ => Err("write NAMESPACE:USER or NAMESPACE:USER:QUEUE"),
    }
}

pub fn run(arguments: &Arguments, target: &Target) -> Result<()> {
    let (folder, name) = (arguments.folder.display(), &arguments.name);
    let files = for_clients(site_files(&arguments.folder).map_err(|problem| anyhow!(problem))?);
    ensure!(
        files.contains_key("core-site.xml"),
        "{folder} has no core-site.xml; give Hadoop's configuration folder"
    );
    let site = Site::parse(&files)?;
    ensure!(
        !addresses::resource_managers(&site).is_empty(),
        "{folder}/yarn-site.xml names no ResourceManager; set yarn.resourcemanager.hostname"
    );
    for key in
        site.names().filter(|key| secrets::is_password(key, &site.get(key).unwrap_or_default()))
    {
        output::note(&format!(
            "{key} seems to hold a password, and every job gets a copy of these files; remove it"
        ));
    }

    let namespace = target.namespace.as_deref().unwrap_or("spark-yarn-operator");
    let reference =
        |suffix: &str| json!({"namespace": namespace, "name": format!("{name}-{suffix}")});
    let mut spec = json!({"default": true, "hadoopConfigMap": reference("hadoop"), "spark": {"distributions": [distribution(arguments)]}, "tenants": arguments.tenants});
    if arguments.tenants.is_empty() {
        output::note("no namespace may use it yet; give --tenant, or add to spec.tenants");
    }
    if site
        .get("hadoop.security.authentication")
        .is_some_and(|mode| mode.eq_ignore_ascii_case("kerberos"))
    {
        let source = Source::read(&arguments.krb5_conf)
            .context("the cluster is kerberized, so --krb5-conf must name its KDCs")?;
        let realms =
            Realms::parse(&source.text).map_err(|problem| anyhow!("{}: {problem}", source.name))?;
        let realms = realms.0.iter().map(|realm| tidied(json!({"name": realm.name, "kdcs": realm.kdcs, "domains": Some(&realm.domains).filter(|all| !all.is_empty())})));
        put(
            &mut spec,
            "kerberos",
            json!({"realms": Value::from_iter(realms), "secretRef": reference("keytab")}),
        );
        output::note(&format!(
            "create the operator's keytab: kubectl create secret generic {name}-keytab -n {namespace} --from-file=operator.keytab"
        ));
    }
    if addresses::node_manager_scheme(&site) == "https" {
        output::note("the cluster uses HTTPS; if its CA is private, put that into spec.tls.ca");
    }
    output::documents(
        &[config_map(reference("hadoop"), &files), manifest("YarnCluster", name, spec)],
        arguments.output,
    )
}

/// The clients' files, and whatever they include.
fn for_clients(mut all: SiteFiles) -> SiteFiles {
    let mut chosen: SiteFiles =
        CLIENT_FILES.iter().filter_map(|name| all.remove_entry(*name)).collect();
    loop {
        let hrefs = |content: &Vec<u8>| {
            let text = xml::decode(content).0;
            let found = xml::parse(&text).map(|document| {
                document
                    .descendants()
                    .filter_map(|node| Some(node.attribute("href")?.rsplit('/').next()?.to_owned()))
                    .collect::<Vec<String>>()
            });
            found.unwrap_or_default()
        };
        let included: SiteFiles =
            chosen.values().flat_map(hrefs).filter_map(|name| all.remove_entry(&name)).collect();
        if included.is_empty() {
            return chosen;
        }
        chosen.extend(included);
    }
}

fn config_map(metadata: Value, files: &SiteFiles) -> Value {
    let (mut text, mut binary) = (BTreeMap::new(), BTreeMap::new());
    for (name, content) in files {
        match str::from_utf8(content).ok().filter(|content| !content.contains('\0')) {
            Some(content) => text.insert(name, content.to_owned()),
            None => binary.insert(name, BASE64_STANDARD.encode(content)),
        };
    }
    tidied(
        json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": metadata, "data": text, "binaryData": binary}),
    )
}

/// Where `publish-spark` puts it.
fn distribution(arguments: &Arguments) -> Value {
    let of_home =
        || Some(SparkHome::open(&PathBuf::from(std::env::var_os("SPARK_HOME")?)).ok()?.version);
    let version = arguments.spark_version.clone().or_else(of_home).unwrap_or("3.5.10".into());
    let folder = format!("hdfs:///apps/spark/{version}");
    output::note(&format!(
        "Spark is expected in {folder}, where `spark-yarn-operator publish-spark` puts it; see --spark-version"
    ));
    json!({"version": version, "archive": format!("{folder}/spark-libs.zip"), "pythonArchives": [format!("{folder}/pyspark.zip"), format!("{folder}/py4j-*.zip")]})
}
