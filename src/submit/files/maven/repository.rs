//! Reads POMs, checksums and version lists from Maven repositories, which are searched in order.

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
/// How deep parents and imported BOMs may nest. They can form cycles.
const MAX_NESTING: usize = 20;
const MAX_POMS: usize = 20_000;

/// An in-memory cache of the POMs and checksums of releases, which never change, by tenant and URL.
/// It is emptied when it is full. Jars are cached on HDFS instead.
#[derive(Default)]
pub struct SmallFiles(Mutex<CachedFiles>);

#[derive(Default)]
struct CachedFiles {
    files: HashMap<String, Arc<[u8]>>,
    bytes: usize,
}

impl CachedFiles {
    fn add(&mut self, key: String, content: Arc<[u8]>) {
        let size = key.len() + content.len();
        if self.bytes + size > MAX_CACHE_BYTES {
            *self = Self::default();
        }
        self.bytes += size;
        self.files.insert(key, content);
    }
}

/// The repositories in which one job's packages are resolved.
pub struct Repositories<'a> {
    pub remote: &'a Remote,
    pub cache: &'a SmallFiles,
    pub tenant: &'a str,
    pub credentials: &'a [Credential],
    pub roots: Vec<Url>,
    pub poms_read: AtomicUsize,
}

/// Where a module's files are in one repository.
#[derive(Clone)]
pub struct Location {
    folder: Url,
    /// The start of each file's name. For a snapshot, it has the build's timestamp and number in
    /// place of `SNAPSHOT`.
    stem: String,
    pub packaging: String,
}

impl Location {
    pub fn file(&self, ending: &str) -> Url {
        below(&self.folder, [format!("{}{ending}", self.stem).as_str()])
    }
}

