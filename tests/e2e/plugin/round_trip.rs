//! From a command line to a manifest and back, with bash and kubectl as the judges.

use std::collections::BTreeMap;
use std::process::Command;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::Value;

use super::offline::offline;
use crate::support::*;

const CASES: usize = 200;
const TRAPS: [&str; 30] = [
    "",
    " ",
    "no",
    "On",
    "y",
    "~",
    "null",
    "0123",
    "0x1F",
    "1e3",
    "1_000",
    "12:30",
    "2026-12-19",
    ".5",
    "=",
    "<<",
    "- a",
    "a: b",
    "a #b",
    "{a}",
    "*a",
    "it's",
    "\"",
    "\\",
    " a\n b\n",
    "$HOME `x`",
    "<a>\n",
    "<a>\n\n  b \n>\n",
    "\u{85}\u{2028}\u{feff}",
    "\t\u{7f}é😀",
];
const FLAGS: [(&str, &str); 6] = [
    ("--queue", "spark.yarn.queue"),
    ("--name", "spark.app.name"),
    ("--num-executors", "spark.executor.instances"),
    ("--executor-memory", "spark.executor.memory"),
    ("--driver-java-options", "spark.driver.extraJavaOptions"),
    ("--driver-cores", "spark.driver.cores"),
];

fn value() -> impl Strategy<Value = String> {
    prop_oneof![
        select(&TRAPS[..]).prop_map(String::from),
        "[ -~]{0,100}",
        "[0-9]{1,2}[mg]?",
        "true|false"
    ]
}

fn command_line() -> impl Strategy<Value = Vec<String>> {
    let key = prop_oneof![
        "spark\\.(a|hadoop\\.(b|no|0123)|executorEnv\\.(X|a-b)|yarn\\.appMasterEnv\\.Y|yarn\\.priority|dynamicAllocation\\.enabled)",
        select(&FLAGS[..]).prop_map(|(_, key)| key.to_owned()),
    ];
    let flags = vec((select(&FLAGS[..]), value()), 0..4);
    (btree_map(key, value(), 0..6), flags, vec(value(), 0..4)).prop_map(
        |(conf, flags, arguments)| {
            let conf = conf
                .into_iter()
                .flat_map(|(key, value)| ["--conf".to_owned(), format!("{key}={value}")]);
            let flags = flags.into_iter().map(|((flag, _), value)| format!("{flag}={value}"));
            conf.chain(flags).chain(["hdfs:///job.jar".into()]).chain(arguments).collect()
        },
    )
}

/// The settings and the program, as spark-submit reads them.
fn meaning(words: &[String]) -> (BTreeMap<String, String>, Vec<String>) {
    let (mut settings, mut by_flag, mut words) = (
        BTreeMap::from([("spark.app.name".into(), "job".into())]),
        Vec::new(),
        words.iter().peekable(),
    );
    while let Some(word) = words.next_if(|word| word.starts_with("--")) {
        let (flag, value) = word.split_once('=').unwrap_or_else(|| (word, words.next().unwrap()));
        match FLAGS.iter().find(|(own, _)| *own == flag) {
            Some((_, key)) => by_flag.push((key.to_string(), value.to_owned())),
            None if flag == "--conf" => settings.extend(
                value.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())),
            ),
            None => assert!(
                [("--master", "yarn"), ("--deploy-mode", "cluster")].contains(&(flag, value))
            ),
        }
    }
    settings.extend(by_flag);
    (settings, words.cloned().collect())
}

#[test]
fn a_command_line_keeps_its_meaning_and_kubectl_reads_the_manifest_unchanged() {
    let _sandbox = shared();
    let (mut runner, mut manifests, mut meant) =
        (TestRunner::deterministic(), Vec::new(), Vec::new());
    for _ in 0..CASES {
        let words = command_line().new_tree(&mut runner).unwrap().current();
        let convert =
            |format: &str| Outcome::of(offline(&["convert", "-o", format, "--"]).args(&words)).ok();
        let (yaml, json) = (convert("yaml"), convert("json"));
        let line = Outcome::with_input(&mut offline(&["command", "-f", "-"]), &json).ok();
        let script = format!("spark-submit() {{ printf '%s\\0' \"$@\"; }}\n{line}");
        let passed = Outcome::of(Command::new("bash").args(["-c", &script])).ok();
        assert_eq!(
            meaning(&Vec::from_iter(passed.split_terminator('\0').map(String::from))),
            meaning(&words),
            "{words:?}"
        );
        manifests.push(yaml);
        meant.push(serde_json::from_str::<Value>(&json).unwrap());
    }
    let mut kubectl = sandbox().client("kubectl");
    let read = Outcome::with_input(
        kubectl.args(["create", "--dry-run=client", "--validate=false", "-o=json", "-f", "-"]),
        &manifests.join("---\n"),
    )
    .ok();
    let read: Vec<Value> =
        serde_json::Deserializer::from_str(&read).into_iter().map(Result::unwrap).collect();
    assert_eq!(read.len(), CASES);
    for ((read, meant), manifest) in read.iter().zip(&meant).zip(&manifests) {
        assert_eq!(
            [&read["spec"], &read["metadata"]["name"]],
            [&meant["spec"], &meant["metadata"]["name"]],
            "{manifest}"
        );
    }
}
