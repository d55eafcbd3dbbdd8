//! `convert`, `command` and `plan`, with no cluster in reach.

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::*;

const EXPECTED: &str = include_str!("inputs/expected.yaml");

pub fn offline(words: &[&str]) -> Command {
    plugin_for(Path::new("/nowhere"), words)
}

fn input(name: &str) -> String {
    std::fs::read_to_string(sandbox::checkout().join("tests/e2e/plugin/inputs").join(name)).unwrap()
}

#[test]
fn each_form_of_a_job_gives_the_same_manifest_however_it_was_saved() {
    let ways: [fn(String) -> Vec<u8>; 4] = [
        String::into_bytes,
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        |text| {
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.chars().map(|character| u8::try_from(character).unwrap()).collect(),
    ];
    let folder = tempfile::tempdir().unwrap();
    for save in ways {
        let is_guessed = save("é".into()).len() == 1;
        for name in ["nightly.properties", "nightly.sh", "livy.json", "kubeflow.yaml"] {
            std::fs::write(folder.path().join(name), save(input(name))).unwrap();
        }
        for name in ["nightly.sh", "livy.json", "kubeflow.yaml"] {
            let outcome = Outcome::of(
                offline(&["convert", "--var", "DAY=19", "-f"]).arg(folder.path().join(name)),
            );
            assert!(
                outcome.stderr.contains("create secret generic nightly")
                    && !outcome.stderr.contains("hunter2"),
                "{outcome:#?}"
            );
            assert_eq!(outcome.stderr.contains("read as Latin-1"), is_guessed);
            assert_eq!(outcome.ok(), EXPECTED, "{name}");
        }
    }
    let notes =
        Outcome::with_input(&mut offline(&["convert", "-f", "-"]), &input("kubeflow.yaml")).stderr;
    assert_mentions(
        &notes.into(),
        &[
            "spec.image has no meaning",
            "spec.driver.serviceAccount",
            "batch.size",
            "a ServiceAccount",
        ],
    );
}

#[test]
fn a_slip_in_a_file_is_named_with_its_place_and_its_fix() {
    let cases = [
        ("convert", input("nightly.sh"), ["line 8", "--var DAY=VALUE"]),
        (
            "convert",
            "\nspark-submit --executor-memroy 1g a.jar".into(),
            ["line 2", "--executor-memory"],
        ),
        (
            "convert",
            input("livy.json").replace("numExecutors", "numExecutor"),
            ["line 9", "did you mean numExecutors"],
        ),
        (
            "convert",
            input("kubeflow.yaml").replace("mainClass", "mainclass"),
            ["line 12", "did you mean mainClass"],
        ),
        ("convert", input("livy.json").replace(": 20", ": 2.5"), ["line 9", "whole number"]),
        ("plan", format!("```yaml\n{EXPECTED}```"), ["Markdown", "remove"]),
        ("plan", EXPECTED.replace("instances", "instanses"), ["line 23", "did you mean instances"]),
        (
            "plan",
            EXPECTED.replace("\"400\"", "400"),
            ["spark.sql.shuffle.partitions", "put it in quotes"],
        ),
        ("plan", EXPECTED.replace("5g", "“5g”"), ["line 21", "typographic"]),
        ("plan", EXPECTED.replace("5g", "lots"), ["spec.driver.memory", "must be a size"]),
        ("plan", input("kubeflow.yaml"), ["apiVersion", "convert -f"]),
    ];
    for (command, text, phrases) in cases {
        assert_eq!(
            Outcome::with_input(&mut offline(&[command, "-f", "-"]), &text)
                .fails_with(&phrases)
                .stdout,
            ""
        );
    }
}

#[test]
fn plan_counts_what_yarn_allocates_and_advises() {
    let plan = |manifest: &str, step: &str| -> Value {
        let mut command = offline(&["plan", "-f", "-", "--minimum-allocation", step, "-o", "json"]);
        serde_json::from_str(&Outcome::with_input(&mut command, manifest).ok()).unwrap()
    };
    let nightly = plan(EXPECTED, "1g");
    assert_eq!(nightly["total"], json!({"memoryMiB": 106 * 1024, "cores": 81}));
    assert_mentions(&nightly["advice"][0], &["615 MiB of each executor"]);
    assert_eq!(plan(EXPECTED, "512")["total"]["memoryMiB"], 5632 + 20 * 4608);
    let client = plan(&EXPECTED.replace("spec:\n", "spec:\n  mode: client\n"), "1g");
    assert_eq!([&client["total"]["memoryMiB"], &client["pod"]["memoryMiB"]], [101 * 1024, 5632]);
    let fat = plan(&EXPECTED.replace("cores: 4", "cores: 6").replace("4g", "70g"), "1Mi");
    assert_mentions(&fat["advice"].to_string().into(), &["more than 5 cores", "more than 64 GiB"]);
}

#[test]
fn command_masks_secrets() {
    let line = Outcome::with_input(
        &mut offline(&["command", "-f", "-"]),
        &EXPECTED.replace("spark.report.title", "spark.db.password"),
    )
    .ok();
    assert!(
        line.contains("--executor-memory 4g")
            && line.ends_with("--password '*****'\n")
            && !line.contains("Café"),
        "{line}"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        offline(&["completion", "bash"]).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}
