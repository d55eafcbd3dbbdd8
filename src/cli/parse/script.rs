//! Finds the spark-submit calls in a shell script, with the variables that can be known by reading it.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, bail};

use super::shell::{self, Part, Word};
use super::{DASHES, NO_BREAK_SPACE, QUOTES, Source};

/// They run the command that follows.
const WRAPPERS: [&str; 17] = [
    "!", "{", "command", "do", "elif", "else", "env", "exec", "if", "nice", "nohup", "sudo",
    "then", "time", "timeout", "until", "while",
];
const DECLARERS: [&str; 5] = ["declare", "export", "local", "readonly", "typeset"];
/// Variables that repeat each other could otherwise grow without end.
const MAX_VALUE_BYTES: usize = 1 << 20;

pub struct Call {
    pub line: usize,
    pub words: Vec<String>,
}

/// An array's elements, or one. The error says why it cannot be known.
type Known = Result<Vec<String>, String>;

struct Variables<'a> {
    given: &'a BTreeMap<String, String>,
    set: BTreeMap<String, Known>,
}

/// `given` beats the script's own assignments.
pub fn calls(source: &Source, given: &BTreeMap<String, String>) -> Result<Vec<Call>> {
    let at = |line: usize, problem: String| anyhow!("{}, line {line}: {problem}", source.name);
    let (mut variables, mut calls, mut depth) =
        (Variables { given, set: BTreeMap::new() }, Vec::<Call>::new(), 0_usize);
    for command in shell::commands(&source.text).map_err(|(line, problem)| at(line, problem))? {
        let Some(first) = command.words.first() else { continue };
        let keywords =
            command.words.iter().map_while(|word| word.literal()).take(2).collect::<Vec<String>>();
        let keyword = keywords
            .iter()
            .map(String::as_str)
            .find(|word| !["then", "do", "else"].contains(word))
            .unwrap_or_default();
        match keyword {
            "if" | "case" | "for" | "while" | "until" => depth += 1,
            "fi" | "esac" | "done" => depth = depth.saturating_sub(1),
            _ if keyword.starts_with("--") && !calls.is_empty() => {
                return Err(at(
                    first.line,
                    format!(
                        "{keyword} stands alone; the line before it must end with a backslash, with no comment between"
                    ),
                ));
            }
            _ => {}
        }
        let Some(position) = variables.position_of_call(&command.words) else {
            variables.assign(&command.words, depth > 0 || command.is_conditional);
            continue;
        };
        let mut words = Vec::new();
        for word in &command.words[position..] {
            check_typography(word).map_err(|problem| at(word.line, problem))?;
            match variables.expand(word, true) {
                Ok(fields) => words.extend(fields),
                // Where the program lies makes no difference.
                Err(_) if words.is_empty() => words.push(String::new()),
                Err(problem) => return Err(at(word.line, problem)),
            }
        }
        calls.push(Call { line: first.line, words: words.into_iter().skip(1).collect() });
    }
    if calls.is_empty() {
        bail!("{} has no spark-submit call, Livy request or Kubeflow manifest", source.name);
    }
    Ok(calls)
}

fn check_typography(word: &Word) -> Result<(), String> {
    for (index, part) in word.parts.iter().enumerate() {
        let Part::Text { text, is_quoted: false } = part else { continue };
        if let Some(flag) = text.strip_prefix(DASHES).filter(|_| index == 0) {
            return Err(format!(
                "{text} starts with a typographic dash; type --{}",
                flag.trim_start_matches('-')
            ));
        } else if text.contains(QUOTES) || text.contains(NO_BREAK_SPACE) {
            return Err(format!(
                "{text} has a typographic quote or space; type \" or a plain space instead"
            ));
        }
    }
    Ok(())
}