impl Repositories<'_> {
    /// Returns a module's run-time dependencies and its location, or `None` if no repository has
    /// its POM.
    pub async fn descriptor(
        &self,
        coordinate: &Coordinate,
    ) -> Result<Option<(Descriptor, Location)>, FetchError> {
        let Some((effective, location)) = self.effective(coordinate, 0).await? else {
            return Ok(None);
        };
        let managed: HashMap<&Module, &Dependency> =
            effective.managed.iter().map(|entry| (&entry.module, entry)).collect();
        let mut dependencies = Vec::new();
        for mut dependency in effective.dependencies {
            if let Some(defaults) = managed.get(&dependency.module) {
                apply_managed(&mut dependency, defaults);
            }
            let is_for_run_time = !matches!(&*dependency.scope, "provided" | "test" | "system");
            if is_for_run_time && dependency.optional != "true" {
                dependencies.push(dependency);
            }
        }
        let versioned = managed.values().filter(|entry| !entry.version.is_empty());
        let managed_versions =
            versioned.map(|entry| (entry.module.clone(), entry.version.clone())).collect();
        Ok(Some((
            Descriptor { dependencies, managed_versions },
            Location { packaging: effective.packaging, ..location },
        )))
    }

    /// Returns the versions of a module that any of the repositories lists.
    pub async fn versions(&self, module: &Module) -> Result<Vec<String>, FetchError> {
        if !module.is_well_formed() {
            return Ok(Vec::new());
        }
        let mut versions = Vec::new();
        for root in &self.roots {
            let listed = self.metadata(&folder(root, module), &["versioning", "versions"]).await?;
            versions.extend(listed.into_iter().map(|(_, version)| version));
        }
        Ok(versions)
    }

    /// Returns the SHA-1 that the repository publishes for a file, if it does.
    pub async fn checksum(&self, file: &Url) -> Result<Option<Digest>, FetchError> {
        let mut url = file.clone();
        url.set_path(&format!("{}.sha1", file.path()));
        match self.small_file(&url).await {
            Err(FetchError::Refused(Reason::SourceRefused, _)) => Ok(None),
            found => Ok(found?.and_then(|text| Digest::sha1_in(&String::from_utf8_lossy(&text)))),
        }
    }

    /// Builds a module's effective POM, by fetching its parents and importing its BOMs. `nesting`
    /// counts the imports that led here.
    async fn effective(
        &self,
        coordinate: &Coordinate,
        nesting: usize,
    ) -> Result<Option<(Effective, Location)>, FetchError> {
        let Some((pom, location)) = self.pom(coordinate).await? else {
            return Ok(None);
        };
        let mut lineage = vec![pom];
        while let Some(parent) = lineage.last().and_then(|pom| pom.parent.clone()) {
            if lineage.len() + nesting > MAX_NESTING {
                return Err(unresolved("its parents form a cycle".into()));
            }
            let Some((pom, _)) = self.pom(&parent).await? else {
                return Err(unresolved(format!("no repository has its parent {parent}")));
            };
            lineage.push(pom);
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
            let Some((imported, _)) = Box::pin(self.effective(&bom, nesting + 1)).await? else {
                return Err(unresolved(format!("no repository has its BOM {bom}")));
            };
            effective.managed.extend(imported.managed);
        }
        Ok(Some((effective, location)))
    }

    /// Fetches a POM from the first repository that has it, and verifies its checksum.
    async fn pom(&self, coordinate: &Coordinate) -> Result<Option<(Pom, Location)>, FetchError> {
        if !coordinate.is_well_formed() {
            return Err(unresolved(format!("{coordinate} is not a complete coordinate")));
        }
        if self.poms_read.fetch_add(1, Ordering::Relaxed) > MAX_POMS {
            return Err(unresolved(format!("resolving takes more than {MAX_POMS} POMs")));
        }
        let mut refusal = None;
        for root in &self.roots {
            let location = self.locate(root, coordinate).await?;
            let url = location.file(".pom");
            let content = match self.small_file(&url).await {
                Ok(Some(content)) => content,
                Ok(None) => continue,
                // Some repositories refuse a request for a file that they lack. A later one may
                // have it, so report the refusal only if none does.
                Err(error @ FetchError::Refused(Reason::SourceRefused, _)) => {
                    refusal = Some(error);
                    continue;
                }
                Err(error) => return Err(error),
            };
            if let Some(expected) = self.checksum(&url).await?
                && expected.hasher().digest(&content) != expected
            {
                // The bad POM or checksum has been cached, and a later run must fetch it again.
                *self.cache.0.lock() = CachedFiles::default();
                return Err(FetchError::Refused(
                    Reason::ChecksumMismatch,
                    format!("the POM of {coordinate} is not {expected}"),
                ));
            }
            let pom = Pom::parse(&content)
                .map_err(|problem| unresolved(format!("the POM of {coordinate} is {problem}")))?;
            return Ok(Some((pom, location)));
        }
        match refusal {
            Some(error) => Err(error),
            None => Ok(None),
        }
    }

    /// Returns where the repository at `root` would have the module. For a snapshot, it asks the
    /// repository for the latest build.
    pub async fn locate(
        &self,
        root: &Url,
        coordinate: &Coordinate,
    ) -> Result<Location, FetchError> {
        let folder = below(&folder(root, &coordinate.module), [coordinate.version.as_str()]);
        let mut version = coordinate.version.clone();
        if let Some(base) = coordinate.version.strip_suffix("SNAPSHOT") {
            let latest: HashMap<String, String> =
                self.metadata(&folder, &["versioning", "snapshot"]).await?.into_iter().collect();
            if let Some((time, build)) = latest.get("timestamp").zip(latest.get("buildNumber")) {
                version = format!("{base}{time}-{build}");
            }
        }
        Ok(Location {
            folder,
            stem: format!("{}-{version}", coordinate.module.artifact),
            packaging: "jar".into(),
        })
    }

    /// Returns the name and text of each element below `path` in a folder's `maven-metadata.xml`.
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

    /// Fetches a file through the in-memory cache, and returns `None` if it does not exist.
    /// Snapshots and metadata can change, so they are not cached.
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

/// Fills in what a dependency leaves out from its entry in `dependencyManagement`.
fn apply_managed(dependency: &mut Dependency, defaults: &Dependency) {
    if dependency.version.is_empty() {
        dependency.version.clone_from(&defaults.version);
    }
    if dependency.scope.is_empty() {
        dependency.scope.clone_from(&defaults.scope);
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

/// Appends segments to a URL's path.
fn below<'a>(url: &Url, segments: impl IntoIterator<Item = &'a str>) -> Url {
    let mut url = url.clone();
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(segments);
    }
    url
}
