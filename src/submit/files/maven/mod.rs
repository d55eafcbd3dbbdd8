//! Resolves `--packages` without a JVM, to the jars that Spark's Ivy would pick.
//!
//! `graph.rs` chooses the modules and versions without any I/O, and says which POMs it still needs.
//! `repository.rs` fetches them, and `pom.rs` reads them. This file alternates between choosing and
//! fetching, and then copies the chosen jars to the cache.

mod coordinate;
mod graph;
mod pom;
mod repository;
mod version;

use std::collections::HashMap;

use futures::{StreamExt, TryStreamExt, stream};
use url::Url;

use super::cache::Stored;
use super::download::Download;
use super::remote::{Address, FetchError};
use crate::hadoop::hdfs::glob::Pattern;
use crate::spark::files::split_list;
use crate::spark::{Cause, Job, Reason, Settings, keys};
use crate::submit::{Cluster, StartError, Submitter};
use coordinate::{Coordinate, Module, is_jar, is_name};
use graph::{Chosen, Known, Need, Outcome};
use repository::{Location, Repositories};

pub use repository::SmallFiles;

const MAX_MODULES: usize = 3000;
const LOOKUPS_AT_ONCE: usize = 8;
const DOWNLOADS_AT_ONCE: usize = 4;
/// A pattern for the modules that Spark itself provides, such as `spark-core_2.12`.
const SPARK_MODULES: &str = "org.apache.spark:spark-{catalyst,core,graphx,kvstore,launcher,mllib,\
                             mllib-local,network-common,network-shuffle,repl,sketch,sql,\
                             streaming,tags,unsafe}_*";

impl Cluster {
    /// Resolves the job's packages, and copies their jars to the tenant's cache under the names
    /// that Spark gives them.
    pub(super) async fn packages(
        &self,
        job: &Job,
        who: &Submitter,
    ) -> Result<Vec<Stored>, StartError> {
        let Some(setting) = job.settings.get(keys::PACKAGES) else { return Ok(Vec::new()) };
        let is_blank = job.settings.text(keys::PACKAGES).is_none();
        if is_blank {
            return Ok(Vec::new());
        }
        let parse = |text: &str| {
            text.parse()
                .map_err(|form| Cause::invalid(&format!("{}: {text}", setting.origin), form))
        };
        let packages: Vec<Coordinate> =
            split_list(&setting.value).map(parse).collect::<Result<_, _>>()?;
        let repositories = Repositories {
            remote: &self.remote,
            cache: &self.maven_files,
            tenant: &who.tenant,
            credentials: &job.credentials,
            roots: self.repository_roots(&job.settings, &setting.origin)?,
            poms_read: 0.into(),
        };
        let (chosen, locations) =
            resolve(&packages, &exclusions(&job.settings)?, &repositories, &setting.origin).await?;

        let mut downloads = Vec::new();
        for module in &chosen {
            for classifier in &module.classifiers {
                downloads.push(self.download_jar(
                    who,
                    &repositories,
                    module,
                    locations.get(&module.coordinate),
                    classifier,
                    &setting.origin,
                ));
            }
        }
        let jars: Vec<Option<Stored>> =
            stream::iter(downloads).buffered(DOWNLOADS_AT_ONCE).try_collect().await?;
        Ok(jars.into_iter().flatten().collect())
    }

    /// Returns the repositories to search: the cluster's and then the job's, since Spark also
    /// searches its default ones first.
    fn repository_roots(&self, settings: &Settings, origin: &str) -> Result<Vec<Url>, StartError> {
        let mut roots = self.remote.sources.maven_repositories.clone();
        if let Some(setting) = settings.get(keys::REPOSITORIES) {
            for text in split_list(&setting.value) {
                let label = format!("{}: {text}", setting.origin);
                let root: Url = text
                    .parse()
                    .map_err(|error| Cause::invalid(&label, format!("not a URL: {error}")))?;
                self.remote
                    .check_allowed(&Address::of(root.clone()))
                    .map_err(|error| error.about(&label))?;
                roots.push(root);
            }
        }
        if roots.is_empty() {
            let problem = "there is no repository to search; set spec.deps.repositories, \
                           or the cluster's spec.sources.mavenRepositories";
            return Err(Cause::about(Reason::PackageNotResolved, origin, problem).into());
        }
        Ok(roots)
    }

