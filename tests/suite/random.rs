//! Seeded choices for the tests that generate models.

/// The seeds of a property test. `HYB_CASES=N` runs that many instead, and `HYB_CASES=A..B` those.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(cases) = std::env::var("HYB_CASES") else { return 0..usual };
    let (first, end) = cases.split_once("..").unwrap_or(("0", &cases));
    first.parse().unwrap()..end.parse().unwrap()
}

pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        self.0.u32(..bound)
    }

    pub fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.below(options.len() as u32) as usize]
    }
}
