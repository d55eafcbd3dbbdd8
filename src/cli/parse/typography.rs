//! The typographic characters that word processors and web pages put in place of `-`, `"` and the
//! space. They come along when a command or a manifest is pasted, and are hard to see.

pub const DASHES: [char; 5] = ['\u{2010}', '\u{2011}', '–', '—', '−'];
pub const QUOTES: [char; 6] = ['“', '”', '„', '‘', '’', '«'];
pub const NO_BREAK_SPACE: char = '\u{a0}';

/// Whether a line has a typographic character where YAML expects a dash, a quote or indentation.
/// Anywhere else such a character is fine, since a value may hold any text.
pub fn has_typographic_syntax(line: &str) -> bool {
    let line = line.trim_start_matches(' ');
    let value = match line.split_once(": ") {
        Some((key, value)) if !key.contains([' ', '#']) => value,
        _ => line.strip_prefix("- ").unwrap_or(line),
    };
    line.starts_with(NO_BREAK_SPACE)
        || line.starts_with(QUOTES)
        || line.strip_prefix(DASHES).is_some_and(|rest| rest.starts_with(' '))
        || value.trim_start_matches([' ', '[', '{']).starts_with(QUOTES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typographic_signs_count_only_as_syntax() {
        for line in [
            "  – first",
            "  memory: “4g”",
            "- ‘a’",
            "arguments: [“a”]",
            "\u{a0} key: 1",
            "  “file”: 1",
        ] {
            assert!(has_typographic_syntax(line), "{line}");
        }
        for line in ["# see: “this”", "name: it’s 1–2", r#"- "“quoted”""#] {
            assert!(!has_typographic_syntax(line), "{line}");
        }
    }
}
