//! Reading and writing Java properties files. They are in UTF-8, as Spark expects them.

use std::collections::BTreeMap;

/// The characters that the format counts as white space.
const BLANKS: [char; 3] = [' ', '\t', '\u{c}'];

pub type Properties = BTreeMap<String, String>;

/// Parses a file by the rules of `java.util.Properties`. An error names the faulty line.
pub fn parse(file: &str) -> Result<Properties, String> {
    let file = file.replace("\r\n", "\n");
    let mut lines =
        file.split(['\n', '\r']).map(|line| line.trim_start_matches(BLANKS)).enumerate();
    let mut properties = Properties::new();
    while let Some((index, line)) = lines.next() {
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }
        let mut line = line.to_owned();
        while is_continued(&line) {
            line.pop();
            if let Some((_, next)) = lines.next() {
                line.push_str(next);
            }
        }
        let (key, value) = split_line(&line);
        let (Some(key), Some(value)) = (unescape(key), unescape(value)) else {
            let number = index + 1;
            return Err(format!(
                "line {number}: \\u needs four hexadecimal digits; write a backslash as \\\\"
            ));
        };
        // Spark trims the blanks around a value, but keeps its line breaks.
        properties.insert(key, value.trim_matches(BLANKS).to_owned());
    }
    Ok(properties)
}

/// Whether `line` ends in an unescaped backslash, which joins the next line to it.
fn is_continued(line: &str) -> bool {
    let backslashes = line.chars().rev().take_while(|character| *character == '\\').count();
    backslashes % 2 == 1
}

/// Splits a line into its key and its value, at the first unescaped `=`, `:` or blank.
fn split_line(line: &str) -> (&str, &str) {
    let mut key_length = line.len();
    let mut is_escaped = false;
    for (position, character) in line.char_indices() {
        if !is_escaped && (matches!(character, '=' | ':') || BLANKS.contains(&character)) {
            key_length = position;
            break;
        }
        is_escaped = !is_escaped && character == '\\';
    }
    let (key, rest) = line.split_at(key_length);
    let rest = rest.trim_start_matches(BLANKS);
    (key, rest.strip_prefix(['=', ':']).unwrap_or(rest))
}

/// Replaces the backslash escapes in `text`. Returns `None` if a `\u` escape is malformed.
fn unescape(text: &str) -> Option<String> {
    // The result is built in UTF-16, because a character above U+FFFF is written as two escapes.
    let mut units = Vec::new();
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let escaped = if character == '\\' { characters.next() } else { None };
        let character = match escaped {
            None => character,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('f') => '\u{c}',
            Some('u') => {
                let digits: String =
                    characters.by_ref().take(4).filter(char::is_ascii_hexdigit).collect();
                if digits.len() != 4 {
                    return None;
                }
                units.push(u16::from_str_radix(&digits, 16).ok()?);
                continue;
            }
            Some(other) => other,
        };
        units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
    }
    Some(String::from_utf16_lossy(&units))
}

/// Formats `properties` as a file, escaped so that no key or value can start another property.
pub fn write(properties: &Properties) -> String {
    let mut file = String::new();
    for (key, value) in properties {
        escape_into(&mut file, key);
        file.push('=');
        escape_into(&mut file, value);
        file.push('\n');
    }
    file
}

fn escape_into(file: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '\n' => file.push_str("\\n"),
            '\r' => file.push_str("\\r"),
            '\t' => file.push_str("\\t"),
            '\u{c}' => file.push_str("\\f"),
            '\\' | '=' | ':' | '#' | '!' | ' ' => file.extend(['\\', character]),
            _ => file.push(character),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_line_is_read() {
        let file = "# a \\\r\n a.b   one two \r\nc=1,\\\n   2\n!x\n\
                    d\\ e : \\u00fc\\ud83e\\udd80\\\\\nempty\nf = = g";
        let read: Vec<String> =
            parse(file).unwrap().iter().map(|(key, value)| format!("{key}|{value}")).collect();
        assert_eq!(read, ["a.b|one two", "c|1,2", "d e|ü🦀\\", "empty|", "f|= g"]);
        assert!(parse("a=1\nb=C:\\users").unwrap_err().starts_with("line 2"));
    }

    #[test]
    fn what_is_written_reads_back() {
        let properties = Properties::from([("#a =:\\".into(), "=1\r\n\t\\u00 🦀\\".into())]);
        assert_eq!(parse(&write(&properties)).unwrap(), properties);
    }

    #[test]
    fn no_value_can_start_another_property() {
        let properties = Properties::from([("a b".into(), "1\nspark.x=\\ü".into())]);
        assert_eq!(write(&properties), "a\\ b=1\\nspark.x\\=\\\\ü\n");
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands(
            "# c\nspark.a = 1\\\n  2\nb:\\u00e9\\ud83d\\ude00\r\nc\\ d e",
            |text| parse(text).is_ok(),
        );
    }
}
