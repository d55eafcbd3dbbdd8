//! Chooses the modules and versions for a list of packages, by Ivy's rules. It does no I/O.
//!
//! If a module is asked for in two versions, the higher one wins, wherever the two stand in the
//! graph. But a module's direct dependency overrules any version that is asked for further below
//! that module, and so does its `dependencyManagement`.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::coordinate::{Coordinate, Module, is_jar};
use super::pom::Dependency;
use super::version;
use crate::hadoop::hdfs::glob::Pattern;

/// How often the graph is walked at most. Choosing a version can evict the module that asked for
/// it, so the walk is repeated until the choice is stable.
const MAX_ROUNDS: usize = 20;
const MAX_DEPTH: usize = 64;

/// What a module's POM says.
#[derive(Clone, Debug, Default)]
pub struct Descriptor {
    /// The dependencies that are needed at run time.
    pub dependencies: Vec<Dependency>,
    /// The versions that its `dependencyManagement` sets.
    pub managed_versions: HashMap<Module, String>,
}

/// The POMs and version lists that have been fetched so far. A POM's error counts only if its
/// module ends up being needed.
#[derive(Default)]
pub struct Known {
    pub descriptors: HashMap<Coordinate, Result<Descriptor, String>>,
    pub versions: HashMap<Module, Vec<String>>,
}

/// Something that must be fetched before the choice can be made: a POM, or a module's list of
/// versions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Need {
    Descriptor(Coordinate),
    Versions(Module),
}

/// A module that the job gets.
#[derive(Debug)]
pub struct Chosen {
    pub coordinate: Coordinate,
    /// The classifiers of the jars to fetch. The empty classifier stands for the main jar.
    pub classifiers: BTreeSet<String>,
    /// The path of dependencies from the job's package down to this module, for messages.
    pub chain: String,
}

#[derive(Debug)]
pub enum Outcome {
    /// The caller must add these to [`Known`], and call [`choose`] again.
    Needs(Vec<Need>),
    Chosen(Vec<Chosen>),
    Failed {
        chain: String,
        problem: String,
    },
}

/// The version of each module that wins in some part of the graph.
type Votes = HashMap<Module, String>;

/// Chooses the modules that `packages` need, or says what must be fetched first. `excluded` holds
/// patterns of `group:artifact` to leave out.
pub fn choose(packages: &[Coordinate], excluded: &[Pattern], known: &Known) -> Outcome {
    let roots = packages.iter().map(|package| Dependency {
        module: package.module.clone(),
        version: package.version.clone(),
        ..Dependency::default()
    });
    let roots: Vec<Dependency> = roots.collect();
    let mut selected = Votes::new();
    for round in 1.. {
        let mut walk = Walk {
            known,
            excluded,
            selected: &selected,
            roots: &roots,
            path: Vec::new(),
            visits: HashMap::new(),
            chosen: Vec::new(),
            needs: HashSet::new(),
            failure: None,
        };
        let (direct, mut votes) = walk.dependencies(&roots, &[]);
        // Unlike a module's direct dependencies, the job's packages overrule nothing below them.
        vote_all(&mut votes, &direct);
        if !walk.needs.is_empty() {
            return Outcome::Needs(walk.needs.into_iter().collect());
        }
        let is_stable = walk.chosen.iter().all(|chosen| {
            votes
                .get(&chosen.coordinate.module)
                .is_none_or(|version| *version == chosen.coordinate.version)
        });
        if is_stable || round == MAX_ROUNDS {
            return walk.failure.unwrap_or(Outcome::Chosen(walk.chosen));
        }
        selected = votes;
    }
    Outcome::Chosen(Vec::new())
}

/// One depth-first walk of the dependency graph.
struct Walk<'a> {
    known: &'a Known,
    excluded: &'a [Pattern],
    /// The versions that won in the previous walk. This walk follows them.
    selected: &'a Votes,
    /// The job's packages.
    roots: &'a [Dependency],
    /// The modules from a package down to the one whose dependencies are being walked.
    path: Vec<Level<'a>>,
    visits: HashMap<Module, Visit>,
    chosen: Vec<Chosen>,
    needs: HashSet<Need>,
    /// The first failure of this walk.
    failure: Option<Outcome>,
}

/// A module whose dependencies are being walked.
struct Level<'a> {
    coordinate: Coordinate,
    descriptor: &'a Descriptor,
    exclusions: Vec<Module>,
}

/// What the walk remembers of a module that it has visited.
struct Visit {
    /// The module's index in `chosen`.
    index: usize,
    /// The first two modules of the path by which it was reached: a package and that package's
    /// direct dependency.
    branch: Vec<Module>,
    exclusions: Vec<Module>,
    /// The versions that won below the module.
    votes: Votes,
}