/// The name, whether it appends, and the value.
fn assignment(word: &Word) -> Option<(String, bool, Word)> {
    let (Part::Text { text, is_quoted: false }, rest) = word.parts.split_first()? else {
        return None;
    };
    let (target, value) = text.split_once('=')?;
    let name = target.strip_suffix('+').unwrap_or(target);
    let parts = [Part::Text { text: value.into(), is_quoted: false }]
        .into_iter()
        .chain(rest.iter().cloned())
        .collect();
    (!name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
        .then(|| (name.to_owned(), name != target, Word { parts, line: word.line }))
}

impl Variables<'_> {
    fn position_of_call(&self, words: &[Word]) -> Option<usize> {
        let is_program = |word: &Word| {
            let expanded =
                self.expand(word, true).ok().and_then(|fields| fields.into_iter().next());
            let last = word.parts.last().and_then(|part| {
                if let Part::Text { text, .. } = part { Some(text.clone()) } else { None }
            });
            let path = expanded.or(last).unwrap_or_default();
            assignment(word).is_none()
                && crate::cli::LINK_NAMES.contains(
                    &path
                        .rsplit('/')
                        .next()
                        .unwrap_or_default()
                        .split(NO_BREAK_SPACE)
                        .next()
                        .unwrap_or_default(),
                )
        };
        let position = words.iter().position(is_program)?;
        let command = words[..position].iter().find(|word| assignment(word).is_none());
        // A prompt may have been copied along.
        let runs_it = |word: String| WRAPPERS.contains(&word.as_str()) || word == "$";
        command.is_none_or(|word| word.literal().is_some_and(runs_it)).then_some(position)
    }

    fn assign(&mut self, words: &[Word], is_conditional: bool) {
        let is_keyword = |word: &&Word| {
            word.literal().is_some_and(|text| {
                DECLARERS.contains(&text.as_str())
                    || WRAPPERS.contains(&text.as_str())
                    || text.starts_with('-')
            })
        };
        let words: Vec<&Word> = words.iter().skip_while(is_keyword).collect();
        if words
            .first()
            .and_then(|word| word.literal())
            .is_some_and(|command| ["for", "read", "unset"].contains(&command.as_str()))
        {
            for name in words.iter().filter_map(|word| word.literal()) {
                self.set.insert(name.clone(), Err(unknown(&name, "changes as the script runs")));
            }
        }
        // Before a command, they count for that command alone.
        for (name, appends, value) in
            words.into_iter().map(assignment).collect::<Option<Vec<_>>>().unwrap_or_default()
        {
            let known = match is_conditional {
                true => {
                    Err(unknown(&name, &format!("is set under a condition in line {}", value.line)))
                }
                false => self.assigned(&name, appends, &value).map_err(|problem| {
                    if problem.contains("--var") {
                        problem
                    } else {
                        unknown(&name, &format!("is computed in line {}", value.line))
                    }
                }),
            };
            self.set.insert(name, known);
        }
    }

    fn assigned(&self, name: &str, appends: bool, value: &Word) -> Known {
        let mut elements = if appends {
            self.set.get(name).cloned().unwrap_or(Ok(Vec::new()))?
        } else {
            Vec::new()
        };
        if let Some(Part::Array(words)) = value.parts.last() {
            for word in words {
                elements.extend(self.expand(word, true)?);
            }
        } else {
            elements = vec![elements.concat() + &self.expand(value, false)?.join(" ")];
        }
        let size: usize = elements.iter().map(|element| element.len() + 1).sum();
        if size > MAX_VALUE_BYTES {
            Err(unknown(name, "is larger than 1 MiB"))
        } else {
            Ok(elements)
        }
    }

    /// With `splits`, a value outside quotes becomes several words at its blanks.
    fn expand(&self, word: &Word, splits: bool) -> Known {
        let (mut fields, mut open) = (Vec::new(), None::<String>);
        for part in &word.parts {
            let (values, is_split) = match part {
                Part::Text { text, .. } => (vec![text.clone()], false),
                Part::Variable { expression, is_quoted } => {
                    (self.value(expression)?, splits && !is_quoted)
                }
                Part::Computed(text) => {
                    return Err(format!(
                        "{text} would have to be run; write its result in its place"
                    ));
                }
                Part::Array(_) => return Err("an array cannot stand here".into()),
            };
            let pieces = values
                .iter()
                .flat_map(|value| value.split(move |c: char| is_split && c.is_ascii_whitespace()));
            for (index, piece) in pieces.enumerate() {
                fields.extend(open.take_if(|_| index > 0));
                if !(is_split && piece.is_empty()) {
                    open.get_or_insert_default().push_str(piece);
                }
            }
        }
        fields.extend(open);
        Ok(fields)
    }

    fn value(&self, expression: &str) -> Known {
        let end = expression
            .char_indices()
            .skip(1)
            .find(|(_, c)| !c.is_ascii_alphanumeric() && *c != '_')
            .map_or(expression.len(), |(end, _)| end);
        let (name, operator) = expression.split_at(end);
        let known = self
            .given
            .get(name)
            .map(|value| Ok(vec![value.clone()]))
            .or(self.set.get(name).cloned());
        let default = [":-", ":=", "-"]
            .iter()
            .find_map(|sign| operator.strip_prefix(sign))
            .filter(|text| !text.contains(['$', '`']));
        match (known, default) {
            (Some(Ok(values)), Some(default))
                if operator.starts_with(':') && values.concat().is_empty() =>
            {
                Ok(vec![default.trim_matches(['"', '\'']).to_owned()])
            }
            (None, Some(default)) => Ok(vec![default.trim_matches(['"', '\'']).to_owned()]),
            (Some(values), _) if operator == "[@]" => values,
            (Some(values), _) if operator == "[*]" => Ok(vec![values?.join(" ")]),
            (Some(values), _)
                if operator.is_empty() || default.is_some() || operator.starts_with(":?") =>
            {
                Ok(vec![values?.into_iter().next().unwrap_or_default()])
            }
            (Some(_), _) => Err(format!(
                "${{{expression}}} is beyond this reader; write its value in its place"
            )),
            (None, _) => Err(unknown(name, "is not set in the script")),
        }
    }
}

