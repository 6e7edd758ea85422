//! Finds the examples in a page.

/// A fenced block: the words after the opening fence, and its text.
pub struct Block {
    pub language: String,
    pub words: Vec<String>,
    pub text: String,
}

pub fn blocks(page: &str) -> Vec<Block> {
    let fenced = page.split("\n```").skip(1).step_by(2);
    let block = |part: &str| {
        let (info, text) = part.split_once('\n').unwrap_or((part, ""));
        let mut words = info.split_whitespace().map(String::from);
        Block { language: words.next().unwrap_or_default(), words: words.collect(), text: format!("{text}\n") }
    };
    fenced.map(block).collect()
}

/// Checks that a generated page is current. `HYB_UPDATE=1` rewrites it.
#[track_caller]
pub fn assert_current(relative: &str, expected: &str) {
    let path = crate::support::path(relative);
    if std::env::var_os("HYB_UPDATE").is_some() {
        std::fs::write(&path, expected).unwrap();
    }
    let found = std::fs::read_to_string(&path).unwrap_or_default();
    assert!(found == expected, "{relative} is out of date; run the tests with HYB_UPDATE=1");
}
