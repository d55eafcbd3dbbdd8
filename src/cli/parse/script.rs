//! Finds the spark-submit calls in a shell script, with the variables that can be known by reading it.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, bail};

use super::shell::{self, Part, Word};
use super::source::Source;
use super::typography::{DASHES, NO_BREAK_SPACE, QUOTES};
use super::variables::Variables;

pub struct Call {
    pub line: usize,
    pub words: Vec<String>,
}

/// `given` beats the script's own assignments.
pub fn calls(source: &Source, given: &BTreeMap<String, String>) -> Result<Vec<Call>> {
    let at = |line: usize, problem: String| anyhow!("{}, line {line}: {problem}", source.name);
    let (mut variables, mut calls, mut depth) =
        (Variables::new(given), Vec::<Call>::new(), 0_usize);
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
