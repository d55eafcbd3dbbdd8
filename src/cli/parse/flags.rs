//! spark-submit's command line.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Parser;

use super::source::Source;
use super::typography::{DASHES, NO_BREAK_SPACE, QUOTES};
use crate::spark::{present_key, properties};

/// The names under which spark-submit is installed. Airflow accepts no others.
pub const PROGRAM_NAMES: [&str; 3] = ["spark-submit", "spark2-submit", "spark3-submit"];

/// The flags that stand for a setting: the flag, the setting, and what it takes.
pub const SETTING_FLAGS: [(&str, &str, &str); 20] = [
    ("name", "spark.app.name", "NAME"),
    ("queue", "spark.yarn.queue", "QUEUE"),
    ("driver-cores", "spark.driver.cores", "NUMBER"),
    ("driver-memory", "spark.driver.memory", "SIZE"),
    ("driver-java-options", "spark.driver.extraJavaOptions", "OPTIONS"),
    ("driver-class-path", "spark.driver.extraClassPath", "PATH"),
    ("driver-library-path", "spark.driver.extraLibraryPath", "PATH"),
    ("num-executors", "spark.executor.instances", "NUMBER"),
    ("executor-cores", "spark.executor.cores", "NUMBER"),
    ("executor-memory", "spark.executor.memory", "SIZE"),
    ("jars", "spark.jars", "LIST"),
    ("files", "spark.files", "LIST"),
    ("py-files", "spark.submit.pyFiles", "LIST"),
    ("archives", "spark.archives", "LIST"),
    ("packages", "spark.jars.packages", "LIST"),
    ("exclude-packages", "spark.jars.excludes", "LIST"),
    ("repositories", "spark.jars.repositories", "LIST"),
    ("principal", "spark.kerberos.principal", "NAME"),
    ("keytab", "spark.kerberos.keytab", "FILE"),
    ("remote", "spark.remote", "URL"),
];

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "As for spark-submit")]
pub struct Flags {
    /// yarn, yarn-cluster or yarn-client.
    #[arg(long)]
    master: Option<String>,
    /// cluster or client. Without it, cluster.
    #[arg(long, value_name = "MODE")]
    deploy_mode: Option<String>,
    /// By default, the jar's Main-Class.
    #[arg(long)]
    class: Option<String>,
    #[command(flatten)]
    settings: SettingFlags,
    /// Any of Spark's settings.
    #[arg(short, long, value_name = "KEY=VALUE", allow_hyphen_values = true)]
    conf: Vec<String>,
    /// Settings to read instead of spark-defaults.conf.
    #[arg(long, value_name = "FILE")]
    properties_file: Option<PathBuf>,
    /// Further settings, over those of --properties-file.
    #[arg(long, value_name = "FILE")]
    extra_properties_file: Vec<PathBuf>,
    /// Read spark-defaults.conf as well.
    #[arg(long)]
    load_spark_defaults: bool,
    /// The Hadoop user to run as.
    #[arg(long, value_name = "NAME")]
    proxy_user: Option<String>,
    /// End the job with this name or application id.
    #[arg(long, value_name = "ID", conflicts_with = "status")]
    pub kill: Option<String>,
    /// Show the job with this name or application id.
    #[arg(long, value_name = "ID")]
    pub status: Option<String>,
    /// Print the manifest on stderr.
    #[arg(short, long)]
    pub verbose: bool,
    /// No effect on YARN.
    #[arg(long)]
    supervise: bool,
    /// No effect on YARN.
    #[arg(long, value_name = "NUMBER")]
    total_executor_cores: Option<String>,
    /// The jar or script, and then its own arguments.
    #[arg(value_name = "FILE AND ARGUMENTS", trailing_var_arg = true, help_heading = "Arguments")]
    program: Vec<String>,
}

/// The values of [`SETTING_FLAGS`], by setting.
#[derive(Clone, Debug, Default)]
struct SettingFlags(BTreeMap<String, String>);

impl clap::Args for SettingFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        let flag = |(flag, key, value): (&'static str, &'static str, &'static str)| {
            clap::Arg::new(flag)
                .long(flag)
                .value_name(value)
                .help(key)
                .allow_hyphen_values(value == "OPTIONS")
                .hide(flag == "remote")
        };
        command.args(SETTING_FLAGS.map(flag))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        let given = |(flag, key, _): (&str, &str, &str)| {
            Some((key.to_owned(), matches.get_one::<String>(flag)?.clone()))
        };
        Ok(Self(SETTING_FLAGS.into_iter().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| self.0.extend(given.0))
    }
}

