//! Characters that come with text pasted from a paper or a word processor.

/// The ASCII that a character stands for.
pub fn plain(character: char) -> Option<&'static str> {
    Some(match character {
        '−' | '–' | '—' | '‐' | '‑' => "-",
        '×' | '·' | '⋅' | '∗' => "*",
        '÷' | '∕' | '⁄' => "/",
        '’' | '′' | '‘' | '´' => "'",
        '“' | '”' | '„' => "\"",
        '≤' | '⩽' => "<=",
        '≥' | '⩾' => ">=",
        '≠' => "!=",
        '≔' => ":=",
        '∧' => "&",
        '∨' => "|",
        '¬' => "!",
        '²' => "^2",
        '³' => "^3",
        '…' => "..",
        space if space.is_whitespace() && !space.is_ascii() => " ",
        _ => return None,
    })
}

/// The character with its number, since it may be invisible or look like another.
pub fn name(character: char) -> String {
    let number = format!("U+{:04X}", u32::from(character));
    if character.is_control() { number } else { format!("`{character}` ({number})") }
}
