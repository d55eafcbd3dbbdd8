//! Splitting a SQL script into statements, and filling in its variables.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::str::Chars;

/// The largest script that is read from a file.
pub const MAX_SCRIPT_BYTES: u64 = 4 << 20;

/// One statement of a script, without its comments and its final semicolon.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// The line of the script on which the statement starts, counted from 1.
    pub line: usize,
    pub text: String,
}

/// Splits `script` into statements, and replaces the `${name}` references in them.
///
/// The references are replaced after splitting, so a semicolon in a value cannot start another
/// statement. An error is a message for the user.
pub fn statements(
    script: &str,
    variables: &BTreeMap<String, String>,
) -> Result<Vec<Statement>, String> {
    // Line breaks are normalized even inside string literals, so that a script means the same on
    // whichever system it was saved.
    let script = script.replace("\r\n", "\n").replace('\r', "\n");
    let mut statements = Splitter::new(&script).split()?;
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
        if let Some(name) = name_set_by(&statement.text) {
            set_by_script.push(name);
        }
    }
    Ok(statements)
}

/// A scanner that ends a statement at each semicolon outside quotes and comments.
struct Splitter<'a> {
    rest: Peekable<Chars<'a>>,
    /// The line that is being read.
    line: usize,
    /// The text of the current statement so far.
    current: String,
    /// The line on which the current statement started.
    start_line: usize,
    finished: Vec<Statement>,
}

impl<'a> Splitter<'a> {
    fn new(script: &'a str) -> Self {
        Self {
            rest: script.chars().peekable(),
            line: 1,
            current: String::new(),
            start_line: 1,
            finished: Vec::new(),
        }
    }

    fn split(mut self) -> Result<Vec<Statement>, String> {
        while let Some(character) = self.next() {
            match (character, self.rest.peek()) {
                (';', _) => self.end_statement(),
                ('-', Some('-')) => self.skip_line_comment(),
                ('/', Some('*')) => self.read_block_comment()?,
                ('\'' | '"' | '`', _) => self.read_quoted(character)?,
                _ => self.push(character),
            }
        }
        self.end_statement();
        Ok(self.finished)
    }

    /// Takes the script's next character, and counts the lines.
    fn next(&mut self) -> Option<char> {
        let character = self.rest.next()?;
        if character == '\n' {
            self.line += 1;
        }
        Some(character)
    }

    /// Appends to the current statement, which starts at its first character that is not blank.
    fn push(&mut self, character: char) {
        if self.current.is_empty() {
            if character.is_whitespace() {
                return;
            }
            self.start_line = self.line;
        }
        self.current.push(character);
    }

    fn end_statement(&mut self) {
        let text = std::mem::take(&mut self.current).trim_end().to_owned();
        if !text.is_empty() {
            self.finished.push(Statement { line: self.start_line, text });
        }
    }

    /// Skips the rest of the line, but not its line break.
    fn skip_line_comment(&mut self) {
        while self.rest.next_if(|next| *next != '\n').is_some() {}
    }

    /// Reads a `/* … */` comment whose slash has been taken. In Spark SQL, such comments nest.
    ///
    /// A comment that starts with `/*+` is a query hint and is kept. Any other becomes a space.
    fn read_block_comment(&mut self) -> Result<(), String> {
        let opening_line = self.line;
        self.next();
        let mut comment = String::from("/*");
        let mut depth = 1;
        while depth > 0 {
            let Some(character) = self.next() else {
                return Err(format!("the comment on line {opening_line} is not closed"));
            };
            comment.push(character);
            if character == '/' && self.rest.next_if_eq(&'*').is_some() {
                comment.push('*');
                depth += 1;
            } else if character == '*' && self.rest.next_if_eq(&'/').is_some() {
                comment.push('/');
                depth -= 1;
            }
        }
        let kept = if comment.starts_with("/*+") { &comment } else { " " };
        for character in kept.chars() {
            self.push(character);
        }
        Ok(())
    }

    /// Reads a string literal or a quoted name whose opening `quote` has been taken.
    ///
    /// A doubled quote, as in `'it''s'`, needs no rule, because it reads as two literals in a row.
    fn read_quoted(&mut self, quote: char) -> Result<(), String> {
        let opening_line = self.line;
        let has_escapes = quote != '`' && !self.ends_with_raw_prefix();
        self.push(quote);
        loop {
            let Some(character) = self.next() else {
                return Err(format!("the quote {quote} on line {opening_line} is not closed"));
            };
            self.push(character);
            if character == quote {
                return Ok(());
            }
            if character == '\\'
                && has_escapes
                && let Some(escaped) = self.next()
            {
                self.push(escaped);
            }
        }
    }

    /// Whether the current statement ends in a lone `r`, which starts a raw literal such as `r'\'`.
    fn ends_with_raw_prefix(&self) -> bool {
        let before = self.current.strip_suffix(['r', 'R']);
        before.is_some_and(|before| !before.ends_with(is_name_character))
    }
}

/// Replaces the `${name}` references in one statement with the values of `variables`.
///
/// Spark itself replaces the names that the script has `SET`, and references such as
/// `${spark.app.name}` or `${env:HOME}`, so those are left alone. The error is a reference that
/// nothing defines, which Spark would silently replace with nothing.
fn fill_in(
    text: &str,
    variables: &BTreeMap<String, String>,
    set_by_script: &[String],
) -> Result<String, String> {
    let mut filled = String::new();
    let mut rest = text;
    while let Some((before, opened)) = rest.split_once("${")
        && let Some((reference, after)) = opened.split_once('}')
    {
        let name = without_namespace(reference);
        let is_set_by_script = set_by_script.iter().any(|set| set == name);
        let is_plain_name = !name.is_empty() && name.chars().all(is_name_character);
        filled += before;
        match variables.get(name) {
            Some(value) if !is_set_by_script => filled += value,
            None if is_plain_name && !is_set_by_script => return Err(reference.to_owned()),
            _ => filled += &format!("${{{reference}}}"),
        }
        rest = after;
    }
    Ok(filled + rest)
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// A variable's name without the `hivevar:` or `hiveconf:` that scripts for Hive put before it.
fn without_namespace(reference: &str) -> &str {
    ["hivevar:", "hiveconf:"]
        .iter()
        .find_map(|prefix| reference.strip_prefix(prefix))
        .unwrap_or(reference)
}

/// The name of the variable that `statement` defines, if it has the form `SET name=value`.
fn name_set_by(statement: &str) -> Option<String> {
    let (keyword, assignment) = statement.split_once(char::is_whitespace)?;
    if !keyword.eq_ignore_ascii_case("set") {
        return None;
    }
    let (name, _) = assignment.split_once('=')?;
    Some(without_namespace(name.trim()).to_owned())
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
                      /* a; /* nested; */ it's; */ \
                      SELECT /*+ REPARTITION(1); */ r'\\', 1--x;\n-1\n;\n/**/ -- end";
        let expected = [
            (2, r#"SELECT ';', "a\";", `b;`, 'it''s;'"#.to_owned()),
            (3, "SELECT /*+ REPARTITION(1); */ r'\\', 1\n-1".to_owned()),
        ];
        assert_eq!(split(script).unwrap(), expected);
    }

    #[test]
    fn an_unclosed_quote_or_comment_is_reported_with_its_line() {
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
