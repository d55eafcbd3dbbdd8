//! A job's options for its JVMs.

use crate::spark::component::Component;
use crate::spark::{Cause, Setting, Settings, Version};

/// The packages of Java that Spark needs opened, from Java 17 on.
const OPENED_PACKAGES: [&str; 15] = [
    "java.base/java.lang",
    "java.base/java.lang.invoke",
    "java.base/java.lang.reflect",
    "java.base/java.io",
    "java.base/java.net",
    "java.base/java.nio",
    "java.base/java.util",
    "java.base/java.util.concurrent",
    "java.base/java.util.concurrent.atomic",
    "java.base/jdk.internal.ref",
    "java.base/sun.nio.ch",
    "java.base/sun.nio.cs",
    "java.base/sun.security.action",
    "java.base/sun.util.calendar",
    "java.security.jgss/sun.security.krb5",
];

/// What each version's spark-submit puts before the heap size.
pub fn standard(version: Version, limited_to_cores: Option<u32>) -> Vec<String> {
    let only = |applies: bool, option: &str| applies.then(|| option.to_owned());
    let since = |major: u32, minor: u32, option: &str| only(version.since(major, minor), option);
    let mut options = vec![
        only(true, "-server"),
        limited_to_cores
            .and_then(|cores| since(4, 2, &format!("-XX:ActiveProcessorCount={cores}"))),
        since(3, 4, "-Djava.net.preferIPv6Addresses=false"),
        since(3, 3, "-XX:+IgnoreUnrecognizedVMOptions"),
        since(4, 0, "--add-modules=jdk.incubator.vector"),
    ];
    options.extend(
        OPENED_PACKAGES.map(|package| since(3, 3, &format!("--add-opens={package}=ALL-UNNAMED"))),
    );
    options.extend([
        only(
            version.since(3, 4) && !version.since(4, 2),
            "-Djdk.reflect.useDirectMethodHandle=false",
        ),
        since(4, 0, "-Dio.netty.tryReflectionSetAccessible=true"),
        since(4, 1, "-Dio.netty.allocator.type=pooled"),
        since(4, 1, "-Dio.netty.handler.ssl.defaultEndpointVerificationAlgorithm=NONE"),
        since(4, 2, "--sun-misc-unsafe-memory-access=allow"),
        since(4, 1, "--enable-native-access=ALL-UNNAMED"),
    ]);
    options.into_iter().flatten().collect()
}

/// The words of one role's default options, then of its extra options, each with their setting.
pub fn of<'a>(
    settings: &'a Settings,
    component: Component,
    version: Version,
) -> Result<Vec<(String, &'a Setting)>, Cause> {
    let mut options = Vec::new();
    let defaults = version.since(3, 0).then_some("defaultJavaOptions");
    for key in defaults.into_iter().chain(["extraJavaOptions"]).map(|name| component.key(name)) {
        let Some((setting, value)) = settings.get(&key).zip(settings.expanded(&key)) else {
            continue;
        };
        for word in split(&value).ok_or_else(|| setting.invalid("a quote is not closed"))? {
            if word.starts_with("-Xmx") || word.starts_with("-XX:MaxHeapSize") {
                return Err(setting.invalid(format!(
                    "the heap cannot be set with -Xmx; use {}",
                    component.field("memory")
                )));
            }
            if ["-DHADOOP_USER_NAME", "-DHADOOP_PROXY_USER"]
                .iter()
                .any(|name| word.split('=').next() == Some(name))
            {
                return Err(setting
                    .invalid("an option cannot choose the job's Hadoop user; use spec.proxyUser"));
            }
            options.push((word, setting));
        }
    }
    Ok(options)
}

/// Splits as Spark does, which is not quite as a shell does: a backslash escapes only between
/// double quotes, and there it escapes anything. `None` if a quote stays open.
fn split(options: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut open_quote = None;
    let mut characters = options.chars();
    while let Some(character) = characters.next() {
        let literal = match (open_quote, character) {
            (None, space) if space.is_whitespace() => {
                words.extend(word.take());
                continue;
            }
            (None, '"' | '\'') => {
                open_quote = Some(character);
                None
            }
            (Some(quote), _) if quote == character => {
                open_quote = None;
                None
            }
            (Some('"'), '\\') => characters.next(),
            _ => Some(character),
        };
        word.get_or_insert_default().extend(literal);
    }
    words.extend(word);
    open_quote.is_none().then_some(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_group_and_only_double_quotes_know_escapes() {
        let words = split(" -Da='x y'\n-Db=\"\\\"q\\\"\" -Dc=\\d '' ").unwrap();
        assert_eq!(words, ["-Da=x y", "-Db=\"q\"", "-Dc=\\d", ""]);
        assert_eq!(split("-Da='open"), None);
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands(r#"-Da="b \" c" -Dd='e f' g\ h"#, |text| split(text).is_some());
    }
}
