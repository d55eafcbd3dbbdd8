//! Works out what the driver runs. That takes reading the main file if it is a SQL script, or a jar
//! for which the job names no main class.

use std::io::{self, Cursor, Read, Seek};

use bytes::Bytes;

use crate::hadoop::hdfs::ranged::RangedFile;
use crate::hadoop::{self, Identity};
use crate::spark::files::{self, Entry, Files, Place, Shipped};
use crate::spark::launch::Main;
use crate::spark::{Cause, Job, Program, sql};
use crate::submit::files::cache::Stored;
use crate::submit::{Cluster, StartError, Submitter};
use crate::text;

const MAX_MANIFEST_BYTES: u64 = 1 << 20;

impl Cluster {
    /// Returns the class, the script or the SQL statements that the driver starts with.
    pub async fn entry_point(
        &self,
        job: &Job,
        files: &Files,
        who: &Submitter,
    ) -> Result<Main, StartError> {
        if let Program::Sql { inline: Some(script), variables } = &job.program {
            return Ok(Main::Sql(
                sql::statements(script, variables)
                    .map_err(|problem| Cause::invalid("spec.sql.text", problem))?,
            ));
        }
        let entry = files::main_entry(job)?.ok_or_else(|| {
            Cause::invalid("spec.mainApplicationFile", "name the jar or the script")
        })?;
        let shipped = files.of_entry(&entry);
        let path_in_container = |file: &Shipped| match &file.place {
            Place::Node(path) => path.clone(),
            _ => file.link.clone(),
        };
        Ok(match &job.program {
            Program::Jvm { main_class: Some(class) } => Main::Class(class.clone()),
            Program::Jvm { main_class: None } => {
                Main::Class(self.main_class(&entry, shipped, &who.user).await?)
            }
            Program::Python => Main::Python(shipped.map(path_in_container).unwrap_or_default()),
            Program::R => Main::R(shipped.map(path_in_container).unwrap_or_default()),
            Program::Sql { variables, .. } => {
                let script = text::decode(&self.read_script(&entry, job, who).await?);
                let statements = script.and_then(|script| sql::statements(&script, variables));
                Main::Sql(statements.map_err(|problem| entry.invalid(problem))?)
            }
        })
    }

    /// Reads a SQL script from the job's bundled files or from HDFS.
    async fn read_script(
        &self,
        entry: &Entry,
        job: &Job,
        who: &Submitter,
    ) -> Result<Bytes, StartError> {
        match entry.scheme().as_deref() {
            None => {
                let bundled = entry.bundled(job)?;
                let content = bundled.first().map(|(_, file)| file.content.clone());
                return Ok(content.unwrap_or_default());
            }
            Some("local") => {
                return Err(entry
                    .invalid("the operator reads a SQL script itself, so it cannot be on the nodes")
                    .into());
            }
            Some(_) => {}
        }
        let Some(Stored { file, status }) = self.on_hdfs(entry, job, who).await?.pop() else {
            return Ok(Bytes::new());
        };
        if status.length > sql::MAX_SCRIPT_BYTES {
            return Err(entry
                .invalid(format!("a script may have {} MiB; split it", sql::MAX_SCRIPT_BYTES >> 20))
                .into());
        }
        file.read(&who.user, status.length)
            .await
            .map_err(|error| StartError::from(error).refused_by_hdfs(&entry.label))
    }

    /// Returns the `Main-Class` of a jar. Of a jar on HDFS, only the zip directory and the manifest
    /// are downloaded.
    async fn main_class(
        &self,
        entry: &Entry,
        jar: Option<&Shipped>,
        user: &Identity,
    ) -> Result<String, StartError> {
        let manifest = match jar.map(|jar| &jar.place) {
            Some(Place::Memory(content)) => read_manifest(Cursor::new(content)),
            Some(Place::Hdfs(resource)) => {
                let file =
                    self.storage.locate(&resource.uri).map_err(|problem| entry.invalid(problem))?;
                RangedFile::read(&file, user, resource.size, |file| {
                    read_manifest(file.into_seekable())
                })
                .await
            }
            _ => {
                return Err(entry
                    .invalid("the operator cannot look into a jar on the nodes; set spec.mainClass")
                    .into());
            }
        };
        let manifest = manifest.map_err(|error| match error.downcast::<hadoop::Error>() {
            Ok(hdfs_error) => StartError::from(hdfs_error).refused_by_hdfs(&entry.label),
            Err(other) => {
                let problem =
                    format!("it is not a readable jar ({other}); check the file, or set spec.type");
                entry.invalid(problem).into()
            }
        })?;
        main_class_in(&manifest).ok_or_else(|| {
            entry.invalid("its manifest has no Main-Class; set spec.mainClass").into()
        })
    }
}

/// Returns the text of a jar's manifest, which is empty if the jar has none.
fn read_manifest(jar: impl Read + Seek) -> io::Result<String> {
    let to_io = |error: zip::result::ZipError| match error {
        zip::result::ZipError::Io(error) => error,
        other => io::Error::other(other),
    };
    let mut jar = zip::ZipArchive::new(jar).map_err(to_io)?;
    let mut content = Vec::new();
    if let Some(index) = jar.index_for_name("META-INF/MANIFEST.MF") {
        jar.by_index(index).map_err(to_io)?.take(MAX_MANIFEST_BYTES).read_to_end(&mut content)?;
    }
    Ok(String::from_utf8_lossy(&content).into_owned())
}

/// Finds `Main-Class` in a manifest's main section, which ends at the first blank line. A line that
/// starts with a space continues the one before it.
fn main_class_in(manifest: &str) -> Option<String> {
    let unfolded = manifest.replace("\r\n", "\n").replace('\r', "\n").replace("\n ", "");
    let mut attributes = unfolded
        .lines()
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.split_once(':'));
    let (_, class) = attributes.find(|(name, _)| name.eq_ignore_ascii_case("Main-Class"))?;
    let class = class.trim();
    if class.is_empty() || class.contains(char::is_control) {
        return None;
    }
    Some(class.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folded_name_is_joined_and_only_the_main_section_counts() {
        assert_eq!(
            main_class_in("Manifest-Version: 1.0\r\nMain-Class: com.exam\r\n ple.Etl\r\n\r\n")
                .unwrap(),
            "com.example.Etl"
        );
        assert_eq!(main_class_in("Manifest-Version: 1.0\n\nName: a\nMain-Class: b\n"), None);
    }
}
