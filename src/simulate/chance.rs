//! The draws of one run.
//!
//! Run 0 of seed 0 is the plain one: it starts in the middle, keeps inputs in the middle, and takes
//! a transition as soon as a flow enables it. Other runs each get a temperament, so that corners of
//! the initial set, extreme inputs, and the earliest and latest times all occur often.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Taste {
    Middle,
    Low,
    High,
    /// Either end, drawn each time.
    Ends,
    Anywhere,
}

pub struct Chance {
    random: Rng,
    start: Taste,
    inputs: Taste,
    /// The chance of taking a transition at the moment that a flow enables it, and of never taking
    /// it unless forced.
    eagerness: f64,
    laziness: f64,
    /// The mean time for which an input is held, and for which a transition waits.
    hold: f64,
    wait: f64,
}

impl Chance {
    pub fn new(seed: u64, run: u64, horizon: f64) -> Self {
        use Taste::*;
        let mut random = Rng::with_seed(Rng::with_seed(seed).u64(..) ^ run.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let (start, inputs, (eagerness, laziness)) = match (seed, run) {
            (0, 0) => (Middle, Middle, (1.0, 0.0)),
            (_, 1) => (High, High, (0.0, 1.0)),
            (_, 2) => (Low, Low, (0.0, 1.0)),
            _ => (
                [Ends, Ends, Anywhere][random.usize(..3)],
                [Low, High, Ends, Ends, Ends, Anywhere, Anywhere][random.usize(..7)],
                [(1.0, 0.0), (0.0, 1.0), (0.3, 0.3), (0.0, 0.0)][random.usize(..4)],
            ),
        };
        let mut scale = |decades: f64| horizon / 4.0 * 10f64.powf(-decades * random.f64());
        Self { hold: scale(1.5), wait: scale(1.5), random, start, inputs, eagerness, laziness }
    }

    /// A place between the ends of an interval, from 0 to 1.
    fn fraction(&mut self, taste: Taste) -> f64 {
        match taste {
            Taste::Middle => 0.5,
            Taste::Low => 0.0,
            Taste::High => 1.0,
            Taste::Ends => f64::from(self.random.u8(..2)),
            Taste::Anywhere => self.random.f64(),
        }
    }

    /// Later attempts are for when the first draw did not do.
    fn fractions(&mut self, taste: Taste, count: usize, attempt: usize) -> Vec<f64> {
        let taste =
            [taste, Taste::Ends, Taste::Anywhere, Taste::Middle][if attempt < 4 { attempt } else { 1 + attempt % 2 }];
        (0..count).map(|_| self.fraction(taste)).collect()
    }

    pub fn for_start(&mut self, count: usize, attempt: usize) -> Vec<f64> {
        self.fractions(self.start, count, attempt)
    }

    pub fn for_inputs(&mut self, count: usize, attempt: usize) -> Vec<f64> {
        self.fractions(self.inputs, count, attempt)
    }

    /// How long the inputs keep the places just drawn.
    pub fn hold(&mut self) -> f64 {
        if matches!(self.inputs, Taste::Ends | Taste::Anywhere) {
            self.hold * (0.1 + 1.8 * self.random.f64())
        } else {
            f64::INFINITY
        }
    }

    /// How long an enabled transition waits, unless it is forced. `by_flow` is false for one that
    /// was enabled on arrival, which must not always go at once, or time would never pass.
    pub fn delay(&mut self, by_flow: bool) -> f64 {
        let (draw, eagerness) = (
            self.random.f64(),
            if by_flow { self.eagerness } else { self.eagerness.min(0.1) * f64::from(self.start != Taste::Middle) },
        );
        match draw {
            _ if draw < eagerness => 0.0,
            _ if draw >= 1.0 - self.laziness && by_flow => f64::INFINITY,
            _ => self.wait * 2.0 * self.random.f64(),
        }
    }

    pub fn coin(&mut self) -> bool {
        self.random.bool()
    }

    /// An index, with chances in proportion to the weights. `None` if there are none.
    pub fn weighted(&mut self, weights: &[u32]) -> Option<usize> {
        let mut left =
            Some(weights.iter().sum::<u32>()).filter(|total| *total > 0).map(|total| self.random.u32(..total))?;
        weights.iter().position(|weight| left.checked_sub(*weight).map(|rest| left = rest).is_none())
    }
}
