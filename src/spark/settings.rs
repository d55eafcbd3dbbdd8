//! A job's Spark settings, each with the place where the user wrote it.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use super::units::{self, MIB};
use super::{Cause, properties};

/// Settings that refer to each other could otherwise grow a value without end.
const MAX_EXPANDED_BYTES: usize = 1 << 20;
const MAX_REFERENCES: usize = 32;

/// Old keys that Spark still reads, with their present names.
const RENAMED: [(&str, &str); 6] = [
    ("spark.yarn.driver.memoryOverhead", "spark.driver.memoryOverhead"),
    ("spark.yarn.executor.memoryOverhead", "spark.executor.memoryOverhead"),
    ("spark.unsafe.offHeap", "spark.memory.offHeap.enabled"),
    ("spark.yarn.jar", "spark.yarn.jars"),
    ("spark.yarn.keytab", "spark.kerberos.keytab"),
    ("spark.yarn.principal", "spark.kerberos.principal"),
];

/// The sizes that decide a container's, with the unit of a bare number.
const SIZES: [(&str, u64); 11] = [
    ("spark.yarn.am.memory", MIB),
    ("spark.yarn.am.memoryOverhead", MIB),
    ("spark.yarn.am.minMemoryOverhead", MIB),
    ("spark.driver.minMemoryOverhead", MIB),
    ("spark.executor.minMemoryOverhead", MIB),
    ("spark.driver.memory", MIB),
    ("spark.driver.memoryOverhead", MIB),
    ("spark.executor.memory", MIB),
    ("spark.executor.memoryOverhead", MIB),
    ("spark.executor.pyspark.memory", MIB),
    ("spark.memory.offHeap.size", 1),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub value: String,
    /// Such as `spec.driver.memory`; every message about the value names it.
    pub origin: String,
    pub provenance: Provenance,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    Job,
    /// From one of the job's Secrets.
    Secret,
    Cluster,
}

impl Setting {
    pub fn new(value: impl Into<String>, origin: impl Into<String>) -> Self {
        Self { value: value.into(), origin: origin.into(), provenance: Provenance::Job }
    }

