//! Difference bound matrices: conjunctions of `x − y ≤ c` and `x − y < c` with integer `c`.

/// `2c + 1` for `≤ c`, and `2c` for `< c`, so that tighter bounds are less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(i64);

impl Bound {
    pub const NONE: Self = Self(i64::MAX);
    const ZERO: Self = Self(1);
    /// Sums of a few constants below this cannot overflow.
    pub const LIMIT: i64 = 1 << 56;

    pub fn new(constant: i64, strict: bool) -> Self {
        Self(2 * constant + i64::from(!strict))
    }

    pub fn constant(self) -> i64 {
        self.0 >> 1
    }

    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self(self.0.saturating_add(other.0).saturating_sub((self.0 | other.0) & 1))
    }
}

/// A bound on `x[left] − x[right]`. Index 0 stands for the number 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Difference {
    pub left: usize,
    pub right: usize,
    pub bound: Bound,
}

impl Difference {
    pub fn negated(self) -> Self {
        Self { left: self.right, right: self.left, bound: Bound(1 - self.bound.0) }
    }
}

/// Never empty, and each bound is as tight as the others imply. Clocks may be negative.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    width: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    pub fn everything(clocks: usize) -> Self {
        let width = clocks + 1;
        let bounds = (0..width * width).map(|at| if at % (width + 1) == 0 { Bound::ZERO } else { Bound::NONE });
        Self { width, bounds: bounds.collect() }
    }

    pub fn size(&self) -> usize {
        16 + 8 * self.bounds.len()
    }

    #[inline]
    pub fn bound(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.width + right]
    }

    /// Its finite bounds.
    pub fn differences(&self) -> impl Iterator<Item = Difference> {
        let all = self.bounds.iter().enumerate();
        all.map(|(at, bound)| Difference { left: at / self.width, right: at % self.width, bound: *bound })
            .filter(|it| it.left != it.right && it.bound != Bound::NONE)
    }

    /// Whether all its constants are below [`Bound::LIMIT`].
    pub fn is_small(&self) -> bool {
        self.bounds.iter().all(|bound| *bound == Bound::NONE || bound.constant().abs() < Bound::LIMIT)
    }

    /// Whether some point satisfies the difference.
    pub fn admits(&self, difference: &Difference) -> bool {
        self.bound(difference.right, difference.left).plus(difference.bound) >= Bound::ZERO
    }

    /// Each row that reaches `from` by `bound` gets the paths that go on from `to`.
    fn shorten(&mut self, from: usize, bound: Bound, to: usize) {
        for row in 0..self.width {
            let head = self.bound(row, from).plus(bound);
            if head != Bound::NONE && (from == to || head < self.bound(row, to)) {
                for column in 0..self.width {
                    let path = head.plus(self.bound(to, column));
                    let entry = &mut self.bounds[row * self.width + column];
                    *entry = path.min(*entry);
                }
            }
        }
    }

    /// The intersection, unless it is empty.
    pub fn meet(mut self, differences: &[Difference]) -> Option<Self> {
        for difference in differences {
            self.admits(difference).then_some(())?;
            if difference.bound < self.bound(difference.left, difference.right) {
                self.shorten(difference.left, difference.bound, difference.right);
            }
        }
        Some(self)
    }

    /// Sets a clock to a value, or with `None` to any.
    pub fn assign(&mut self, clock: usize, value: Option<i64>) {
        let [up, down] = [1, -1].map(|sign| value.map_or(Bound::NONE, |value| Bound::new(sign * value, false)));
        for other in (0..self.width).filter(|other| *other != clock) {
            self.bounds[clock * self.width + other] = up.plus(self.bound(0, other));
            self.bounds[other * self.width + clock] = self.bound(other, 0).plus(down);
        }
    }

    /// Lets any time pass.
    pub fn elapse(&mut self) {
        (1..self.width).for_each(|clock| self.bounds[clock * self.width] = Bound::NONE);
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(own, other)| own >= other)
    }

    /// `Extra⁺_LU` of Behrmann, Bouyer, Larsen and Pelánek. It only drops and weakens bounds, so the
    /// result holds the zone. Each new point is simulated by an old one if no clock is compared from
    /// below with more than `lower`, or from above with more than `upper`. `None` is no comparison.
    pub fn extrapolate(&mut self, lower: &[Option<i64>], upper: &[Option<i64>]) {
        let floors = self.bounds[..self.width].to_vec();
        let is_past = |clock: usize, limits: &[Option<i64>]| {
            clock > 0 && limits[clock].is_none_or(|limit| floors[clock] <= Bound::new(-limit, true))
        };
        let mut changed = false;
        for (left, row) in self.bounds.chunks_exact_mut(self.width).enumerate() {
            for (right, entry) in
                row.iter_mut().enumerate().filter(|(right, entry)| *right != left && **entry != Bound::NONE)
            {
                let is_natural = floors[right] <= Bound::ZERO;
                let is_high = |limit: i64| is_natural && entry.constant() > limit;
                let weaker = match upper[right] {
                    _ if left > 0 && (is_past(left, lower) || lower[left].is_some_and(is_high)) => Bound::NONE,
                    _ if !is_past(right, upper) => continue,
                    Some(limit) if left == 0 && (limit >= 0 || !is_natural) => Bound::new(-limit, true),
                    _ if left == 0 && is_natural => Bound::ZERO,
                    _ => Bound::NONE,
                };
                changed |= weaker != *entry;
                *entry = weaker;
            }
        }
        if changed {
            (0..self.width).for_each(|via| self.shorten(via, Bound::ZERO, via));
        }
    }
}
