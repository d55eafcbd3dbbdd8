//! Finds the spark-submit calls in a shell script, without running it.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, bail};

use super::flags::PROGRAM_NAMES;
use super::shell::{self, Part, Word};
use super::source::Source;
use super::typography::{DASHES, NO_BREAK_SPACE, QUOTES};
use super::variables::{Assignment, Variables};

/// The keywords and programs that run the command that follows them.
const WRAPPERS: [&str; 17] = [
    "!", "{", "command", "do", "elif", "else", "env", "exec", "if", "nice", "nohup", "sudo",
    "then", "time", "timeout", "until", "while",
];
/// The builtins that may stand before an assignment.
const DECLARERS: [&str; 5] = ["declare", "export", "local", "readonly", "typeset"];

/// One call of spark-submit.
pub struct Call {
    pub line: usize,
    /// The arguments after the program's name, with their variables expanded.
    pub words: Vec<String>,
}

/// Returns the script's calls, and fails if there is none. `overrides` holds the variables of
/// `--var`, which win over the script's own assignments.
pub fn calls(source: &Source, overrides: &BTreeMap<String, String>) -> Result<Vec<Call>> {
    let at = |line: usize, problem: String| anyhow!("{}, line {line}: {problem}", source.name);
    let commands = shell::commands(&source.text).map_err(|error| at(error.line, error.problem))?;
    let mut variables = Variables::new(overrides);
    let mut calls = Vec::new();
    // The number of conditionals and loops around the current command.
    let mut depth = 0_usize;
    for command in commands {
        let Some(first) = command.words.first() else { continue };
        match leading_word(&command.words).as_deref() {
            Some("if" | "case" | "for" | "while" | "until") => depth += 1,
            Some("fi" | "esac" | "done") => depth = depth.saturating_sub(1),
            Some(flag) if flag.starts_with("--") && !calls.is_empty() => {
                let problem = format!(
                    "{flag} stands alone; the line before it must end with a backslash, \
                     with no comment between"
                );
                return Err(at(first.line, problem));
            }
            _ => {}
        }
        let Some(position) = position_of_program(&command.words, &variables) else {
            let is_conditional = depth > 0 || command.is_conditional;
            record_assignments(&command.words, is_conditional, &mut variables);
            continue;
        };
        let mut words = Vec::new();
        for word in &command.words[position..] {
            check_typography(word).map_err(|problem| at(word.line, problem))?;
            match variables.expand(word) {
                Ok(fields) => words.extend(fields),
                // The program's own path is dropped below, so it need not be known.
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

/// The first word of a command, or its second after `then`, `do` or `else`.
fn leading_word(words: &[Word]) -> Option<String> {
    let mut literals = words.iter().map_while(Word::literal).take(2);
    literals.find(|word| !["then", "do", "else"].contains(&word.as_str()))
}

/// Finds spark-submit among a command's words, if the command runs it. `sudo spark-submit` does,
/// and `echo spark-submit` does not.
fn position_of_program(words: &[Word], variables: &Variables) -> Option<usize> {
    let position = words.iter().position(|word| is_spark_submit(word, variables))?;
    let Some(command) = words[..position].iter().find(|word| Assignment::parse(word).is_none())
    else {
        return Some(position);
    };
    let command = command.literal()?;
    // A `$` is a prompt that was copied along with the command.
    (WRAPPERS.contains(&command.as_str()) || command == "$").then_some(position)
}

fn is_spark_submit(word: &Word, variables: &Variables) -> bool {
    if Assignment::parse(word).is_some() {
        return false;
    }
    let fields = variables.expand(word).unwrap_or_default();
    let path = match (fields.first(), word.parts.last()) {
        (Some(expanded), _) => expanded,
        // The end of `$SPARK_HOME/bin/spark-submit` is enough, even if the variable is unknown.
        (None, Some(Part::Text { text, .. })) => text,
        (None, _) => return false,
    };
    let file_name = path.rsplit('/').next().unwrap_or_default();
    // Recognize the program before a no-break space too, so that the space is reported.
    PROGRAM_NAMES.contains(&file_name.split(NO_BREAK_SPACE).next().unwrap_or_default())
}

/// Records what a command other than spark-submit does to the variables.
fn record_assignments(words: &[Word], is_conditional: bool, variables: &mut Variables) {
    let is_prefix = |word: &&Word| {
        word.literal().is_some_and(|text| {
            DECLARERS.contains(&text.as_str())
                || WRAPPERS.contains(&text.as_str())
                || text.starts_with('-')
        })
    };
    let words: Vec<&Word> = words.iter().skip_while(is_prefix).collect();
    let command = words.first().and_then(|word| word.literal());
    if matches!(command.as_deref(), Some("for" | "read" | "unset")) {
        for name in words.iter().filter_map(|word| word.literal()) {
            variables.mark_unknown(&name, "changes as the script runs");
        }
    }
    // Assignments before a command hold for that command alone, so they count only if every word
    // is an assignment.
    let assignments: Option<Vec<Assignment>> = words.into_iter().map(Assignment::parse).collect();
    for assignment in assignments.unwrap_or_default() {
        if is_conditional {
            let why = format!("is set under a condition in line {}", assignment.value.line);
            variables.mark_unknown(&assignment.name, &why);
        } else {
            variables.assign(assignment);
        }
    }
}

/// Rejects typographic dashes, quotes and spaces outside quotes.
fn check_typography(word: &Word) -> Result<(), String> {
    for (index, part) in word.parts.iter().enumerate() {
        let Part::Text { text, is_quoted: false } = part else { continue };
        if index == 0
            && let Some(flag) = text.strip_prefix(DASHES)
        {
            let flag = flag.trim_start_matches('-');
            return Err(format!("{text} starts with a typographic dash; type --{flag}"));
        }
        if text.contains(QUOTES) || text.contains(NO_BREAK_SPACE) {
            return Err(format!(
                "{text} has a typographic quote or space; type \" or a plain space instead"
            ));
        }
    }
    Ok(())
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
    fn the_program_is_found_under_any_path_and_behind_wrappers() {
        let script = "DAY=$(date)\nS=/bin/spark3-submit\nnohup $SPARK_HOME/bin/spark-submit a $DAY &>log &\n\
            sudo -u etl \"$S\" b | tee log";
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
