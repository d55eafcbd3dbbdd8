//! Finding the keytab among a Secret's keys.

use super::Data;
use crate::hadoop::auth::kerberos::Keytab;

const ENDINGS: [&str; 4] = ["keytab", ".tar", ".tar.gz", ".tgz"];

/// Reads the keytab under `key` in a Secret's data.
///
/// Without `key`, it reads the Secret's only key, or else the only key that is named like a keytab
/// or a tar archive. The error describes the problem for the user.
pub fn keytab_in(
    data: &Data,
    key: Option<&str>,
    principal: Option<&str>,
) -> Result<Keytab, String> {
    let is_candidate = |name: &str| match key {
        Some(key) => name == key,
        None => {
            data.len() == 1 || ENDINGS.iter().any(|ending| name.to_lowercase().ends_with(ending))
        }
    };
    let found: Vec<_> = data.iter().filter(|(name, _)| is_candidate(name)).collect();
    let [(name, content)] = found[..] else {
        let keys = Vec::from_iter(data.keys().map(String::as_str)).join(", ");
        return Err(match key {
            Some(key) => format!("it has no key {key}, only [{keys}]"),
            None => {
                format!("exactly one of its keys must end in .keytab or .tar, and it has [{keys}]")
            }
        });
    };
    Keytab::read(content, principal).map_err(|problem| format!("key {name}: {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_is_found_or_the_choices_are_listed() {
        let file = bytes::Bytes::from(Keytab::example_file(&[("etl@A", 1)]));
        let find = |keys: &[&str], key| {
            keytab_in(
                &keys.iter().map(|name| (name.to_string(), file.clone())).collect(),
                key,
                None,
            )
        };
        assert!(find(&["any"], None).is_ok() && find(&["krb5.conf", "user.keytab"], None).is_ok());
        assert!(find(&["a.keytab", "b.keytab"], Some("b.keytab")).is_ok());
        assert!(
            find(&["a.keytab", "b.keytab"], None).unwrap_err().contains("[a.keytab, b.keytab]")
        );
        assert!(find(&["a"], Some("b")).unwrap_err().contains("no key b, only [a]"));
    }
}
