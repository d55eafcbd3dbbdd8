//! Maven packages, against Spark's own Ivy.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use sha1::{Digest, Sha1};

use crate::support::web::{Web, content, status};
use crate::support::*;

fn with_packages(cluster: &TestCluster, deps: Value) -> Value {
    parked(json!({"cluster": cluster.name, "deps": deps}))
}

/// The jars that the operator put on a waiting job's class path.
fn our_jars(job: &Job) -> BTreeSet<String> {
    job.in_state("SUBMITTED");
    let archive =
        sandbox().hdfs_read(&format!("{}/__spark_conf__.zip", staging_of(&job.id()))).unwrap();
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(archive)).unwrap();
    let properties =
        std::io::read_to_string(archive.by_name("__spark_conf__.properties").unwrap()).unwrap();
    let jars = properties
        .lines()
        .find_map(|line| line.strip_prefix("spark.yarn.secondary.jars="))
        .unwrap();
    jars.split(',').map(str::to_owned).collect()
}

/// What spark-submit resolves from `repository` alone, for a job that it then cannot start.
fn ivys_jars(repository: &Web, packages: &str, excluded: &str) -> BTreeSet<String> {
    let home = tempfile::tempdir().unwrap();
    let mut command = sandbox().client("spark-submit");
    command.env("DEFAULT_ARTIFACT_REPOSITORY", &repository.url);
    command.env(
        "JAVA_TOOL_OPTIONS",
        format!("{} -Duser.home={}", sandbox::QUICK_START, home.path().display()),
    );
    command.args([
        "--master",
        "local",
        "--verbose",
        "--conf=spark.redaction.regex=^$",
        "--class",
        "None",
        "--packages",
        packages,
        "--exclude-packages",
        excluded,
    ]);
    let output =
        sandbox::shell::collect(command.arg(sandbox().path("data/jobs/probe.jar")), "").unwrap();
    let printed =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap()).concat();
    let jars = printed.lines().find_map(|line| line.strip_prefix("(spark.repl.local.jars,"));
    let jars = jars
        .unwrap_or_else(|| panic!("Ivy did not resolve {packages}:\n{printed}"))
        .trim_end_matches(')');
    jars.split(',').map(|uri| uri.rsplit('/').next().unwrap().to_owned()).collect()
}

#[test]
fn real_packages_resolve_to_the_jars_that_ivy_picks() {
    let repository = Web::of_folder(sandbox().maven_repository().unwrap());
    let _sandbox = shared();
    let cluster =
        TestCluster::apply("like-ivy", json!({"sources": {"mavenRepositories": [repository.url]}}));
    let pins =
        std::fs::read_to_string(sandbox::checkout().join("tests/sandbox/tools/packages.txt"))
            .unwrap();
    let all: Vec<&str> = pins.lines().filter(|line| !line.starts_with('#')).collect();

    let mut cases: Vec<(Vec<&str>, &str)> =
        all.iter().map(|package| (vec![*package], "none:none")).collect();
    cases.push((all.clone(), "com.amazonaws:aws-java-sdk-bundle"));
    for (index, (packages, excluded)) in cases.into_iter().enumerate() {
        let job = Job::apply(
            &format!("packages-{index}"),
            with_packages(&cluster, json!({"packages": packages, "excludePackages": [excluded]})),
        );
        assert_eq!(
            our_jars(&job),
            ivys_jars(&repository, &packages.join(","), excluded),
            "{packages:?}"
        );
    }
}

#[test]
fn a_job_reads_avro_through_its_packages_and_the_next_one_downloads_nothing() {
    let repository = Web::of_folder(sandbox().maven_repository().unwrap());
    let _sandbox = shared();
    let cluster = TestCluster::apply("avro", json!({"sources": {"allowedUrls": [repository.url]}}));
    config_map("avro", json!({"avro.py": job_source("avro.py")}));
    let deps = json!({"packages": ["org.apache.spark:spark-avro_2.12:3.5.10"], "repositories": [repository.url], "configMaps": [{"name": "avro"}]});
    let spec = python_probe(
        &["hdfs:///tmp/avro"],
        json!({"cluster": cluster.name, "mainApplicationFile": "avro.py", "deps": deps}),
    );
    let status = Job::apply("reads-avro", spec.clone()).completes();
    assert_mentions(&status["logs"]["driver"]["stdout"], &["\nsum 5050\n"]);

    let requests = repository.requests().len();
    Job::apply("reads-avro-again", merged(spec, json!({"queue": "parked"}))).in_state("SUBMITTED");
    assert_eq!(repository.requests().len(), requests);
}

