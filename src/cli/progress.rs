//! Shows how far a long search has come, if standard error is a terminal.

use std::cell::Cell;
use std::time::Duration;

use indicatif::{HumanBytes, HumanCount, ProgressBar};

use crate::reach::exact::Progress;

/// How long a command runs before anything is shown, and how many reports pass between two looks at the time.
const QUIET: Duration = Duration::from_secs(1);
const SKIPPED: u32 = 16;

pub struct Meter {
    bar: ProgressBar,
    reports: Cell<u32>,
}

impl Meter {
    pub fn new() -> Self {
        Self { bar: ProgressBar::new_spinner(), reports: Cell::new(0) }
    }

    pub fn show(&self, Progress { locations, sets, waiting, bytes }: Progress) {
        if self.reports.replace((self.reports.get() + 1) % SKIPPED) == 0
            && !self.bar.is_hidden()
            && self.bar.elapsed() > QUIET
        {
            let [locations, sets, waiting] = [locations, sets, waiting].map(|count| HumanCount(count as u64));
            self.bar.set_message(format!(
                "{locations} locations, {sets} sets, {waiting} waiting, {}",
                HumanBytes(bytes as u64)
            ));
            self.bar.tick();
        }
    }

    /// Before anything else is written.
    pub fn clear(&self) {
        self.bar.finish_and_clear();
        self.bar.reset();
    }
}
