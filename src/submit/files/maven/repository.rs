//! Reading from Maven repositories, in order, with a cache for their small files.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use url::Url;

use super::coordinate::{Coordinate, Module};
use super::graph::Descriptor;
use super::pom::{self, Dependency, Effective, Pom};
use crate::hadoop::conf::xml;
use crate::spark::{Credential, Reason};
use crate::submit::files::digest::Digest;
use crate::submit::files::remote::{Address, FetchError, Remote};

const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_CACHE_BYTES: usize = 8 << 20;
/// Bounds parents and BOMs, which can form cycles.
const MAX_NESTING: usize = 20;
const MAX_POMS: usize = 20_000;

/// POMs and checksums of releases, which never change, by tenant and URL. Jars are cached on HDFS.
#[derive(Default)]
pub struct SmallFiles(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    files: HashMap<String, Arc<[u8]>>,
    bytes: usize,
}

impl Kept {
    fn add(&mut self, key: String, content: Arc<[u8]>) {
        let size = key.len() + content.len();
        if self.bytes + size > MAX_CACHE_BYTES {
            *self = Self::default();
        }
        self.bytes += size;
        self.files.insert(key, content);
    }
}

pub struct Repositories<'a> {
    pub remote: &'a Remote,
    pub cache: &'a SmallFiles,
    pub tenant: &'a str,
    pub credentials: &'a [Credential],
    pub roots: Vec<Url>,
    pub poms_read: AtomicUsize,
}

/// Where a module's files are.
#[derive(Clone)]
pub struct Home {
    folder: Url,
    /// The start of each file's name. A snapshot has its time there in place of `SNAPSHOT`.
    stem: String,
    pub packaging: String,
}

impl Home {
    pub fn file(&self, ending: &str) -> Url {
        below(&self.folder, [format!("{}{ending}", self.stem).as_str()])
    }
}

