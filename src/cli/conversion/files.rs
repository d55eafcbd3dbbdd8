//! The files that a command line names: its main file, and the entries of `--jars` and the like.

use anyhow::Result;

use crate::cli::parse::flags::Submission;
use crate::spark::files::{LISTS, split_list};

pub fn is_local(entry: &str) -> bool {
    entry
        .split_once(':')
        .filter(|(scheme, _)| !scheme.contains('/'))
        .is_none_or(|(scheme, _)| scheme == "file")
}

pub fn is_list_of_files(key: &str) -> bool {
    LISTS.iter().any(|(_, yarn_key, submit_key)| key == *yarn_key || key == *submit_key)
}

impl Submission {
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let lists = self.settings.iter().filter(|(key, _)| is_list_of_files(key));
        [self.main_file.as_str()].into_iter().chain(lists.flat_map(|(_, list)| split_list(list)))
    }

    /// `change` gets each entry without its alias, and returns what stands for it.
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
