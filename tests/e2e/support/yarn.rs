//! Runs Hadoop's `yarn` command, whose output the tests compare with the operator's.

use serde_json::Value;

use super::{sandbox, text};

pub fn yarn(arguments: &[&str]) -> String {
    sandbox::shell::run(sandbox().client("yarn").args(arguments)).unwrap()
}

/// One whole log of the last attempt's driver, as `yarn logs` prints it.
pub fn yarn_log(status: &Value, file: &str) -> String {
    let (id, last) = (
        text(&status["sparkApplicationId"]),
        status["attempts"].as_array().unwrap().last().unwrap(),
    );
    let container = text(&last["containerId"]);
    let printed =
        yarn(&["logs", "-applicationId", id, "-containerId", container, "-log_files", file]);
    let (header, rest) =
        printed.split_once("LogContents:\n").unwrap_or_else(|| panic!("no log in {printed}"));
    let length = header.lines().find_map(|line| line.strip_prefix("LogLength:")).unwrap();
    rest[..length.parse().unwrap()].to_owned()
}

/// All that `yarn logs` prints, by container and file.
pub fn yarn_logs(id: &str) -> std::collections::BTreeMap<(String, String), String> {
    let printed = yarn(&["logs", "-applicationId", id, "-appOwner", "spark"]);
    let header = regex::Regex::new(
        r"(?s)Container: (\w+) on .*?LogType:(\S+)\n.*?LogLength:(\d+)\nLogContents:\n",
    )
    .unwrap();
    let log = |found: regex::Captures| {
        let content = &printed[found.get_match().end()..][..found[3].parse().unwrap()];
        ((found[1].to_owned(), found[2].to_owned()), content.to_owned())
    };
    header.captures_iter(&printed).map(log).collect()
}
