//! Maps a principal to its Hadoop user, by the site's `hadoop.security.auth_to_local` rules.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::hadoop::conf::site::Site;

const KEY: &str = "hadoop.security.auth_to_local";

fn fixed(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is fixed, and tested")
}

/// One rule: `DEFAULT`, or `RULE:[<count>:<format>](<filter>)s/<from>/<to>/g/L`, where all that
/// follows the brackets is optional.
static RULE: LazyLock<Regex> = LazyLock::new(|| {
    fixed(concat!(
        r"^\s*(?:DEFAULT|RULE:\[(?<count>\d+):(?<format>[^\]]*)\](?:\((?<filter>[^)]*)\))?",
        r"(?:s/(?<from>[^/]*)/(?<to>[^/]*)/(?<all>g)?)?)/?(?<lower>L)?"
    ))
});
/// A reference such as `$1`, to a part of the principal or to a group of a match.
static NUMBERED: LazyLock<Regex> = LazyLock::new(|| fixed(r"\$(\d+)"));
/// Java's quoting of literal text, `\Q…\E`, which the `regex` crate does not know.
static QUOTED: LazyLock<Regex> = LazyLock::new(|| fixed(r"\\Q(.*?)(?:\\E|$)"));

/// Returns the user that the first matching rule gives `principal`, which includes its realm.
///
/// A rule that cannot be evaluated is an error. Skipping it could yield another user than Hadoop's.
pub fn short_name(site: &Site, default_realm: &str, principal: &str) -> Result<String, String> {
    let (name, realm) = principal.rsplit_once('@').unwrap_or((principal, default_realm));
    let parts: Vec<&str> = [realm].into_iter().chain(name.split('/')).collect();
    let rules = site.get(KEY).unwrap_or("DEFAULT".into());
    let mut rest = rules.as_str();
    while !rest.trim().is_empty() {
        let rule = RULE
            .captures(rest)
            .ok_or_else(|| format!("{KEY} cannot be read from `{:.40}` on", rest.trim()))?;
        rest = &rest[rule.get_match().end()..];
        let Some(user) = apply(&rule, &parts, default_realm)? else { continue };
        if user.is_empty() || user.contains(['/', '@']) {
            return Err(format!("{KEY} makes `{user}` of {principal}, which is no user's name"));
        }
        return Ok(if rule.name("lower").is_some() { user.to_lowercase() } else { user });
    }
    Err(format!(
        "no rule in the cluster's {KEY} gives {principal} a user; \
         its owners can add one to core-site.xml"
    ))
}

/// Applies one rule, and returns `None` if it does not match.
///
/// `parts` holds the principal's realm and then its components, so `$n` means `parts[n]`.
fn apply(rule: &Captures, parts: &[&str], default_realm: &str) -> Result<Option<String>, String> {
    let field = |name: &str| rule.name(name).map(|found| found.as_str());
    let Some(count) = field("count") else {
        // The rule is DEFAULT, which takes the first component of a principal of the default realm.
        if parts[0] != default_realm {
            return Ok(None);
        }
        return Ok(parts.get(1).map(|user| (*user).to_owned()));
    };
    if count.parse() != Ok(parts.len() - 1) {
        return Ok(None);
    }
    let base = NUMBERED.replace_all(field("format").unwrap_or_default(), |number: &Captures| {
        number[1]
            .parse()
            .ok()
            .and_then(|index: usize| parts.get(index).copied())
            .unwrap_or_default()
    });
    if let Some(filter) = field("filter")
        && !java_pattern(filter, Extent::WholeText)?.is_match(&base)
    {
        return Ok(None);
    }
    let Some((from, to)) = field("from").zip(field("to")) else {
        return Ok(Some(base.into_owned()));
    };
    // Write `$1` as `${1}`, or the `regex` crate would read `$1x` as a group named `1x`.
    let to = NUMBERED.replace_all(to, "$${$1}");
    // For `replacen`, a limit of 0 means all matches.
    let limit = if field("all").is_some() { 0 } else { 1 };
    Ok(Some(java_pattern(from, Extent::AnyPart)?.replacen(&base, limit, &*to).into_owned()))
}

/// How much of a text a pattern must match.
enum Extent {
    WholeText,
    AnyPart,
}

/// Compiles a regular expression that was written for Java.
fn java_pattern(pattern: &str, extent: Extent) -> Result<Regex, String> {
    let plain = QUOTED.replace_all(pattern, |quoted: &Captures| regex::escape(&quoted[1]));
    let anchored = match extent {
        Extent::WholeText => format!("^(?:{plain})$"),
        Extent::AnyPart => plain.into_owned(),
    };
    Regex::new(&anchored).map_err(|_| {
        format!(
            "the operator cannot evaluate `{pattern}` in {KEY}; \
             rewrite it without look-around or back-references"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn user(rules: &str, principal: &str) -> Result<String, String> {
        short_name(&Site::of(&[(KEY, rules)]), "HADOOP", principal)
    }

    #[test]
    fn the_first_rule_that_fits_decides() {
        let rules = r"
            RULE:[2:$1@$0]([nd]n@HADOOP)s/.*/hdfs/
            RULE:[1:$1@$0](.*@\QCORP.EXAMPLE\E$)s/@\QCORP.EXAMPLE\E$///L
            RULE:[1:$1@$0](svc-.*@OTHER)s/svc-(.*)@OTHER/$1x/
            RULE:[2:$2](a.a)s/a/b/g
            DEFAULT";
        let cases = [
            ("nn/host@HADOOP", "hdfs"),
            ("Etl@CORP.EXAMPLE", "etl"),
            ("svc-risk@OTHER", "riskx"),
            ("x/a-a@OTHER", "b-b"),
            ("etl/host@HADOOP", "etl"),
        ];
        for (principal, expected) in cases {
            assert_eq!(user(rules, principal).unwrap(), expected);
        }
        assert!(user(rules, "etl@CORPxEXAMPLE").unwrap_err().contains("no rule"));
    }

    #[test]
    fn without_rules_only_hadoops_own_realm_has_users() {
        assert_eq!(user("", "etl@HADOOP").unwrap(), "etl");
        assert!(user("", "etl@CORP").is_err());
    }

    #[test]
    fn a_rule_that_cannot_be_evaluated_is_an_error_and_is_not_skipped() {
        for rules in
            ["RULE:oops DEFAULT", "RULE:[1:$1]s/(?=e)/x/ DEFAULT", "RULE:[1:$1@$0] DEFAULT"]
        {
            assert!(user(rules, "etl@HADOOP").unwrap_err().contains(KEY), "{rules}");
        }
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands("RULE:[2:$1@$0](.*@A)s/@.*//g/L\nDEFAULT", |rules| {
            short_name(&Site::of(&[("hadoop.security.auth_to_local", rules)]), "A", "etl/host@A")
                .is_ok()
        });
    }
}
