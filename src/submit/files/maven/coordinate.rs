//! The names of Maven modules: `group:artifact`, and `group:artifact:version`.

use std::fmt;
use std::str::FromStr;

use super::version;

/// A library, whatever its version.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Module {
    pub group: String,
    pub artifact: String,
}

/// A module with a version.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Coordinate {
    pub module: Module,
    pub version: String,
}

impl Module {
    /// Whether this module, read as an exclusion in which `*` is a wildcard, matches `other`.
    pub fn covers(&self, other: &Self) -> bool {
        (self.group == "*" || self.group == other.group)
            && (self.artifact == "*" || self.artifact == other.artifact)
    }

    pub fn is_well_formed(&self) -> bool {
        is_name(&self.group) && is_name(&self.artifact)
    }
}

impl Coordinate {
    /// Whether all parts are safe in a URL and in a file's name. They come from untrusted POMs.
    pub fn is_well_formed(&self) -> bool {
        self.module.is_well_formed() && is_name(&self.version)
    }
}

/// Whether `text` is safe as one segment of a URL's path, and in a file's name.
pub fn is_name(text: &str) -> bool {
    !text.is_empty()
        && !text.starts_with('.')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "._-+~".contains(c))
}

/// Whether a POM's packaging, or a dependency's type, stands for a jar.
pub fn is_jar(packaging: &str) -> bool {
    ["", "jar", "bundle", "ejb", "eclipse-plugin", "hk2-jar", "maven-plugin", "orbit", "scala-jar"]
        .contains(&packaging)
}

impl fmt::Display for Module {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.group, self.artifact)
    }
}

impl fmt::Display for Coordinate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.module, self.version)
    }
}

impl FromStr for Coordinate {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "write group:artifact:version";
        let [group, artifact, version] =
            text.split([':', '/']).map(str::trim).collect::<Vec<&str>>()[..]
        else {
            return Err(FORM);
        };
        let module = Module { group: group.into(), artifact: artifact.into() };
        let is_valid =
            module.is_well_formed() && (is_name(version) || version::is_dynamic(version));
        if !is_valid {
            return Err(FORM);
        }
        Ok(Self { module, version: version.into() })
    }
}
