//! The layers of `src/`, as docs/architecture.md lists them.

use std::path::{Path, PathBuf};

use regex::Regex;

const LAYERS: [&str; 9] =
    ["cli", "operator", "controller", "api", "library", "submit", "spark", "hadoop", "metrics"];
const FIRST_WITHOUT_KUBERNETES: &str = "library";

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(Some(path.with_extension("rs")).filter(|file| file.exists())),
    }
}

#[test]
fn imports_point_down_and_the_lower_layers_know_no_kubernetes() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rank = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    let from_root = Regex::new(r"\bcrate::(\{[^;]*|\w+)").unwrap();
    let (word, kubernetes) = (
        Regex::new(r"(?:^|[{,]\s*)(\w+)").unwrap(),
        Regex::new(r"\b(kube|k8s_openapi)::").unwrap(),
    );
    for layer in LAYERS {
        let files = sources(&root.join(layer));
        assert!(!files.is_empty(), "src/{layer} has gone");
        for file in files {
            let text = std::fs::read_to_string(&file).unwrap();
            for import in from_root.captures_iter(&text) {
                let mut named = word.captures_iter(&import[1]).filter_map(|name| rank(&name[1]));
                assert!(
                    named.all(|other| Some(other) >= rank(layer)),
                    "{file:?} imports {}",
                    &import[0]
                );
            }
            let may_know = rank(layer) < rank(FIRST_WITHOUT_KUBERNETES);
            assert!(may_know || !kubernetes.is_match(&text), "{file:?} knows Kubernetes");
        }
    }
}
