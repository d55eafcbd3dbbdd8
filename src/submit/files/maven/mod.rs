//! Resolves `--packages` without a JVM, to the jars that Spark's Ivy would pick.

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
use crate::spark::{Cause, Job, Reason, Settings};
use crate::submit::{Cluster, StartError, Submitter};
use coordinate::{Coordinate, Module, is_jar, is_name};
use graph::{Chosen, Known, Need, Outcome};
use repository::{Home, Repositories};

pub use repository::SmallFiles;

pub const PACKAGES: &str = "spark.jars.packages";
const MAX_MODULES: usize = 3000;
const LOOKUPS_AT_ONCE: usize = 8;
const DOWNLOADS_AT_ONCE: usize = 4;
/// Spark brings these itself: `spark-core_2.12` and so on.
const SPARKS_OWN: &str = "org.apache.spark:spark-{catalyst,core,graphx,kvstore,launcher,mllib,mllib-local,\
                          network-common,network-shuffle,repl,sketch,sql,streaming,tags,unsafe}_*";

impl Cluster {
    /// The jars of the job's packages, in the tenant's cache under the names that Spark gives them.
    pub(super) async fn packages(
        &self,
        job: &Job,
        who: &Submitter,
    ) -> Result<Vec<Stored>, StartError> {
        let Some(setting) =
            job.settings.get(PACKAGES).filter(|_| job.settings.text(PACKAGES).is_some())
        else {
            return Ok(Vec::new());
        };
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
        let (chosen, homes) =
            choose(&packages, &exclusions(&job.settings)?, &repositories, &setting.origin).await?;

        let mut downloads = Vec::new();
        for module in &chosen {
            for classifier in &module.classifiers {
                downloads.push(self.jar(
                    who,
                    &repositories,
                    module,
                    homes.get(&module.coordinate),
                    classifier,
                    &setting.origin,
                ));
            }
        }
        let jars: Vec<Option<Stored>> =
            stream::iter(downloads).buffered(DOWNLOADS_AT_ONCE).try_collect().await?;
        Ok(jars.into_iter().flatten().collect())
    }

    /// The cluster's, then the job's, as Spark searches its own first.
    fn repository_roots(&self, settings: &Settings, origin: &str) -> Result<Vec<Url>, StartError> {
        let mut roots = self.remote.sources.maven_repositories.clone();
        if let Some(setting) = settings.get("spark.jars.repositories") {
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
            let problem = "there is no repository to search; set spec.deps.repositories, or the cluster's spec.sources.mavenRepositories";
            return Err(Cause::about(Reason::PackageNotResolved, origin, problem).into());
        }
        Ok(roots)
    }

    /// `None` for a module that has no jar and need not have one.
    async fn jar(
        &self,
        who: &Submitter,
        repositories: &Repositories<'_>,
        module: &Chosen,
        home: Option<&Home>,
        classifier: &str,
        origin: &str,
    ) -> Result<Option<Stored>, StartError> {
        if home.is_some_and(|home| home.packaging == pom::RELOCATED) {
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
        let mut homes = Vec::from_iter(home.cloned());
        for root in repositories.roots.iter().filter(|_| home.is_none()) {
            homes.push(
                repositories
                    .home(root, &module.coordinate)
                    .await
                    .map_err(|error| error.about(&label))?,
            );
        }
        for home in &homes {
            let url = home.file(&ending);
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
        match home {
            Some(home) if classifier.is_empty() && !is_jar(&home.packaging) => Ok(None),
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

fn exclusions(settings: &Settings) -> Result<Vec<Pattern>, Cause> {
    let mut patterns: Vec<Pattern> =
        ["*:scala-library", SPARKS_OWN].into_iter().flat_map(Pattern::new).collect();
    if let Some(setting) = settings.get("spark.jars.excludes") {
        for text in split_list(&setting.value) {
            let pattern = Pattern::new(text).ok().filter(|_| text.split(':').count() == 2);
            patterns.push(
                pattern.ok_or_else(|| setting.invalid(format!("{text}: write group:artifact")))?,
            );
        }
    }
    Ok(patterns)
}

/// Looks up what the choice needs, level by level, until it needs nothing more.
async fn choose(
    packages: &[Coordinate],
    excluded: &[Pattern],
    repositories: &Repositories<'_>,
    origin: &str,
) -> Result<(Vec<Chosen>, HashMap<Coordinate, Home>), StartError> {
    let (mut known, mut homes) = (Known::default(), HashMap::new());
    loop {
        let needs = match graph::choose(packages, excluded, &known) {
            Outcome::Chosen(chosen) => return Ok((chosen, homes)),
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

        let (mut descriptors, mut versions) = (Vec::new(), Vec::new());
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
                Ok(Some((descriptor, home))) => {
                    homes.insert(coordinate.clone(), home);
                    Ok(descriptor)
                }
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
