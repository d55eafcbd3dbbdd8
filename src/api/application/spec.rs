//! What a job's author writes.

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::values::{Dependencies, Kerberos, ValueSource, Variable, VariablesSource};
use super::{Lifecycle, SparkApplicationStatus};
use crate::api::rules;
use crate::spark::keys;

/// What to run, and with how much. Each field that has a Spark setting may be given there
/// instead, in `sparkConf`, but the two must not contradict each other.
#[derive(CustomResource, Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[expect(clippy::duplicated_attributes, reason = "clippy takes the columns for repeats")]
#[kube(
    group = "sparkyarn.io",
    version = "v1",
    kind = "SparkApplication",
    namespaced,
    shortname = "sparkapp",
    status = "SparkApplicationStatus",
    doc = "A Spark job on a YARN cluster. Applying it again never runs it again; deleting it kills the run.",
    printcolumn(name = "State", type_ = "string", json_path = ".status.applicationState.state"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.applicationState.reason"),
    printcolumn(name = "Attempts", type_ = "integer", json_path = ".status.attempts[-1:].number"),
    printcolumn(name = "Application", type_ = "string", json_path = ".status.sparkApplicationId"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    printcolumn(name = "Run", type_ = "integer", json_path = ".status.runNumber", priority = 1),
    printcolumn(name = "Cluster", type_ = "string", json_path = ".status.cluster", priority = 1),
    printcolumn(name = "Queue", type_ = "string", json_path = ".status.queue", priority = 1),
    printcolumn(name = "User", type_ = "string", json_path = ".status.user", priority = 1),
    printcolumn(
        name = "Message",
        type_ = "string",
        json_path = ".status.conditions[?(@.type==\"Ready\")].message",
        priority = 1
    )
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = program_rules()))]
pub struct SparkApplicationSpec {
    /// The name of the YarnCluster to run on. Defaults to the one marked as default. The job waits
    /// until it exists.
    #[schemars(length(min = 1, max = 253))]
    pub cluster: Option<String>,

    /// The job's language. By default it follows the main file's ending, in any letter case: `.py`,
    /// `.R`, `.sql`, and otherwise the JVM.
    #[serde(rename = "type")]
    pub language: Option<Language>,

    /// `cluster`, the default, runs the driver on YARN. `client` runs it in the Pod `<name>-driver`.
    pub mode: Option<Mode>,
    /// In client mode, the driver's image, with bash and the job's version of Spark. By default, the
    /// one that the cluster names for that version.
    #[schemars(length(min = 1, max = 1024))]
    pub image: Option<String>,
    /// In client mode, the Secrets with which to pull it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 16), inner(length(max = 253)))]
    pub image_pull_secrets: Vec<String>,
    /// In client mode, additions to the driver's Pod: a choice of nodes, volumes of ConfigMaps, Secrets
    /// and scratch space, and whatever else the cluster allows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "rules::any_object")]
    pub pod_template: Option<Value>,

    /// Which of the cluster's Spark distributions to use: `3.5` matches `3.5.10`. Defaults to the
    /// cluster's default.
    #[schemars(length(min = 1, max = 64))]
    pub spark_version: Option<String>,

    /// The jar or the script: a URI such as `hdfs:///apps/etl.jar`, or a key of `deps.configMaps`.
    /// Only a job with `sql.text` has none.
    #[schemars(length(min = 1, max = 2048))]
    pub main_application_file: Option<String>,

    /// The class with the `main` method. Defaults to the jar's `Main-Class`.
    #[schemars(length(max = 1024))]
    pub main_class: Option<String>,

