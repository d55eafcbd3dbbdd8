//! Translates a spec into a [`Job`], given the ConfigMaps and Secrets that it refers to and its
//! cluster's settings.

use std::cmp::Reverse;

use super::conf_folder::ConfFolder;
use super::inputs::{Input, Inputs, Unmet};
use super::spec::{Language, SparkApplicationSpec};
use crate::api::cluster::{JobLayers, Layers, Merged};
use crate::spark::files::without_ending;
use crate::spark::launch::check_secrets;
use crate::spark::{Bundled, Cause, Credential, Job, Program, Provenance, Setting, keys};

/// The limit on all arguments together. Linux allows a whole command about twice as much.
const MAX_ARGUMENT_BYTES: usize = 1 << 20;
/// The content of a Secret's file is masked in logs up to this size. A larger file is a key store
/// or the like, which no job prints.
const MAX_MASKED_FILE_BYTES: usize = 16 * 1024;

pub struct Translation {
    pub job: Job,
    /// The keys of the job's settings that the cluster's enforced ones replaced.
    pub overridden: Vec<String>,
}

impl SparkApplicationSpec {
    /// Builds the job to launch. `name` is the resource's name, which YARN shows unless the job
    /// sets `spark.app.name`.
    pub fn to_job(
        &self,
        name: &str,
        inputs: &Inputs,
        mut layers: Layers,
    ) -> Result<Translation, Unmet> {
        let main_file = self
            .main_application_file
            .as_deref()
            .map(|uri| Setting::new(uri.trim(), "spec.mainApplicationFile"));
        let mut job = Job::new(self.program()?, main_file);
        job.is_client = self.is_client();
        // A default name would give every job of the cluster the same one.
        layers.defaults.remove(keys::APP_NAME);
        let conf_folder = self.conf_folder(inputs)?;
        job.conf_files = conf_folder.files;
        let own = JobLayers { config_map: conf_folder.settings, spec: self.settings(inputs)? };
        let Merged { settings, overridden } = layers.merge(own);
        job.settings = settings;
        job.settings.default_to(keys::APP_NAME, Setting::new(name, "metadata.name"));
        // Refuse a Secret in a setting that cannot hold one now, before a later error message
        // about that setting could quote its value.
        check_secrets(&job.settings)?;
        job.further_archives.extend(self.python_environment());

        for (_, setting) in job.settings.iter() {
            if setting.provenance == Provenance::Secret {
                job.secret_values.push(setting.value.clone());
            }
        }
        self.add_arguments(&mut job, inputs)?;
        self.add_bundle(&mut job, inputs)?;
        self.add_credentials(&mut job, inputs)?;
        Ok(Translation { job, overridden })
    }

    /// Builds enough of a job to work out the sizes of its containers.
    ///
    /// It leaves out variables, `sparkConfFrom` and `hadoopConfFrom`. If `inputs` is empty, it also
    /// leaves out `sparkConfigMap`, so that it works without access to Kubernetes.
    pub fn to_sized_job(&self, inputs: &Inputs, layers: Layers) -> Result<Job, Unmet> {
        let mut job = Job::new(self.program()?, None);
        job.is_client = self.is_client();
        let conf_folder =
            if inputs.0.is_empty() { ConfFolder::default() } else { self.conf_folder(inputs)? };
        job.conf_files = conf_folder.files;
        let spec = self.without_referenced_settings().settings(inputs)?;
        job.settings = layers.merge(JobLayers { config_map: conf_folder.settings, spec }).settings;
        Ok(job)
    }

    /// A copy of the spec without its variables, `sparkConfFrom` and `hadoopConfFrom`.
    fn without_referenced_settings(&self) -> Self {
        let mut spec = self.clone();
        spec.spark_conf_from.clear();
        spec.hadoop_conf_from.clear();
        let executor = spec.executor.as_mut().map(|executor| &mut executor.process);
        for process in [spec.driver.as_mut(), executor].into_iter().flatten() {
            process.env.clear();
            process.env_from.clear();
        }
        spec
    }

