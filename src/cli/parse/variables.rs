//! Tracks a shell script's variables, as far as their values can be known without running it.

use std::collections::BTreeMap;

use super::flags::PROGRAM_NAMES;
use super::shell::{Part, Word};
use super::typography::NO_BREAK_SPACE;

/// They run the command that follows.
const WRAPPERS: [&str; 17] = [
    "!", "{", "command", "do", "elif", "else", "env", "exec", "if", "nice", "nohup", "sudo",
    "then", "time", "timeout", "until", "while",
];
const DECLARERS: [&str; 5] = ["declare", "export", "local", "readonly", "typeset"];
/// Variables that repeat each other could otherwise grow without end.
const MAX_VALUE_BYTES: usize = 1 << 20;

/// An array's elements, or one. The error says why it cannot be known.
type Known = Result<Vec<String>, String>;

pub struct Variables<'a> {
    given: &'a BTreeMap<String, String>,
    set: BTreeMap<String, Known>,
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

impl<'a> Variables<'a> {
    pub fn new(given: &'a BTreeMap<String, String>) -> Self {
        Self { given, set: BTreeMap::new() }
    }

    pub fn position_of_call(&self, words: &[Word]) -> Option<usize> {
        let is_program = |word: &Word| {
            let expanded =
                self.expand(word, true).ok().and_then(|fields| fields.into_iter().next());
            let last = word.parts.last().and_then(|part| {
                if let Part::Text { text, .. } = part { Some(text.clone()) } else { None }
            });
            let path = expanded.or(last).unwrap_or_default();
            assignment(word).is_none()
                && PROGRAM_NAMES.contains(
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

    pub fn assign(&mut self, words: &[Word], is_conditional: bool) {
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
    pub fn expand(&self, word: &Word, splits: bool) -> Known {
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
