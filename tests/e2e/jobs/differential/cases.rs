//! Jobs, each as a command line for spark-submit and as a spec.

use serde_json::{Value, json};

use crate::support::merged;

pub const JAR: &str = "hdfs:///apps/tests/probe.jar";
const CLASS: &str = "io.sparkyarn.tests.Probe";
const SCRIPT: &str = "hdfs:///apps/tests/probe.py";

/// They are never run, so their content does not matter.
pub const FILES: [&str; 13] = [
    "a.jar",
    "b.jar",
    "lib/c1.jar",
    "lib/c2.jar",
    "lib/skip.txt",
    "rates.csv",
    "model.bin",
    "data.zip",
    "env.tar.gz",
    "helper.py",
    "pack.zip",
    "private/own.jar",
    "report.R",
];

/// Spark's `conf` folder, for the case that has one.
pub const CONF_FOLDER: [(&str, &str); 5] = [
    (
        "spark-defaults.conf",
        "spark.executor.memory  2g\nspark.a = from the file\nspark.b: beaten\nspark.master local\nnot.spark 1\n",
    ),
    ("log4j.properties", "log4j.rootCategory=WARN\n"),
    ("log4j2.properties", "rootLogger.level = warn\n"),
    ("metrics.properties", "*.sink.jmx.class=org.apache.spark.metrics.sink.JmxSink\n"),
    ("hive-site.xml", "<configuration/>\n"),
];

pub struct Case {
    pub name: &'static str,
    /// The oldest Spark that knows all of it.
    pub since: &'static str,
    pub flags: Vec<String>,
    pub main: String,
    pub arguments: Vec<&'static str>,
    pub spec: Value,
}

/// `@` in `flags` and `spec` stands for the folder of [`FILES`].
fn case(name: &'static str, main: &str, flags: &[&str], spec: Value) -> Case {
    let placed = |text: &str| text.replace('@', "hdfs:///apps/compared");
    let spec = merged(json!({"mainApplicationFile": main}), spec);
    Case {
        name,
        since: "2.4",
        flags: flags.iter().map(|flag| placed(flag)).collect(),
        main: placed(main),
        arguments: Vec::new(),
        spec: serde_json::from_str(&placed(&spec.to_string())).unwrap(),
    }
}

fn jvm(name: &'static str, flags: &[&str], spec: Value) -> Case {
    case(
        name,
        JAR,
        &[&["--class", CLASS], flags].concat(),
        merged(json!({"mainClass": CLASS}), spec),
    )
}

impl Case {
    /// Adds settings that have no field, to both sides alike.
    fn conf(mut self, settings: &[(&str, &str)]) -> Self {
        for (key, value) in settings {
            let value = value.replace('@', "hdfs:///apps/compared");
            self.flags.extend(["--conf".to_owned(), format!("{key}={value}")]);
            self.spec["sparkConf"][key] = json!(value);
        }
        self
    }

    fn since(self, since: &'static str) -> Self {
        Self { since, ..self }
    }

