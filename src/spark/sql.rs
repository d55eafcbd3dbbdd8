//! Splitting a SQL script into statements, and filling in its variables.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::str::Chars;

pub const MAX_SCRIPT_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// Where it starts in the script, from 1.
    pub line: usize,
    pub text: String,
}

/// Variables are filled in after splitting, so a semicolon in a value starts no statement.
pub fn statements(
    script: &str,
    variables: &BTreeMap<String, String>,
) -> Result<Vec<Statement>, String> {
    // Also inside a literal, a line break means the same on whichever system it was saved.
    let script = script.replace("\r\n", "\n").replace('\r', "\n");
    let mut statements = Splitter {
        rest: script.chars().peekable(),
        line: 1,
        current: String::new(),
        start: 1,
        done: Vec::new(),
    }
    .split()?;
    if statements.is_empty() {
        return Err("it holds no statement".into());
    }
    let mut set_by_script = Vec::new();
    for statement in &mut statements {
        statement.text = fill_in(&statement.text, variables, &set_by_script).map_err(|name| {
            format!(
                "the statement on line {} uses ${{{name}}}; give it a value in spec.sql.variables",
                statement.line
            )
        })?;
        set_by_script.extend(name_set_by(&statement.text));
    }
    Ok(statements)
}

struct Splitter<'a> {
    rest: Peekable<Chars<'a>>,
    line: usize,
    current: String,
    start: usize,
    done: Vec<Statement>,
}

impl Splitter<'_> {
    fn split(mut self) -> Result<Vec<Statement>, String> {
        while let Some(character) = self.next() {
            match (character, self.rest.peek()) {
                (';', _) => self.end_statement(),
                ('-', Some('-')) => while self.rest.next_if(|next| *next != '\n').is_some() {},
                ('/', Some('*')) => self.block_comment()?,
                ('\'' | '"' | '`', _) => self.quoted(character)?,
                _ => self.push(character),
            }
        }
        self.end_statement();
        Ok(self.done)
    }

    fn next(&mut self) -> Option<char> {
        let character = self.rest.next()?;
        self.line += usize::from(character == '\n');
        Some(character)
    }

    fn push(&mut self, character: char) {
        if self.current.is_empty() {
            self.start = self.line;
        }
        if !self.current.is_empty() || !character.is_whitespace() {
            self.current.push(character);
        }
    }

    fn end_statement(&mut self) {
        let text = std::mem::take(&mut self.current).trim_end().to_owned();
        if !text.is_empty() {
            self.done.push(Statement { line: self.start, text });
        }
    }

    /// Spark's comments nest. One that starts with a plus is a hint, and stays.
    fn block_comment(&mut self) -> Result<(), String> {
        let opened = self.line;
        let mut comment = String::from("/");
        comment.extend(self.next());
        let mut depth = 1;
        while depth > 0 {
            let character =
                self.next().ok_or_else(|| format!("the comment on line {opened} is not closed"))?;
            comment.push(character);
            let change = match (character, self.rest.peek()) {
                ('/', Some('*')) => 1,
                ('*', Some('/')) => -1,
                _ => continue,
            };
            depth += change;
            comment.extend(self.next());
        }
        let kept = if comment.starts_with("/*+") { &comment } else { " " };
        kept.chars().for_each(|character| self.push(character));
        Ok(())
    }

    /// A doubled quote needs no rule: it reads as two quoted pieces in a row.
    fn quoted(&mut self, quote: char) -> Result<(), String> {
        let opened = self.line;
        let mut before = self.current.chars().rev();
        let is_raw = matches!(before.next(), Some('r' | 'R'))
            && !before.next().is_some_and(|c| c.is_alphanumeric() || c == '_');
        self.push(quote);
        loop {
            let character = self
                .next()
                .ok_or_else(|| format!("the quote {quote} on line {opened} is not closed"))?;
            self.push(character);
            if character == quote {
                return Ok(());
            }
            if character == '\\' && quote != '`' && !is_raw {
                let escaped = self.next();
                self.current.extend(escaped);
            }
        }
    }
}

