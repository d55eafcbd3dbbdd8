//! A submission as a flat list of facts, among them what the driver's JVM would be started with.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{sandbox, text};

/// Such as `context/queue` or `properties/spark.app.name`, with each run's own id replaced by `ID`.
pub type Facts = BTreeMap<String, String>;

const JAVA: &str = "#!/bin/bash\nprintf '%s\\0' \"$@\" > arguments\nenv -0 > variables\n";

pub fn launches(ids: &[String], folder: &Path) -> Vec<Facts> {
    std::fs::create_dir_all(folder.join("jdk/bin")).unwrap();
    // Written by another process, so that no thread of this one holds it open while it starts.
    let mut install = Command::new("sh");
    sandbox::shell::run_with_input(
        install.args(["-c", r#"cat > "$0" && chmod +x "$0""#]).arg(folder.join("jdk/bin/java")),
        JAVA,
    )
    .unwrap();

    let mut dump = sandbox().client("hadoop-java");
    dump.arg(sandbox::checkout().join("tests/e2e/jobs/differential/Submissions.java"));
    dump.arg(sandbox().path("data/resourcemanager/FSRMStateRoot/RMAppRoot")).arg(folder).args(ids);
    let printed = sandbox::shell::run(&mut dump).unwrap();
    assert_eq!(printed.lines().count(), ids.len());
    printed
        .lines()
        .zip(ids)
        .map(|(line, id)| facts(&serde_json::from_str(line).unwrap(), id, folder))
        .collect()
}

fn facts(dump: &Value, id: &str, folder: &Path) -> Facts {
    let mut facts = Facts::new();
    for part in ["context", "resources", "archive", "properties", "hadoop"] {
        for (name, value) in dump[part].as_object().unwrap() {
            facts.insert(format!("{part}/{name}"), text(value).to_owned());
        }
    }

    let container = folder.join(id);
    start_container(dump, &container, &folder.join("jdk"));
    let written = |name: &str| std::fs::read_to_string(container.join(name)).unwrap();
    facts.insert(
        "command".into(),
        format!("{:?}", written("arguments").split_terminator('\0').collect::<Vec<_>>()),
    );
    for variable in written("variables").split_terminator('\0') {
        let (name, value) = variable.split_once('=').unwrap();
        facts.insert(format!("environment/{name}"), value.to_owned());
    }
    facts.into_iter().map(|(name, value)| (name, value.replace(id, "ID"))).collect()
}

/// Does what a NodeManager does with a command and its variables, with a `java` that only records.
fn start_container(dump: &Value, container: &Path, java_home: &Path) {
    let expand = |value: &Value| {
        let replacements =
            [("<LOG_DIR>", container.to_str().unwrap()), ("<CPS>", ":"), ("{{", "$"), ("}}", "")];
        replacements.iter().fold(text(value).to_owned(), |text, (from, to)| text.replace(from, to))
    };
    let mut script = String::new();
    for (name, value) in dump["environment"].as_object().unwrap() {
        script += &format!("export {name}=\"{}\"\n", expand(value));
    }
    script += &format!("exec /bin/bash -c \"{}\"\n", expand(&dump["command"]));

    let mut bash = Command::new("bash");
    bash.env_clear()
        .env("JAVA_HOME", java_home)
        .env("PATH", "/usr/bin:/bin")
        .env("LD_LIBRARY_PATH", "/node/lib");
    for home in [
        "HADOOP_HOME",
        "HADOOP_CONF_DIR",
        "HADOOP_COMMON_HOME",
        "HADOOP_HDFS_HOME",
        "HADOOP_YARN_HOME",
        "HADOOP_MAPRED_HOME",
    ] {
        bash.env(home, format!("/node/{home}"));
    }
    sandbox::shell::run_with_input(bash.current_dir(container), &script).unwrap();
}