impl Walk<'_> {
    /// Walks a list of dependencies. Returns the versions that the list asks for directly, and the
    /// versions that won further down.
    fn dependencies(
        &mut self,
        dependencies: &[Dependency],
        exclusions: &[Module],
    ) -> (Votes, Votes) {
        let mut direct = Votes::new();
        let mut below = Votes::new();
        for dependency in dependencies {
            let module = &dependency.module;
            let is_excluded = exclusions.iter().any(|exclusion| exclusion.covers(module))
                || self.excluded.iter().any(|pattern| pattern.matches(&module.to_string()));
            let is_cycle = self.path.iter().any(|above| above.coordinate.module == *module);
            if is_excluded || is_cycle {
                continue;
            }
            let Some(version) = self.version_of(dependency) else { continue };
            vote(&mut direct, module, &version);
            let version = self.selected.get(module).cloned().unwrap_or(version);
            let votes = self.visit(Coordinate { module: module.clone(), version }, dependency);
            vote_all(&mut below, &votes);
        }
        (direct, below)
    }

    /// Returns the exact version that a dependency asks for, after applying `dependencyManagement`
    /// and resolving a dynamic version. If it cannot, it records a need or a failure.
    fn version_of(&mut self, dependency: &Dependency) -> Option<String> {
        let module = &dependency.module;
        // Skip the module that declares the dependency: its `dependencyManagement` was applied when
        // its POM was read.
        let dependers = self.path.split_last().map_or(&[][..], |(_, above)| above);
        let managed =
            dependers.iter().find_map(|above| above.descriptor.managed_versions.get(module));
        let wanted = managed.unwrap_or(&dependency.version);
        if !version::is_dynamic(wanted) {
            return Some(wanted.clone());
        }
        let Some(available) = self.known.versions.get(module) else {
            self.needs.insert(Need::Versions(module.clone()));
            return None;
        };
        let picked = version::pick(wanted, available).map(str::to_owned);
        if picked.is_none() {
            self.fail(&format!("{module}:{wanted}"), "no repository lists a version that fits");
        }
        picked
    }

    /// Adds a module to the choice and walks its dependencies, unless an earlier visit has settled
    /// them. Returns the versions that won below it.
    fn visit(&mut self, coordinate: Coordinate, asked_by: &Dependency) -> Votes {
        let module = coordinate.module.clone();
        let earlier = self.visits.get(&module);
        let index = earlier.map_or(self.chosen.len(), |visit| visit.index);
        if earlier.is_none() {
            self.chosen.push(Chosen {
                chain: self.chain(&coordinate.to_string()),
                coordinate,
                classifiers: BTreeSet::new(),
            });
        }
        if let Some(classifier) = jar_classifier(asked_by) {
            self.chosen[index].classifiers.insert(classifier);
        }
        let above = self.path.iter().map(|level| &level.coordinate.module);
        let branch: Vec<Module> = above.chain([&module]).take(2).cloned().collect();
        let mut exclusions = self.exclusions_below(&module);
        if let Some(earlier) = earlier {
            // Ivy walks each branch twice. So another path within the same branch can lift an
            // exclusion, while a path in a later branch cannot.
            let is_kept = |exclusion: &Module| exclusions.contains(exclusion);
            if earlier.branch != branch || earlier.exclusions.iter().all(is_kept) {
                return earlier.votes.clone();
            }
            exclusions.retain(|exclusion| earlier.exclusions.contains(exclusion));
        }

        let votes = self.descend(self.chosen[index].coordinate.clone(), &exclusions);
        self.visits.insert(module, Visit { index, branch, exclusions, votes: votes.clone() });
        votes
    }

    /// Returns the exclusions that apply below `module`. An exclusion applies only if every
    /// declaration of the module, on the current path and among the packages, has it.
    fn exclusions_below(&self, module: &Module) -> Vec<Module> {
        let levels = self
            .path
            .iter()
            .map(|above| (&above.descriptor.dependencies[..], &above.exclusions[..]));
        let mut declarations: Vec<Vec<Module>> = Vec::new();
        for (dependencies, inherited) in levels.chain([(self.roots, &[][..])]) {
            let naming = dependencies.iter().filter(|dependency| dependency.module == *module);
            declarations
                .extend(naming.map(|dependency| [inherited, &dependency.exclusions].concat()));
        }
        let is_agreed = |exclusion: &&Module| {
            declarations.iter().all(|declared| declared.iter().any(|own| own.covers(exclusion)))
        };
        let agreed: HashSet<&Module> = declarations.iter().flatten().filter(is_agreed).collect();
        agreed.into_iter().cloned().collect()
    }

    /// Walks a module's dependencies, and returns the versions that won. If its POM is not known or
    /// is broken, it records a need or a failure.
    fn descend(&mut self, coordinate: Coordinate, exclusions: &[Module]) -> Votes {
        match self.known.descriptors.get(&coordinate) {
            None => {
                self.needs.insert(Need::Descriptor(coordinate));
            }
            Some(Err(problem)) => self.fail(&coordinate.to_string(), problem),
            Some(Ok(_)) if self.path.len() >= MAX_DEPTH => {
                self.fail(&coordinate.to_string(), "the chain is too long")
            }
            Some(Ok(descriptor)) => {
                self.path.push(Level { coordinate, descriptor, exclusions: exclusions.to_vec() });
                let (direct, mut votes) = self.dependencies(&descriptor.dependencies, exclusions);
                self.path.pop();
                // The module's direct dependencies overrule the versions below them.
                votes.extend(direct);
                return votes;
            }
        }
        Votes::new()
    }

    fn fail(&mut self, last: &str, problem: &str) {
        let failure = Outcome::Failed { chain: self.chain(last), problem: problem.to_owned() };
        self.failure.get_or_insert(failure);
    }

    fn chain(&self, last: &str) -> String {
        self.path.iter().map(|above| format!("{} → ", above.coordinate)).collect::<String>() + last
    }
}

