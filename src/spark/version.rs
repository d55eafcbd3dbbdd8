//! Spark's version numbers.

/// The major and minor version of Spark. Patch releases do not differ in how they are launched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32, pub u32);

impl Version {
    /// Reads the first two numbers of a version such as `3.5.10` or `3.3.2.3.3.7190.0-1`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split(['.', '-']).map(str::parse);
        Some(Self(numbers.next()?.ok()?, numbers.next()?.ok()?))
    }

    /// Whether this is version `major.minor` or a later one.
    pub fn since(self, major: u32, minor: u32) -> bool {
        self >= Self(major, minor)
    }
}
