//! Hadoop's file patterns: `*`, `?`, `[a-z]` and `{a,b}`, none of which crosses a slash.

use globset::{GlobBuilder, GlobMatcher};

use super::webhdfs::{FileStatus, HdfsFile};
use crate::hadoop::{HdfsPath, Identity, Result};

/// The characters that make a name a pattern.
pub const SPECIAL: [char; 4] = ['*', '?', '[', '{'];

pub struct Pattern(GlobMatcher);

impl Pattern {
    pub fn new(pattern: &str) -> std::result::Result<Self, String> {
        let glob = GlobBuilder::new(pattern).literal_separator(true).empty_alternates(true).build();
        glob.map(|glob| Self(glob.compile_matcher()))
            .map_err(|error| format!("not a valid pattern: {}", error.kind()))
    }

    pub fn matches(&self, name: &str) -> bool {
        self.0.is_match(name)
    }
}

/// A path with a pattern in some of its parts.
pub struct PathPattern {
    /// The directory that the parts before the first pattern name.
    start: HdfsFile,
    /// One pattern for each level below `start`.
    parts: Vec<Pattern>,
}

impl PathPattern {
    /// Reads the path of `file` as a pattern. Returns `None` if it has no special character.
    pub fn of(file: &HdfsFile) -> std::result::Result<Option<Self>, String> {
        let parts: Vec<&str> = file.path.parts().collect();
        let Some(first) = parts.iter().position(|part| part.contains(SPECIAL)) else {
            return Ok(None);
        };
        let patterns = parts[first..].iter().map(|part| Pattern::new(part));
        let start = file.at(HdfsPath::new(&parts[..first].join("/")));
        Ok(Some(Self { start, parts: patterns.collect::<std::result::Result<_, _>>()? }))
    }

    /// Lists the files that match, in the order of their names. Returns `None` if more than `limit`
    /// entries match at any one level.
    pub async fn expand(
        &self,
        user: &Identity,
        limit: usize,
    ) -> Result<Option<Vec<(HdfsFile, FileStatus)>>> {
        let mut directories = vec![self.start.clone()];
        let mut found = Vec::new();
        for (level, pattern) in self.parts.iter().enumerate() {
            let wants_files = level + 1 == self.parts.len();
            found = Vec::new();
            for directory in &directories {
                // Listing a file gives the file itself, without a name.
                let keep = |entry: &FileStatus| {
                    entry.is_file() == wants_files
                        && !entry.path_suffix.is_empty()
                        && pattern.matches(&entry.path_suffix)
                };
                let entries = directory.list_where(user, keep, limit + 1).await?;
                found.extend(
                    entries.into_iter().map(|entry| (directory.join(&entry.path_suffix), entry)),
                );
                if found.len() > limit {
                    return Ok(None);
                }
            }
            directories = found.iter().map(|(file, _)| file.clone()).collect();
        }
        Ok(Some(found))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands(r"{a,b[0-9]}-[^x]?\*.*", |text| {
            Pattern::new(text).is_ok_and(|pattern| pattern.matches("a-yz*.jar"))
        });
    }
}
