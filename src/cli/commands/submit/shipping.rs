//! Getting this machine's files to a job: small ones in a ConfigMap, and large ones on HDFS.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};

use crate::api::Data;
use crate::cli::conversion::fields::{KEYTAB, PRINCIPAL};
use crate::cli::conversion::files::is_local;
use crate::cli::output;
use crate::cli::parse::flags::Submission;
use crate::hadoop::hdfs::glob::{self, Pattern};
use crate::submit::{LocalAccess, Submitter};

/// A ConfigMap holds 1 MiB, its keys included.
const SMALL_BYTES: u64 = 900 * 1024;

#[derive(Default)]
pub struct Shipment {
    pub small: Data,
    /// By the entry that stands for each until it has been uploaded.
    large: BTreeMap<String, PathBuf>,
}

impl Shipment {
    /// Reads the small files, and has `submission` name them by their keys.
    pub fn of(submission: &mut Submission) -> Result<Self> {
        let mut shipment = Self::default();
        submission.replace_files(|entry| match is_local(entry) {
            true => matching(entry)?.iter().map(|path| shipment.add(path)).collect(),
            false => Ok(vec![entry.to_owned()]),
        })?;
        Ok(shipment)
    }

    fn add(&mut self, path: &Path) -> Result<String> {
        let about = || format!("cannot read {}", path.display());
        let metadata = fs::metadata(path).with_context(about)?;
        ensure!(
            metadata.is_file(),
            "{} is no file; pack a folder into a zip, and give that with --archives",
            path.display()
        );
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_key = !name.starts_with("..")
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        let used: u64 = self.small.values().map(|content| content.len() as u64).sum();
        if is_key && used + metadata.len() <= SMALL_BYTES {
            let content = fs::read(path).with_context(about)?;
            if *self.small.entry(name.clone()).or_insert_with(|| content.clone().into()) == content
            {
                return Ok(name);
            }
        }
        let entry = format!("upload:{}/{}", self.large.len(), crate::hadoop::encode_for_uri(&name));
        self.large.insert(entry.clone(), path.to_owned());
        Ok(entry)
    }

    /// Into the user's private cache on HDFS, so the job then runs as that user.
    pub async fn upload(&mut self, submission: &mut Submission, namespace: &str) -> Result<()> {
        let Some(first) = self.large.values().next() else { return Ok(()) };
        let needs =
            format!("{} does not fit into a ConfigMap, and must go to HDFS", first.display());
        let access = access(submission).context(needs.clone())?;
        let (cluster, user) =
            access.connect().map_err(|problem| anyhow!(problem)).context(needs)?;
        submission.proxy_user = access.user.filter(|_| access.keytab.is_none());
        let (who, mut uris) = (
            Submitter { user, tenant: namespace.to_owned(), owner: String::new() },
            BTreeMap::new(),
        );
        for (entry, path) in &self.large {
            let (name, length) =
                (path.file_name().unwrap_or_default().to_string_lossy(), fs::metadata(path)?.len());
            output::progress(&format!("Uploading {name} ({})", HumanBytes(length)));
            let bar = ProgressBar::new(length).with_style(ProgressStyle::with_template(
                "{wide_bar} {bytes} of {total_bytes}, {eta} left",
            )?);
            let advanced = bar.clone();
            let uploaded =
                cluster.cache_local(&who, path, &name, move |bytes| advanced.inc(bytes)).await;
            bar.finish_and_clear();
            uris.insert(
                entry.as_str(),
                uploaded.with_context(|| format!("cannot upload {}", path.display()))?,
            );
        }
        submission.replace_files(|entry| {
            Ok(vec![uris.get(entry).map_or(entry, String::as_str).to_owned()])
        })
    }
}

fn access(submission: &Submission) -> Result<LocalAccess> {
    let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    let folder = variable("HADOOP_CONF_DIR")
        .or(variable("YARN_CONF_DIR"))
        .context("set HADOOP_CONF_DIR, or put it there yourself and name it by its hdfs: URI")?;
    let keytab = submission.settings.get(KEYTAB).map(PathBuf::from);
    Ok(LocalAccess {
        hadoop_conf_dir: folder.into(),
        user: submission.proxy_user.clone().or(variable("USER")).filter(|_| keytab.is_none()),
        principal: submission.settings.get(PRINCIPAL).cloned(),
        krb5_conf: variable("KRB5_CONFIG").unwrap_or("/etc/krb5.conf".into()).into(),
        ca_cert: variable("SPARK_YARN_CA_CERT").map(PathBuf::from),
        client_cert: variable("SPARK_YARN_CLIENT_CERT").map(PathBuf::from),
        client_key: variable("SPARK_YARN_CLIENT_KEY").map(PathBuf::from),
        keytab,
    })
}

/// A pattern may stand in the last part of the path.
fn matching(entry: &str) -> Result<Vec<PathBuf>> {
    let path = match entry.starts_with("file:") {
        true => url::Url::parse(entry)
            .ok()
            .and_then(|url| url.to_file_path().ok())
            .with_context(|| format!("{entry}: write file:///path"))?,
        false => PathBuf::from(entry),
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if path.exists() || !name.contains(glob::SPECIAL) {
        return Ok(vec![path.clone()]);
    }
    let pattern = Pattern::new(&name).map_err(|problem| anyhow!("{entry}: {problem}"))?;
    let listed = fs::read_dir(Path::new(".").join(path.parent().unwrap_or(&path)))
        .into_iter()
        .flatten()
        .flatten();
    let mut found: Vec<PathBuf> = listed
        .filter(|file| pattern.matches(&file.file_name().to_string_lossy()))
        .map(|file| file.path())
        .collect();
    found.sort();
    ensure!(!found.is_empty(), "no file matches {entry}");
    Ok(found)
}

/// Those of Spark's `conf` folder that spark-submit would ship.
pub fn conf_files(folder: &Path) -> Data {
    let is_shipped = |name: &str| {
        name.ends_with(".xml")
            || ["log4j.properties", "log4j2.properties", "metrics.properties"].contains(&name)
    };
    let read = |file: fs::DirEntry| {
        Some((
            file.file_name().into_string().ok().filter(|name| is_shipped(name))?,
            fs::read(file.path()).ok()?.into(),
        ))
    };
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(read).collect()
}