impl Repositories<'_> {
    /// `None` if no repository has a POM for it.
    pub async fn descriptor(
        &self,
        coordinate: &Coordinate,
    ) -> Result<Option<(Descriptor, Home)>, FetchError> {
        let Some((effective, home)) = self.effective(coordinate, 0).await? else {
            return Ok(None);
        };
        let managed: HashMap<&Module, &Dependency> =
            effective.managed.iter().map(|entry| (&entry.module, entry)).collect();
        let with_defaults = effective.dependencies.into_iter().map(|mut dependency| {
            if let Some(defaults) = managed.get(&dependency.module) {
                fill_gaps(&mut dependency, defaults);
            }
            dependency
        });
        let is_needed = |dependency: &Dependency| {
            dependency.optional != "true"
                && !matches!(&*dependency.scope, "provided" | "test" | "system")
        };
        let dependencies = with_defaults.filter(is_needed).collect();
        let versioned = managed.values().filter(|entry| !entry.version.is_empty());
        let managed_versions =
            versioned.map(|entry| (entry.module.clone(), entry.version.clone())).collect();
        Ok(Some((
            Descriptor { dependencies, managed_versions },
            Home { packaging: effective.packaging, ..home },
        )))
    }

    /// The versions that all repositories list together.
    pub async fn versions(&self, module: &Module) -> Result<Vec<String>, FetchError> {
        let mut versions = Vec::new();
        for root in self.roots.iter().filter(|_| module.is_well_formed()) {
            let listed = self.metadata(&folder(root, module), &["versioning", "versions"]).await?;
            versions.extend(listed.into_iter().map(|(_, version)| version));
        }
        Ok(versions)
    }

    /// `None` if the repository publishes none for the file.
    pub async fn checksum(&self, file: &Url) -> Result<Option<Digest>, FetchError> {
        let mut url = file.clone();
        url.set_path(&format!("{}.sha1", file.path()));
        match self.small_file(&url).await {
            Err(FetchError::Refused(Reason::SourceRefused, _)) => Ok(None),
            found => Ok(found?.and_then(|text| Digest::sha1_in(&String::from_utf8_lossy(&text)))),
        }
    }

    async fn effective(
        &self,
        coordinate: &Coordinate,
        nesting: usize,
    ) -> Result<Option<(Effective, Home)>, FetchError> {
        let Some((pom, home)) = self.pom(coordinate).await? else {
            return Ok(None);
        };
        let mut lineage = vec![pom];
        while let Some(parent) = lineage.last().and_then(|pom| pom.parent.clone()) {
            if lineage.len() + nesting > MAX_NESTING {
                return Err(unresolved("its parents form a cycle".into()));
            }
            lineage.push(
                self.pom(&parent)
                    .await?
                    .ok_or_else(|| unresolved(format!("no repository has its parent {parent}")))?
                    .0,
            );
        }

        let mut effective = Pom::effective(coordinate, &lineage);
        for entry in std::mem::take(&mut effective.managed) {
            if entry.scope != "import" {
                effective.managed.push(entry);
                continue;
            }
            let bom = Coordinate { module: entry.module, version: entry.version };
            if nesting >= MAX_NESTING {
                return Err(unresolved(format!("the imports of {bom} form a cycle")));
            }
            let imported = Box::pin(self.effective(&bom, nesting + 1)).await?;
            effective.managed.extend(
                imported
                    .ok_or_else(|| unresolved(format!("no repository has its BOM {bom}")))?
                    .0
                    .managed,
            );
        }
        Ok(Some((effective, home)))
    }

    async fn pom(&self, coordinate: &Coordinate) -> Result<Option<(Pom, Home)>, FetchError> {
        if !coordinate.is_well_formed() {
            return Err(unresolved(format!("{coordinate} is not a complete coordinate")));
        }
        if self.poms_read.fetch_add(1, Ordering::Relaxed) > MAX_POMS {
            return Err(unresolved(format!("resolving takes more than {MAX_POMS} POMs")));
        }
        let mut refusal = None;
        for root in &self.roots {
            let home = self.home(root, coordinate).await?;
            let url = home.file(".pom");
            let content = match self.small_file(&url).await {
                Ok(Some(content)) => content,
                Ok(None) => continue,
                // Some repositories answer so for what they lack, and a later one may have it.
                Err(error @ FetchError::Refused(Reason::SourceRefused, _)) => {
                    refusal = Some(error);
                    continue;
                }
                Err(error) => return Err(error),
            };
            if let Some(expected) = self
                .checksum(&url)
                .await?
                .filter(|expected| expected.hasher().digest(&content) != *expected)
            {
                *self.cache.0.lock() = Kept::default();
                return Err(FetchError::Refused(
                    Reason::ChecksumMismatch,
                    format!("the POM of {coordinate} is not {expected}"),
                ));
            }
            let pom = Pom::parse(&content)
                .map_err(|problem| unresolved(format!("the POM of {coordinate} is {problem}")))?;
            return Ok(Some((pom, home)));
        }
        refusal.map_or(Ok(None), Err)
    }

    /// Where `root` would have the module.
    pub async fn home(&self, root: &Url, coordinate: &Coordinate) -> Result<Home, FetchError> {
        let folder = below(&folder(root, &coordinate.module), [coordinate.version.as_str()]);
        let mut version = coordinate.version.clone();
        if let Some(base) = coordinate.version.strip_suffix("SNAPSHOT") {
            let latest: HashMap<String, String> =
                self.metadata(&folder, &["versioning", "snapshot"]).await?.into_iter().collect();
            if let Some((time, build)) = latest.get("timestamp").zip(latest.get("buildNumber")) {
                version = format!("{base}{time}-{build}");
            }
        }
        Ok(Home {
            folder,
            stem: format!("{}-{version}", coordinate.module.artifact),
            packaging: "jar".into(),
        })
    }

    /// The names and texts of the elements at `path` in a folder's `maven-metadata.xml`.
    async fn metadata(
        &self,
        folder: &Url,
        path: &[&str],
    ) -> Result<Vec<(String, String)>, FetchError> {
        let content = self.small_file(&below(folder, ["maven-metadata.xml"])).await?;
        let Some(content) = content else { return Ok(Vec::new()) };
        let (text, _) = xml::decode(&content);
        let document = xml::parse(&text)
            .map_err(|problem| unresolved(format!("its maven-metadata.xml is {problem}")))?;
        let elements = pom::elements(document.root_element(), path);
        Ok(elements
            .map(|node| (node.tag_name().name().to_owned(), xml::text_of(node).trim().to_owned()))
            .collect())
    }

    async fn small_file(&self, url: &Url) -> Result<Option<Arc<[u8]>>, FetchError> {
        let key = format!("{} {url}", self.tenant);
        if let Some(content) = self.cache.0.lock().files.get(&key) {
            return Ok(Some(content.clone()));
        }
        let content: Arc<[u8]> = match self
            .remote
            .read(&Address::of(url.clone()), self.credentials, MAX_FILE_BYTES)
            .await
        {
            Ok(content) => content.into(),
            Err(FetchError::NotFound) => return Ok(None),
            Err(error) => return Err(error),
        };
        if !url.path().contains("SNAPSHOT") && !url.path().ends_with("maven-metadata.xml") {
            self.cache.0.lock().add(key, content.clone());
        }
        Ok(Some(content))
    }
}

fn fill_gaps(dependency: &mut Dependency, defaults: &Dependency) {
    for (own, default) in
        [(&mut dependency.version, &defaults.version), (&mut dependency.scope, &defaults.scope)]
    {
        if own.is_empty() {
            own.clone_from(default);
        }
    }
    if dependency.exclusions.is_empty() {
        dependency.exclusions.clone_from(&defaults.exclusions);
    }
}

fn unresolved(problem: String) -> FetchError {
    FetchError::Refused(Reason::PackageNotResolved, problem)
}

fn folder(root: &Url, module: &Module) -> Url {
    below(root, module.group.split('.').chain([module.artifact.as_str()]))
}

fn below<'a>(url: &Url, segments: impl IntoIterator<Item = &'a str>) -> Url {
    let mut url = url.clone();
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(segments);
    }
    url
}
