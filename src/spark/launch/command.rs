//! The script that starts the driver.

use super::environment::{Variables, exports};
use super::{CONF_LINK, Main, archive, java_options, paths};
use crate::hadoop::yarn::ApplicationId;
use crate::spark::component::Component;
use crate::spark::resources::Request;
use crate::spark::shell::{self, MAX_WORD_BYTES, PLACEHOLDER, quote};
use crate::spark::{Cause, Job, Program, Settings, Version};

const SCRIPT: &str = "__launch__.sh";
const ARGUMENT_FILE: &str = "__launch__.args";
const MASTER_CLASS: &str = "org.apache.spark.deploy.yarn.ApplicationMaster";
const R_RUNNER: &str = "org.apache.spark.deploy.RRunner";
const PYTHON_RUNNER: &str = "org.apache.spark.deploy.PythonRunner";

/// The whole of YARN's command. The script gets the log directory as `$1`.
pub fn for_yarn() -> String {
    let script = format!("{{{{PWD}}}}/{CONF_LINK}/{SCRIPT}");
    format!("/bin/bash {script} <LOG_DIR> 1> <LOG_DIR>/stdout 2> <LOG_DIR>/stderr")
}

pub struct Command {
    library_path: Option<String>,
    /// May hold YARN's placeholders.
    java_options: Vec<String>,
    /// The main class and all that follows it, taken literally.
    arguments: Vec<String>,
    /// The flags that name files of the configuration archive, with their names.
    conf_flags: Vec<(&'static str, &'static str)>,
}

impl Command {
    pub fn of(job: &Job, main: &Main, driver: Request, version: Version) -> Result<Self, Cause> {
        check_executor_command(&job.settings, version)?;
        let is_limited = job.settings.flag("spark.driver.limitActiveProcessorCount.enabled")?;
        let mut options = java_options::standard(version, is_limited.then_some(driver.cores));
        options
            .extend([format!("-Xmx{}m", driver.heap_mib), "-Djava.io.tmpdir={{PWD}}/tmp".into()]);
        for (option, setting) in java_options::of(&job.settings, Component::Driver, version)? {
            if !option.starts_with(['-', '@'])
                || option.contains('\0')
                || option.len() > MAX_WORD_BYTES
            {
                return Err(setting
                    .invalid("each word must be a JVM option; quote a value that has spaces"));
            }
            options.push(option);
        }
        options.push("-Dspark.yarn.app.container.log.dir=<LOG_DIR>".into());
        let mut conf_flags = vec![("--properties-file", archive::PROPERTIES)];
        conf_flags.extend(
            version.since(3, 0).then_some(("--dist-cache-conf", archive::CACHE_PROPERTIES)),
        );
        Ok(Self {
            conf_flags,
            library_path: paths::search_path(&job.settings, "spark.driver.extraLibraryPath")?,
            java_options: options,
            arguments: arguments(job, main)?,
        })
    }

