//! Splits a shell script into commands and words. It expands and runs nothing.

use std::iter::Peekable;
use std::str::Chars;

/// A piece of a word. `a"$B"c` is one word of three parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    Text {
        text: String,
        is_quoted: bool,
    },
    /// `$NAME` or `${...}`. The expression is the name, or what stands between the braces.
    Variable {
        expression: String,
        is_quoted: bool,
    },
    /// A command substitution, arithmetic or `$'...'`, as it was written. It is never evaluated.
    Computed(String),
    /// The elements in the parentheses of `NAME=(...)`.
    Array(Vec<Word>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Word {
    pub parts: Vec<Part>,
    /// The line on which the word starts, counted from 1.
    pub line: usize,
}

/// A simple command, without its redirections.
#[derive(Debug, Default)]
pub struct Command {
    pub words: Vec<Word>,
    /// The command follows `&&` or `||`, so it may not run.
    pub is_conditional: bool,
}

#[derive(Debug)]
pub struct SyntaxError {
    pub line: usize,
    pub problem: String,
}

type Result<T> = std::result::Result<T, SyntaxError>;

struct Lexer<'a> {
    rest: Peekable<Chars<'a>>,
    line: usize,
    /// The delimiters of the here-documents whose bodies begin after the current line.
    here_delimiters: Vec<String>,
}

/// Whether a word may be an assignment such as `NAME=(a b)`. Where it may not, `(` ends the word.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrays {
    Allowed,
    Forbidden,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    Unquoted,
    DoubleQuoted,
}

/// Returns the script's commands in order. Keywords such as `if` are ordinary words here.
pub fn commands(script: &str) -> Result<Vec<Command>> {
    let mut lexer = Lexer { rest: script.chars().peekable(), line: 1, here_delimiters: Vec::new() };
    let mut commands = Vec::new();
    let mut command = Command::default();
    while let Some(next) = lexer.peek() {
        match next {
            ' ' | '\t' => {
                lexer.next();
            }
            '#' => {
                lexer.rest_of_line();
            }
            '<' | '>' => lexer.skip_redirection()?,
            '\n' | ';' | '&' | '|' | '(' | ')' => {
                lexer.next();
                if !command.words.is_empty() {
                    commands.push(std::mem::take(&mut command));
                }
                if "&|".contains(next) && lexer.peek() == Some(next) {
                    lexer.next();
                    command.is_conditional = true;
                }
                if next == '\n' {
                    lexer.skip_here_documents();
                }
            }
            _ => {
                let word = lexer.word(Arrays::Allowed)?;
                // The 2 in `2>log` belongs to the redirection.
                let is_descriptor = word.literal().is_some_and(|text| text.parse::<u8>().is_ok())
                    && matches!(lexer.peek(), Some('<' | '>'));
                if !word.parts.is_empty() && !is_descriptor {
                    command.words.push(word);
                }
            }
        }
    }
    if !command.words.is_empty() {
        commands.push(command);
    }
    Ok(commands)
}

impl Word {
    /// The word's text, if it has nothing to expand.
    pub fn literal(&self) -> Option<String> {
        let mut literal = String::new();
        for part in &self.parts {
            let Part::Text { text, .. } = part else { return None };
            literal.push_str(text);
        }
        Some(literal)
    }

    fn push_quoted(&mut self, character: char) {
        match self.parts.last_mut() {
            Some(Part::Text { text, is_quoted: true }) => text.push(character),
            _ => self.parts.push(Part::Text { text: character.into(), is_quoted: true }),
        }
    }

    fn push_unquoted(&mut self, character: char) {
        match self.parts.last_mut() {
            Some(Part::Text { text, is_quoted: false }) => text.push(character),
            _ => self.parts.push(Part::Text { text: character.into(), is_quoted: false }),
        }
    }
}