    /// The program's arguments. Each arrives byte for byte; no shell reads them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 10_000), inner(length(max = 262_144)))]
    #[schemars(extend("x-kubernetes-validations" = rules::rule(
        "self.map(argument, size(argument)).sum() <= 262144",
        "may hold 262,144 characters in all; put larger input into a file on HDFS and pass its path",
    )))]
    pub arguments: Vec<String>,

    /// Values for parts of arguments. Wherever a key of this map stands in an argument, its value
    /// takes its place.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 100))]
    pub arguments_from: BTreeMap<String, ValueSource>,

    /// For a SQL job: its statements, unless they are in the main file, and their variables.
    pub sql: Option<Sql>,

    /// Further files and packages that the job needs.
    pub deps: Option<Dependencies>,

    /// The Hadoop user to run as, one of those that the cluster grants this namespace. Defaults to
    /// the first of them. On a kerberized cluster, the operator impersonates that user.
    #[schemars(length(max = 128), extend("x-kubernetes-validations" = rules::user_name()))]
    pub proxy_user: Option<String>,

    /// The job's own keytab, instead of impersonation. The cluster must grant this namespace the
    /// principal's user. With it, the job outlives its tokens.
    pub kerberos: Option<Kerberos>,

    /// The YARN queue, one of those that the cluster grants this namespace. Defaults to the first
    /// of them. Spark's `spark.yarn.queue`.
    #[schemars(length(min = 1, max = 256))]
    pub queue: Option<String>,

    /// The priority within the queue; higher runs first. YARN lowers it to the cluster's maximum.
    /// Defaults to the queue's default. Spark's `spark.yarn.priority`.
    #[schemars(extend("x-kubernetes-validations" = rules::at_least(0, "higher runs first")))]
    pub priority: Option<i32>,

    /// YARN application tags, which YARN puts in lower case. YARN allows ten, and the operator
    /// adds two. Spark's `spark.yarn.tags`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 8), inner(length(max = 100)))]
    #[schemars(extend("x-kubernetes-validations" = rules::rule(
        r"self.all(tag, tag.matches(r'^[ -+\--~]+$'))",
        "each tag must be printable ASCII without a comma",
    )))]
    pub tags: Vec<String>,

    /// How often YARN may start the driver: 1 means no retry. The cluster's limit is both the
    /// default and the cap. Spark's `spark.yarn.maxAppAttempts`.
    #[schemars(extend("x-kubernetes-validations" = rules::at_least(1, "1 means no retry")))]
    pub max_app_attempts: Option<i32>,

    /// YARN stops counting a failed attempt after this long, such as `1h`. By default all count.
    /// Spark's `spark.yarn.am.attemptFailuresValidityInterval`.
    #[schemars(length(max = 24))]
    #[schemars(extend("x-kubernetes-validations" = rules::duration()))]
    pub attempt_failures_validity_interval: Option<String>,

    /// The driver, which runs the main program.
    pub driver: Option<Process>,

    /// The executors, which run the tasks.
    pub executor: Option<Executor>,

    /// The overhead of the driver and the executors as a share of their heap, such as `"0.25"`,
    /// where `memoryOverhead` is not given. Needs Spark 3.3.
    #[schemars(length(max = 24))]
    #[schemars(extend("x-kubernetes-validations" = rules::matches(
        r"^[0-9]*\.?[0-9]+$",
        "must be a number in quotes, such as \"0.25\"",
    )))]
    pub memory_overhead_factor: Option<String>,

    /// Lets Spark add and remove executors with the load.
    pub dynamic_allocation: Option<DynamicAllocation>,

    /// A ConfigMap in this namespace that stands for Spark's `conf` folder: `spark-defaults.conf`,
    /// `log4j2.properties`, `metrics.properties` and XML files. The job's own settings beat it.
    #[schemars(length(max = 253), regex(pattern = rules::OBJECT_NAME))]
    pub spark_config_map: Option<String>,

    /// Spark settings, as `--conf` gives them to spark-submit. Put numbers and booleans in quotes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "rules::spark_settings")]
    pub spark_conf: BTreeMap<String, String>,

    /// Hadoop settings for the job. Each becomes a Spark setting with the prefix `spark.hadoop.`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "rules::settings")]
    pub hadoop_conf: BTreeMap<String, String>,

    /// Spark settings whose values come from a Secret or a ConfigMap.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 100, "x-kubernetes-validations" = rules::spark_keys()))]
    pub spark_conf_from: BTreeMap<String, ValueSource>,

    /// Hadoop settings whose values come from a Secret or a ConfigMap.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 100))]
    pub hadoop_conf_from: BTreeMap<String, ValueSource>,

    #[serde(flatten)]
    pub lifecycle: Lifecycle,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
