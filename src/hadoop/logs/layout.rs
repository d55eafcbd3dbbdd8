//! Where on HDFS the NodeManagers put an application's logs.

use crate::hadoop::conf::site::Site;
use crate::hadoop::yarn::ApplicationId;

const BUCKETS: u32 = 10_000;

pub struct Layout {
    /// A root and a suffix for each format, the one being written first.
    places: Vec<(String, String)>,
    /// The root and suffix that TFile logs had before formats got their own.
    oldest: (String, String),
}

impl Layout {
    pub fn of(site: &Site) -> Self {
        let root = site.get("yarn.nodemanager.remote-app-log-dir").unwrap_or("/tmp/logs".into());
        let suffix =
            site.get("yarn.nodemanager.remote-app-log-dir-suffix").unwrap_or("logs".into());

        // The usual names follow the configured ones, because a client's copy of the
        // configuration often lacks what only the NodeManagers need.
        let mut formats = site.list("yarn.log-aggregation.file-formats");
        formats.extend(["TFile", "IndexedFormat", "IFile"].map(String::from));
        let mut places = Vec::new();
        for format in formats {
            let own = |name: &str| site.get(&format!("yarn.log-aggregation.{format}.{name}"));
            let own_suffix = own("remote-app-log-dir-suffix")
                .unwrap_or_else(|| format!("{suffix}-{}", format.to_lowercase()));
            let place = (own("remote-app-log-dir").unwrap_or_else(|| root.clone()), own_suffix);
            if !places.contains(&place) {
                places.push(place);
            }
        }
        Self { places, oldest: (root, suffix) }
    }

    /// The path or URI below which the NodeManagers write.
    pub fn root(&self) -> &str {
        &self.places.first().unwrap_or(&self.oldest).0
    }

    /// The paths or URIs of the directories that may hold the logs, the likeliest first.
    pub fn directories(&self, user: &str, id: ApplicationId) -> Vec<String> {
        let bucket = id.sequence % BUCKETS;
        let bucketed = self
            .places
            .iter()
            .map(|(root, suffix)| format!("{root}/{user}/bucket-{suffix}/{bucket:04}/{id}"));
        let before_hadoop_3_3 = self.places.iter().chain([&self.oldest]);
        bucketed
            .chain(before_hadoop_3_3.map(|(root, suffix)| format!("{root}/{user}/{suffix}/{id}")))
            .collect()
    }
}

/// How a file's name relates to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeFile {
    /// All of the node's logs, written once.
    Whole,
    /// One of several uploads, with its time.
    Rolled(u64),
}

/// `None` for another node's file, and for one that is still being written.
pub fn node_file(node_id: &str, file_name: &str) -> Option<NodeFile> {
    match file_name.strip_prefix(&node_id.replace(':', "_"))? {
        "" => Some(NodeFile::Whole),
        rest => rest.strip_prefix('_')?.parse().ok().map(NodeFile::Rolled),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn directories(properties: &[(&str, &str)]) -> Vec<String> {
        Layout::of(&Site::of(properties)).directories("etl", "application_1_12345".parse().unwrap())
    }

    #[test]
    fn the_default_covers_each_generation_of_hadoop() {
        let found = directories(&[]);
        assert_eq!(found[0], "/tmp/logs/etl/bucket-logs-tfile/2345/application_1_12345");
        assert!(found.contains(&"/tmp/logs/etl/logs-ifile/application_1_12345".to_owned()));
        assert!(found.contains(&"/tmp/logs/etl/logs/application_1_12345".to_owned()));
    }

    #[test]
    fn a_format_may_have_its_own_root_and_suffix() {
        let found = directories(&[
            ("yarn.log-aggregation.file-formats", "Mine"),
            ("yarn.log-aggregation.Mine.remote-app-log-dir", "hdfs://ns/app-logs"),
            ("yarn.log-aggregation.Mine.remote-app-log-dir-suffix", "x"),
        ]);
        assert_eq!(found[0], "hdfs://ns/app-logs/etl/bucket-x/2345/application_1_12345");
    }

    #[test]
    fn only_a_nodes_finished_files_count() {
        assert_eq!(node_file("n:80", "n_80"), Some(NodeFile::Whole));
        assert_eq!(node_file("n:80", "n_80_17"), Some(NodeFile::Rolled(17)));
        for name in ["n_8041", "n_80.tmp", "n_80_17.tmp", "n_80_17-checksum", "m_80"] {
            assert_eq!(node_file("n:80", name), None, "{name}");
        }
    }
}
