//! Bytes to text, however the file was saved.

use std::borrow::Cow;
use std::str::Utf8Chunk;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes a file, without its byte-order mark, and with lone carriage returns as line feeds.
///
/// A mark decides the encoding. Without one, zero bytes at alternate places mean UTF-16, what is
/// nearly all UTF-8 is UTF-8, and anything else is what an XML declaration says, or else Latin-1 in
/// its Windows form. The error says why the bytes are not text.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let strict = |encoding: &'static Encoding, bytes: &[u8]| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        text.map(|text| text.into_owned())
            .ok_or_else(|| format!("it starts as {} but is not valid in that encoding", encoding.name()))
    };
    let mut text = match Encoding::for_bom(&bytes) {
        Some((encoding, mark)) => strict(encoding, &bytes[mark..])?,
        None => match guess(&bytes) {
            encoding if encoding != UTF_8 => strict(encoding, &bytes)?,
            _ if is_code_page(&bytes) => strict(declared(&bytes).unwrap_or(WINDOWS_1252), &bytes)?,
            _ => String::from_utf8(bytes).unwrap_or_else(|error| with_stray_bytes(error.as_bytes())),
        },
    };
    if text.contains('\0') {
        return Err("it holds zero bytes, so it is binary or UTF-32; save it as UTF-8".into());
    }
    // A tool that adds a mark does not always look whether there is one.
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.match_indices('\r').any(|(at, _)| !text[at..].starts_with("\r\n")) {
        let mend = |line: &str| match line.strip_suffix("\r\n") {
            Some(line) => line.trim_end_matches('\r').replace('\r', "\n") + "\r\n",
            None => line.replace('\r', "\n"),
        };
        return Ok(text.split_inclusive("\r\n").map(mend).collect());
    }
    Ok(text)
}

/// The bytes for a new text of a file that held `old`. A code page is kept, because it was only
/// guessed, and the same bytes are right whichever it is. All else becomes UTF-8.
pub fn encode_like<'t>(old: &[u8], text: &'t str) -> Cow<'t, [u8]> {
    let is_guessed = Encoding::for_bom(old).is_none() && guess(old) == UTF_8 && is_code_page(old);
    if is_guessed { WINDOWS_1252.encode(text).0 } else { text.as_bytes().into() }
}

/// Whether much of what lies beyond ASCII is not UTF-8.
fn is_code_page(bytes: &[u8]) -> bool {
    if str::from_utf8(bytes).is_ok() {
        return false;
    }
    let beyond = |chunk: Utf8Chunk| chunk.valid().chars().filter(|character| !character.is_ascii()).count();
    let invalid: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    2 * invalid > bytes.utf8_chunks().map(beyond).sum()
}

/// UTF-8 into which an editor has put a few bytes of Latin-1.
fn with_stray_bytes(bytes: &[u8]) -> String {
    let stray = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), stray(chunk.invalid())]).collect()
}

/// The code page that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let label = str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > 4 * even => UTF_16LE,
        (even, odd) if even > 4 * odd => UTF_16BE,
        _ => UTF_8,
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let text = "const é = 1;\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let forms = [
            text.as_bytes().to_vec(),
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [&[0xFF, 0xFE], &little[..]].concat(),
            [&[0xFE, 0xFF], &big[..]].concat(),
            little,
            big,
            b"const \xE9 = 1;\n".to_vec(),
            "const é = 1;\r".as_bytes().to_vec(),
            ["\u{FEFF}\u{FEFF}", text].concat().into_bytes(),
        ];
        for bytes in forms {
            assert_eq!(decode(bytes).as_deref(), Ok(text));
        }
    }

    #[test]
    fn a_stray_byte_spoils_nothing_else() {
        assert_eq!(decode(["é ≤ λ // caf".as_bytes(), b"\xE9"].concat()).unwrap(), "é ≤ λ // café");
    }

    #[test]
    fn xml_names_its_code_page() {
        let text = decode(b"<?xml version='1.0' encoding='windows-1251'?>\xE4\xE0".to_vec()).unwrap();
        assert!(text.ends_with("да"), "{text}");
    }

    #[test]
    fn binary_is_refused() {
        assert!(decode(vec![0x7F, b'E', 0, 0, 0, 0, 1, 1]).is_err());
    }
}
