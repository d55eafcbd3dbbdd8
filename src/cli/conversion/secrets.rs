//! Moving what looks like a password out of a spec, into references to a Secret.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;
use serde_json::{Map, Value, json};

use super::{put, slug, tidied};

/// The last part of a name decides: `token.path` holds no token.
const NAME: &str = r"(?i:passw(?:or)?d|pwd|passphrase|secret|token|(?:secret|access|account|api|private)[._-]?key(?:[._-]?id)?)";

struct Patterns {
    name: Regex,
    /// A password inside a longer text, in its first group that matches.
    inside: Regex,
}

/// `None` only if a pattern above is faulty, which the tests would show.
static PATTERNS: LazyLock<Option<Patterns>> = LazyLock::new(|| {
    Some(Patterns {
        name: Regex::new(&format!(r"{NAME}$|\.account\.key\.")).ok()?,
        inside: Regex::new(&format!(r#"{NAME}=([^\s&;"']+)|://[^/:@\s]+:([^/@\s]+)@"#)).ok()?,
    })
});

/// Finds the values in one spec.
pub struct Extraction<'a> {
    secret: &'a str,
    /// Whether to move also those that the operator will then refuse.
    moves_all: bool,
    /// By their keys in the Secret.
    pub values: BTreeMap<String, String>,
    pub notes: Vec<String>,
}

pub fn is_password(name: &str, value: &str) -> bool {
    let is_plain = value.is_empty() || ["true", "false"].contains(&value);
    PATTERNS.as_ref().is_some_and(|patterns| {
        (patterns.name.is_match(name) && !is_plain) || patterns.inside.is_match(value)
    })
}

impl<'a> Extraction<'a> {
    pub fn of(spec: &mut Value, secret: &'a str, moves_all: bool) -> Self {
        let mut extraction = Self { secret, moves_all, values: BTreeMap::new(), notes: Vec::new() };
        for role in ["driver", "executor"] {
            extraction.process(spec, role);
        }
        for field in ["sparkConf", "hadoopConf"] {
            extraction.settings(spec, field);
        }
        extraction.arguments(spec);
        *spec = tidied(spec.take());
        extraction
    }

    fn reference(&mut self, name: &str, value: &str) -> Value {
        let numbered =
            (1..).map(
                |number| if number == 1 { slug(name) } else { format!("{}-{number}", slug(name)) },
            );
        let key =
            numbered.into_iter().find(|key| !self.values.contains_key(key)).unwrap_or_default();
        self.values.insert(key.clone(), value.to_owned());
        json!({"secretKeyRef": {"name": self.secret, "key": key}})
    }

    /// Whether to move a value that would end up in YARN's launch script.
    fn moves_exposed(&mut self, place: &str) -> bool {
        let outcome = if self.moves_all {
            "so the operator refuses a Secret there"
        } else {
            "and so in its logs"
        };
        self.notes.push(format!("{place} seems to hold a password, which ends up in YARN's launch script, {outcome}; use a file from deps.secrets, or a setting of your own"));
        self.moves_all
    }

    fn process(&mut self, spec: &mut Value, role: &str) {
        let variables = spec.pointer_mut(&format!("/{role}/env")).and_then(Value::as_array_mut);
        for variable in variables.into_iter().flatten() {
            let [name, value] = ["name", "value"]
                .map(|field| variable[field].as_str().unwrap_or_default().to_owned());
            if is_password(&name, &value)
                && (role == "driver" || self.moves_exposed(&format!("executor.env[{name}]")))
            {
                *variable = json!({"name": name, "valueFrom": self.reference(&name, &value)});
            }
        }
        if let Some(options) = spec[role]["javaOptions"]
            .as_str()
            .filter(|options| is_password("", options))
            .map(str::to_owned)
            && (role == "driver" || self.moves_exposed("executor.javaOptions"))
        {
            put(spec, &format!("{role}.javaOptions"), Value::Null);
            let source = json!({format!("spark.{role}.extraJavaOptions"): self.reference(&format!("{role} java options"), &options)});
            put(spec, "sparkConfFrom", source);
        }
    }

    fn settings(&mut self, spec: &mut Value, field: &str) {
        for (key, value) in spec[field].as_object().cloned().unwrap_or_default() {
            let value = value.as_str().unwrap_or_default();
            let is_exposed =
                key.starts_with("spark.executorEnv.") || key.starts_with("spark.executor.");
            if is_password(&key, value) && (!is_exposed || self.moves_exposed(&key)) {
                put(
                    spec,
                    &format!("{field}From"),
                    json!({&key: self.reference(key.trim_start_matches("spark."), value)}),
                );
                put(spec, field, json!({key: null}));
            }
        }
    }

    fn arguments(&mut self, spec: &mut Value) {
        let Some((patterns, arguments)) =
            PATTERNS.as_ref().zip(spec.get_mut("arguments").and_then(Value::as_array_mut))
        else {
            return;
        };
        let (mut sources, mut flag) = (Map::new(), String::new());
        for argument in arguments {
            let text = argument.as_str().unwrap_or_default().to_owned();
            let (name, value) = text
                .split_once('=')
                .filter(|(name, _)| !name.contains([':', ' ']))
                .unwrap_or((&flag, &text));
            let mut spans: Vec<std::ops::Range<usize>> = patterns
                .inside
                .captures_iter(&text)
                .filter_map(|found| Some(found.get(1).or(found.get(2))?.range()))
                .collect();
            if patterns.name.is_match(&flag) && !text.starts_with("--") && is_password(&flag, &text)
            {
                spans = Vec::from_iter(Some(0..text.len()));
            } else if patterns.name.is_match(name)
                && value.len() < text.len()
                && is_password(name, value)
            {
                spans = Vec::from_iter(Some(text.len() - value.len()..text.len()));
            }
            let mut replaced = text.clone();
            for span in spans.into_iter().rev() {
                let source = self.reference("password", &text[span.clone()]);
                let placeholder =
                    format!("<{}>", source["secretKeyRef"]["key"].as_str().unwrap_or_default());
                replaced.replace_range(span, &placeholder);
                sources.insert(placeholder, source);
            }
            *argument = json!(replaced);
            flag = if text.starts_with('-') && !text.contains('=') { text } else { String::new() };
        }
        put(spec, "argumentsFrom", sources.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_password_stays_and_nothing_else_goes() {
        let mut spec = json!({
            "arguments": ["--db-password", "s1 x", "--token=s2;y", "jdbc:x://h?user=u&password=s3&ssl=1", "https://u:s4@h", "--secret", "--day", "19"],
            "driver": {"env": [{"name": "API_TOKEN", "value": "s5"}, {"name": "TZ", "value": "UTC"}], "javaOptions": "-Da.keyStorePassword=s6 -Db=1"},
            "executor": {"env": [{"name": "PGPASSWORD", "value": "s7"}]},
            "hadoopConf": {"fs.s3a.secret.key": "s8", "fs.s3a.endpoint": "s3.example"},
            "sparkConf": {"spark.ssl.keyPassword": "s9", "spark.token.path": "/t", "spark.yarn.renew.token": "true"},
        });
        let mut kept = spec.clone();
        let extraction = Extraction::of(&mut spec, "etl", true);
        assert_eq!(extraction.values.len(), 9);
        assert!(
            (1..=9).filter(|n| *n != 3).all(|n| !spec.to_string().contains(&format!("s{n}"))),
            "{spec:#}"
        );
        let arguments = [
            "--db-password",
            "<password>",
            "--token=<password-2>",
            "jdbc:x://h?user=u&password=<password-3>&ssl=1",
            "https://u:<password-4>@h",
            "--secret",
            "--day",
            "19",
        ];
        assert_eq!(spec["arguments"], json!(arguments));
        assert_eq!(
            spec["sparkConf"],
            json!({"spark.token.path": "/t", "spark.yarn.renew.token": "true"})
        );

        assert_eq!(Extraction::of(&mut kept, "etl", false).notes.len(), 1);
        assert_eq!(kept["executor"]["env"][0]["value"], "s7");
    }
}
