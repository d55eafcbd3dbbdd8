//! Every file in `config/samples`. Those for Pi and the schedule are run by the tests of their topics.

use crate::support::*;

const RUN_BY_TESTS: [&str; 8] = [
    "client-mode",
    "dynamic-allocation",
    "pyspark-pi",
    "python-from-git",
    "scheduled",
    "sparkpi-kerberos",
    "sparkpi",
    "sql",
];

pub fn apply_sample(name: &str) -> Job {
    assert!(RUN_BY_TESTS.contains(&name));
    sandbox().kubectl(&["apply", "-f", &format!("config/samples/{name}.yaml")]).unwrap();
    Job { namespace: "default", name: name.to_owned() }
}

#[test]
fn no_sample_is_without_a_test() {
    let entries = std::fs::read_dir(sandbox::checkout().join("config/samples")).unwrap();
    let mut files: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    files.sort();
    assert_eq!(files, RUN_BY_TESTS.map(|name| format!("{name}.yaml")));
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
