//! Names that SpaceEx and its editor accept: ASCII letters, digits and `_`, all different.

use rustc_hash::{FxHashMap, FxHashSet};

/// Words that mean something in SpaceEx's expressions.
const RESERVED: [&str; 9] = ["true", "false", "loc", "sin", "cos", "tan", "sqrt", "exp", "log"];

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

/// The nearest name that SpaceEx accepts.
pub fn ascii(name: &str) -> String {
    let mut text = String::with_capacity(name.len());
    for character in name.chars() {
        let greek = |first: char| GREEK[character as usize - first as usize];
        match character {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => text.push(character),
            ']' | ' ' if !text.is_empty() && name.contains('[') => {}
            'α'..='ω' => text += greek('α'),
            'Α'..='Ω' => text += &(greek('Α')[..1].to_uppercase() + &greek('Α')[1..]),
            _ if character.is_ascii() => text.push('_'),
            _ => text += &format!("u{:04X}", u32::from(character)),
        }
    }
    if !text.starts_with(|first: char| !first.is_ascii_digit()) {
        text.insert(0, '_');
    }
    if RESERVED.contains(&&*text) {
        text.push('_');
    }
    text
}

/// One name for each. A name that SpaceEx accepts stays with the first that has it.
pub fn distinct(names: &[impl AsRef<str>]) -> Vec<String> {
    let mut chosen: Vec<_> = names.iter().map(|name| ascii(name.as_ref())).collect();
    let mut taken = FxHashSet::default();
    let settled: Vec<_> =
        names.iter().zip(&chosen).map(|(name, own)| name.as_ref() == own && taken.insert(own.clone())).collect();
    let mut counts = FxHashMap::default();
    for (name, _) in chosen.iter_mut().zip(settled).filter(|(_, settled)| !settled) {
        let stem = name.clone();
        while !taken.insert(name.clone()) {
            let count = counts.entry(stem.clone()).or_insert(1);
            *count += 1;
            *name = format!("{stem}_{count}");
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_cannot_collide() {
        let names = ["a.b_c", "a_b.c", "a_b_c_2", "α", "alpha", "Δt", "p[1, 2].x", "1st", "sin", "é", "", "x", "x"];
        let expected = [
            "a_b_c", "a_b_c_3", "a_b_c_2", "alpha_2", "alpha", "Deltat", "p_1_2_x", "_1st", "sin_", "u00E9", "_", "x",
            "x_2",
        ];
        assert_eq!(super::distinct(&names), expected);
    }
}