/// The error is the name of a variable that nothing defines, which Spark would take for empty.
fn fill_in(
    text: &str,
    variables: &BTreeMap<String, String>,
    set_by_script: &[String],
) -> Result<String, String> {
    let mut filled = String::new();
    let mut rest = text;
    while let Some((before, (reference, after))) =
        rest.split_once("${").and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    {
        let name = bare_name(reference);
        let is_plain_name =
            !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        filled += before;
        match variables.get(name) {
            _ if set_by_script.iter().any(|set| set == name) => {
                filled += &format!("${{{reference}}}")
            }
            Some(value) => filled += value,
            None if is_plain_name => return Err(reference.to_owned()),
            // Such as `${spark.app.name}` or `${env:HOME}`, which Spark fills in.
            None => filled += &format!("${{{reference}}}"),
        }
        rest = after;
    }
    Ok(filled + rest)
}

fn bare_name(reference: &str) -> &str {
    ["hivevar:", "hiveconf:"]
        .iter()
        .find_map(|prefix| reference.strip_prefix(prefix))
        .unwrap_or(reference)
}

fn name_set_by(statement: &str) -> Option<String> {
    let (keyword, assignment) = statement.split_once(char::is_whitespace)?;
    let (name, _) = assignment.split_once('=').filter(|_| keyword.eq_ignore_ascii_case("set"))?;
    Some(bare_name(name.trim()).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(script: &str) -> Result<Vec<(usize, String)>, String> {
        let variables = BTreeMap::from([("day".to_owned(), "a;${b}".to_owned())]);
        Ok(statements(script, &variables)?
            .into_iter()
            .map(|statement| (statement.line, statement.text))
            .collect())
    }

    #[test]
    fn a_semicolon_ends_a_statement_only_outside_quotes_and_comments() {
        let script = "-- it's; a comment\r\nSELECT ';', \"a\\\";\", `b;`, 'it''s;';;\n\
                      /* a; /* nested; */ it's; */ SELECT /*+ REPARTITION(1); */ r'\\', 1--x;\n-1\n;\n/**/ -- end";
        let expected = [
            (2, r#"SELECT ';', "a\";", `b;`, 'it''s;'"#.to_owned()),
            (3, "SELECT /*+ REPARTITION(1); */ r'\\', 1\n-1".to_owned()),
        ];
        assert_eq!(split(script).unwrap(), expected);
    }

    #[test]
    fn what_is_left_open_is_named_with_its_line() {
        assert_eq!(
            split("SELECT 1;\nSELECT 'a;\n").unwrap_err(),
            "the quote ' on line 2 is not closed"
        );
        assert_eq!(split("\n\n/* /* */").unwrap_err(), "the comment on line 3 is not closed");
        assert_eq!(split("-- nothing\n;").unwrap_err(), "it holds no statement");
    }

    #[test]
    fn variables_are_filled_in_once_and_sparks_own_are_left() {
        let filled =
            split("SELECT '${day}', '${hivevar:day}', '${spark.app.name}' -- ${not_used}").unwrap();
        assert_eq!(filled, [(1, "SELECT 'a;${b}', 'a;${b}', '${spark.app.name}'".to_owned())]);
    }

    #[test]
    fn a_variable_must_be_given_or_set_earlier() {
        assert!(split("SELECT 1;\nSELECT '${dya}'").unwrap_err().contains("line 2 uses ${dya}"));
        assert_eq!(split("set hivevar:n = 1; SELECT ${n}").unwrap()[1].1, "SELECT ${n}");
    }

    #[test]
    fn damaged_input_does_no_harm() {
        let variables = BTreeMap::from([("day".to_owned(), "1".to_owned())]);
        let script = "-- a;\nSELECT 'a\\';', `b;`, r'\\' /* c /* d; */ */ FROM t;\nSET x=${day};";
        crate::fuzz::withstands(script, |text| statements(text, &variables).is_ok());
    }
}
