//! Ivy's order of versions, and dynamic versions such as ranges.

use std::cmp::Ordering;

/// Compares two versions as Ivy does. Unlike in Maven's order, the only words with a special rank
/// are `dev`, `rc` and `final`.
pub fn compare(left: &str, right: &str) -> Ordering {
    let (left, right) = (parts(left), parts(right));
    for (left, right) in left.iter().zip(&right) {
        let order = compare_parts(left, right);
        if order.is_ne() {
            return order;
        }
    }
    // If one version is longer, its next part decides: 1.0.1 comes after 1.0, and 1.0-beta before.
    let by_extra = |extra: &str| if is_number(extra) { Ordering::Greater } else { Ordering::Less };
    match (left.get(right.len()), right.get(left.len())) {
        (Some(extra), _) => by_extra(extra),
        (_, Some(extra)) => by_extra(extra).reverse(),
        _ => Ordering::Equal,
    }
}

/// Whether `wanted` names no exact version, like `[1.0,2.0)`, `1.2.+` or `latest.release`.
pub fn is_dynamic(wanted: &str) -> bool {
    wanted.starts_with(['[', '(', ']'])
        || wanted.ends_with('+')
        || wanted.starts_with("latest.")
        || matches!(wanted, "LATEST" | "RELEASE")
}

/// Returns the highest version in `available` that the dynamic version `wanted` allows.
pub fn pick<'a>(wanted: &str, available: &'a [String]) -> Option<&'a str> {
    available
        .iter()
        .map(String::as_str)
        .filter(|version| allows(wanted, version))
        .max_by(|left, right| compare(left, right))
}

fn allows(wanted: &str, version: &str) -> bool {
    match wanted {
        "latest.integration" | "LATEST" => true,
        "latest.release" | "latest.milestone" | "RELEASE" => !version.ends_with("SNAPSHOT"),
        _ => match wanted.strip_suffix('+') {
            Some(start) => version.starts_with(start),
            None => {
                // Maven joins several ranges with commas.
                let ranges = wanted
                    .replace(' ', "")
                    .replace("],[", "]|[")
                    .replace("],(", "]|(")
                    .replace("),[", ")|[")
                    .replace("),(", ")|(");
                ranges.split('|').any(|range| is_in_range(range, version).unwrap_or(false))
            }
        },
    }
}

/// Whether `version` lies in one range, or `None` if the range is malformed. A bound is exclusive
/// if it has a parenthesis or, as Ivy writes it, a bracket that faces outward.
fn is_in_range(range: &str, version: &str) -> Option<bool> {
    let inner = range.strip_prefix(['[', '(', ']'])?.strip_suffix([']', ')', '['])?;
    let (low, high) = inner.split_once(',').unwrap_or((inner, inner));
    let is_within = |bound: &str, side: Ordering, inclusive: bool| {
        let order = compare(version, bound);
        bound.is_empty() || order == side || (inclusive && order.is_eq())
    };
    Some(
        is_within(low, Ordering::Greater, range.starts_with('['))
            && is_within(high, Ordering::Less, range.ends_with(']')),
    )
}

/// Splits a version at punctuation, and where digits and letters meet.
fn parts(version: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    for mut piece in version.split(['.', '_', '-', '+']) {
        while !piece.is_empty() {
            let starts_with_digit = piece.starts_with(|c: char| c.is_ascii_digit());
            let end = piece.find(|c: char| c.is_ascii_digit() != starts_with_digit);
            let (part, rest) = piece.split_at(end.unwrap_or(piece.len()));
            parts.push(part);
            piece = rest;
        }
    }
    parts
}

/// Compares numbers by value, and words by rank and then by their text. A number is higher than any
/// word.
fn compare_parts(left: &str, right: &str) -> Ordering {
    let rank = |word: &str| match word.to_lowercase().as_str() {
        "dev" => -1,
        "rc" => 1,
        "final" => 2,
        _ => 0,
    };
    match (is_number(left), is_number(right)) {
        (true, true) => {
            let (left, right) = (left.trim_start_matches('0'), right.trim_start_matches('0'));
            left.len().cmp(&right.len()).then(left.cmp(right))
        }
        (false, false) => rank(left).cmp(&rank(right)).then(left.cmp(right)),
        (left_is_number, right_is_number) => left_is_number.cmp(&right_is_number),
    }
}

fn is_number(part: &str) -> bool {
    part.starts_with(|c: char| c.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_sort_as_ivy_sorts_them() {
        let rising = [
            "1.0-dev",
            "1.0-alpha1",
            "1.0-beta",
            "1.0-RC2",
            "1.0-rc10",
            "1.0.Final",
            "1.0",
            "1.0.1",
            "1.9",
            "1.10",
        ];
        for (index, earlier) in rising.iter().enumerate() {
            for later in &rising[index + 1..] {
                assert_eq!(
                    (compare(earlier, later), compare(later, earlier)),
                    (Ordering::Less, Ordering::Greater),
                    "{earlier} {later}"
                );
            }
        }
    }

    #[test]
    fn a_dynamic_version_takes_the_highest_that_it_allows() {
        let available = ["1.0", "1.5", "2.0", "2.1-SNAPSHOT"].map(String::from);
        let cases = [
            ("[1.0,2.0)", Some("1.5")),
            ("[1.0, 2.0]", Some("2.0")),
            ("(,1.5[", Some("1.0")),
            ("[1.5]", Some("1.5")),
            ("(,1.0],[1.2,1.6)", Some("1.5")),
            ("1.+", Some("1.5")),
            ("latest.release", Some("2.0")),
            ("(2.1,)", None),
            ("[", None),
        ];
        for (wanted, expected) in cases {
            assert!(is_dynamic(wanted));
            assert_eq!(pick(wanted, &available), expected, "{wanted}");
        }
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands("[1.0-rc1,2.0)", |text| {
            pick(text, &["1.5".to_owned(), text.to_owned()]).is_some()
        });
    }
}