    /// The script, and the argument file if it needs one, by name.
    pub fn files(&self, id: ApplicationId, variables: &Variables) -> Vec<(&'static str, String)> {
        let is_ascii = self.java_options.iter().chain(&self.arguments).all(|word| word.is_ascii());
        let mut script = exports(variables, !is_ascii);
        if let Some(path) = &self.library_path {
            let path = path.replace("{{", "${").replace("}}", "}").replace("<CPS>", ":");
            script += &format!("export LD_LIBRARY_PATH=\"{path}:$LD_LIBRARY_PATH\"\n");
        }

        let mut files = Vec::new();
        let mut words = vec![r#"exec "$JAVA_HOME/bin/java""#.to_owned()];
        words.extend(self.java_options.iter().map(|option| with_placeholders(option, id)));
        // An argument file takes a word of any length, but only from Java 9 on.
        if self.arguments.iter().any(|argument| argument.len() > MAX_WORD_BYTES) {
            words.push(format!("@{CONF_LINK}/{ARGUMENT_FILE}"));
            files.push((ARGUMENT_FILE, argument_file(&self.arguments)));
        } else {
            words.extend(self.arguments.iter().map(|argument| quote(argument)));
        }
        for (flag, file) in &self.conf_flags {
            words.push(format!("{flag} \"$PWD/{CONF_LINK}/{file}\""));
        }
        files.push((SCRIPT, script + &words.join(" \\\n  ") + "\n"));
        files
    }
}

fn arguments(job: &Job, main: &Main) -> Result<Vec<String>, Cause> {
    let jar = job.main_file.as_ref().map_or("", |file| &file.value);
    let statements = format!("{CONF_LINK}/{}", archive::SQL_SCRIPT);
    let mut words = vec![MASTER_CLASS, "--class"];
    words.extend(match main {
        Main::Class(class) => vec![class, "--jar", jar],
        Main::Python(script) => vec![PYTHON_RUNNER, "--primary-py-file", script],
        Main::R(script) => vec![R_RUNNER, "--primary-r-file", script, "--arg", script],
        Main::Sql(_) => vec![archive::SQL_RUNNER, "--arg", &statements],
    });
    for (index, argument) in job.arguments.iter().enumerate() {
        let invalid = |problem: &str| Cause::invalid(&format!("spec.arguments[{index}]"), problem);
        if argument.contains('\0') {
            return Err(invalid("no program can take a NUL character in an argument; remove it"));
        }
        if matches!(job.program, Program::Python | Program::R) && argument.len() > MAX_WORD_BYTES {
            return Err(invalid(
                "Linux gives a script at most 127 KiB in one argument; split it, or pass a file's path",
            ));
        }
        words.extend(["--arg", argument]);
    }
    Ok(words.into_iter().map(str::to_owned).collect())
}

/// Spark builds the executors' command, and would find these faults only once the driver runs.
fn check_executor_command(settings: &Settings, version: Version) -> Result<(), Cause> {
    for (option, setting) in java_options::of(settings, Component::Executor, version)? {
        if option.starts_with("-Dspark") {
            return Err(
                setting.invalid("Spark's settings cannot be Java options; use spec.sparkConf")
            );
        }
        shell::check_executor_word(&option).map_err(|problem| setting.invalid(problem))?;
    }
    for (key, setting) in settings.iter().filter(|(key, _)| is_repeated(key)) {
        let option = format!("-D{key}={}", setting.value);
        shell::check_executor_word(&option).map_err(|problem| setting.invalid(problem))?;
    }
    for key in ["spark.executor.extraClassPath", "spark.executor.extraLibraryPath"] {
        paths::search_path(settings, key)?;
    }
    Ok(())
}

/// Whether Spark puts a setting's value into the executors' command or variables.
pub fn is_on_executor_command(key: &str) -> bool {
    let is_option_or_path =
        ["JavaOptions", "ClassPath", "LibraryPath"].iter().any(|ending| key.ends_with(ending));
    is_repeated(key) || (key.starts_with("spark.executor.") && is_option_or_path)
}

/// Spark repeats these settings on the command line, for an executor to reach its driver.
fn is_repeated(key: &str) -> bool {
    let prefixes = ["spark.auth", "spark.rpc", "spark.network", "spark.ssl", "spark.port."];
    let is_withheld = key == "spark.authenticate.secret"
        || (key.starts_with("spark.ssl") && key.contains("Password"));
    !is_withheld
        && (prefixes.iter().any(|prefix| key.starts_with(prefix)) || key.ends_with(".port"))
}

/// One word for bash, literal but for the placeholders that YARN and Spark would replace.
fn with_placeholders(option: &str, id: ApplicationId) -> String {
    let mut word = String::new();
    let mut done = 0;
    for found in PLACEHOLDER.captures_iter(option) {
        let whole = found.get_match();
        word += &quote(&option[done..whole.start()]);
        word += &match (whole.as_str(), found.get(1)) {
            ("{{APP_ID}}", _) => id.to_string(),
            (_, Some(variable)) => format!("\"${}\"", variable.as_str()),
            ("<LOG_DIR>", None) => "\"$1\"".to_owned(),
            _ => ":".to_owned(),
        };
        done = whole.end();
    }
    word + &quote(&option[done..])
}

fn argument_file(arguments: &[String]) -> String {
    let escapes = [
        ('\\', r"\\"),
        ('"', "\\\""),
        ('\n', r"\n"),
        ('\r', r"\r"),
        ('\t', r"\t"),
        ('\u{c}', r"\f"),
    ];
    let line = |argument: &String| {
        let escaped =
            escapes.iter().fold(argument.clone(), |text, (from, to)| text.replace(*from, to));
        format!("\"{escaped}\"\n")
    };
    arguments.iter().map(line).collect()
}
