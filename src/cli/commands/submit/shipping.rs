//! Makes this machine's files available to a job: small ones in a ConfigMap, large ones on HDFS.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};

use crate::api::Data;
use crate::cli::conversion::files::is_local;
use crate::cli::output;
use crate::cli::parse::flags::CommandLine;
use crate::hadoop::hdfs::glob::{self, Pattern};
use crate::spark::keys;
use crate::submit::{LocalAccess, Submitter};

/// The most that the small files may have in all. A ConfigMap holds 1 MiB, including its keys.
const MAX_CONFIG_MAP_BYTES: u64 = 900 * 1024;

/// A job's local files.
#[derive(Default)]
pub struct Shipment {
    /// The ConfigMap's data: the content of each small file, by its name.
    pub small: Data,
    /// The files to upload, by the placeholder that stands for each in the job's settings.
    large: BTreeMap<String, PathBuf>,
}

impl Shipment {
    /// Collects the local files that `submission` names. In `submission`, each small file is
    /// replaced by its key in the ConfigMap, and each other file by a placeholder.
    pub fn of(submission: &mut CommandLine) -> Result<Self> {
        let mut shipment = Self::default();
        submission.replace_files(|entry| {
            if !is_local(entry) {
                return Ok(vec![entry.to_owned()]);
            }
            expand_glob(entry)?.iter().map(|path| shipment.add(path)).collect()
        })?;
        Ok(shipment)
    }

    /// Adds a file, and returns its key in the ConfigMap or its placeholder.
    fn add(&mut self, path: &Path) -> Result<String> {
        let cannot_read = || format!("cannot read {}", path.display());
        let metadata = fs::metadata(path).with_context(cannot_read)?;
        ensure!(
            metadata.is_file(),
            "{} is no file; pack a folder into a zip, and give that with --archives",
            path.display()
        );
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_valid_key = !name.starts_with("..")
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        let used: u64 = self.small.values().map(|content| content.len() as u64).sum();
        if is_valid_key && used + metadata.len() <= MAX_CONFIG_MAP_BYTES {
            let content = fs::read(path).with_context(cannot_read)?;
            // If a different file has taken the name already, this one is uploaded instead.
            let stored = self.small.entry(name.clone()).or_insert_with(|| content.clone().into());
            if *stored == content {
                return Ok(name);
            }
        }
        let placeholder =
            format!("upload:{}/{}", self.large.len(), crate::hadoop::encode_for_uri(&name));
        self.large.insert(placeholder.clone(), path.to_owned());
        Ok(placeholder)
    }

    /// Uploads the large files, and replaces their placeholders in `submission` by their URIs.
    ///
    /// They go to the user's private cache on HDFS, so the job is made to run as that user.
    pub async fn upload(&mut self, submission: &mut CommandLine, namespace: &str) -> Result<()> {
        let Some(first) = self.large.values().next() else { return Ok(()) };
        let why = format!("{} does not fit into a ConfigMap, and must go to HDFS", first.display());
        let access = hadoop_access(submission).context(why.clone())?;
        let (cluster, user) = access.connect().map_err(|problem| anyhow!(problem)).context(why)?;
        submission.proxy_user = access.user;
        let submitter = Submitter { user, tenant: namespace.to_owned(), owner: String::new() };
        let mut uris = BTreeMap::new();
        for (placeholder, path) in &self.large {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let length = fs::metadata(path)?.len();
            output::progress(&format!("Uploading {name} ({})", HumanBytes(length)));
            let bar = ProgressBar::new(length).with_style(ProgressStyle::with_template(
                "{wide_bar} {bytes} of {total_bytes}, {eta} left",
            )?);
            let progress = bar.clone();
            let on_progress = move |bytes| progress.inc(bytes);
            let uploaded = cluster.cache_local(&submitter, path, &name, on_progress).await;
            bar.finish_and_clear();
            let uri = uploaded.with_context(|| format!("cannot upload {}", path.display()))?;
            uris.insert(placeholder.as_str(), uri);
        }
        submission.replace_files(|entry| {
            Ok(vec![uris.get(entry).map_or(entry, String::as_str).to_owned()])
        })
    }
}

/// Gathers what it takes to reach HDFS from this machine, from the job and the environment.
fn hadoop_access(submission: &CommandLine) -> Result<LocalAccess> {
    let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    let folder = variable("HADOOP_CONF_DIR")
        .or(variable("YARN_CONF_DIR"))
        .context("set HADOOP_CONF_DIR, or put it there yourself and name it by its hdfs: URI")?;
    let keytab = submission.settings.get(keys::KERBEROS_KEYTAB).map(PathBuf::from);
    // With a keytab, its principal is the user.
    let user = match keytab {
        Some(_) => None,
        None => submission.proxy_user.clone().or(variable("USER")),
    };
    Ok(LocalAccess {
        hadoop_conf_dir: folder.into(),
        user,
        principal: submission.settings.get(keys::KERBEROS_PRINCIPAL).cloned(),
        krb5_conf: variable("KRB5_CONFIG").unwrap_or("/etc/krb5.conf".into()).into(),
        ca_cert: variable("SPARK_YARN_CA_CERT").map(PathBuf::from),
        client_cert: variable("SPARK_YARN_CLIENT_CERT").map(PathBuf::from),
        client_key: variable("SPARK_YARN_CLIENT_KEY").map(PathBuf::from),
        keytab,
    })
}

/// Lists the files that a local entry names. Only the last part of its path may be a glob pattern.
fn expand_glob(entry: &str) -> Result<Vec<PathBuf>> {
    let path = if entry.starts_with("file:") {
        let path = url::Url::parse(entry).ok().and_then(|url| url.to_file_path().ok());
        path.with_context(|| format!("{entry}: write file:///path"))?
    } else {
        PathBuf::from(entry)
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if path.exists() || !name.contains(glob::SPECIAL) {
        return Ok(vec![path.clone()]);
    }
    let pattern = Pattern::new(&name).map_err(|problem| anyhow!("{entry}: {problem}"))?;
    let folder = Path::new(".").join(path.parent().unwrap_or(&path));
    let mut found: Vec<PathBuf> = list_folder(&folder)
        .filter(|file| pattern.matches(&file.file_name().to_string_lossy()))
        .map(|file| file.path())
        .collect();
    found.sort();
    ensure!(!found.is_empty(), "no file matches {entry}");
    Ok(found)
}

/// Reads the files of Spark's `conf` folder that spark-submit would ship, if they are readable.
pub fn conf_files(folder: &Path) -> Data {
    const PROPERTIES: [&str; 3] = ["log4j.properties", "log4j2.properties", "metrics.properties"];
    let mut files = Data::new();
    for file in list_folder(folder) {
        if let Ok(name) = file.file_name().into_string()
            && (name.ends_with(".xml") || PROPERTIES.contains(&name.as_str()))
            && let Ok(content) = fs::read(file.path())
        {
            files.insert(name, content.into());
        }
    }
    files
}

/// The entries of a folder. A folder that cannot be read has none.
fn list_folder(folder: &Path) -> impl Iterator<Item = fs::DirEntry> {
    fs::read_dir(folder).into_iter().flatten().filter_map(Result::ok)
}