pub struct Sql {
    /// Statements, separated by semicolons. Their results go to the driver's stdout.
    #[schemars(length(min = 1, max = 131_072))]
    pub text: Option<String>,

    /// Each `${name}` in a statement is replaced by the text given here.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "rules::settings")]
    pub variables: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DynamicAllocation {
    /// Whether it is on.
    pub enabled: Option<bool>,

    /// How many executors to start with. Defaults to the minimum.
    #[schemars(range(min = 0))]
    pub initial_executors: Option<i32>,

    /// The fewest executors. Defaults to 0.
    #[schemars(range(min = 0))]
    pub min_executors: Option<i32>,

    /// The most executors. By default there is no bound.
    #[schemars(range(min = 1))]
    pub max_executors: Option<i32>,

    /// Keeps executors that hold shuffle data, for a cluster without Spark's shuffle service. On
    /// by default from Spark 3.4.
    pub shuffle_tracking_enabled: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum Language {
    Java,
    Scala,
    Python,
    R,
    #[serde(rename = "SQL")]
    Sql,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Cluster,
    Client,
}

impl SparkApplicationSpec {
    pub fn is_client(&self) -> bool {
        self.mode == Some(Mode::Client)
    }

    /// The `driver` and `executor` sections, as far as the spec has them.
    pub fn processes(&self) -> Vec<(ProcessRole, &Process)> {
        let mut processes = Vec::new();
        if let Some(driver) = &self.driver {
            processes.push((ProcessRole::Driver, driver));
        }
        if let Some(executor) = &self.executor {
            processes.push((ProcessRole::Executor, &executor.process));
        }
        processes
    }
}

/// Which of a job's processes a [`Process`] describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcessRole {
    Driver,
    Executor,
}

impl ProcessRole {
    pub const ALL: [Self; 2] = [Self::Driver, Self::Executor];

    /// The name of the role's section in a spec, which Spark's keys use as well.
    pub fn name(self) -> &'static str {
        match self {
            Self::Driver => "driver",
            Self::Executor => "executor",
        }
    }