/// Returns the classifier of the jar that a dependency asks for. Returns `None` if it asks for
/// something other than a jar, which Spark leaves out.
fn jar_classifier(dependency: &Dependency) -> Option<String> {
    match dependency.kind.as_str() {
        "test-jar" => Some("tests".into()),
        kind if is_jar(kind) => Some(dependency.classifier.clone()),
        _ => None,
    }
}

/// Records `version` for the module, if it is higher than the one recorded so far.
fn vote(votes: &mut Votes, module: &Module, version: &str) {
    if votes.get(module).is_none_or(|best| version::compare(version, best).is_gt()) {
        votes.insert(module.clone(), version.to_owned());
    }
}

fn vote_all(votes: &mut Votes, more: &Votes) {
    for (module, version) in more {
        vote(votes, module, version);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coordinate(text: &str) -> Coordinate {
        format!("g:{text}").parse().unwrap()
    }

    /// Each line is a module, then its dependencies. `x:1!y` excludes y, and `=x:1` manages x.
    fn resolve(packages: &[&str], modules: &[&str]) -> Result<Vec<String>, String> {
        let mut known = Known::default();
        known.versions.insert(coordinate("x:0").module, vec!["1".into(), "2".into(), "3".into()]);
        for line in modules {
            let mut words = line.split(' ');
            let own = coordinate(words.next().unwrap());
            let mut descriptor = Descriptor::default();
            for word in words {
                let mut parts = word.trim_start_matches('=').split('!');
                let Coordinate { module, version } = coordinate(parts.next().unwrap());
                let exclusions =
                    parts.map(|name| Module { group: "*".into(), artifact: name.into() }).collect();
                if word.starts_with('=') {
                    descriptor.managed_versions.insert(module, version);
                } else {
                    let dependency =
                        Dependency { module, version, exclusions, ..Dependency::default() };
                    descriptor.dependencies.push(dependency);
                }
            }
            known.descriptors.insert(own, Ok(descriptor));
        }
        let packages: Vec<Coordinate> = packages.iter().map(|text| coordinate(text)).collect();
        loop {
            match choose(&packages, &[Pattern::new("*:banned").unwrap()], &known) {
                Outcome::Chosen(chosen) => {
                    return Ok(chosen
                        .iter()
                        .map(|chosen| chosen.coordinate.to_string().replace("g:", ""))
                        .collect());
                }
                Outcome::Failed { chain, .. } => return Err(chain),
                Outcome::Needs(needs) => {
                    let Need::Descriptor(missing) = &needs[0] else { panic!("{needs:?}") };
                    known.descriptors.insert(missing.clone(), Err("missing".into()));
                }
            }
        }
    }

    #[test]
    fn the_higher_version_wins_and_brings_its_own_dependencies() {
        let modules =
            ["a:1 x:1", "b:1 c:1", "c:1 x:2", "x:1 gone:1", "x:2 new:1 banned:1", "new:1"];
        assert_eq!(
            resolve(&["x:1", "a:1", "b:1"], &modules).unwrap(),
            ["x:2", "new:1", "a:1", "b:1", "c:1"]
        );
    }

    #[test]
    fn a_module_overrules_what_lies_below_it() {
        assert_eq!(
            resolve(&["a:1"], &["a:1 b:1 x:1", "b:1 x:2", "x:1", "x:2"]).unwrap(),
            ["a:1", "b:1", "x:1"]
        );
        assert_eq!(
            resolve(&["a:1"], &["a:1 b:1 =x:1", "b:1 x:2", "x:1"]).unwrap(),
            ["a:1", "b:1", "x:1"]
        );
    }

    #[test]
    fn the_first_branch_to_reach_a_module_decides_what_is_excluded_below_it() {
        let modules = ["a:1 c:1!x", "b:1 c:1", "c:1 x:[1,3) a:1", "x:2"];
        assert_eq!(resolve(&["a:1"], &modules).unwrap(), ["a:1", "c:1"]);
        assert_eq!(resolve(&["a:1", "b:1"], &modules).unwrap(), ["a:1", "c:1", "b:1"]);
        assert_eq!(resolve(&["a:1", "c:1"], &modules).unwrap(), ["a:1", "c:1", "x:2"]);
    }

    #[test]
    fn a_missing_module_is_shown_with_its_chain() {
        assert_eq!(
            resolve(&["a:1"], &["a:1 b:1", "b:1 c:1"]).unwrap_err(),
            "g:a:1 → g:b:1 → g:c:1"
        );
    }
}
