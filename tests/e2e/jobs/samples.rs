//! The files in `config/samples`. Those that are not run here are run by the tests of their topics.

use std::path::Path;

use crate::support::*;

pub fn apply_sample(name: &str) -> Job {
    sandbox().kubectl(&["apply", "-f", &format!("config/samples/{name}.yaml")]).unwrap();
    Job { namespace: "default", name: name.to_owned() }
}

/// The text of all Rust files in and below `folder`.
fn rust_sources(folder: &Path) -> String {
    let mut sources = String::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            sources += &rust_sources(&path);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources += &std::fs::read_to_string(path).unwrap();
        }
    }
    sources
}

#[test]
fn every_sample_is_named_in_the_code_of_a_test() {
    let tests = rust_sources(&sandbox::checkout().join("tests/e2e"));
    for entry in std::fs::read_dir(sandbox::checkout().join("config/samples")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().display();
        let is_applied = tests.contains(&format!(r#"apply_sample("{name}")"#));
        let is_read = tests.contains(&format!(r#""config/samples/{name}.yaml""#));
        assert!(is_applied || is_read, "no test uses config/samples/{name}.yaml");
    }
}

#[test]
fn python_from_a_config_map() {
    let _sandbox = shared();
    assert_eq!(
        apply_sample("python-from-git").completes()["logs"]["driver"]["stdout"],
        "Average length: 4.0\n"
    );
}

#[test]
fn sql_from_a_config_map() {
    let _sandbox = shared();
    let status = apply_sample("sql").completes();
    assert_eq!(
        status["logs"]["driver"]["stdout"],
        "2026-12-19\tCHF\t42\n2026-12-19\tEUR; cash\t7\n"
    );
}

#[test]
fn dynamic_allocation_with_the_jars_own_main_class() {
    let _sandbox = shared();
    let status = apply_sample("dynamic-allocation").completes();
    assert_mentions(&status["logs"]["driver"]["stdout"], &["Pi is roughly 3.1"]);
    assert!(
        yarn_log(&status, "stderr")
            .contains("Requesting 1 new executor because tasks are backlogged")
    );
}
