//! Tracks a shell script's variables, as far as their values can be known without running it.

use std::collections::BTreeMap;

use super::shell::{Part, Word};

/// Without a limit, a script that repeats `A=$A$A` could use up all memory.
const MAX_VALUE_BYTES: usize = 1 << 20;

/// A list of strings, or a message that says why the list cannot be known.
type Values = Result<Vec<String>, String>;

/// A word of the form `NAME=value` or `NAME+=value`.
pub struct Assignment {
    pub name: String,
    appends: bool,
    pub value: Word,
}

pub struct Variables<'a> {
    /// The variables of `--var`, which win over the script's.
    overrides: &'a BTreeMap<String, String>,
    /// What the script has assigned so far: the elements of an array, or a single string.
    assigned: BTreeMap<String, Values>,
}

/// Whether the value of an unquoted variable is split at its blanks. The shell splits in a
/// command's arguments, and not on the right of an assignment.
#[derive(Clone, Copy, PartialEq, Eq)]
enum WordSplitting {
    On,
    Off,
}

impl Assignment {
    pub fn parse(word: &Word) -> Option<Self> {
        let (Part::Text { text, is_quoted: false }, rest) = word.parts.split_first()? else {
            return None;
        };
        let (target, start_of_value) = text.split_once('=')?;
        let name = target.strip_suffix('+').unwrap_or(target);
        if name.is_empty() || !name.chars().all(is_name_character) {
            return None;
        }
        let mut parts = vec![Part::Text { text: start_of_value.into(), is_quoted: false }];
        parts.extend_from_slice(rest);
        let value = Word { parts, line: word.line };
        Some(Self { name: name.to_owned(), appends: name != target, value })
    }
}

impl<'a> Variables<'a> {
    pub fn new(overrides: &'a BTreeMap<String, String>) -> Self {
        Self { overrides, assigned: BTreeMap::new() }
    }

    /// Records an assignment. A value that cannot be known is an error only once it is used.
    pub fn assign(&mut self, assignment: Assignment) {
        match self.evaluate(&assignment) {
            // A message that names `--var` already has a remedy, and is passed on as it is.
            Err(problem) if !problem.contains("--var") => {
                let why = format!("is computed in line {}", assignment.value.line);
                self.mark_unknown(&assignment.name, &why);
            }
            values => {
                self.assigned.insert(assignment.name, values);
            }
        }
    }

    /// Makes any later use of the variable an error. `why` follows its name in the message.
    pub fn mark_unknown(&mut self, name: &str, why: &str) {
        self.assigned.insert(name.to_owned(), Err(unknown(name, why)));
    }

    /// Expands a word of a command into the arguments that the shell would pass for it.
    pub fn expand(&self, word: &Word) -> Values {
        self.fields(word, WordSplitting::On)
    }

    /// Computes the value that the variable has after the assignment.
    fn evaluate(&self, Assignment { name, appends, value }: &Assignment) -> Values {
        let mut elements = Vec::new();
        if *appends && let Some(old) = self.assigned.get(name) {
            elements = old.clone()?;
        }
        if let Some(Part::Array(words)) = value.parts.last() {
            for word in words {
                elements.extend(self.expand(word)?);
            }
        } else {
            let text = self.fields(value, WordSplitting::Off)?.join(" ");
            elements = vec![elements.concat() + &text];
        }
        let size: usize = elements.iter().map(|element| element.len() + 1).sum();
        if size > MAX_VALUE_BYTES {
            return Err(unknown(name, "is larger than 1 MiB"));
        }
        Ok(elements)
    }

    /// Expands a word into fields. A new field starts at each further element of an array, and at
    /// each blank at which a value is split.
    fn fields(&self, word: &Word, splitting: WordSplitting) -> Values {
        let mut fields = Vec::new();
        // The field that the next piece of text joins. An empty field differs from none.
        let mut current: Option<String> = None;
        for part in &word.parts {
            let (values, is_split) = match part {
                Part::Text { text, .. } => (vec![text.clone()], false),
                Part::Variable { expression, is_quoted } => {
                    (self.look_up(expression)?, splitting == WordSplitting::On && !is_quoted)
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
                if index > 0
                    && let Some(finished) = current.take()
                {
                    fields.push(finished);
                }
                if !is_split || !piece.is_empty() {
                    current.get_or_insert_default().push_str(piece);
                }
            }
        }
        if let Some(last) = current {
            fields.push(last);
        }
        Ok(fields)
    }

    /// Evaluates what stands between `${` and `}`: a name, which may be followed by `[@]`, `[*]`,
    /// `:?message`, or a default such as `:-value`.
    fn look_up(&self, expression: &str) -> Values {
        // The first character always belongs to the name, since `$@` and `$#` are variables too.
        let after_name = expression.char_indices().skip(1).find(|(_, c)| !is_name_character(*c));
        let (name, operator) =
            expression.split_at(after_name.map_or(expression.len(), |(index, _)| index));
        let default = literal_default(operator);

        let values = match (self.overrides.get(name), self.assigned.get(name), default) {
            (Some(value), _, _) => Ok(vec![value.clone()]),
            (None, Some(values), _) => values.clone(),
            (None, None, Some(default)) => return Ok(vec![default.to_owned()]),
            (None, None, None) => return Err(unknown(name, "is not set in the script")),
        };
        // With a colon, the default also replaces an empty value.
        if let Some(default) = default
            && operator.starts_with(':')
            && values.as_ref().is_ok_and(|values| values.concat().is_empty())
        {
            return Ok(vec![default.to_owned()]);
        }
        if operator == "[@]" {
            values
        } else if operator == "[*]" {
            Ok(vec![values?.join(" ")])
        } else if operator.is_empty() || default.is_some() || operator.starts_with(":?") {
            // Without an index, an array stands for its first element.
            Ok(vec![values?.into_iter().next().unwrap_or_default()])
        } else {
            Err(format!(
                "${{{expression}}} is a kind of expansion that is not supported; \
                 write its value in its place"
            ))
        }
    }
}

/// The default in `:-value`, `:=value` or `-value`, unless it would have to be expanded itself.
fn literal_default(operator: &str) -> Option<&str> {
    let default = [":-", ":=", "-"].iter().find_map(|sign| operator.strip_prefix(sign))?;
    if default.contains(['$', '`']) {
        return None;
    }
    Some(default.trim_matches(['"', '\'']))
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn unknown(name: &str, why: &str) -> String {
    format!("${name} {why}; give its value with --var {name}=VALUE")
}
