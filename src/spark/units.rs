//! Parsing and formatting of sizes and durations.

pub const MIB: u64 = 1 << 20;

/// Parses a size in Spark's or Kubernetes' spelling, and returns it in bytes.
///
/// Every unit is binary, as in Spark, so `4G` equals `4Gi`. A number without a unit is multiplied
/// by `bare_unit`.
pub fn parse_size(text: &str, bare_unit: u64) -> Option<u64> {
    let (number, suffix) = split_number(text);
    let unit: u64 = match suffix.as_str() {
        "" => bare_unit,
        "b" => 1,
        "k" | "kb" | "ki" | "kib" => 1 << 10,
        "m" | "mb" | "mi" | "mib" => 1 << 20,
        "g" | "gb" | "gi" | "gib" => 1 << 30,
        "t" | "tb" | "ti" | "tib" => 1 << 40,
        "p" | "pb" | "pi" | "pib" => 1 << 50,
        _ => return None,
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, "0"));
    let scale = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    let fraction_bytes = fraction.parse::<u128>().ok()?.checked_mul(unit.into())? / scale;
    let whole_bytes = whole.parse::<u64>().ok()?.checked_mul(unit)?;
    whole_bytes.checked_add(fraction_bytes.try_into().ok()?)
}

/// Whether Spark can parse a size that [`parse_size`] has accepted. Spark knows neither fractions
/// nor Kubernetes' units, such as `Gi`.
pub fn spark_reads_size(text: &str) -> bool {
    !text.contains(['.', 'i', 'I'])
}

/// Parses a duration in Spark's spelling, and returns it in milliseconds. A number without a unit
/// is in milliseconds already.
pub fn parse_duration_ms(text: &str) -> Option<u64> {
    let (number, suffix) = split_number(text);
    let unit = match suffix.as_str() {
        "" | "ms" => 1,
        "s" => 1000,
        "m" | "min" => 60 * 1000,
        "h" => 60 * 60 * 1000,
        "d" => 24 * 60 * 60 * 1000,
        _ => return None,
    };
    // The value must fit into an `i64`, because YARN holds it in a Java `long`.
    number.parse::<i64>().ok()?.checked_mul(unit)?.try_into().ok()
}

/// Formats a size in the largest of `Mi`, `Gi` and `Ti` that gives a whole number.
pub fn spell_mib(mebibytes: u64) -> String {
    match mebibytes {
        0 => "0".into(),
        _ if mebibytes.is_multiple_of(1 << 20) => format!("{}Ti", mebibytes >> 20),
        _ if mebibytes.is_multiple_of(1 << 10) => format!("{}Gi", mebibytes >> 10),
        _ => format!("{mebibytes}Mi"),
    }
}

/// Splits `text` into its leading number and its unit, the latter in lower case.
fn split_number(text: &str) -> (&str, String) {
    let text = text.trim();
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    (&text[..end], text[end..].to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_four_gibibytes_is_4096_mebibytes() {
        for text in ["4g", "4G", "4096m", "4gb", "4Gi", "4GiB", "4096", "4096Mi", "4.0g", " 4g "] {
            assert_eq!(parse_size(text, MIB), Some(4096 * MIB), "{text}");
        }
        assert_eq!(parse_size("1.5g", MIB), Some(1536 * MIB));
    }

    #[test]
    fn what_is_not_a_size_gives_none() {
        for text in
            ["", "lots", "g", "-1g", "1,5g", "1.g", "1.2.3g", "4 g", "4x", "99999999p", "１g"]
        {
            assert_eq!(parse_size(text, MIB), None, "{text}");
        }
    }

    #[test]
    fn durations_follow_spark() {
        assert_eq!(parse_duration_ms("1h"), Some(3_600_000));
        assert_eq!(parse_duration_ms("10min"), parse_duration_ms("10m"));
        assert_eq!(parse_duration_ms("250"), Some(250));
        assert_eq!(parse_duration_ms("1h30m"), None);
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands("1536mb", |text| {
            parse_size(text, 1 << 20).is_some() & spark_reads_size(text)
        });
        crate::fuzz::withstands("1.5Gi", |text| parse_size(text, 1).is_some());
        crate::fuzz::withstands("90min", |text| parse_duration_ms(text).is_some());
    }
}
