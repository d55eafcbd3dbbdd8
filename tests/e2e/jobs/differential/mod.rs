//! The same jobs through the real spark-submit, a manifest and `kubectl spark submit`, into the parked queue.
//! What the ResourceManager stored and what was staged must be the same, but for `known.rs`.

mod cases;
mod known;
mod observe;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::*;
use cases::Case;

const NO_WAITING: &str = "spark.yarn.submit.waitAppCompletion";
const LIBRARIES: &str = "hdfs:///apps/compared/libs.zip";
const PYTHON_ARCHIVES: [&str; 2] =
    ["hdfs:///apps/compared/pyspark.zip", "hdfs:///apps/compared/py4j.zip"];

static FILES: LazyLock<()> = LazyLock::new(|| {
    for name in cases::FILES.iter().chain(&["libs.zip", "pyspark.zip", "py4j.zip", "sparkr.zip"]) {
        sandbox().hdfs_write(&format!("/apps/compared/{name}"), name.to_string()).unwrap();
    }
    sandbox().hdfs_mkdir("/apps/compared/private", "spark", "700").unwrap();
    config_map(
        "compared",
        json!(cases::CONF_FOLDER.into_iter().collect::<std::collections::BTreeMap<_, _>>()),
    );
});

#[test]
fn spark_3_5() {
    compare("3.5.10");
}

#[test]
fn spark_4_0() {
    compare("4.0.5");
}

pub fn compare(version: &'static str) {
    let _sandbox = shared();
    LazyLock::force(&FILES);
    let cases: Vec<Case> = cases::all().into_iter().filter(|case| case.since <= version).collect();
    assert!(cases.len() >= 25);
    let folder = sandbox().path(&format!("data/compared-{version}-{}", std::process::id()));
    let home = spark_home(version, &folder);

    let distribution = json!({
        "version": version,
        "archive": LIBRARIES,
        "pythonArchives": PYTHON_ARCHIVES,
        "rArchive": "hdfs:///apps/compared/sparkr.zip",
        "distClassPath": "/opt/hadoop/client/*",
    });
    let cluster = TestCluster::apply(
        &format!("compared-{version}"),
        json!({"spark": {"distributions": [distribution]}}),
    );
    let name = |case: &Case| format!("{}-{version}", case.name);
    let ours = |case: &Case| {
        Job::apply(
            &name(case),
            merged(
                case.spec.clone(),
                json!({"cluster": cluster.name, "queue": "parked", "sparkConf": {NO_WAITING: "false"}}),
            ),
        )
    };
    let jobs: Vec<Job> = cases.iter().map(ours).collect();
    let (mut ids, mut converted) = (Vec::new(), Vec::new());
    for (case, job) in cases.iter().zip(&jobs) {
        let mut submit = plugin(&["submit", "--cluster", cluster.name]);
        submit
            .env("SPARK_CONF_DIR", conf_folder(&home, case))
            .args(command_line(&name(case), case));
        let submitted = Outcome::of(&mut submit);
        let through_plugin = submitted.job();
        submitted.ok();
        job.in_state("SUBMITTED");
        ids.extend([
            spark_submit(&home, &folder, &name(case), case),
            job.id(),
            through_plugin.id(),
        ]);
        converted.push(through_plugin);
    }

    let launches = observe::launches(&ids, &folder);
    let mut report = String::new();
    for (case, three) in cases.iter().zip(launches.chunks(3)) {
        assert!(three[0].len() > 40, "too little was compared: {:#?}", three[0]);
        for (way, ours) in ["manifest", "plugin"].into_iter().zip(&three[1..]) {
            for difference in known::unexplained(three[0].clone(), ours.clone()) {
                report += &format!("{} by {way}: {difference}\n", case.name);
            }
        }
    }
    ids.iter().step_by(3).for_each(|id| sandbox().yarn_kill(id).unwrap());
    assert!(report.is_empty(), "{report}");
}

