//! What a driver outside YARN is started with. It runs its own spark-submit, from a folder with
//! `hadoop`, `spark` and `private` in it, beside a folder `files` with the job's bundle.

use std::collections::BTreeMap;

use super::environment::{self, DRIVER_PREFIX, EXECUTOR_PREFIX, Variables};
use super::{LaunchInputs, Main, request::Request, secrets};
use crate::spark::files::{self, Files, KEYTAB_LINK, LISTS, Role};
use crate::spark::properties::{self, Properties};
use crate::spark::shell::{self, MAX_WORD_BYTES, quote};
use crate::spark::{Cause, Provenance};

pub const SCRIPT: &str = "private/launch.sh";
pub const TOKENS: &str = "private/tokens";
pub const KRB5_CONF: &str = "private/krb5.conf";
const PROPERTIES: &str = "private/spark.properties";
pub const DRIVER_PORT: u16 = 7078;
pub const BLOCK_MANAGER_PORT: u16 = 7079;
/// They describe the nodes, and so are the application master's.
const OF_NODES: [&str; 2] = ["JAVA_HOME", "SPARK_DIST_CLASSPATH"];
/// Spark would otherwise resolve the packages again, or look for the files elsewhere.
const WORKED_OUT: [&str; 6] = [
    "spark.jars.packages",
    "spark.jars.repositories",
    "spark.yarn.archive",
    "spark.yarn.jars",
    "spark.driver.host",
    "spark.driver.bindAddress",
];

/// How the driver proves who it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Login {
    ByName,
    Tokens,
    Keytab,
}

pub struct ClientLaunch {
    properties: Properties,
    variables: Variables,
    /// spark-submit's last words.
    program: Vec<String>,
    user: String,
    files: BTreeMap<String, Vec<u8>>,
}

impl ClientLaunch {
    pub(super) fn of(
        ingredients: LaunchInputs,
        files: &Files,
        main: &Main,
        request: &Request,
    ) -> Result<Self, Cause> {
        let LaunchInputs { job, distribution, policy, .. } = ingredients;
        check(ingredients, main)?;
        let mut launch = Self {
            properties: Properties::new(),
            variables: Variables::new(),
            program: Vec::new(),
            user: policy.user.clone(),
            files: BTreeMap::new(),
        };
        for (key, setting) in job.settings.iter() {
            let is_list = LISTS
                .iter()
                .any(|(_, yarn_key, submit_key)| [*yarn_key, submit_key].contains(&key));
            match key.strip_prefix(DRIVER_PREFIX).filter(|name| !OF_NODES.contains(name)) {
                Some(name) => launch.variables.insert(name.to_owned(), setting.value.clone()),
                None if is_list || WORKED_OUT.contains(&key) => None,
                None => launch.properties.insert(key.to_owned(), setting.value.clone()),
            };
        }
        launch.properties.extend(secrets::redaction(job));
        launch.add_files(ingredients, files, main)?;

        let with_observer = |key: &str| {
            job.settings
                .list(key)
                .chain([policy.operator_user.as_str()])
                .collect::<Vec<&str>>()
                .join(",")
        };
        let mut fixed = vec![
            ("spark.master", "yarn".to_owned()),
            ("spark.submit.deployMode", "client".into()),
            ("spark.yarn.tags", request.tags.join(",")),
            ("spark.ui.view.acls", with_observer("spark.ui.view.acls")),
            ("spark.driver.port", DRIVER_PORT.to_string()),
            ("spark.driver.blockManager.port", BLOCK_MANAGER_PORT.to_string()),
        ];
        fixed.extend(
            policy
                .observer_kills
                .then(|| ("spark.modify.acls", with_observer("spark.modify.acls"))),
        );
        if let Some(keytab) = &job.keytab {
            let [principal, file] = if distribution.version.since(3, 0) {
                ["spark.kerberos.principal", "spark.kerberos.keytab"]
            } else {
                ["spark.yarn.principal", "spark.yarn.keytab"]
            };
            fixed.extend([(principal, keytab.principal.clone()), (file, KEYTAB_LINK.into())]);
            launch.files.insert(format!("private/{KEYTAB_LINK}"), keytab.content.to_vec());
        }
        launch.properties.extend(fixed.into_iter().map(|(key, value)| (key.to_owned(), value)));
        Ok(launch)
    }