    /// The language that `type` names, or else that the main file's extension or `sql` implies.
    /// `None` means a jar whose `type` is not given.
    fn effective_language(&self) -> Option<Language> {
        let file = self.main_application_file.as_deref().unwrap_or_default().trim();
        let path = file.split('?').next().unwrap_or_default();
        let endings = [(".py", Language::Python), (".r", Language::R), (".sql", Language::Sql)];
        let by_ending = endings
            .into_iter()
            .find(|(ending, _)| without_ending(path, ending).is_some())
            .map(|(_, language)| language);
        self.language.or(by_ending).or(self.sql.as_ref().map(|_| Language::Sql))
    }

    /// The language as far as it affects the launch. It is `None` for both Java and Scala.
    pub(super) fn non_jvm_language(&self) -> Option<Language> {
        self.effective_language()
            .filter(|language| !matches!(language, Language::Java | Language::Scala))
    }

    fn program(&self) -> Result<Program, Cause> {
        match self.effective_language() {
            Some(Language::Python) => Ok(Program::Python),
            Some(Language::R) => Ok(Program::R),
            Some(Language::Sql) => self.sql_program(),
            Some(Language::Java | Language::Scala) | None => self.jvm_program(),
        }
    }

    fn sql_program(&self) -> Result<Program, Cause> {
        if !self.arguments.is_empty() {
            let problem = "a SQL job takes none; use spec.sql.variables";
            return Err(Cause::invalid("spec.arguments", problem));
        }
        let sql = self.sql.clone().unwrap_or_default();
        if sql.text.iter().chain(sql.variables.values()).any(|text| text.contains('\0')) {
            let problem = "it holds a NUL character; write \\0 in a literal instead";
            return Err(Cause::invalid("spec.sql", problem));
        }
        Ok(Program::Sql { inline: sql.text, variables: sql.variables })
    }

    fn jvm_program(&self) -> Result<Program, Cause> {
        let main_class = self.main_class.as_deref().map(str::trim);
        if let Some(class) = main_class
            && (class.is_empty() || class.contains(|c: char| c.is_whitespace() || c.is_control()))
        {
            let problem = "must be one class name, such as com.example.Etl";
            return Err(Cause::invalid("spec.mainClass", problem));
        }
        Ok(Program::Jvm { main_class: main_class.map(str::to_owned) })
    }

    /// Adds the arguments, with the placeholders of `argumentsFrom` replaced by their values.
    fn add_arguments(&self, job: &mut Job, inputs: &Inputs) -> Result<(), Unmet> {
        let mut values = Vec::new();
        for (placeholder, source) in &self.arguments_from {
            let value = inputs.value(source, format!("spec.argumentsFrom[{placeholder}]"))?;
            if placeholder.is_empty()
                || !self.arguments.iter().any(|argument| argument.contains(placeholder))
            {
                return Err(value
                    .invalid("no argument holds this text; write it where the value belongs")
                    .into());
            }
            if value.provenance == Provenance::Secret {
                job.has_secret_arguments = true;
                job.secret_values.push(value.value.clone());
            }
            values.push((placeholder.as_str(), value.value));
        }
        let mut room = MAX_ARGUMENT_BYTES;
        for argument in &self.arguments {
            let Some(filled) = fill_in(argument, &values, room) else {
                let problem = "the arguments grow beyond 1 MiB; ship large values as files";
                return Err(Cause::invalid("spec.argumentsFrom", problem).into());
            };
            room -= filled.len();
            job.arguments.push(filled);
        }
        Ok(())
    }