fn unknown(name: &str, why: &str) -> String {
    format!("${name} {why}; give its value with --var {name}=VALUE")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Vec<String>>> {
        let given = [("DAY".to_owned(), "19".to_owned())].into();
        Ok(calls(&Source { name: "job.sh".into(), text: text.into() }, &given)?
            .into_iter()
            .map(|call| call.words)
            .collect())
    }

    #[test]
    fn the_words_are_those_that_bash_passes() {
        let script = r#"
set -e # it's a comment
export MEM=4g OPTS="--conf a=1  --conf b=2"; EMPTY=
ARGS=(one "two words" # why
  'th'ree)
ARGS+=("$MEM")
OPTS+=" -v"
cat <<EOF >/dev/null
spark-submit isn't called here
EOF
echo spark-submit later >/dev/null
if X=1 spark-submit --executor-memory=${MEM} $OPTS $EMPTY "$EMPTY" "" \
  --name "a \"b\" \$c\d#" a\ b.jar "${ARGS[@]}" ${QUEUE:-batch} pre$OPTS"post" 2>&1; then :; fi
"#;
        let defined = format!("spark-submit() {{ printf '%s\\n' \"$@\"; }}\n{script}");
        let printed =
            std::process::Command::new("bash").args(["-c", &defined]).output().unwrap().stdout;
        assert_eq!(
            read(script).unwrap(),
            [Vec::from_iter(str::from_utf8(&printed).unwrap().lines())]
        );
    }

    #[test]
    fn the_program_may_lie_anywhere() {
        let script = "DAY=$(date)\nS=/bin/spark3-submit\nnohup $SPARK_HOME/bin/spark-submit a $DAY &>log &\nsudo -u etl \"$S\" b | tee log";
        assert_eq!(read(script).unwrap(), [vec!["a", "19"], vec!["b"]]);
    }

    #[test]
    fn what_cannot_be_known_is_named_with_its_line() {
        let cases = [
            (
                "spark-submit \\\n $JAR",
                "line 2: $JAR is not set in the script; give its value with --var JAR=VALUE",
            ),
            ("D=$(date +%F)\nspark-submit a.jar $D", "line 2: $D is computed in line 1"),
            (
                "Q=a\nif x; then Q=b; fi\nspark-submit $Q",
                "line 3: $Q is set under a condition in line 2",
            ),
            ("spark-submit a.jar `rm x`", "line 1: `rm x` would have to be run"),
            ("spark-submit \\ \n a.jar", "line 1: a space follows the backslash"),
            ("spark-submit --a b\n  --class c", "line 2: --class stands alone"),
            ("spark-submit \\\n  —class c", "line 2: —class starts with a typographic dash"),
            ("spark-submit --name \"a\n", "line 1: this \" is never closed"),
        ];
        for (script, phrase) in cases {
            let error = read(script).unwrap_err().to_string();
            assert!(error.contains(phrase), "{script}: {error}");
        }
    }

    #[test]
    fn damaged_input_does_no_harm() {
        let script = r#"A="x y"; C=; B=(--conf 'a=b' "$A") # c
cat <<END
$(date) `id`
END
if true; then $SPARK_HOME/bin/spark-submit "${B[@]}" --name ${C:-d} \
  a.jar 'b c' 2>&1 | tee log; fi"#;
        crate::fuzz::withstands(script, |text| {
            calls(&Source { name: "run.sh".into(), text: text.into() }, &BTreeMap::new()).is_ok()
        });
    }
}
