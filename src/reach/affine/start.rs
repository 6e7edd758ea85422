//! What every question first asks of the initial locations.

use super::system::System;
use super::window::Window;
use crate::compose::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::Start;
use crate::math::Rational;
use crate::reach::Limits;

/// Whether a run may leave its first location.
pub fn jumps(product: &mut Product, starts: &[Start]) -> Result<bool, Diagnostic> {
    for start in starts {
        if !product.transitions(start.location)?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The times to look at, and the stay limit if it may cut runs off.
pub fn window(system: &System, limits: &Limits) -> (Window, Option<Rational>) {
    let mut window = system.life.clone();
    let cut = limits.stay.clone().filter(|stay| window.end().is_none_or(|end| end > stay));
    limits.horizon.iter().chain(&limits.stay).for_each(|limit| window.until(limit));
    (window, cut)
}