    /// Adds each key of `deps.configMaps` and `deps.secrets` to the job as a file.
    fn add_bundle(&self, job: &mut Job, inputs: &Inputs) -> Result<(), Unmet> {
        for (input, field) in self.bundled_inputs() {
            let origin = format!("{field}, {input}");
            for (key, content) in inputs.data(&input, field)? {
                let file = Bundled {
                    content: content.clone(),
                    is_secret: input.is_secret(),
                    origin: origin.clone(),
                };
                if let Some(other) = job.bundle.insert(key.clone(), file)
                    && other.origin != origin
                {
                    let problem = format!("its key {key} is also in {}; rename one", other.origin);
                    return Err(Cause::invalid(&origin, problem).into());
                }
                if input.is_secret()
                    && content.len() <= MAX_MASKED_FILE_BYTES
                    && let Ok(text) = str::from_utf8(content)
                {
                    job.secret_values.push(text.to_owned());
                }
            }
        }
        Ok(())
    }

    /// Adds the credentials and the checksums with which the job's remote files are downloaded.
    fn add_credentials(&self, job: &mut Job, inputs: &Inputs) -> Result<(), Unmet> {
        let Some(deps) = &self.deps else { return Ok(()) };
        job.checksums = deps.sha256.clone();
        for entry in &deps.credentials {
            let secret = Input::Secret(entry.secret_ref.name.clone());
            let data = inputs.data(&secret, "spec.deps.credentials")?;
            let values = data
                .iter()
                .map(|(key, value)| (key.clone(), String::from_utf8_lossy(value).into_owned()));
            job.credentials.push(Credential {
                prefix: entry.prefix.clone(),
                origin: secret.to_string(),
                values: values.collect(),
            });
        }
        Ok(())
    }
}

