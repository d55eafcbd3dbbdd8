//! The configuration archive: the zip with a run's settings, scripts and configuration files, which
//! YARN unpacks for the driver and for every executor.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Main;
use crate::hadoop::conf::site::{Site, SiteFiles};
use crate::hadoop::encode_for_uri;
use crate::hadoop::yarn::LocalResource;
use crate::spark::files::Role;
use crate::spark::properties::{self, Properties};
use crate::spark::{Job, Version};

/// The link of the unpacked archive in every container's directory.
pub const CONF_LINK: &str = "__spark_conf__";
/// The file with the driver's Spark settings.
pub const PROPERTIES: &str = "__spark_conf__.properties";
/// The file with the [`cache_properties`], from Spark 3.0 on.
pub const CACHE_PROPERTIES: &str = "__spark_dist_cache__.properties";
/// The folder with Hadoop's configuration files.
pub const SITE_FOLDER: &str = "__hadoop_conf__";
/// The file with the statements of a SQL job.
pub const SQL_SCRIPT: &str = "__statements__";
/// The class that runs a SQL job. It needs no jar, because the archive's root is on the class path.
pub const SQL_RUNNER: &str = "SparkYarnSql";
const SQL_RUNNER_CLASS: &[u8] = include_bytes!("sql_runner/SparkYarnSql.class");

/// The contents of the archive's files, by path.
#[derive(Default)]
pub struct Archive(BTreeMap<String, Vec<u8>>);

impl Archive {
    /// Adds a file, unless the archive already has one of that name.
    pub fn add(&mut self, name: &str, content: Vec<u8>) {
        self.0.entry(name.to_owned()).or_insert(content);
    }

    /// Adds the driver's settings and the [`cache_properties`]. Before Spark 3.0, both are in one
    /// file.
    pub fn add_settings(&mut self, mut settings: Properties, cache: Properties, version: Version) {
        if version.since(3, 0) {
            self.add(CACHE_PROPERTIES, properties::write(&cache).into_bytes());
        } else {
            settings.extend(cache);
        }
        self.add(PROPERTIES, properties::write(&settings).into_bytes());
    }

    /// Adds the cluster's Hadoop configuration files.
    pub fn add_site(&mut self, files: &SiteFiles) {
        for (name, content) in files {
            self.add(&format!("{SITE_FOLDER}/{name}"), content.clone());
        }
    }

    pub fn zip(&self) -> io::Result<Vec<u8>> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        // The archive has only a few KiB, so compressing it would cost more than it saves.
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        for (name, content) in &self.0 {
            zip.start_file(name, options)?;
            zip.write_all(content)?;
        }
        Ok(zip.finish()?.into_inner())
    }
}

/// The files of the archive other than the settings, the scripts and the site's files, by path.
pub fn further_files(
    job: &Job,
    main: &Main,
    site: &Site,
    version: Version,
) -> Vec<(String, Vec<u8>)> {
    // Spark lays this file over whatever Hadoop configuration is on the node's class path.
    let mut files = vec![("__spark_hadoop_conf__.xml".to_owned(), site.to_xml().into_bytes())];
    for (name, content) in &job.conf_files {
        if let Some(path) = path_of_conf_file(name, version) {
            files.push((path, content.clone()));
        }
    }
    if let Main::Sql(statements) = main {
        // The runner expects a line number and a statement in turn, each ended by NUL.
        let mut script = String::new();
        for statement in statements {
            script += &format!("{}\0{}\0", statement.line, statement.text);
        }
        files.push((SQL_SCRIPT.to_owned(), script.into_bytes()));
        files.push((format!("{SQL_RUNNER}.class"), SQL_RUNNER_CLASS.to_vec()));
    }
    files
}

/// Where a file from the job's `conf` folder goes in the archive, or `None` if it is left out.
fn path_of_conf_file(name: &str, version: Version) -> Option<String> {
    if name.starts_with("log4j") {
        // One folder may serve several versions of Spark, and so hold files for both versions of
        // Log4j. Spark uses Log4j 2 from version 3.3 on.
        let is_for_log4j_2 = name.starts_with("log4j2");
        let uses_log4j_2 = version.since(3, 3);
        if is_for_log4j_2 == uses_log4j_2 { Some(name.to_owned()) } else { None }
    } else if name == "metrics.properties" {
        Some(name.to_owned())
    } else {
        Some(format!("{SITE_FOLDER}/{name}"))
    }
}

/// The `spark.yarn.cache.*` settings, which tell the driver what to have localized for executors.
/// All but the archive's own name are parallel lists, with one item for each file.
pub fn cache_properties(files: &[(Role, String, LocalResource)], archive_name: &str) -> Properties {
    let list_of = |item: fn(&str, &LocalResource) -> String| {
        let mut items = Vec::new();
        for (role, link, resource) in files {
            if !role.is_for_driver_only() {
                items.push(item(link, resource));
            }
        }
        items.join(",")
    };
    let settings = [
        ("filenames", list_of(|link, file| format!("{}#{}", file.uri, encode_for_uri(link)))),
        ("sizes", list_of(|_, file| file.size.to_string())),
        ("timestamps", list_of(|_, file| file.timestamp.to_string())),
        ("visibilities", list_of(|_, file| <&str>::from(file.visibility).to_owned())),
        ("types", list_of(|_, file| <&str>::from(file.kind).to_owned())),
        ("confArchive", archive_name.to_owned()),
    ];
    settings.into_iter().map(|(name, value)| (format!("spark.yarn.cache.{name}"), value)).collect()
}
