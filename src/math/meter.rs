//! Counts work, so that long computations can be stopped and shared out without looking at a clock.

use std::cell::Cell;

/// About how much work passes between two looks at the time.
const LOOK: u64 = 1 << 15;

/// Why a computation was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Time,
    /// One set outgrew what it may take.
    Space,
}

/// A unit of work is a few nanoseconds.
pub struct Meter {
    work: Cell<u64>,
    /// The most bytes for one set.
    pub room: Cell<usize>,
    expired: Box<dyn Fn() -> bool>,
}

impl Meter {
    pub fn new(room: usize, expired: impl Fn() -> bool + 'static) -> Self {
        Self { work: Cell::new(0), room: Cell::new(room), expired: Box::new(expired) }
    }

    pub fn work(&self) -> u64 {
        self.work.get()
    }

    #[inline]
    pub fn spend(&self, work: usize) -> Result<(), Exhausted> {
        let before = self.work.replace(self.work.get() + work as u64);
        if before / LOOK != self.work.get() / LOOK && (self.expired)() { Err(Exhausted::Time) } else { Ok(()) }
    }

    /// Fails if one set may not hold `count` parts of this size.
    pub fn hold(&self, count: usize, size: usize) -> Result<(), Exhausted> {
        if count * size > self.room.get() { Err(Exhausted::Space) } else { Ok(()) }
    }
}