impl Lexer<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest.peek().copied()
    }

    fn next(&mut self) -> Option<char> {
        let next = self.rest.next();
        if next == Some('\n') {
            self.line += 1;
        }
        next
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> String {
        let mut taken = String::new();
        while let Some(next) = self.peek()
            && keep(next)
        {
            taken.push(next);
            self.next();
        }
        taken
    }

    /// Reads up to the line feed, and leaves that unread.
    fn rest_of_line(&mut self) -> String {
        self.take_while(|c| c != '\n')
    }

    /// Reads up to the next blank or operator that is not quoted.
    fn word(&mut self, arrays: Arrays) -> Result<Word> {
        let mut word = Word { parts: Vec::new(), line: self.line };
        while let Some(next) = self.peek() {
            let opens_array = next == '('
                && arrays == Arrays::Allowed
                && word.literal().is_some_and(|text| text.ends_with('='));
            if " \t\n;&|<>()".contains(next) && !opens_array {
                break;
            }
            self.next();
            match next {
                '(' => word.parts.push(Part::Array(self.array()?)),
                '\'' => {
                    word.parts.push(Part::Text { text: self.until('\'', None)?, is_quoted: true })
                }
                '"' => self.double_quoted(&mut word)?,
                '$' => word.parts.push(self.expansion(Quoting::Unquoted)?),
                '`' => word.parts.push(self.backquoted()?),
                '\\' => self.escape(&mut word)?,
                _ => word.push_unquoted(next),
            }
        }
        Ok(word)
    }

    /// Reads what follows a backslash outside quotes.
    fn escape(&mut self, word: &mut Word) -> Result<()> {
        let after_blanks = self.rest.clone().find(|c| !" \t".contains(*c));
        match self.next() {
            // The command continues, and the word starts on the next line.
            Some('\n') if word.parts.is_empty() => word.line = self.line,
            Some('\n') | None => {}
            // This is valid shell, but its author meant to continue the command.
            Some(' ' | '\t')
                if word.parts.is_empty() && matches!(after_blanks, Some('\n' | '#')) =>
            {
                let problem = "a space follows the backslash, which ends the command there; \
                               remove what follows it";
                return Err(SyntaxError { line: self.line, problem: problem.into() });
            }
            Some(other) => word.push_quoted(other),
        }
        Ok(())
    }

    /// Reads what follows an opening `"`, up to and including the closing one.
    fn double_quoted(&mut self, word: &mut Word) -> Result<()> {
        let line = self.line;
        let parts_before = word.parts.len();
        loop {
            match self.next() {
                None => {
                    return Err(SyntaxError { line, problem: "this \" is never closed".into() });
                }
                Some('"') => break,
                Some('$') => word.parts.push(self.expansion(Quoting::DoubleQuoted)?),
                Some('`') => word.parts.push(self.backquoted()?),
                Some('\\') if self.peek().is_some_and(|c| "\n\"$`\\".contains(c)) => {
                    if let Some(escaped) = self.next()
                        && escaped != '\n'
                    {
                        word.push_quoted(escaped);
                    }
                }
                Some(other) => word.push_quoted(other),
            }
        }
        // `""` is an empty argument, so it needs a part too.
        if word.parts.len() == parts_before {
            word.parts.push(Part::Text { text: String::new(), is_quoted: true });
        }
        Ok(())
    }

    /// Reads what follows an opening backquote.
    fn backquoted(&mut self) -> Result<Part> {
        Ok(Part::Computed(format!("`{}`", self.until('`', None)?)))
    }

    /// Reads what follows a `$`.
    fn expansion(&mut self, quoting: Quoting) -> Result<Part> {
        let is_quoted = quoting == Quoting::DoubleQuoted;
        let variable = |expression: String| Part::Variable { expression, is_quoted };
        let part = match self.peek() {
            Some('{') => {
                self.next();
                variable(self.until('}', Some('{'))?)
            }
            Some('(') => {
                self.next();
                Part::Computed(format!("$({})", self.until(')', Some('('))?))
            }
            Some('\'') if !is_quoted => {
                self.next();
                Part::Computed(format!("$'{}'", self.until('\'', None)?))
            }
            Some(first) if first.is_ascii_alphabetic() || first == '_' => {
                variable(self.take_while(|c| c.is_ascii_alphanumeric() || c == '_'))
            }
            Some(first) if first.is_ascii_digit() || "@*#?$!".contains(first) => {
                self.next();
                variable(first.into())
            }
            _ => Part::Text { text: "$".into(), is_quoted },
        };
        Ok(part)
    }

    /// Reads past the matching `close`, and returns the text before it. With `open`, pairs nest.
    fn until(&mut self, close: char, open: Option<char>) -> Result<String> {
        let line = self.line;
        let mut text = String::new();
        let mut depth = 0_usize;
        while let Some(next) = self.next() {
            if next == close {
                if depth == 0 {
                    return Ok(text);
                }
                depth -= 1;
            } else if Some(next) == open {
                depth += 1;
            }
            text.push(next);
        }
        Err(SyntaxError { line, problem: format!("a closing {close} is missing") })
    }

    /// Reads the elements that follow `NAME=(`, and the closing parenthesis.
    fn array(&mut self) -> Result<Vec<Word>> {
        let line = self.line;
        let mut words = Vec::new();
        while let Some(next) = self.peek() {
            if next == ')' {
                self.next();
                return Ok(words);
            } else if next == '#' {
                self.rest_of_line();
            } else if " \t\n;&|<>(".contains(next) {
                self.next();
            } else {
                let word = self.word(Arrays::Forbidden)?;
                if !word.parts.is_empty() {
                    words.push(word);
                }
            }
        }
        Err(SyntaxError { line, problem: "this ( is never closed".into() })
    }

    /// Skips a redirection and its target. For a here-document, it remembers the delimiter.
    fn skip_redirection(&mut self) -> Result<()> {
        let operator = self.take_while(|c| "<>&-".contains(c));
        self.take_while(|c| c == ' ');
        let target = self.word(Arrays::Forbidden)?;
        if (operator == "<<" || operator == "<<-")
            && let Some(delimiter) = target.literal()
        {
            self.here_delimiters.push(delimiter);
        }
        Ok(())
    }

    fn skip_here_documents(&mut self) {
        for delimiter in std::mem::take(&mut self.here_delimiters) {
            while self.rest_of_line().trim() != delimiter {
                if self.next().is_none() {
                    return;
                }
            }
        }
    }
}
