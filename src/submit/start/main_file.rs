//! What the driver is to run, which for a jar or a SQL script takes a look into the file.

use std::io::{self, Cursor, Read, Seek};

use bytes::Bytes;

use crate::hadoop::hdfs::ranged::RangedFile;
use crate::hadoop::{self, Identity};
use crate::spark::files::{self, Entry, Files, Place, Shipped};
use crate::spark::launch::Main;
use crate::spark::{Cause, Job, Program, sql};
use crate::submit::{Cluster, StartError, Submitter};
use crate::text;

const MAX_MANIFEST_BYTES: u64 = 1 << 20;

impl Cluster {
    pub async fn main(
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
        let on_node = |file: &Shipped| match &file.place {
            Place::Node(path) => path.clone(),
            _ => file.link.clone(),
        };
        Ok(match &job.program {
            Program::Jvm { main_class: Some(class) } => Main::Class(class.clone()),
            Program::Jvm { main_class: None } => {
                Main::Class(self.main_class(&entry, shipped, &who.user).await?)
            }
            Program::Python => Main::Python(shipped.map(on_node).unwrap_or_default()),
            Program::R => Main::R(shipped.map(on_node).unwrap_or_default()),
            Program::Sql { variables, .. } => {
                let script = text::decode(&self.script(&entry, job, who).await?);
                let statements = script.and_then(|script| sql::statements(&script, variables));
                Main::Sql(statements.map_err(|problem| entry.invalid(problem))?)
            }
        })
    }

    async fn script(&self, entry: &Entry, job: &Job, who: &Submitter) -> Result<Bytes, StartError> {
        match entry.scheme().as_deref() {
            None => {
                return Ok(entry
                    .bundled(job)?
                    .first()
                    .map(|(_, file)| file.content.clone())
                    .unwrap_or_default());
            }
            Some("local") => {
                return Err(entry
                    .invalid("the operator reads a SQL script itself, so it cannot be on the nodes")
                    .into());
            }
            Some(_) => {}
        }
        let Some((file, status)) = self.on_hdfs(entry, job, who).await?.pop() else {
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

    /// Reads only the jar's directory and its manifest.
    async fn main_class(
        &self,
        entry: &Entry,
        jar: Option<&Shipped>,
        user: &Identity,
    ) -> Result<String, StartError> {
        let manifest = match jar.map(|jar| &jar.place) {
            Some(Place::Memory(content)) => manifest(Cursor::new(content)),
            Some(Place::Hdfs(resource)) => {
                let file =
                    self.storage.locate(&resource.uri).map_err(|problem| entry.invalid(problem))?;
                RangedFile::read(&file, user, resource.size, |file| manifest(file.into_seekable()))
                    .await
            }
            _ => {
                return Err(entry
                    .invalid("the operator cannot look into a jar on the nodes; set spec.mainClass")
                    .into());
            }
        };
        match manifest.map_err(io::Error::downcast::<hadoop::Error>) {
            Ok(manifest) => Ok(main_class_in(&manifest).ok_or_else(|| {
                entry.invalid("its manifest has no Main-Class; set spec.mainClass")
            })?),
            Err(Ok(of_hdfs)) => Err(StartError::from(of_hdfs).refused_by_hdfs(&entry.label)),
            Err(Err(other)) => Err(entry
                .invalid(format!(
                    "it is not a readable jar ({other}); check the file, or set spec.type"
                ))
                .into()),
        }
    }
}

/// Empty if the jar has none.
fn manifest(jar: impl Read + Seek) -> io::Result<String> {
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

/// A manifest folds long lines, and its main section ends at the first blank one.
fn main_class_in(manifest: &str) -> Option<String> {
    let unfolded = manifest.replace("\r\n", "\n").replace('\r', "\n").replace("\n ", "");
    let mut attributes = unfolded
        .lines()
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.split_once(':'));
    let (_, class) = attributes.find(|(name, _)| name.eq_ignore_ascii_case("Main-Class"))?;
    Some(class.trim().to_owned())
        .filter(|class| !class.is_empty() && !class.contains(char::is_control))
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