    /// Copies one jar of a module to the cache. `location` is where the module's POM was found, if
    /// it has one. Returns `None` for a module that is not meant to have a jar, such as a relocated
    /// one.
    async fn download_jar(
        &self,
        who: &Submitter,
        repositories: &Repositories<'_>,
        module: &Chosen,
        location: Option<&Location>,
        classifier: &str,
        origin: &str,
    ) -> Result<Option<Stored>, StartError> {
        if location.is_some_and(|location| location.packaging == pom::RELOCATED) {
            return Ok(None);
        }
        let Coordinate { module: Module { group, artifact }, version } = &module.coordinate;
        let label = format!("{origin}: {}", module.chain);
        let unresolved = |problem: String| {
            StartError::from(Cause::about(Reason::PackageNotResolved, &label, problem))
        };
        let ending = match classifier {
            "" => ".jar".to_owned(),
            _ if is_name(classifier) => format!("-{classifier}.jar"),
            _ => return Err(unresolved(format!("its classifier {classifier} is not a name"))),
        };
        let name = format!("{group}_{artifact}-{version}{ending}");

        // Like Ivy, take a jar without a POM from whichever repository has it.
        let mut candidates = Vec::new();
        if let Some(location) = location {
            candidates.push(location.clone());
        } else {
            for root in &repositories.roots {
                let located = repositories.locate(root, &module.coordinate).await;
                candidates.push(located.map_err(|error| error.about(&label))?);
            }
        }
        for candidate in &candidates {
            let url = candidate.file(&ending);
            let expected =
                repositories.checksum(&url).await.map_err(|error| error.about(&label))?;
            let download = Download {
                address: &Address::of(url),
                credentials: repositories.credentials,
                expected,
                name: &name,
                label: &label,
            };
            match self.cache_download(who, download).await {
                Err(StartError::Rejected(cause)) if cause.reason == Reason::FileNotFound => {}
                other => return other.map(Some),
            }
        }
        match location {
            Some(location) if classifier.is_empty() && !is_jar(&location.packaging) => Ok(None),
            Some(_) => {
                Err(unresolved(format!("its repository lacks {artifact}-{version}{ending}")))
            }
            None => {
                let searched: Vec<&str> = repositories.roots.iter().map(Url::as_str).collect();
                Err(unresolved(format!(
                    "it is in none of {}; check the coordinate, or add its repository",
                    searched.join(", ")
                )))
            }
        }
    }
}

/// Returns the patterns of the modules to leave out: Scala's library, Spark's own modules, and the
/// job's `spark.jars.excludes`.
fn exclusions(settings: &Settings) -> Result<Vec<Pattern>, Cause> {
    let mut patterns: Vec<Pattern> =
        ["*:scala-library", SPARK_MODULES].into_iter().flat_map(Pattern::new).collect();
    if let Some(setting) = settings.get("spark.jars.excludes") {
        for text in split_list(&setting.value) {
            match Pattern::new(text) {
                Ok(pattern) if text.split(':').count() == 2 => patterns.push(pattern),
                _ => return Err(setting.invalid(format!("{text}: write group:artifact"))),
            }
        }
    }
    Ok(patterns)
}

/// Calls [`graph::choose`] and fetches the POMs and version lists that it asks for, until it needs
/// no more. Returns the chosen modules, and where each POM was found.
async fn resolve(
    packages: &[Coordinate],
    excluded: &[Pattern],
    repositories: &Repositories<'_>,
    origin: &str,
) -> Result<(Vec<Chosen>, HashMap<Coordinate, Location>), StartError> {
    let mut known = Known::default();
    let mut locations = HashMap::new();
    loop {
        let needs = match graph::choose(packages, excluded, &known) {
            Outcome::Chosen(chosen) => return Ok((chosen, locations)),
            Outcome::Failed { chain, problem } => {
                return Err(Cause::about(
                    Reason::PackageNotResolved,
                    &format!("{origin}: {chain}"),
                    problem,
                )
                .into());
            }
            Outcome::Needs(needs) => needs,
        };
        if known.descriptors.len() + known.versions.len() + needs.len() > MAX_MODULES {
            return Err(Cause::invalid(
                origin,
                format!("the packages pull in more than {MAX_MODULES} modules; exclude some"),
            )
            .into());
        }

        let mut descriptors = Vec::new();
        let mut versions = Vec::new();
        for need in needs {
            match need {
                Need::Descriptor(coordinate) => descriptors
                    .push(async move { (repositories.descriptor(&coordinate).await, coordinate) }),
                Need::Versions(module) => versions.push(module),
            }
        }
        let mut lookups = stream::iter(descriptors).buffer_unordered(LOOKUPS_AT_ONCE);
        while let Some((found, coordinate)) = lookups.next().await {
            let descriptor = match found {
                Ok(Some((descriptor, location))) => {
                    locations.insert(coordinate.clone(), location);
                    Ok(descriptor)
                }
                // A module without a POM has no dependencies, but may still have a jar.
                Ok(None) => Ok(graph::Descriptor::default()),
                Err(FetchError::Refused(Reason::PackageNotResolved, problem)) => Err(problem),
                Err(error) => return Err(error.about(&format!("{origin}: {coordinate}"))),
            };
            known.descriptors.insert(coordinate, descriptor);
        }
        for module in versions {
            let listed = repositories
                .versions(&module)
                .await
                .map_err(|error| error.about(&format!("{origin}: {module}")))?;
            known.versions.insert(module, listed);
        }
    }
}
