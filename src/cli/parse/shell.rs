//! Splits a shell script into commands and words. It expands and runs nothing.

use std::iter::Peekable;
use std::str::Chars;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    Text {
        text: String,
        is_quoted: bool,
    },
    /// What stands between `${` and `}`.
    Variable {
        expression: String,
        is_quoted: bool,
    },
    /// A command's output, or arithmetic, as it was written.
    Computed(String),
    /// What follows `NAME=` in parentheses.
    Array(Vec<Word>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Word {
    pub parts: Vec<Part>,
    pub line: usize,
}

#[derive(Debug, Default)]
pub struct Command {
    pub words: Vec<Word>,
    /// It follows `&&` or `||`.
    pub is_conditional: bool,
}

struct Lexer<'a> {
    rest: Peekable<Chars<'a>>,
    line: usize,
    /// The last lines of the here-documents that begin after this line.
    here_ends: Vec<String>,
}

/// The error has the line.
type Result<T> = std::result::Result<T, (usize, String)>;

pub fn commands(script: &str) -> Result<Vec<Command>> {
    let mut lexer = Lexer { rest: script.chars().peekable(), line: 1, here_ends: Vec::new() };
    let (mut commands, mut command) = (Vec::new(), Command::default());
    while let Some(&next) = lexer.rest.peek() {
        match next {
            ' ' | '\t' => drop(lexer.next()),
            '#' => drop(lexer.take_while(|c| c != '\n')),
            '<' | '>' => lexer.redirection()?,
            '\n' | ';' | '&' | '|' | '(' | ')' => {
                lexer.next();
                let is_conditional = "&|".contains(next) && lexer.rest.next_if_eq(&next).is_some();
                if !command.words.is_empty() {
                    commands.push(std::mem::take(&mut command));
                }
                command.is_conditional |= is_conditional;
                if next == '\n' {
                    lexer.skip_here_documents();
                }
            }
            _ => {
                let word = lexer.word(false)?;
                let is_descriptor = word.literal().is_some_and(|text| text.parse::<u8>().is_ok())
                    && matches!(lexer.rest.peek(), Some('<' | '>'));
                command.words.extend((!word.parts.is_empty() && !is_descriptor).then_some(word));
            }
        }
    }
    commands.extend((!command.words.is_empty()).then_some(command));
    Ok(commands)
}

impl Word {
    /// Its text, if it has nothing to expand.
    pub fn literal(&self) -> Option<String> {
        self.parts
            .iter()
            .map(|part| if let Part::Text { text, .. } = part { Some(text.as_str()) } else { None })
            .collect()
    }

    fn push(&mut self, character: char, is_quoted: bool) {
        match self.parts.last_mut() {
            Some(Part::Text { text, is_quoted: same }) if *same == is_quoted => {
                text.push(character)
            }
            _ => self.parts.push(Part::Text { text: character.into(), is_quoted }),
        }
    }
}

impl Lexer<'_> {
    fn next(&mut self) -> Option<char> {
        self.rest.next().inspect(|character| self.line += usize::from(*character == '\n'))
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.rest.peek().is_some_and(|c| keep(*c)).then(|| self.next())?)
            .collect()
    }

    fn word(&mut self, is_in_array: bool) -> Result<Word> {
        let mut word = Word { parts: Vec::new(), line: self.line };
        while let Some(&next) = self.rest.peek() {
            let opens_array = next == '('
                && !is_in_array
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
                '$' | '`' => self.expansion(next, &mut word, false)?,
                '\\' => self.escape(&mut word)?,
                _ => word.push(next, false),
            }
        }
        Ok(word)
    }

    fn escape(&mut self, word: &mut Word) -> Result<()> {
        let after_blanks = self.rest.clone().find(|c| !" \t".contains(*c));
        match self.next() {
            Some('\n') if word.parts.is_empty() => word.line = self.line,
            Some('\n') | None => {}
            Some(' ' | '\t')
                if word.parts.is_empty() && matches!(after_blanks, Some('\n' | '#')) =>
            {
                return Err((self.line, "a space follows the backslash, which ends the command there; remove what follows it".into()));
            }
            Some(other) => word.push(other, true),
        }
        Ok(())
    }

    fn double_quoted(&mut self, word: &mut Word) -> Result<()> {
        let (line, parts) = (self.line, word.parts.len());
        loop {
            match self.next().ok_or((line, "this \" is never closed".to_owned()))? {
                '"' => break,
                sign @ ('$' | '`') => self.expansion(sign, word, true)?,
                '\\' if self.rest.peek().is_some_and(|c| "\n\"$`\\".contains(*c)) => {
                    self.next().into_iter().filter(|c| *c != '\n').for_each(|c| word.push(c, true));
                }
                other => word.push(other, true),
            }
        }
        word.parts.extend(
            (word.parts.len() == parts)
                .then_some(Part::Text { text: String::new(), is_quoted: true }),
        );
        Ok(())
    }

    fn expansion(&mut self, sign: char, word: &mut Word, is_quoted: bool) -> Result<()> {
        let variable = |expression: String| Part::Variable { expression, is_quoted };
        let part = match self.rest.peek().copied() {
            _ if sign == '`' => Part::Computed(format!("`{}`", self.until('`', None)?)),
            Some(open @ ('(' | '{')) => {
                self.next();
                if open == '{' {
                    variable(self.until('}', Some('{'))?)
                } else {
                    Part::Computed(format!("$({})", self.until(')', Some('('))?))
                }
            }
            Some('\'') if !is_quoted => {
                self.next();
                Part::Computed(format!("$'{}'", self.until('\'', None)?))
            }
            Some(first) if first.is_ascii_alphabetic() || first == '_' => {
                variable(self.take_while(|c| c.is_ascii_alphanumeric() || c == '_'))
            }
            Some(first) if first.is_ascii_digit() || "@*#?$!".contains(first) => {
                variable(self.next().into_iter().collect())
            }
            _ => Part::Text { text: "$".into(), is_quoted },
        };
        word.parts.push(part);
        Ok(())
    }

    /// The text before the matching `close`.
    fn until(&mut self, close: char, open: Option<char>) -> Result<String> {
        let (line, mut text, mut depth) = (self.line, String::new(), 0_usize);
        loop {
            let next = self.next().ok_or((line, format!("a closing {close} is missing")))?;
            match depth.checked_sub(usize::from(next == close)) {
                None => return Ok(text),
                Some(left) => depth = left + usize::from(Some(next) == open),
            }
            text.push(next);
        }
    }

    fn array(&mut self) -> Result<Vec<Word>> {
        let (line, mut words) = (self.line, Vec::new());
        loop {
            match self.rest.peek().ok_or((line, "this ( is never closed".to_owned()))? {
                '#' => drop(self.take_while(|c| c != '\n')),
                ')' => break,
                other if " \t\n;&|<>(".contains(*other) => drop(self.next()),
                _ => words.extend(Some(self.word(true)?).filter(|word| !word.parts.is_empty())),
            }
        }
        self.next();
        Ok(words)
    }

    fn redirection(&mut self) -> Result<()> {
        let operator = self.take_while(|c| "<>&-".contains(c));
        self.take_while(|c| c == ' ');
        let target = self.word(true)?;
        self.here_ends.extend(target.literal().filter(|_| operator == "<<" || operator == "<<-"));
        Ok(())
    }

    fn skip_here_documents(&mut self) {
        for end in std::mem::take(&mut self.here_ends) {
            while self.take_while(|c| c != '\n').trim() != end && self.next().is_some() {}
        }
    }
}