    pub fn invalid(&self, problem: impl Display) -> Cause {
        Cause::invalid(&self.origin, problem)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Settings(BTreeMap<String, Setting>);

impl Settings {
    /// Reads a `spark-defaults.conf`. Like spark-submit, it drops keys that are not Spark's, and
    /// its choice of master and mode gives way to the command line's.
    pub fn from_defaults_file(
        file: &str,
        origin: &str,
        provenance: Provenance,
    ) -> Result<Self, Cause> {
        let mut settings = Self::default();
        for (key, value) in
            properties::parse(file).map_err(|problem| Cause::invalid(origin, problem))?
        {
            if key.starts_with("spark.")
                && key != "spark.master"
                && key != "spark.submit.deployMode"
            {
                settings.add(
                    &key,
                    Setting { value, origin: format!("{key} in {origin}"), provenance },
                )?;
            }
        }
        Ok(settings)
    }

    /// Adds a setting under its present name. It may be given twice only with one meaning.
    pub fn add(&mut self, key: &str, setting: Setting) -> Result<(), Cause> {
        let key = present_key(key);
        let setting = in_sparks_spelling(key, setting)?;
        match self.0.get(key) {
            None => drop(self.0.insert(key.to_owned(), setting)),
            // A secret has no twin: whether it equals a plain value must not show either.
            Some(earlier)
                if earlier.provenance == setting.provenance
                    && mean_the_same(key, &earlier.value, &setting.value) => {}
            // The values stay out of the message, because a variable may hold a password.
            Some(earlier) => {
                let problem = format!("contradicts {}; remove one of the two", earlier.origin);
                return Err(setting.invalid(problem));
            }
        }
        Ok(())
    }

    /// Lays `higher` over these, and returns the keys of the job's that it changed.
    pub fn overlay(&mut self, higher: Self) -> Vec<String> {
        let mut changed = Vec::new();
        for (key, setting) in higher.0 {
            let is_changed = |lower: &Setting| {
                lower.provenance != Provenance::Cluster
                    && !mean_the_same(&key, &lower.value, &setting.value)
            };
            if self.get(&key).is_some_and(is_changed) {
                changed.push(key.clone());
            }
            self.0.insert(key, setting);
        }
        changed
    }

    pub fn remove(&mut self, key: &str) {
        self.0.remove(key);
    }

    /// The value with each `${spark.…}` replaced, as spark-submit reads options and paths. A
    /// reference to a secret stays, like one to a setting that does not exist.
    pub fn expanded(&self, key: &str) -> Option<String> {
        let mut value = self.text(key)?.to_owned();
        for (other, setting) in
            self.iter().filter(|(_, setting)| setting.provenance != Provenance::Secret)
        {
            if other != key && value.len() < MAX_EXPANDED_BYTES && value.contains("${spark.") {
                value = value.replacen(&format!("${{{other}}}"), &setting.value, MAX_REFERENCES);
            }
        }
        Some(value)
    }

    /// Sets `key` unless the job has.
    pub fn default_to(&mut self, key: &str, setting: Setting) {
        if self.text(key).is_none() {
            self.0.insert(key.to_owned(), setting);
        }
    }

    pub fn get(&self, key: &str) -> Option<&Setting> {
        self.0.get(key)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Setting)> {
        self.0.iter().map(|(key, setting)| (key.as_str(), setting))
    }

    /// The settings whose key starts with `prefix`, by the rest of their key.
    pub fn below<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, &'a Setting)> {
        self.iter().filter_map(move |(key, setting)| Some((key.strip_prefix(prefix)?, setting)))
    }

    /// The trimmed value, unless that is empty.
    pub fn text(&self, key: &str) -> Option<&str> {
        Some(self.get(key)?.value.trim()).filter(|value| !value.is_empty())
    }

    /// The entries of a comma-separated value.
    pub fn list(&self, key: &str) -> impl Iterator<Item = &str> {
        let entries = self.text(key).unwrap_or_default().split(',');
        entries.map(str::trim).filter(|entry| !entry.is_empty())
    }

    /// Reads a value with `parse`; `expected` completes "must be …".
    pub fn read<T>(
        &self,
        key: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Cause> {
        let Some(setting) = self.get(key) else {
            return Ok(None);
        };
        match parse(setting.value.trim()) {
            Some(value) => Ok(Some(value)),
            None => Err(setting.invalid(format!("must be {expected}"))),
        }
    }

    pub fn at_least<T>(&self, key: &str, minimum: T) -> Result<Option<T>, Cause>
    where
        T: FromStr + PartialOrd + Display,
    {
        let expected = format!("a whole number, {minimum} or more");
        self.read(key, &expected, |text| text.parse().ok().filter(|number| *number >= minimum))
    }

    /// False when unset.
    pub fn flag(&self, key: &str) -> Result<bool, Cause> {
        let flag = self.read(key, "true or false", |text| text.to_lowercase().parse().ok())?;
        Ok(flag.unwrap_or(false))
    }

    /// One of the sizes that [`Settings::add`] has checked.
    pub fn mebibytes(&self, key: &str) -> Option<u64> {
        Some(bytes(key, &self.get(key)?.value)? / MIB)
    }
}

pub fn present_key(key: &str) -> &str {
    RENAMED.iter().find(|(old, _)| *old == key).map_or(key, |(_, new)| new)
}

fn bare_unit(key: &str) -> Option<u64> {
    SIZES.iter().find(|(size, _)| *size == key).map(|(_, unit)| *unit)
}

fn bytes(key: &str, value: &str) -> Option<u64> {
    units::parse_size(value, bare_unit(key)?)
}

fn in_sparks_spelling(key: &str, setting: Setting) -> Result<Setting, Cause> {
    if bare_unit(key).is_none() {
        return Ok(setting);
    }
    match bytes(key, &setting.value) {
        None => Err(setting.invalid("must be a size such as 512m, 4g or 4Gi")),
        Some(_) if units::spark_reads_size(&setting.value) => Ok(setting),
        Some(bytes) => Ok(Setting { value: format!("{}m", bytes.div_ceil(MIB)), ..setting }),
    }
}

fn mean_the_same(key: &str, left: &str, right: &str) -> bool {
    let same_by =
        |read: &dyn Fn(&str) -> Option<u64>| read(left).is_some() && read(left) == read(right);
    left == right
        || same_by(&|value| bytes(key, value))
        || (key.ends_with("ValidityInterval") && same_by(&units::parse_duration_ms))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_given_twice_must_agree_whatever_its_spelling() {
        let mut settings = Settings::default();
        let key = "spark.driver.memoryOverhead";
        settings.add(key, Setting::new("1Gi", "field")).unwrap();
        settings.add(key, Setting::new("1024", "conf")).unwrap();

        let old_key = settings.add("spark.yarn.driver.memoryOverhead", Setting::new("2g", "old"));
        assert_eq!(old_key.unwrap_err().message, "old: contradicts field; remove one of the two");
    }

    #[test]
    fn only_sizes_that_spark_cannot_read_are_rewritten() {
        let mut settings = Settings::default();
        settings.add("spark.driver.memory", Setting::new("1.5g", "")).unwrap();
        settings.add("spark.executor.memory", Setting::new("4G", "")).unwrap();
        assert_eq!(settings.text("spark.driver.memory"), Some("1536m"));
        assert_eq!(settings.text("spark.executor.memory"), Some("4G"));
    }
}