    fn add_files(
        &mut self,
        LaunchInputs { job, distribution, .. }: LaunchInputs,
        files: &Files,
        main: &Main,
    ) -> Result<(), Cause> {
        let main_file = files::main_entry(job)?.and_then(|entry| files.of_entry(&entry));
        let listed = |role: Role| {
            let others = files
                .with_role(role)
                .filter(|file| !main_file.is_some_and(|main| std::ptr::eq(main, *file)));
            others.map(|file| file.listed.as_str()).collect::<Vec<&str>>().join(",")
        };
        let lists = [
            ("spark.yarn.archive", Role::SparkArchive),
            ("spark.yarn.jars", Role::SparkJar),
            ("spark.jars", Role::Jar),
            ("spark.files", Role::File),
            ("spark.yarn.dist.archives", Role::Archive),
            ("spark.submit.pyFiles", Role::PyFile),
        ];
        self.properties.extend(
            lists
                .into_iter()
                .map(|(key, role)| (key.to_owned(), listed(role)))
                .filter(|(_, list)| !list.is_empty()),
        );
        let for_nodes = [
            ("PYSPARK_ARCHIVES_PATH", Some(listed(Role::SparkPython))),
            ("SPARK_DIST_CLASSPATH", distribution.class_path.clone()),
        ];
        self.variables.extend(for_nodes.into_iter().filter_map(|(name, value)| {
            Some((name.to_owned(), value.filter(|value| !value.is_empty())?))
        }));
        // A packed environment is unpacked only on the nodes.
        if job.settings.text("spark.pyspark.python").is_some_and(|python| python.starts_with("./"))
        {
            self.properties.entry("spark.pyspark.driver.python".into()).or_insert("python3".into());
        }
        for (name, content) in &job.conf_files {
            self.files.insert(
                format!("{}/{name}", if name.ends_with(".xml") { "hadoop" } else { "spark" }),
                content.clone(),
            );
        }

        if let Main::Class(class) = main {
            self.program.extend(["--class".into(), class.clone()]);
        }
        self.program.extend(main_file.map(|file| file.listed.clone()));
        self.program.extend(job.arguments.iter().cloned());
        Ok(())
    }

    /// By path. `tag` tells this run's applications from those of the job's other runs.
    pub fn files(&self, tag: &str, login: Login) -> BTreeMap<String, Vec<u8>> {
        let mut properties = self.properties.clone();
        properties.entry("spark.yarn.tags".into()).or_default().push_str(&format!(",{tag}"));
        let mut files = self.files.clone();
        files.insert(PROPERTIES.into(), properties::write(&properties).into_bytes());
        files.insert(SCRIPT.into(), self.script(login).into_bytes());
        files
    }

    fn script(&self, login: Login) -> String {
        let kerberos = format!(
            r#"export SPARK_SUBMIT_OPTS="$SPARK_SUBMIT_OPTS -Djava.security.krb5.conf=$here/{KRB5_CONF}""#
        );
        let login = match login {
            Login::ByName => format!("export HADOOP_USER_NAME={}", quote(&self.user)),
            // Without a ticket, Hadoop would take the image's Unix user for the job's, and stage in that one's home.
            Login::Tokens => format!(
                "{kerberos}\nexport HADOOP_TOKEN_FILE_LOCATION=\"$here/{TOKENS}\" HADOOP_PROXY_USER={}",
                quote(&self.user)
            ),
            Login::Keytab => format!("{kerberos}\nln -s \"$here/private/{KEYTAB_LINK}\" ."),
        };
        let exports =
            environment::exports(&self.variables, !self.program.iter().all(|word| word.is_ascii()));
        let program =
            self.program.iter().map(|word| quote(word)).collect::<Vec<String>>().join(" \\\n  ");
        format!(
            r#"here=${{0%/{SCRIPT}}}
for file in "$here"/../files/*; do [ -e "$file" ] && ln -s "$file" .; done
{exports}{login}
export HADOOP_CONF_DIR="$here/hadoop" SPARK_CONF_DIR="$here/spark" SPARK_LOCAL_IP="$POD_IP"
export PYTHONPATH="$PWD${{PYTHONPATH:+:$PYTHONPATH}}"
exec "${{SPARK_HOME:-/opt/spark}}/bin/spark-submit" --properties-file "$here/{PROPERTIES}" \
  --conf "spark.driver.host=$POD_IP" \
  {program}
"#
        )
    }
}

fn check(LaunchInputs { job, .. }: LaunchInputs, main: &Main) -> Result<(), Cause> {
    if matches!(main, Main::Sql(_)) {
        return Err(Cause::invalid(
            "spec.mode",
            "a SQL job runs only in cluster mode; remove the field",
        ));
    }
    if let Some(index) = job.arguments.iter().position(|argument| argument.len() > MAX_WORD_BYTES) {
        return Err(Cause::invalid(
            &format!("spec.arguments[{index}]"),
            "in client mode, an argument has at most 127 KiB; pass a file's path",
        ));
    }
    if let Some(setting) = job
        .settings
        .get("spark.yarn.unmanagedAM.enabled")
        .filter(|_| job.settings.flag("spark.yarn.unmanagedAM.enabled") != Ok(false))
    {
        return Err(setting
            .invalid("the operator follows the application master on YARN; remove the setting"));
    }
    let is_awkward =
        |name: &str, value: &str| !environment::is_search_path(name) && !shell::is_plain(value);
    match job.settings.below(EXECUTOR_PREFIX).find(|(name, setting)| setting.provenance != Provenance::Cluster && is_awkward(name, &setting.value)) {
        Some((_, setting)) => Err(setting.invalid("in client mode, Spark hands this to the executors' shell unescaped; keep it to plain ASCII without quotes, backslashes or $")),
        None => Ok(()),
    }
}