/// Replaces each placeholder in `argument` by its value. Returns `None` if the result would have
/// more than `room` bytes.
///
/// The argument is scanned once, so a value that contains another placeholder stays as it is. Where
/// several placeholders start at the same position, the longest wins.
fn fill_in(argument: &str, values: &[(&str, String)], room: usize) -> Option<String> {
    let mut filled = String::new();
    let mut rest = argument;
    loop {
        let occurrences = values.iter().filter_map(|(placeholder, value)| {
            Some((rest.find(placeholder)?, *placeholder, value))
        });
        let first =
            occurrences.min_by_key(|(start, placeholder, _)| (*start, Reverse(placeholder.len())));
        let Some((start, placeholder, value)) = first else { break };
        filled.push_str(&rest[..start]);
        filled.push_str(value);
        rest = &rest[start + placeholder.len()..];
        if filled.len() > room {
            return None;
        }
    }
    filled.push_str(rest);
    if filled.len() > room { None } else { Some(filled) }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::api::application::conf_folder::DEFAULTS_FILE;
    use crate::spark::Settings;

    fn inputs() -> Inputs {
        let data = |pairs: &[(&str, &'static str)]| {
            pairs.iter().map(|(key, value)| (key.to_string(), (*value).into())).collect()
        };
        Inputs(
            [
                (Input::Secret("db".into()), data(&[("USER", "@PASS@"), ("PASS", "s3cret")])),
                (
                    Input::ConfigMap("conf".into()),
                    data(&[(DEFAULTS_FILE, "spark.master yarn-client\nspark.b map\nspark.c map")]),
                ),
            ]
            .into(),
        )
    }

    fn translate(mut spec: Value, layers: Layers) -> Result<Translation, Unmet> {
        spec.as_object_mut()
            .unwrap()
            .entry("mainApplicationFile")
            .or_insert(json!("hdfs:///Job.PY"));
        serde_json::from_value::<SparkApplicationSpec>(spec).unwrap().to_job(
            "nightly",
            &inputs(),
            layers,
        )
    }

    fn job(spec: Value) -> Result<Job, Unmet> {
        Ok(translate(spec, Layers::default())?.job)
    }

    fn pairs(job: &Job) -> Vec<String> {
        job.settings.iter().map(|(key, setting)| format!("{key}={}", setting.value)).collect()
    }

    fn secret(key: &str) -> Value {
        json!({"secretKeyRef": {"name": "db", "key": key}})
    }

    #[test]
    fn fields_become_the_settings_that_they_stand_for() {
        let job = job(json!({
            "tags": ["a", "b"],
            "driver": {"memory": "4Gi", "memoryOverhead": 512, "env": [{"name": "A"}]},
            "executor": {"instances": 3, "javaOptions": "-Da=1"},
            "hadoopConf": {"fs.x": "y"},
        }));
        let expected = [
            "spark.app.name=nightly",
            "spark.driver.memory=4096m",
            "spark.driver.memoryOverhead=512m",
            "spark.executor.extraJavaOptions=-Da=1",
            "spark.executor.instances=3",
            "spark.hadoop.fs.x=y",
            "spark.yarn.appMasterEnv.A=",
            "spark.yarn.tags=a,b",
        ];
        assert_eq!(pairs(&job.unwrap()), expected);
    }

    #[test]
    fn the_language_follows_the_ending_in_any_letter_case() {
        let program = |file: &str| job(json!({"mainApplicationFile": file})).unwrap().program;
        assert_eq!(program("https://files.invalid/a.Py?v=1"), Program::Python);
        assert_eq!(program("a.r"), Program::R);
        assert!(matches!(program("a.SQL"), Program::Sql { inline: None, .. }));
        assert_eq!(program("a.jar"), Program::Jvm { main_class: None });
    }

    #[test]
    fn each_layer_of_settings_overrides_the_one_below() {
        let layer =
            |file| Settings::from_defaults_file(file, "cluster", Provenance::Cluster).unwrap();
        let layers = Layers {
            defaults: layer("spark.a low\nspark.b low\nspark.e low"),
            enforced: layer("spark.d high\nspark.e high"),
        };
        let spec = json!({
            "sparkConfigMap": "conf",
            "sparkConf": {"spark.c": "job", "spark.d": "job", "spark.app.name": "Own"},
        });
        let Translation { job, overridden } = translate(spec, layers).unwrap();
        assert_eq!(
            pairs(&job),
            [
                "spark.a=low",
                "spark.app.name=Own",
                "spark.b=map",
                "spark.c=job",
                "spark.d=high",
                "spark.e=high"
            ]
        );
        assert_eq!(overridden, ["spark.d"]);
    }

    #[test]
    fn a_contradiction_names_both_places() {
        let Err(Unmet::Invalid(cause)) =
            job(json!({"queue": "a", "sparkConf": {"spark.yarn.queue": "b"}}))
        else {
            panic!()
        };
        assert_eq!(
            cause.message,
            "spec.sparkConf[spark.yarn.queue]: contradicts spec.queue; remove one of the two"
        );
    }

    #[test]
    fn placeholders_in_arguments_are_replaced_once() {
        let sources = json!({"@USER@": secret("USER"), "@PASS@": secret("PASS")});
        let job = job(json!({"arguments": ["@USER@:@PASS@@host", "x"], "argumentsFrom": sources}))
            .unwrap();
        assert_eq!(job.arguments, ["@PASS@:s3cret@host", "x"]);
        assert!(job.secret_values.contains(&"s3cret".to_owned()));
    }

    #[test]
    fn what_does_not_exist_yet_is_named_as_missing() {
        let missing = |spec| job(spec).err().unwrap();
        let key = missing(json!({"sparkConfFrom": {"spark.a": secret("TOKEN")}}));
        assert_eq!(
            key,
            Unmet::Missing(
                "spec.sparkConfFrom[spark.a]: waiting for Secret db to have the key TOKEN".into()
            )
        );
        let map = missing(json!({"deps": {"configMaps": [{"name": "db"}]}}));
        assert_eq!(
            map,
            Unmet::Missing(
                "spec.deps.configMaps: waiting for ConfigMap db, which does not exist".into()
            )
        );
    }
}
