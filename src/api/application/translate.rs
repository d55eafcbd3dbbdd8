//! From a spec, what it refers to and its cluster's settings to a job.

use super::conf_folder::ConfFolder;
use super::inputs::{Input, Inputs, Unmet};
use super::spec::{Language, SparkApplicationSpec};
use crate::api::cluster::{JobLayers, Layers, Merged};
use crate::spark::files::without_ending;
use crate::spark::launch::check_secrets;
use crate::spark::{Bundled, Cause, Credential, Job, Program, Provenance, Setting, keys};

/// Linux allows a whole command about twice as much.
const MAX_ARGUMENT_BYTES: usize = 1 << 20;
/// A larger secret file is a key store or the like, which no job prints.
const MAX_MASKED_FILE_BYTES: usize = 16 * 1024;

pub struct Translation {
    pub job: Job,
    /// The keys of the job's settings that the cluster's enforced ones replaced.
    pub overridden: Vec<String>,
}

impl SparkApplicationSpec {
    /// `name` is the resource's, which YARN shows unless the job names itself.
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
        // Before any message can quote a value that should never have been a secret.
        check_secrets(&job.settings)?;
        job.further_archives.extend(self.python_environment());

        let secret =
            job.settings.iter().filter(|(_, setting)| setting.provenance == Provenance::Secret);
        job.secret_values = secret.map(|(_, setting)| setting.value.clone()).collect();
        self.add_arguments(&mut job, inputs)?;
        self.add_bundle(&mut job, inputs)?;
        self.add_credentials(&mut job, inputs)?;
        Ok(Translation { job, overridden })
    }

    /// Enough of a job to work out its sizes, from whichever of its inputs are at hand.
    pub fn to_sized_job(&self, inputs: &Inputs, layers: Layers) -> Result<Job, Unmet> {
        let mut job = Job::new(self.program()?, None);
        job.is_client = self.is_client();
        let conf_folder =
            if inputs.0.is_empty() { ConfFolder::default() } else { self.conf_folder(inputs)? };
        job.conf_files = conf_folder.files;
        let mut plain = Self {
            spark_conf_from: Default::default(),
            hadoop_conf_from: Default::default(),
            ..self.clone()
        };
        for process in plain
            .driver
            .iter_mut()
            .chain(plain.executor.as_mut().map(|executor| &mut executor.process))
        {
            (process.env, process.env_from) = (Vec::new(), Vec::new());
        }
        let own = JobLayers { config_map: conf_folder.settings, spec: plain.settings(inputs)? };
        job.settings = layers.merge(own).settings;
        Ok(job)
    }

    /// `None` for a jar that is not said to be one.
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

    /// The same for Java and Scala, which are launched alike.
    pub(super) fn language_name(&self) -> Option<Language> {
        self.effective_language()
            .filter(|language| !matches!(language, Language::Java | Language::Scala))
    }

    fn program(&self) -> Result<Program, Cause> {
        let sql = self.sql.clone();
        Ok(match self.effective_language() {
            Some(Language::Python) => Program::Python,
            Some(Language::R) => Program::R,
            Some(Language::Sql) if !self.arguments.is_empty() => {
                return Err(Cause::invalid(
                    "spec.arguments",
                    "a SQL job takes none; use spec.sql.variables",
                ));
            }
            Some(Language::Sql) => {
                let sql = sql.unwrap_or_default();
                if sql.text.iter().chain(sql.variables.values()).any(|text| text.contains('\0')) {
                    return Err(Cause::invalid(
                        "spec.sql",
                        "it holds a NUL character; write \\0 in a literal instead",
                    ));
                }
                Program::Sql { inline: sql.text, variables: sql.variables }
            }
            Some(Language::Java | Language::Scala) | None => {
                let main_class = self.main_class.as_deref().map(str::trim);
                if main_class.is_some_and(|class| {
                    class.is_empty()
                        || class.contains(|c: char| c.is_whitespace() || c.is_control())
                }) {
                    return Err(Cause::invalid(
                        "spec.mainClass",
                        "must be one class name, such as com.example.Etl",
                    ));
                }
                Program::Jvm { main_class: main_class.map(str::to_owned) }
            }
        })
    }

    /// Replaces in one pass, so that a value which holds another placeholder stays as it is.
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
            let too_long = || {
                Cause::invalid(
                    "spec.argumentsFrom",
                    "the arguments grow beyond 1 MiB; ship large values as files",
                )
            };
            let filled = fill_in(argument, &values, room).ok_or_else(too_long)?;
            room -= filled.len();
            job.arguments.push(filled);
        }
        Ok(())
    }

    fn add_bundle(&self, job: &mut Job, inputs: &Inputs) -> Result<(), Unmet> {
        for (input, field) in self.bundled_inputs() {
            let origin = format!("{field}, {input}");
            for (key, content) in inputs.data(&input, field)? {
                let file = Bundled {
                    content: content.clone(),
                    is_secret: input.is_secret(),
                    origin: origin.clone(),
                };
                if let Some(other) =
                    job.bundle.insert(key.clone(), file).filter(|other| other.origin != origin)
                {
                    return Err(Cause::invalid(
                        &origin,
                        format!("its key {key} is also in {}; rename one", other.origin),
                    )
                    .into());
                }
                let is_masked = input.is_secret() && content.len() <= MAX_MASKED_FILE_BYTES;
                job.secret_values
                    .extend(str::from_utf8(content).ok().filter(|_| is_masked).map(str::to_owned));
            }
        }
        Ok(())
    }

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

/// `None` if the result has more than `room` bytes. The longest placeholder wins at each place.
fn fill_in(argument: &str, values: &[(&str, String)], room: usize) -> Option<String> {
    let (mut filled, mut rest) = (String::new(), argument);
    loop {
        let places = values.iter().filter_map(|(placeholder, value)| {
            Some((rest.find(placeholder)?, *placeholder, value))
        });
        let Some((start, placeholder, value)) = places
            .min_by_key(|(start, placeholder, _)| (*start, std::cmp::Reverse(placeholder.len())))
        else {
            return Some(filled + rest).filter(|filled| filled.len() <= room);
        };
        filled.extend([&rest[..start], value]);
        rest = &rest[start + placeholder.len()..];
        if filled.len() > room {
            return None;
        }
    }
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
    fn each_layer_beats_the_one_below() {
        let layer =
            |file| Settings::from_defaults_file(file, "cluster", Provenance::Cluster).unwrap();
        let layers = Layers {
            defaults: layer("spark.a low\nspark.b low\nspark.e low"),
            enforced: layer("spark.d high\nspark.e high"),
        };
        let spec = json!({"sparkConfigMap": "conf", "sparkConf": {"spark.c": "job", "spark.d": "job", "spark.app.name": "Own"}});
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