/// The distribution, with the SparkR archive that PyPI's lacks.
fn spark_home(version: &str, folder: &Path) -> PathBuf {
    let (real, home) = (sandbox().spark_home(version).unwrap(), folder.join("spark"));
    for part in ["R/lib", "conf-folder", "no-conf"] {
        std::fs::create_dir_all(home.join(part)).unwrap();
    }
    for part in ["bin", "jars", "python"] {
        std::os::unix::fs::symlink(real.join(part), home.join(part)).unwrap();
    }
    std::fs::write(home.join("R/lib/sparkr.zip"), "sparkr.zip").unwrap();
    for (name, content) in cases::CONF_FOLDER {
        std::fs::write(home.join("conf-folder").join(name), content).unwrap();
    }
    home
}

fn conf_folder(home: &Path, case: &Case) -> PathBuf {
    home.join(if case.spec["sparkConfigMap"].is_null() { "no-conf" } else { "conf-folder" })
}

fn command_line(name: &str, case: &Case) -> Vec<String> {
    let common = format!(
        "--master yarn --deploy-mode cluster --queue parked --name {name} --conf {NO_WAITING}=false"
    );
    let program = [case.main.as_str()].into_iter().chain(case.arguments.iter().copied());
    common
        .split(' ')
        .chain(case.flags.iter().map(String::as_str))
        .chain(program)
        .map(String::from)
        .collect()
}

fn spark_submit(home: &Path, folder: &Path, name: &str, case: &Case) -> String {
    let conf = conf_folder(home, case);
    let mut command = sandbox().client("env");
    for (variable, value) in
        [("SPARK_HOME", home), ("SPARK_CONF_DIR", &conf), ("HADOOP_CONF_DIR", &site_folder(folder))]
    {
        command.arg(format!("{variable}={}", value.display()));
    }
    command.args([
        "HADOOP_USER_NAME=spark",
        "SPARK_DIST_CLASSPATH=/opt/hadoop/client/*",
        &format!("PYSPARK_ARCHIVES_PATH={}", PYTHON_ARCHIVES.join(",")),
    ]);
    // The first one saves the classes that it has loaded, which halves the time of the others.
    let classes = folder.join("classes.jsa");
    let sharing = if classes.exists() { "SharedArchiveFile" } else { "ArchiveClassesAtExit" };
    command.arg(format!("SPARK_SUBMIT_OPTS=-XX:{sharing}={}", classes.display()));
    command.args([&format!("JAVA_TOOL_OPTIONS={}", sandbox::QUICK_START), "LC_ALL=C.UTF-8"]);
    command.args([
        "env",
        "-u",
        "PYTHONPATH",
        "-u",
        "PYSPARK_PYTHON",
        "-u",
        "PYSPARK_DRIVER_PYTHON",
    ]);
    command.arg(home.join("bin/spark-submit"));
    if case.spec["sparkConf"]["spark.yarn.jars"].is_null() {
        command.args(["--conf", &format!("spark.yarn.archive={LIBRARIES}")]);
    }
    sandbox::shell::run(command.args(command_line(name, case))).unwrap();

    let list = sandbox().yarn_get(&format!("/apps?states=ACCEPTED&name={name}")).unwrap();
    let is_theirs = |report: &&Value| !text(&report["applicationTags"]).contains("sparkyarn");
    text(&list["apps"]["app"].as_array().unwrap().iter().find(is_theirs).unwrap()["id"]).to_owned()
}

/// The files that the YarnCluster's ConfigMap has, and no others.
fn site_folder(folder: &Path) -> PathBuf {
    let site = folder.join("site");
    std::fs::create_dir_all(&site).unwrap();
    for name in ["core-site.xml", "hdfs-site.xml", "yarn-site.xml"] {
        std::fs::copy(sandbox().path("conf/hadoop").join(name), site.join(name)).unwrap();
    }
    site
}
