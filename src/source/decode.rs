//! Bytes to text, however the file was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes a file, without its byte-order mark, and with lone carriage returns as line feeds.
///
/// A mark decides the encoding. Without one, zero bytes at alternate places mean UTF-16, valid
/// UTF-8 is UTF-8, and anything else is Latin-1 in its Windows form. The error says why the bytes
/// are not text.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let strict = |encoding: &'static Encoding, bytes: &[u8]| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        text.map(|text| text.into_owned())
            .ok_or_else(|| format!("it starts as {} but is not valid in that encoding", encoding.name()))
    };
    let text = match Encoding::for_bom(&bytes) {
        Some((encoding, mark)) => strict(encoding, &bytes[mark..])?,
        None => match guess(&bytes) {
            encoding if encoding != UTF_8 => strict(encoding, &bytes)?,
            _ => String::from_utf8(bytes).or_else(|error| strict(WINDOWS_1252, error.as_bytes()))?,
        },
    };
    if text.contains('\0') {
        return Err("it holds zero bytes, so it is binary or UTF-32; save it as UTF-8".into());
    }
    if text.contains('\r') && !text.contains('\n') {
        return Ok(text.replace('\r', "\n"));
    }
    Ok(text)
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
        ];
        for bytes in forms {
            assert_eq!(decode(bytes).as_deref(), Ok(text));
        }
    }

    #[test]
    fn binary_is_refused() {
        assert!(decode(vec![0x7F, b'E', 0, 0, 0, 0, 1, 1]).is_err());
    }
}