#[derive(Parser)]
#[command(
    name = "spark-submit",
    no_binary_name = true,
    args_override_self = true,
    disable_help_flag = true,
    override_usage = "spark-submit [OPTIONS] FILE [ARGUMENTS]"
)]
struct Alone {
    #[command(flatten)]
    flags: Flags,
}

/// What a command line comes to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Submission {
    pub main_file: String,
    pub class: Option<String>,
    pub arguments: Vec<String>,
    pub proxy_user: Option<String>,
    pub is_client: bool,
    /// Under their present names.
    pub settings: BTreeMap<String, String>,
}

impl Flags {
    pub fn parse(words: &[String]) -> Result<Self> {
        let parsed = Alone::try_parse_from(words).map_err(|error| {
            let text = error.to_string();
            let said = text.lines().map(str::trim).take_while(|line| !line.starts_with("Usage"));
            let said = said.filter(|line| !line.is_empty() && !line.contains("as a value, use"));
            anyhow!("{}", said.collect::<Vec<&str>>().join("; ").trim_start_matches("error: "))
        });
        Ok(parsed?.flags)
    }

    /// `defaults` is the `spark-defaults.conf` that spark-submit would find. Files are relative to `folder`.
    pub fn resolve(
        &self,
        defaults: Option<&Path>,
        folder: &Path,
        notes: &mut Vec<String>,
    ) -> Result<Submission> {
        self.check_typography()?;
        let (main_file, arguments) =
            self.program.split_first().context("name the jar or script to run, after the flags")?;
        ensure!(
            main_file != "run-example",
            "run-example: name the examples' jar, and the class with --class"
        );
        let mut settings = self.layered(defaults, folder, notes)?;
        ensure!(
            !settings.contains_key("spark.remote"),
            "--remote: Spark Connect is not YARN; use Spark's own client"
        );

        let master = self.master.clone().or(settings.remove("spark.master"));
        let mode = self.deploy_mode.clone().or(settings.remove("spark.submit.deployMode"));
        settings.retain(|key, _| key != "spark.master" && key != "spark.submit.deployMode");
        if mode.is_none() && master.as_deref().is_none_or(|master| master == "yarn") {
            notes.push(
                "there is no --deploy-mode, so the driver runs on YARN, as in cluster mode".into(),
            );
        }
        for (flag, _) in [
            ("--supervise", self.supervise),
            ("--total-executor-cores", self.total_executor_cores.is_some()),
        ]
        .iter()
        .filter(|(_, is_given)| *is_given)
        {
            notes.push(format!("{flag} has no meaning on YARN"));
        }
        Ok(Submission {
            is_client: is_client(master.as_deref(), mode.as_deref())?,
            main_file: main_file.clone(),
            class: self.class.clone(),
            arguments: arguments.to_vec(),
            proxy_user: self.proxy_user.clone(),
            settings,
        })
    }

    fn layered(
        &self,
        defaults: Option<&Path>,
        folder: &Path,
        notes: &mut Vec<String>,
    ) -> Result<BTreeMap<String, String>> {
        let defaults =
            defaults.filter(|_| self.properties_file.is_none() || self.load_spark_defaults);
        let named = self
            .properties_file
            .iter()
            .chain(&self.extra_properties_file)
            .map(|path| folder.join(path));
        let mut layers = Vec::new();
        for path in defaults.map(Path::to_owned).into_iter().chain(named) {
            let Source { name, text } = Source::read(&path)?;
            layers.push(properties::parse(&text).map_err(|problem| anyhow!("{name}: {problem}"))?);
        }
        let pair = |conf: &String| {
            let (key, value) = conf.split_once('=').with_context(|| {
                format!("--conf {conf}: write KEY=VALUE, with no space around the =")
            })?;
            Ok((key.to_owned(), value.to_owned()))
        };
        layers
            .extend([self.conf.iter().map(pair).collect::<Result<_>>()?, self.settings.0.clone()]);

        let mut settings = BTreeMap::new();
        for layer in layers {
            for (key, value) in &layer {
                let present = present_key(key);
                if !key.starts_with("spark.") {
                    notes.push(format!("{key} is ignored, as by spark-submit, because it does not start with `spark.`"));
                } else if present == key || !layer.contains_key(present) {
                    settings.insert(present.to_owned(), value.clone());
                }
            }
        }
        Ok(settings)
    }

