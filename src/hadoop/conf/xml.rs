//! Helpers for reading XML, which tolerate the encodings and slips of files edited by hand.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use roxmltree::{Document, Node, ParsingOptions};

use crate::text::after;

/// Decodes a file by its byte-order mark, else by its XML declaration, else as UTF-8.
///
/// If some bytes were not valid in that encoding, the second value is the encoding's name.
pub fn decode(content: &[u8]) -> (Cow<'_, str>, Option<&'static str>) {
    let (text, encoding, malformed) = declared_encoding(content).unwrap_or(UTF_8).decode(content);
    (text, malformed.then(|| encoding.name()))
}

pub fn parse(text: &str) -> Result<Document<'_>, String> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    // A blank line before the declaration is a common slip in a ConfigMap's block of text.
    let text = if text.trim_start().starts_with("<?xml") { text.trim_start() } else { text };
    Document::parse_with_options(text, options)
        .map_err(|problem| format!("not well-formed XML: {problem}"))
}

/// The first child element of that name, in any namespace.
pub fn child<'a, 'input>(node: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    node.children().find(|child| child.tag_name().name() == name)
}

/// The text directly inside an element. An XML comment may have split it into several nodes.
pub fn text_of(element: Node) -> String {
    element.children().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The encoding that the file's `<?xml … encoding="…"?>` declaration names.
fn declared_encoding(content: &[u8]) -> Option<&'static Encoding> {
    let declaration = content.strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let quoted = after(str::from_utf8(declaration).ok()?, "encoding")?;
    let label = quoted.split(['"', '\'']).nth(1)?;
    // A declaration that reads as ASCII is not in UTF-16, whatever it claims.
    Some(Encoding::for_label(label.as_bytes())?.output_encoding())
}