/// A repository of small made-up modules in group `t`, each with a jar and with checksums.
#[derive(Default)]
struct Modules(BTreeMap<String, String>);

impl Modules {
    fn add(&mut self, module: &str, body: &str) -> &mut Self {
        let (name, version) = module.split_once(':').unwrap();
        let pom = format!(
            "<project><modelVersion>4.0.0</modelVersion><groupId>t</groupId>\
             <artifactId>{name}</artifactId><version>{version}</version>{body}</project>"
        );
        self.file(&format!("/t/{name}/{version}/{name}-{version}.pom"), &pom);
        if !body.contains("<packaging>pom") {
            self.file(&format!("/t/{name}/{version}/{name}-{version}.jar"), module);
        }
        self
    }

    fn file(&mut self, path: &str, content: &str) -> &mut Self {
        self.0.insert(format!("{path}.sha1"), hex::encode(Sha1::digest(content)));
        self.0.insert(path.to_owned(), content.to_owned());
        self
    }

    fn serve(&self, authorization: Option<&'static str>) -> Web {
        let files = self.0.clone();
        Web::start(move |seen| match files.get(&seen.path) {
            _ if seen.authorization.as_deref() != authorization => status(401),
            Some(file) => content(file.as_str()),
            None => status(404),
        })
    }
}

/// Each is `name:version`, with further elements after a space.
fn needs(dependencies: &[&str]) -> String {
    let element = |dependency: &&str| {
        let (module, rest) = dependency.split_once(' ').unwrap_or((dependency, ""));
        let (name, version) = module.split_once(':').unwrap();
        let version = if version.is_empty() {
            String::new()
        } else {
            format!("<version>{version}</version>")
        };
        format!(
            "<dependency><groupId>t</groupId><artifactId>{name}</artifactId>{version}{rest}</dependency>"
        )
    };
    format!("<dependencies>{}</dependencies>", dependencies.iter().map(element).collect::<String>())
}

fn manages(dependencies: &[&str]) -> String {
    format!("<dependencyManagement>{}</dependencyManagement>", needs(dependencies))
}

#[test]
fn each_rule_of_resolution_agrees_with_ivy() {
    let _sandbox = shared();
    let mut modules = Modules::default();
    let parent =
        "<parent><groupId>t</groupId><artifactId>parent</artifactId><version>1</version></parent>";
    let without_noise = "<exclusions><exclusion><groupId>t</groupId><artifactId>noise</artifactId></exclusion></exclusions>";
    let app = needs(&[
        "by-property:",
        "by-bom:",
        "ranged:[1.0,2.0)",
        "optional:1 <optional>true</optional>",
        "provided:1 <scope>provided</scope>",
        "runtime:1 <scope>runtime</scope>",
        "native:1 <classifier>linux</classifier>",
        "moved:1",
        "near:1",
        &format!("left:1 {without_noise}"),
        "right:1",
    ]);
    modules
        .add("bom:1", &format!("<packaging>pom</packaging>{}", manages(&["by-bom:2", "deep:1"])))
        .add("parent:1", &format!(
            "<packaging>pom</packaging><properties><v>1</v></properties>{}{}",
            manages(&["by-property:${v}", "bom:1 <type>pom</type><scope>import</scope>"]),
            needs(&["inherited:1"]),
        ))
        .add("app:1", &format!("{parent}<properties><v>2</v></properties>{app}"))
        .add("left:1", &needs(&["noise:1", "shared:1.9", "near:2", "deep:2"]))
        .add("right:1", &needs(&["shared:1.10"]))
        .add("shared:1.9", &needs(&["evicted:1"]))
        .add("moved:1", "<distributionManagement><relocation><artifactId>target</artifactId></relocation></distributionManagement>")
        .add("other:1", &needs(&["listed:2"]))
        .file("/t/native/1/native-1-linux.jar", "native")
        .file("/t/no-pom/1/no-pom-1.jar", "no POM")
        .file("/t/ranged/maven-metadata.xml", "<metadata><versioning><versions><version>1.0</version><version>1.5</version><version>2.0</version></versions></versioning></metadata>");
    let leaves = "by-property:1 by-property:2 by-bom:2 ranged:1.0 ranged:1.5 ranged:2.0 optional:1 provided:1 runtime:1 native:1 \
                  target:1 near:1 near:2 deep:1 deep:2 noise:1 shared:1.10 evicted:1 inherited:1 listed:1 listed:2";
    for leaf in leaves.split_whitespace() {
        modules.add(leaf, "");
    }

    // Two ways to one module, of which only one excludes what lies below that.
    let shapes = [
        ["mid!", "left"],
        ["left", "mid!"],
        ["left!", "right"],
        ["right", "left!"],
        ["left!", "mid"],
    ];
    // Each once as a package and once further down, where Ivy treats it differently.
    for (n, shape) in shapes.into_iter().chain(shapes).enumerate() {
        let entry = |name: &str| match name.strip_suffix('!') {
            Some(name) => {
                format!("{name}{n}:1 {}", without_noise.replace("noise", &format!("noise{n}")))
            }
            None => format!("{name}{n}:1"),
        };
        modules.add(&format!("shape{n}:1"), &needs(&[&entry(shape[0]), &entry(shape[1])]));
        for (name, below) in [("left", "mid"), ("right", "mid"), ("mid", "noise")] {
            modules.add(&entry(name), &needs(&[&entry(below)]));
        }
        modules.add(&entry("noise"), "");
    }
    modules.add("shapes:1", &needs(&["shape5:1", "shape6:1", "shape7:1", "shape8:1", "shape9:1"]));
    let repository = modules.serve(None);
    let cluster =
        TestCluster::apply("made-up", json!({"sources": {"mavenRepositories": [repository.url]}}));
    let mut packages = ["t:app:1", "t:listed:1", "t:other:1", "t:no-pom:1", "t:shapes:1"]
        .map(String::from)
        .to_vec();
    packages.extend((0..shapes.len()).map(|n| format!("t:shape{n}:1")));
    let ours =
        our_jars(&Job::apply("made-up", with_packages(&cluster, json!({"packages": packages}))));
    assert!(ours.len() > 10);
    assert_eq!(ours, ivys_jars(&repository, &packages.join(","), "none:none"));
}

