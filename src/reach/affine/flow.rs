//! The part of a system that can affect some directions, ready to carry them backwards in time.

use std::sync::OnceLock;

use super::form::Form;
use super::system::System;
use crate::math::float::{Exponential, Shadow, Sparse, abs_dot};
use crate::reach::Deadline;

/// What a run is made of: its initial state, its inputs' push `Bu`, and the initial set's unbounded axes.
#[derive(Clone, Copy)]
pub enum Source {
    Initial,
    Input,
    Ray,
}

pub struct Flow {
    /// Coordinates of the system, ascending. Directions list the states in this order.
    pub states: Vec<usize>,
    pub inputs: Vec<usize>,
    pub exponential: Exponential,
    /// `Bᵀ`.
    pub gains: Sparse,
    /// Whether an input without bounds drives a state.
    pub wild: bool,
    /// By source, a bound on each state.
    sizes: [Vec<f64>; 3],
    envelopes: [Vec<OnceLock<Vec<f64>>>; 3],
    /// The weights of the balanced norm, with zeros for the states that never change.
    moving: Vec<f64>,
    settling: OnceLock<Option<(f64, f64)>>,
}

impl Flow {
    /// `cone` is from [`System::cone`], and `work` is for [`Exponential::new`].
    pub fn new(system: &System, cone: &[usize], work: f64) -> Self {
        let (states, inputs): (Vec<usize>, Vec<usize>) = cone.iter().partition(|i| system.chart.is_state[**i]);
        let mut places = vec![0; system.chart.is_state.len()];
        states.iter().enumerate().chain(inputs.iter().enumerate()).for_each(|(place, i)| places[*i] = place);
        let (mut a, mut b) = (Sparse::new(states.len()), Sparse::new(inputs.len()));
        for row in states.iter().map(|i| system.rates.row(*i)) {
            let part = |state| row.iter().filter(move |(j, _)| system.chart.is_state[*j] == state);
            a.push_row(part(true).map(|(j, weight)| (places[*j], *weight)));
            b.push_row(part(false).map(|(j, weight)| (places[*j], *weight)));
        }
        let exponential = Exponential::new(&a, work);
        let (initial, pushes) = (Shadow::new(&system.initial, &states), Shadow::new(&system.inputs, &inputs));
        let input_sizes = pushes.sizes();
        let push = |i: usize| b.row(i).iter().map(|(j, weight)| weight.abs() * input_sizes[*j]).sum();
        let mut rays = vec![0.0; states.len()];
        initial.rays.iter().for_each(|(place, _)| rays[*place] = 1.0);
        let gains = b.transposed();
        let moving = states.iter().zip(exponential.weights());
        Self {
            wild: pushes.rays.iter().any(|(place, _)| !gains.row(*place).is_empty()),
            sizes: [initial.sizes(), (0..states.len()).map(push).collect(), rays],
            envelopes: [(); 3].map(|()| (0..=exponential.top_level()).map(|_| OnceLock::new()).collect()),
            moving: moving.map(|(i, weight)| if system.rates.row(*i).is_empty() { 0.0 } else { *weight }).collect(),
            settling: OnceLock::new(),
            states,
            inputs,
            exponential,
            gains,
        }
    }

    /// A form's weights on the states, and on the inputs.
    pub fn split(&self, form: &Form) -> (Vec<f64>, Vec<f64>) {
        let weight = |i: &usize| form.terms.binary_search_by_key(i, |term| term.0).map_or(0.0, |at| form.terms[at].1);
        (self.states.iter().map(weight).collect(), self.inputs.iter().map(weight).collect())
    }

    /// At least `|e^{Aτ}x|`, for each `x` of the source and each `τ` within the step of `level`.
    #[inline]
    pub fn envelope(&self, source: Source, level: i32) -> &[f64] {
        let (level, sizes) = (level.max(0), &self.sizes[source as usize]);
        self.envelopes[source as usize][level as usize]
            .get_or_init(|| self.exponential.envelope(level as usize, sizes, || self.envelope(source, level - 1)))
    }

    /// For a stable flow from bounded sets, a time `H` in which it halves the balanced norm of the
    /// moving states, and a bound `R` on that norm over all runs and all time.
    ///
    /// Up to `H`, the norm is at most `‖w‖ + H‖v‖`, where `w` and `v` are the envelopes of the initial
    /// states and the push. Each further `H` halves it, and adds at most `‖|e^{AH}|w‖` for the constant
    /// states and `H‖v‖` for the inputs. The next level's `w` covers both, and the sum is geometric.
    pub fn settling(&self, deadline: &Deadline) -> Option<(f64, f64)> {
        *self.settling.get_or_init(|| {
            if self.wild || self.sizes[Source::Ray as usize].contains(&1.0) {
                return None;
            }
            let level = self.exponential.halving_level(&self.moving, || deadline.expired())? as i32;
            let size = |source, level| self.exponential.measure(self.envelope(source, level));
            let time = self.exponential.step(level);
            Some((time, 2.0 * (size(Source::Initial, level + 1) + time * size(Source::Input, level))))
        })
    }

    /// How far the support function can still rise after the time at which the direction is `λ`.
    ///
    /// With `λ = λₘ + λ꜀` on moving and constant states, the later support differs from the present
    /// one by `λₘ·x(s) − λₘ·x(0)` on some run, and each term is at most `‖λₘ‖·R`.
    pub fn rise(&self, direction: &[f64], deadline: &Deadline) -> f64 {
        self.settling(deadline).map_or(f64::INFINITY, |(_, radius)| 2.0 * radius * abs_dot(direction, &self.moving))
    }
}
