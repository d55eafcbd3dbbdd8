//! Quoting for our own bash scripts, and checks on text that must pass through YARN's.
//!
//! A NodeManager starts each container from a launch script, `launch_container.sh`. That script has
//! values between double quotes without escaping, so bash interprets them. Before that, YARN
//! replaces `{{`, `}}`, `<CPS>` and `<LOG_DIR>` wherever they occur.

use std::sync::LazyLock;

use regex::Regex;

/// Linux's limit on the length of one argument or environment variable, less some room for the
/// variable's name.
pub const MAX_WORD_BYTES: usize = 128 * 1024 - 512;

/// Lines of bash that switch to a UTF-8 locale, unless one is in use already.
///
/// Containers often have no locale, and the JVM then garbles text that is not ASCII. `en_US.UTF-8`
/// is for older systems that lack `C.UTF-8`. On a system without the `locale` program every test
/// fails and the last value stays, which is why `C.UTF-8` is listed again.
pub const USE_UTF8: &str = r#"for __locale in C.UTF-8 en_US.UTF-8 C.UTF-8; do
  [ "$(locale charmap 2>&1)" = UTF-8 ] && break
  export LC_ALL=$__locale
done 2>/dev/null
"#;

/// The pattern of an environment variable's name.
const NAME: &str = "[A-Za-z_][A-Za-z0-9_]*";

static VARIABLE_NAME: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("^{NAME}$")));
/// Matches `$NAME`, `${NAME}`, `{{NAME}}` and YARN's path separator `<CPS>`.
static PATH_REFERENCE: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r"\${NAME}|\$\{{{NAME}\}}|\{{\{{{NAME}\}}\}}|<CPS>")));
/// Matches the placeholders that YARN replaces, on which users rely in Java options: `{{NAME}}`,
/// `<LOG_DIR>` and `<CPS>`. The first group captures `NAME`.
pub static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r"\{{\{{({NAME})\}}\}}|<LOG_DIR>|<CPS>")));

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the patterns are constants that the tests compile")
}

/// Quotes `text` so that bash takes it literally, as one word.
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

/// Checks a search path, such as a class path. The path may refer to the node's variables as
/// `$NAME` or `{{NAME}}`, but must hold nothing else that bash would interpret.
pub fn check_search_path(path: &str) -> Result<(), &'static str> {
    let without_references = PATH_REFERENCE.replace_all(path, "/");
    if is_interpreted(&without_references) || path.contains(char::is_control) {
        return Err("a path may refer to $NAME or {{NAME}}, but must hold no quote, backslash, \
                    backtick, line break or other use of $");
    }
    Ok(())
}

/// Checks a file's name or alias. The name must be safe both in YARN's launch script and in
/// Spark's comma-separated lists of URIs.
pub fn check_file_name(name: &str) -> Result<(), &'static str> {
    if ["", ".", ".."].contains(&name)
        || !is_plain(name)
        || name.contains(['/', ',', '#', '*', '?', ':', '%'])
    {
        return Err("a file's name and alias must be plain ASCII, without quotes, backslashes or \
                    any of `$/,#*?:%<");
    }
    Ok(())
}

/// Checks one word of an executor's command. Spark builds that command and quotes its words itself,
/// but some sequences get past its quoting. YARN's placeholders are allowed.
pub fn check_executor_word(word: &str) -> Result<(), &'static str> {
    const MISQUOTED: [&str; 7] = ["`", "{{", "}}", r"\\", r"\$", "\\\"", "\\\n"];
    let without_placeholders = PLACEHOLDER.replace_all(word, "/");
    if MISQUOTED.iter().any(|sequence| without_placeholders.contains(sequence)) {
        return Err("Spark cannot pass a backtick, {{, }} or an escaping backslash to an \
                    executor's command unchanged; put the value into spec.executor.env");
    }
    Ok(())
}

/// Whether YARN or bash could change `text` on its way through YARN's launch script.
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
