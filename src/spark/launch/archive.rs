//! The configuration archive, which the driver and every executor unpack.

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

pub const PROPERTIES: &str = "__spark_conf__.properties";
pub const CACHE_PROPERTIES: &str = "__spark_dist_cache__.properties";
pub const SITE_FOLDER: &str = "__hadoop_conf__";
pub const SQL_SCRIPT: &str = "__statements__";
/// The archive's root is on the class path, so the class needs no jar.
pub const SQL_RUNNER: &str = "SparkYarnSql";
const SQL_RUNNER_CLASS: &[u8] = include_bytes!("sql_runner/SparkYarnSql.class");

#[derive(Default)]
pub struct Archive(BTreeMap<String, Vec<u8>>);

impl Archive {
    /// The first file of a name stays.
    pub fn add(&mut self, name: &str, content: Vec<u8>) {
        self.0.entry(name.to_owned()).or_insert(content);
    }

    pub fn add_settings(&mut self, mut settings: Properties, cache: Properties, version: Version) {
        if version.since(3, 0) {
            self.add(CACHE_PROPERTIES, properties::write(&cache).into_bytes());
        } else {
            settings.extend(cache);
        }
        self.add(PROPERTIES, properties::write(&settings).into_bytes());
    }

    pub fn add_site(&mut self, files: &SiteFiles) {
        for (name, content) in files {
            self.add(&format!("{SITE_FOLDER}/{name}"), content.clone());
        }
    }

    pub fn zip(&self) -> io::Result<Vec<u8>> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        // A few KiB: compressing them would cost more than sending them.
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        for (name, content) in &self.0 {
            zip.start_file(name, options)?;
            zip.write_all(content)?;
        }
        Ok(zip.finish()?.into_inner())
    }
}

/// What the archive holds beyond settings, scripts and the site's files.
pub fn further_files(
    job: &Job,
    main: &Main,
    site: &Site,
    version: Version,
) -> Vec<(String, Vec<u8>)> {
    // Spark lays this over whatever configuration the node's class path brings.
    let mut files = vec![("__spark_hadoop_conf__.xml".to_owned(), site.to_xml().into_bytes())];
    // One folder may serve several versions of Spark, each of which reads one version of Log4j's files.
    let is_read = |name: &str| {
        !name.starts_with("log4j") || name.starts_with("log4j2") == version.since(3, 3)
    };
    for (name, content) in job.conf_files.iter().filter(|(name, _)| is_read(name)) {
        let is_sparks_own = name.starts_with("log4j") || name == "metrics.properties";
        files.push((
            if is_sparks_own { name.clone() } else { format!("{SITE_FOLDER}/{name}") },
            content.clone(),
        ));
    }
    if let Main::Sql(statements) = main {
        let script: String = statements
            .iter()
            .map(|statement| format!("{}\0{}\0", statement.line, statement.text))
            .collect();
        files.push((SQL_SCRIPT.to_owned(), script.into_bytes()));
        files.push((format!("{SQL_RUNNER}.class"), SQL_RUNNER_CLASS.to_vec()));
    }
    files
}

/// The parallel lists from which the driver learns which files its executors need.
pub fn cache_properties(files: &[(Role, String, LocalResource)], archive_name: &str) -> Properties {
    let shared = || files.iter().filter(|(role, ..)| !role.is_for_driver_only());
    let list = |column: fn(&str, &LocalResource) -> String| {
        shared()
            .map(|(_, link, resource)| column(link, resource))
            .collect::<Vec<String>>()
            .join(",")
    };
    let columns = [
        ("filenames", list(|link, resource| format!("{}#{}", resource.uri, encode_for_uri(link)))),
        ("sizes", list(|_, resource| resource.size.to_string())),
        ("timestamps", list(|_, resource| resource.timestamp.to_string())),
        ("visibilities", list(|_, resource| <&str>::from(resource.visibility).to_owned())),
        ("types", list(|_, resource| <&str>::from(resource.kind).to_owned())),
        ("confArchive", archive_name.to_owned()),
    ];
    columns.into_iter().map(|(name, value)| (format!("spark.yarn.cache.{name}"), value)).collect()
}
