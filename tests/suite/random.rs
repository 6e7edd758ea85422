//! The seeds of the tests that generate models.

/// The seeds of a property test. `HYB_CASES=N` runs that many instead, and `HYB_CASES=A..B` those.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(cases) = std::env::var("HYB_CASES") else { return 0..usual };
    let (first, end) = cases.split_once("..").unwrap_or(("0", &cases));
    first.parse().unwrap()..end.parse().unwrap()
}
