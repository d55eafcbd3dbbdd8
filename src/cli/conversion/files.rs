//! The files that a command line names: its main file, and the entries of `--jars` and the like.

use anyhow::Result;

use crate::cli::parse::flags::CommandLine;
use crate::spark::files::{LISTS, split_list};

/// Whether an entry names a file on this machine, which is so if its scheme is `file:` or missing.
pub fn is_local(entry: &str) -> bool {
    match entry.split_once(':') {
        // A colon after a slash is part of the path.
        Some((scheme, _)) if !scheme.contains('/') => scheme == "file",
        _ => true,
    }
}

/// Whether a setting, such as `spark.jars`, holds a comma-separated list of files.
pub fn is_list_of_files(key: &str) -> bool {
    LISTS.iter().any(|(_, yarn_key, submit_key)| key == *yarn_key || key == *submit_key)
}

impl CommandLine {
    /// The main file, and every entry of the lists of files.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let lists = self.settings.iter().filter(|(key, _)| is_list_of_files(key));
        [self.main_file.as_str()].into_iter().chain(lists.flat_map(|(_, list)| split_list(list)))
    }

    /// Replaces each file by the entries that `change` returns for it. `change` does not see the
    /// `#alias` of an entry in a list, which is added to each replacement.
    pub fn replace_files(
        &mut self,
        mut change: impl FnMut(&str) -> Result<Vec<String>>,
    ) -> Result<()> {
        self.main_file = change(&self.main_file)?.join(",");
        for (_, list) in self.settings.iter_mut().filter(|(key, _)| is_list_of_files(key)) {
            let mut entries = Vec::new();
            for entry in split_list(list) {
                let (uri, alias) = entry.split_at(entry.find('#').unwrap_or(entry.len()));
                entries.extend(change(uri)?.into_iter().map(|changed| changed + alias));
            }
            *list = entries.join(",");
        }
        Ok(())
    }
}