    /// The prefix of the Spark settings that hold the role's environment variables.
    pub fn variable_prefix(self) -> &'static str {
        match self {
            Self::Driver => keys::DRIVER_ENV_PREFIX,
            Self::Executor => keys::EXECUTOR_ENV_PREFIX,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Process {
    /// Cores for each process. Defaults to 1.
    #[schemars(extend("x-kubernetes-validations" = rules::at_least(1, "YARN counts whole cores")))]
    pub cores: Option<i32>,

    /// The JVM's heap, such as `4g`, `1.5g`, `512m` or `4Gi`. All units are binary, and a bare
    /// number is in MiB. Defaults to `1g`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "rules::size")]
    pub memory: Option<IntOrString>,

    /// Memory beyond the heap, for the JVM itself and for Python. YARN kills a container that
    /// outgrows the two together. Defaults to a tenth of `memory`, and at least `384m`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "rules::size")]
    pub memory_overhead: Option<IntOrString>,

    /// Environment variables. Each value arrives byte for byte; no shell reads it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 500))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub env: Vec<Variable>,

    /// Makes a variable of each key of a Secret or a ConfigMap. `env` beats these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub env_from: Vec<VariablesSource>,

    /// Options for the JVM, split at spaces outside quotes. `<LOG_DIR>`, `{{PWD}}` and
    /// `{{APP_ID}}` are replaced. Set the heap with `memory`, not with `-Xmx`.
    #[schemars(length(max = 16_384))]
    pub java_options: Option<String>,

    /// Paths on the node that go before Spark's own on the class path, separated by colons.
    #[schemars(length(max = 16_384))]
    pub extra_class_path: Option<String>,

    /// Paths on the node where native libraries are looked for, separated by colons.
    #[schemars(length(max = 16_384))]
    pub extra_library_path: Option<String>,

    /// Whether the job's jars beat Spark's own when both have a class.
    pub user_class_path_first: Option<bool>,

    /// The YARN node label of the nodes to run on.
    #[schemars(length(min = 1, max = 255))]
    pub node_label: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
pub struct Executor {
    /// How many executors to start. Defaults to 2.
    #[schemars(extend("x-kubernetes-validations" = rules::at_least(0, "0 suits only dynamic allocation")))]
    pub instances: Option<i32>,

    /// GPUs for each executor. Spark also needs `spark.executor.resource.gpu.discoveryScript`.
    /// YARN's REST API cannot give the driver any.
    pub gpu: Option<Gpu>,

    #[serde(flatten)]
    pub process: Process,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
pub struct Gpu {
    /// How many.
    #[schemars(range(min = 1))]
    pub quantity: i32,
}

fn program_rules() -> Value {
    let ends_in = |endings: &str| {
        format!(
            r"(has(self.mainApplicationFile) && self.mainApplicationFile.matches(r'(?i)^[^?]*\.({endings})(\?.*)?$'))"
        )
    };
    let type_is = |types: &str| format!("(has(self.type) && self.type in [{types}])");
    let jvm = "'Java', 'Scala'";
    let endings = [("py", "'Python'"), ("r", "'R'"), ("sql", "'SQL'"), ("jar", jvm)];
    let agrees =
        endings.map(|(ending, types)| format!("(!{} || self.type in [{types}])", ends_in(ending)));
    json!([
        {
            "rule": "has(self.mainApplicationFile) != (has(self.sql) && has(self.sql.text))",
            "fieldPath": ".mainApplicationFile",
            "message": "give either the jar or script here, or statements in sql.text",
        },
        {
            "rule": "!has(self.mainClass) || self.mainClass.trim() != ''",
            "fieldPath": ".mainClass",
            "message": "give the name of the class with the main method, or leave the field out to use the jar's Main-Class",
        },
        {
            "rule": format!(
                "!has(self.mainClass) || {} || !(has(self.type) || has(self.sql) || {})",
                type_is(jvm),
                ends_in("py|r|sql"),
            ),
            "fieldPath": ".mainClass",
            "message": "only a jar has a main class; remove the field",
        },
        {
            "rule": format!("!has(self.type) || ({})", agrees.join(" && ")),
            "fieldPath": ".type",
            "message": "does not go with the ending of mainApplicationFile; leave it out to follow the file",
        },
        {
            "rule": format!(
                "!has(self.sql) || {} || !(has(self.type) || {})",
                type_is("'SQL'"),
                ends_in("py|r|jar"),
            ),
            "fieldPath": ".sql",
            "message": "only a SQL job has this; remove the field",
        },
        {
            "rule": "(has(self.mode) && self.mode == 'client') || !(has(self.image) || has(self.imagePullSecrets) || has(self.podTemplate))",
            "fieldPath": ".mode",
            "message": "image, imagePullSecrets and podTemplate describe the driver's Pod; set this to client, or remove them",
        },
        {
            "rule": "!has(self.mode) || self.mode != 'client' || !has(self.deletionPolicy) || self.deletionPolicy != 'Orphan'",
            "fieldPath": ".deletionPolicy",
            "message": "in client mode the driver's Pod goes with the resource; remove the field",
        },
        {
            "rule": "!has(self.kerberos) || !has(self.proxyUser)",
            "fieldPath": ".proxyUser",
            "message": "a job with a keytab runs as its principal; remove this field or kerberos",
        },
    ])
}