#[test]
fn a_private_repository_works_and_its_faults_are_named() {
    let _sandbox = shared();
    let mut modules = Modules::default();
    modules
        .add("top:1", &needs(&["middle:1"]))
        .add("middle:1", &needs(&["absent:1"]))
        .add("tampered:1", "");
    modules.0.insert("/t/tampered/1/tampered-1.jar".into(), "something else".into());
    let snapshot = "<metadata><versioning><snapshot><timestamp>20261219.1</timestamp><buildNumber>7</buildNumber></snapshot></versioning></metadata>";
    modules
        .file("/t/new/1-SNAPSHOT/maven-metadata.xml", snapshot)
        .file("/t/new/1-SNAPSHOT/new-1-20261219.1-7.jar", "new");
    let repository = modules.serve(Some("Bearer t0ken"));
    secret("maven", json!({"token": "t0ken\n"}));
    let cluster =
        TestCluster::apply("private-maven", json!({"sources": {"allowedUrls": [repository.url]}}));
    let base = with_packages(
        &cluster,
        json!({"repositories": [repository.url], "credentials": [{"prefix": repository.url, "secretRef": {"name": "maven"}}]}),
    );

    let package = |coordinate: &str| json!({"deps": {"packages": [coordinate]}});
    let changed =
        |field: &str, value: Value| json!({"deps": {"packages": ["t:top:1"], field: value}});
    assert_all_refused(
        "maven",
        base.clone(),
        [
            (
                package("t:top:1"),
                "PackageNotResolved",
                ["t:top:1 → t:middle:1 → t:absent:1", &repository.url],
            ),
            (package("t:tampered:1"), "ChecksumMismatch", ["t:tampered:1", "sha1-"]),
            (
                package("t:top"),
                "InvalidSpec",
                ["spec.deps.packages: t:top", "group:artifact:version"],
            ),
            (
                changed("credentials", json!(null)),
                "SourceRefused",
                ["401", "spec.deps.credentials"],
            ),
            (
                changed("repositories", json!(["https://maven.invalid"])),
                "SourceNotAllowed",
                ["spec.deps.repositories", "allowedUrls"],
            ),
            (
                changed("repositories", json!(null)),
                "PackageNotResolved",
                ["no repository", "mavenRepositories"],
            ),
        ],
    );
    let job = Job::apply("snapshot", merged(base, package("t:new:1-SNAPSHOT")));
    assert_eq!(our_jars(&job), BTreeSet::from(["t_new-1-SNAPSHOT.jar".to_owned()]));
}
