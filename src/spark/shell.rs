//! Quoting for our own scripts, and checks on text that must pass through YARN's.
//!
//! YARN's launch script puts values between double quotes without escaping them, after replacing
//! `{{`, `}}`, `<CPS>` and `<LOG_DIR>` wherever they stand.

use std::sync::LazyLock;

use regex::Regex;

/// Linux's bound on one argument or variable, less room for the variable's name.
pub const MAX_WORD_BYTES: usize = 128 * 1024 - 512;

/// Without a UTF-8 locale the JVM garbles what is not ASCII, and containers often have no locale.
/// Older systems lack `C.UTF-8`; it comes last again for those that lack the `locale` program.
pub const USE_UTF8: &str = r#"for __locale in C.UTF-8 en_US.UTF-8 C.UTF-8; do
  [ "$(locale charmap 2>&1)" = UTF-8 ] && break
  export LC_ALL=$__locale
done 2>/dev/null
"#;

const NAME: &str = "[A-Za-z_][A-Za-z0-9_]*";

static VARIABLE_NAME: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("^{NAME}$")));
static PATH_REFERENCE: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r"\${NAME}|\$\{{{NAME}\}}|\{{\{{{NAME}\}}\}}|<CPS>")));
/// What YARN replaces in Java options, where users rely on it.
pub static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r"\{{\{{({NAME})\}}\}}|<LOG_DIR>|<CPS>")));

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the patterns are constants that the tests compile")
}

/// One word that bash takes literally.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

pub fn is_variable_name(name: &str) -> bool {
    VARIABLE_NAME.is_match(name)
}

/// Whether a value passes unchanged through Spark's properties and YARN's launch script.
pub fn is_plain(value: &str) -> bool {
    let is_printable_ascii = value.chars().all(|c| c == ' ' || c.is_ascii_graphic());
    is_printable_ascii && value.trim() == value && !is_interpreted(value)
}

/// A search path may refer to the node's variables, as `$NAME` or `{{NAME}}`, and no more.
pub fn check_search_path(path: &str) -> Result<(), &'static str> {
    if is_interpreted(&PATH_REFERENCE.replace_all(path, "/")) || path.contains(char::is_control) {
        return Err("a path may refer to $NAME or {{NAME}}, but must hold no quote, backslash, \
                    backtick, line break or other use of $");
    }
    Ok(())
}

/// YARN's launch script names each file, and Spark keeps their names in comma-separated lists.
pub fn check_file_name(name: &str) -> Result<(), &'static str> {
    if ["", ".", ".."].contains(&name)
        || !is_plain(name)
        || name.contains(['/', ',', '#', '*', '?', ':', '%'])
    {
        return Err(
            "a file's name and alias must be plain ASCII, without quotes, backslashes or any of `$/,#*?:%<",
        );
    }
    Ok(())
}

/// Spark quotes the words of an executor's command itself, and its quoting has gaps.
pub fn check_executor_word(word: &str) -> Result<(), &'static str> {
    let rest = PLACEHOLDER.replace_all(word, "/");
    let has_gap =
        ["`", "{{", "}}", r"\\", r"\$", "\\\"", "\\\n"].iter().any(|gap| rest.contains(gap));
    if has_gap {
        return Err(
            "Spark cannot pass a backtick, {{, }} or an escaping backslash to an executor's \
                    command unchanged; put the value into spec.executor.env",
        );
    }
    Ok(())
}

fn is_interpreted(text: &str) -> bool {
    text.contains(['"', '\\', '$', '`', '<']) || text.contains("{{") || text.contains("}}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_path_may_refer_to_variables_but_run_nothing() {
        for path in ["/a/*:/b c", "$HADOOP_HOME/lib", "${A}/x<CPS>{{PWD}}/y"] {
            assert_eq!(check_search_path(path), Ok(()), "{path}");
        }
        for path in
            ["$(id)", "`id`", "${A:-$(id)}", "${A[0]}", "a\"; id; \"", "{{(id)}}", "a\nb", "$$A"]
        {
            assert!(check_search_path(path).is_err(), "{path}");
        }
    }

    #[test]
    fn an_executors_word_may_hold_what_spark_quotes_correctly() {
        for word in ["-Da=$HOME 'x' \"y\"", "-Xlog:gc:<LOG_DIR>/gc", "-Dd={{PWD}}", r"-Dr=\d+"] {
            assert_eq!(check_executor_word(word), Ok(()), "{word}");
        }
        for word in ["-Da=`id`", r#"-Dj={"a":{"b":1}}"#, r"-Da=\$(id)", "-Da={{(id)"] {
            assert!(check_executor_word(word).is_err(), "{word}");
        }
    }
}