    fn arguments(mut self, arguments: &[&'static str]) -> Self {
        self.spec["arguments"] = json!(arguments);
        Self { arguments: arguments.to_vec(), ..self }
    }
}

pub fn all() -> Vec<Case> {
    [programs(), resources(), scheduling(), surroundings(), dependencies()]
        .into_iter()
        .flatten()
        .collect()
}

fn programs() -> Vec<Case> {
    vec![
        jvm("plain", &[], json!({})),
        jvm("arguments", &[], json!({})).arguments(&[
            "--day",
            "two words",
            "",
            "it's \"$HOME\"",
            "a\nb",
            "{\"a\": 1}",
        ]),
        case("manifest", JAR, &[], json!({})).since("3.0"),
        case(
            "installed-jar",
            "local:/opt/jobs/etl.jar",
            &["--class", CLASS],
            json!({"mainClass": CLASS}),
        ),
        case("python", SCRIPT, &[], json!({})).arguments(&["1"]),
        case("r", "@/report.R", &[], json!({})).arguments(&["1"]),
    ]
}

fn resources() -> Vec<Case> {
    vec![
        jvm(
            "sizes",
            &[
                "--driver-memory",
                "3g",
                "--driver-cores",
                "2",
                "--executor-memory",
                "4G",
                "--executor-cores",
                "3",
                "--num-executors",
                "7",
            ],
            json!({"driver": {"memory": "3g", "cores": 2}, "executor": {"memory": "4G", "cores": 3, "instances": 7}}),
        ),
        jvm(
            "overhead",
            &[
                "--conf",
                "spark.driver.memoryOverhead=1500m",
                "--conf",
                "spark.executor.memoryOverhead=2g",
            ],
            json!({"driver": {"memoryOverhead": 1500}, "executor": {"memoryOverhead": "2g"}}),
        ),
        jvm(
            "overhead-factor",
            &[
                "--driver-memory",
                "5g",
                "--conf",
                "spark.driver.memoryOverheadFactor=0.45",
                "--conf",
                "spark.executor.memoryOverheadFactor=0.45",
            ],
            json!({"driver": {"memory": "5g"}, "memoryOverheadFactor": "0.45"}),
        )
        .since("3.3"),
        jvm("least-overhead", &[], json!({})).conf(&[
            ("spark.driver.minMemoryOverhead", "1200m"),
            ("spark.driver.limitActiveProcessorCount.enabled", "true"),
        ]),
        jvm("old-keys", &[], json!({})).conf(&[
            ("spark.yarn.driver.memoryOverhead", "1100"),
            ("spark.yarn.max.executor.failures", "9"),
        ]),
        case("python-memory", SCRIPT, &[], json!({})).conf(&[
            ("spark.executor.pyspark.memory", "1g"),
            ("spark.memory.offHeap.enabled", "true"),
            ("spark.memory.offHeap.size", "1g"),
        ]),
        jvm(
            "dynamic",
            &[
                "--conf",
                "spark.dynamicAllocation.enabled=true",
                "--conf",
                "spark.dynamicAllocation.maxExecutors=9",
            ],
            json!({"dynamicAllocation": {"enabled": true, "maxExecutors": 9}}),
        ),
        jvm(
            "gpus",
            &["--conf", "spark.executor.resource.gpu.amount=2"],
            json!({"executor": {"gpu": {"quantity": 2}}}),
        )
        .since("3.0"),
    ]
}

fn scheduling() -> Vec<Case> {
    vec![
        jvm(
            "attempts",
            &[
                "--conf",
                "spark.yarn.maxAppAttempts=2",
                "--conf",
                "spark.yarn.am.attemptFailuresValidityInterval=1h",
                "--conf",
                "spark.yarn.tags=Nightly,risk",
            ],
            json!({"maxAppAttempts": 2, "attemptFailuresValidityInterval": "1h", "tags": ["Nightly", "risk"]}),
        ),
        jvm("priority", &["--conf", "spark.yarn.priority=3"], json!({"priority": 3}))
            .conf(&[("spark.yarn.applicationType", "ETL")])
            .since("3.1"),
        jvm(
            "labels",
            &["--conf", "spark.yarn.executor.nodeLabelExpression=big"],
            json!({"executor": {"nodeLabel": "big"}}),
        ),
        jvm("acls", &[], json!({})).conf(&[
            ("spark.admin.acls", "ops"),
            ("spark.ui.view.acls", "audit,risk"),
            ("spark.ui.view.acls.groups", "readers"),
            ("spark.modify.acls.groups", "oncall"),
        ]),
        jvm("rolled-logs", &[], json!({})).conf(&[
            ("spark.yarn.rolledLog.includePattern", "spark.*"),
            ("spark.yarn.rolledLog.excludePattern", "gc.*"),
        ]),
        jvm("staging", &[], json!({})).conf(&[
            ("spark.yarn.stagingDir", "/tmp/compared"),
            ("spark.yarn.submit.file.replication", "1"),
        ]),
    ]
}

fn surroundings() -> Vec<Case> {
    const OPTIONS: &str =
        "-Da='x y' -Xloggc:<LOG_DIR>/gc -Did={{APP_ID}} -Dd={{PWD}}/d -Dref=${spark.own}";
    vec![
        jvm("java-options", &["--driver-java-options", OPTIONS], json!({"driver": {"javaOptions": OPTIONS}})).conf(&[
            ("spark.own", "value"),
            ("spark.driver.defaultJavaOptions", "-Dfirst=1"),
            ("spark.executor.extraJavaOptions", "-De=1"),
        ]),
        jvm(
            "paths",
            &["--driver-class-path", "/opt/a/*:/opt/b", "--driver-library-path", "/opt/native"],
            json!({"driver": {"extraClassPath": "/opt/a/*:/opt/b", "extraLibraryPath": "/opt/native"}}),
        )
        .conf(&[("spark.yarn.config.gatewayPath", "/opt/a"), ("spark.yarn.config.replacementPath", "{{HADOOP_HOME}}")]),
        jvm("hadoop-class-path", &[], json!({})).conf(&[("spark.yarn.populateHadoopClasspath", "true"), ("spark.yarn.appMasterEnv.CLASSPATH", "/last")]),
        jvm(
            "variables",
            &["--conf", "spark.yarn.appMasterEnv.TZ=Europe/Zurich", "--conf", "spark.executorEnv.MODE=a b", "--conf", "spark.hadoop.fs.trash.interval=5"],
            json!({
                "driver": {"env": [{"name": "TZ", "value": "Europe/Zurich"}]},
                "executor": {"env": [{"name": "MODE", "value": "a b"}]},
                "hadoopConf": {"fs.trash.interval": "5"},
            }),
        ),
        jvm("conf-folder", &[], json!({"sparkConfigMap": "compared"})).conf(&[("spark.b", "own")]),
    ]
}

fn dependencies() -> Vec<Case> {
    let deps = |kind: &str, entries: &[&str]| json!({"deps": {kind: entries}});
    vec![
        jvm(
            "jars",
            &["--jars", "@/b.jar,@/a.jar#first.jar,local:/opt/x.jar,@/private/own.jar"],
            deps(
                "jars",
                &["@/b.jar", "@/a.jar#first.jar", "local:/opt/x.jar", "@/private/own.jar"],
            ),
        ),
        jvm("patterns", &["--jars", "@/lib/*.jar"], deps("jars", &["@/lib/*.jar"])),
        jvm(
            "user-first",
            &[
                "--jars",
                "@/a.jar,local:/opt/x.jar",
                "--conf",
                "spark.driver.userClassPathFirst=true",
            ],
            merged(
                deps("jars", &["@/a.jar", "local:/opt/x.jar"]),
                json!({"driver": {"userClassPathFirst": true}}),
            ),
        )
        .conf(&[("spark.yarn.user.classpath.first", "true")]),
        jvm(
            "files-and-archives",
            &["--files", "@/rates.csv,@/model.bin#m", "--archives", "@/data.zip,@/env.tar.gz#env"],
            json!({"deps": {"files": ["@/rates.csv", "@/model.bin#m"], "archives": ["@/data.zip", "@/env.tar.gz#env"]}}),
        ),
        jvm("yarn-lists", &["--jars", "@/b.jar"], deps("jars", &["@/b.jar"]))
            .conf(&[("spark.yarn.dist.jars", "@/a.jar"), ("spark.yarn.dist.files", "@/rates.csv")]),
        case(
            "py-files",
            SCRIPT,
            &["--py-files", "@/helper.py,@/pack.zip,local:/opt/p.zip"],
            deps("pyFiles", &["@/helper.py", "@/pack.zip", "local:/opt/p.zip"]),
        )
        .conf(&[
            ("spark.yarn.appMasterEnv.PYTHONPATH", "/opt/own"),
            ("spark.executorEnv.PYTHONPATH", "/opt/theirs"),
        ]),
        case(
            "packed-python",
            SCRIPT,
            &[
                "--archives",
                "@/env.tar.gz#environment",
                "--conf",
                "spark.pyspark.python=./environment/bin/python",
            ],
            json!({"deps": {"pythonEnvironment": "@/env.tar.gz"}}),
        ),
        jvm("spark-as-jars", &[], json!({}))
            .conf(&[("spark.yarn.jars", "@/lib/*.jar,local:/opt/spark/jars/*")]),
    ]
}
