//! Names for what the user did not write.

use smol_str::SmolStr;

/// `name`, with underscores added until it is not `taken`.
pub fn fresh(name: &str, mut taken: impl FnMut(&str) -> bool) -> SmolStr {
    let mut text = name.to_string();
    while taken(&text) {
        text.push('_');
    }
    text.into()
}