    /// A flag that a web page has turned typographic would pass for the main file.
    fn check_typography(&self) -> Result<()> {
        let values = self
            .settings
            .0
            .values()
            .chain(&self.conf)
            .chain(&self.class)
            .chain(&self.master)
            .chain(&self.deploy_mode);
        for word in values.chain(self.program.first()) {
            let value = word.split_once('=').map_or(word.as_str(), |(_, value)| value);
            if word.starts_with(DASHES) {
                bail!(
                    "{word} starts with a typographic dash; type --{}",
                    word.trim_start_matches(DASHES).trim_start_matches('-')
                );
            } else if word.starts_with(QUOTES) || value.starts_with(QUOTES) {
                bail!("{word} has a typographic quote; type \" or ' instead");
            } else if word.contains(NO_BREAK_SPACE) {
                bail!("`{word}` has a no-break space; type a plain space instead");
            }
        }
        Ok(())
    }
}

fn is_client(master: Option<&str>, mode: Option<&str>) -> Result<bool> {
    match (master.unwrap_or("yarn"), mode) {
        ("yarn" | "yarn-cluster", None | Some("cluster")) => Ok(false),
        ("yarn" | "yarn-client", None | Some("client")) => Ok(true),
        (master @ ("yarn-cluster" | "yarn-client"), Some(mode @ ("client" | "cluster"))) => {
            bail!("--master {master} contradicts --deploy-mode {mode}; use --master yarn")
        }
        ("yarn" | "yarn-cluster" | "yarn-client", Some(mode)) => {
            bail!("--deploy-mode {mode}: it must be cluster or client")
        }
        (master, _) => bail!(
            "--master {master}: only YARN is supported; write --master yarn, or use Spark's own spark-submit"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolve(line: &str, folder: &Path) -> Result<Submission> {
        let defaults = Some(folder.join("spark-defaults.conf")).filter(|path| path.exists());
        Flags::parse(&shell_words::split(line).unwrap())?.resolve(
            defaults.as_deref(),
            folder,
            &mut Vec::new(),
        )
    }

    #[test]
    fn flags_beat_conf_which_beats_the_files_and_the_rest_is_the_jobs() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(
            folder.path().join("spark-defaults.conf"),
            "spark.d 1\nspark.master yarn-client",
        )
        .unwrap();
        std::fs::write(
            folder.path().join("own"),
            b"spark.a=\xe9\\\r\n  t\r\nspark.executor.memoryOverhead 1",
        )
        .unwrap();
        let line = "--queue=old --queue new -c spark.yarn.queue=conf --conf spark.yarn.executor.memoryOverhead=2 \
            --driver-java-options -Da=b --properties-file own a.jar --queue -- -v";
        let found = resolve(line, folder.path()).unwrap();
        assert_eq!(Vec::from_iter(found.settings.values()), ["ét", "-Da=b", "2", "new"]);
        assert_eq!(
            (found.arguments, found.is_client),
            (["--queue", "--", "-v"].map(String::from).into(), false)
        );
        assert!(
            resolve(&format!("--load-spark-defaults {line}"), folder.path()).unwrap().is_client
        );
    }

    #[test]
    fn a_slip_is_named_with_its_fix() {
        let cases = [
            ("--executor-memmory 4g a.jar", "--executor-memory"),
            ("–class a.B a.jar", "type --class"),
            ("--name “a b” a.jar", "typographic quote"),
            ("--conf spark.a=‘b’ a.jar", "typographic quote"),
            ("--conf spark.a = 1 a.jar", "KEY=VALUE"),
            ("--master local[2] a.jar", "only YARN"),
            ("--master k8s://https://x a.jar", "only YARN"),
            ("--master yarn-client --deploy-mode cluster a.jar", "contradicts"),
            ("--class a.B", "name the jar"),
        ];
        for (line, phrase) in cases {
            let error = resolve(line, Path::new("/nowhere")).unwrap_err().to_string();
            assert!(error.contains(phrase), "{line}: {error}");
        }
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands(
            "--master yarn --conf=spark.a=b -c spark.c=d --executor-memory 4g --verbose a.jar --x",
            |line| Flags::parse(&Vec::from_iter(line.split(' ').map(str::to_owned))).is_ok(),
        );
    }
}
