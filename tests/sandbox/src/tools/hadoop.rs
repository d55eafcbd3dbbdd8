//! Hadoop's daemons and clients, as the jars that `tools/hadoop/pom.xml` names.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;

use super::MAVEN_PLUGIN;
use super::cache::{self, Cache, Entry};
use crate::{shell, sources};

/// Unless another is asked for.
pub const HADOOP_VERSION: &str = "3.4.2";

pub fn fetch(cache: &Cache, version: &str) -> Result<PathBuf> {
    let pom = sources().join("tools/hadoop/pom.xml");
    let progress = format!("Downloading Hadoop {version} (once; 90 MB, about 30 s)");
    let entry =
        Entry { name: cache::name_for(&format!("hadoop-{version}"), &pom)?, progress: &progress };
    cache.get(entry, |home| {
        // Maven runs on a copy, so that it writes nothing into the checkout.
        fs::copy(&pom, home.join("pom.xml"))?;
        let mut maven = super::maven(home)?;
        maven
            .arg(format!("{MAVEN_PLUGIN}:copy-dependencies"))
            .arg(format!("-Dhadoop.version={version}"));
        shell::run(maven.args(["-DincludeScope=runtime", "-DoutputDirectory=jars"]))?;

        // HDFS's jar lacks its web pages, and its daemons do not start without their folders.
        for application in ["hdfs", "datanode", "static"] {
            fs::create_dir_all(home.join("web/webapps").join(application))?;
        }
        Ok(())
    })
}
