//! Helpers that decode, search and shorten text from a person, a server or a job.

/// The longest that a message in a status may be. Only the cause of a failure may be longer.
pub const MAX_MESSAGE_BYTES: usize = 800;

/// The first line that is not blank, trimmed and clipped to `max_bytes`.
pub fn first_line(text: &str, max_bytes: usize) -> String {
    let line = text.lines().map(str::trim).find(|line| !line.is_empty());
    clip(line.unwrap_or_default(), max_bytes)
}

/// The start of `text`, in at most `max_bytes`, with an ellipsis if it was cut.
pub fn clip(text: &str, max_bytes: usize) -> String {
    const ELLIPSIS: &str = "…";
    if text.len() <= max_bytes {
        return text.to_owned();
    }
    let end = text.floor_char_boundary(max_bytes.saturating_sub(ELLIPSIS.len()));
    format!("{}{ELLIPSIS}", &text[..end])
}

/// Decodes a text file that is in UTF-8, or in UTF-16 with a byte-order mark.
///
/// Any other encoding would have to be guessed, so it is an error that names the first bad line.
pub fn decode(content: &[u8]) -> Result<String, String> {
    let (text, _, malformed) = encoding_rs::UTF_8.decode(content);
    if !malformed && !text.contains('\0') {
        return Ok(text.into_owned());
    }
    let good = text.split(['\0', char::REPLACEMENT_CHARACTER]).next().unwrap_or_default();
    Err(format!(
        "line {} is not UTF-8 text; save the file as UTF-8",
        good.matches('\n').count() + 1
    ))
}

/// What follows the first `marker` in `text`.
pub fn after<'a>(text: &'a str, marker: &str) -> Option<&'a str> {
    Some(text.split_once(marker)?.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clipping_keeps_characters_whole_and_stays_within_the_bound() {
        assert_eq!(clip("äääää", 8), "ää…");
        assert_eq!(clip("short", 5), "short");
    }

    #[test]
    fn the_first_line_skips_blank_ones() {
        assert_eq!(first_line(" \n  cause \n\tat frame", 80), "cause");
    }
}
