//! Difference bounds as the sets of a timed automaton.

use super::ceilings::{Ceiling, Ceilings};
use super::domain::{Change, Domain};
use super::layout::Layout;
use super::task::Stop;
use crate::ir::{ModeId, Symbol, VarId};
use crate::math::lp::Region;
use crate::math::zone::{Bound, Difference, Zone};
use crate::math::{Constraint, Linear, Meter, Rational, Relation};

/// A clock's index, and its [`Ceiling`] in units of the scale.
type Limit = (usize, [Option<i64>; 2]);

/// Time is counted in units of `1 / scale`, and axis `k` is clock `k + 1`.
pub struct Zones<'a> {
    meter: &'a Meter,
    clocks: usize,
    scale: Rational,
    local: Vec<Vec<Vec<Limit>>>,
    global: Vec<Limit>,
    diagonals: Vec<Difference>,
    extrapolates: bool,
}

pub struct Update {
    guard: Vec<Difference>,
    resets: Vec<(usize, i64)>,
}

pub struct Motion {
    frozen: bool,
    dead: Vec<usize>,
}

impl<'a> Zones<'a> {
    pub fn new(layout: &Layout, ceilings: &Ceilings, extrapolates: bool, meter: &'a Meter) -> Result<Self, Stop> {
        if !ceilings.timed {
            return Err(Stop::Untimed);
        }
        let (clocks, scale) = (layout.axes.len(), ceilings.scale.clone());
        let zones = Self { meter, clocks, scale, local: vec![], global: vec![], diagonals: vec![], extrapolates };
        let limits = |facts: &std::collections::BTreeMap<VarId, Ceiling>| -> Result<Vec<Limit>, Stop> {
            let units = |side: &Option<Rational>| side.as_ref().map(|height| zones.units(height)).transpose();
            let clock = |id: &VarId| layout.axis(Symbol::value(*id)).map_or(0, |axis| axis + 1);
            facts.iter().map(|(id, [lower, upper])| Ok((clock(id), [units(lower)?, units(upper)?]))).collect()
        };
        let local = ceilings.local.iter().map(|modes| modes.iter().map(limits).collect()).collect::<Result<_, _>>()?;
        Ok(Self { local, global: limits(&ceilings.global)?, diagonals: zones.guard(&ceilings.diagonals)?, ..zones })
    }

    fn units(&self, constant: &Rational) -> Result<i64, Stop> {
        (constant * &self.scale).to_i64().filter(|units| units.abs() < Bound::LIMIT >> 6).ok_or(Stop::Untimed)
    }

    fn length(&self, bound: Bound) -> Rational {
        Rational::from(bound.constant()) / &self.scale
    }

    /// The form as `weight · (x[left] − x[right])` with a positive weight, less its constant.
    fn difference(form: &Linear<usize>) -> Option<(Rational, usize, usize)> {
        let (weight, first, second) = match form.terms() {
            [] => return Some((Rational::ONE, 0, 0)),
            [(axis, weight)] => (weight, axis + 1, 0),
            [(axis, weight), (other, opposite)] if *opposite == -weight => (weight, axis + 1, other + 1),
            _ => return None,
        };
        Some(if weight.is_positive() { (weight.clone(), first, second) } else { (-weight, second, first) })
    }

    fn restrict(&self, zone: &Zone, guard: &[Difference]) -> Result<Option<Zone>, Stop> {
        self.meter.spend(zone.size() / 32)?;
        Ok(guard.iter().all(|difference| zone.admits(difference)).then(|| zone.clone().meet(guard)).flatten())
    }
}

impl Domain for Zones<'_> {
    type Set = Zone;
    type Guard = Vec<Difference>;
    type Update = Update;
    type Motion = Motion;

    fn guard(&self, constraints: &[Constraint]) -> Result<Self::Guard, Stop> {
        let mut guard = Vec::new();
        for (form, relation) in constraints {
            let (weight, left, right) = Self::difference(form).ok_or(Stop::Untimed)?;
            let limit = -&form.constant / weight;
            let limit = if left == right { limit.sign() as i64 } else { self.units(&limit)? };
            guard.push(Difference { left, right, bound: Bound::new(limit, *relation == Relation::Lt) });
            if *relation == Relation::Eq {
                guard.push(Difference { left: right, right: left, bound: Bound::new(-limit, false) });
            }
        }
        Ok(guard)
    }

    fn update(&self, change: &Change) -> Result<Update, Stop> {
        if change.unknowns > 0 || change.assignments.iter().any(|(_, form)| !form.is_constant()) {
            return Err(Stop::Untimed);
        }
        let resets = change.assignments.iter().map(|(axis, form)| Ok((axis + 1, self.units(&form.constant)?)));
        Ok(Update { guard: self.guard(&change.guard)?, resets: resets.collect::<Result<_, Stop>>()? })
    }

    fn motion(&self, rates: Option<&[Constraint]>, dead: &[usize]) -> Result<Motion, Stop> {
        let is_unit = |(form, relation): &Constraint| {
            *relation == Relation::Eq && matches!(form.terms(), [(_, weight)] if *weight == -&form.constant)
        };
        if rates.is_some_and(|rates| rates.len() + dead.len() != self.clocks || !rates.iter().all(is_unit)) {
            return Err(Stop::Untimed);
        }
        Ok(Motion { frozen: rates.is_none(), dead: dead.to_vec() })
    }

    fn set(&self, guard: &Self::Guard) -> Result<Option<Zone>, Stop> {
        self.meter.hold(self.clocks * self.clocks, 8)?;
        Ok(Zone::everything(self.clocks).meet(guard))
    }

    fn meet(&self, set: &Zone, guard: &Self::Guard) -> Result<Option<Zone>, Stop> {
        self.restrict(set, guard)
    }

    fn enable(&self, set: &Zone, update: &Update) -> Result<Option<Zone>, Stop> {
        self.restrict(set, &update.guard)
    }

    fn land(&self, mut set: Zone, update: Option<&Update>, motion: &Motion) -> Result<Zone, Stop> {
        update.iter().flat_map(|update| &update.resets).for_each(|(clock, value)| set.assign(*clock, Some(*value)));
        motion.dead.iter().for_each(|axis| set.assign(axis + 1, None));
        if set.is_small() { Ok(set) } else { Err(Stop::Untimed) }
    }

    fn elapse(&self, set: &Zone, motion: &Motion) -> Result<Zone, Stop> {
        let mut set = set.clone();
        if !motion.frozen {
            set.elapse();
        }
        Ok(set)
    }

    fn keeps_start(&self, _: &Motion) -> bool {
        true
    }

    /// The zone is first split along each diagonal, and each part stays on its side of them all
    /// (Bengtsson and Yi). Extrapolation alone could cross one, and allow steps that no run takes.
    fn blur(&self, set: Zone, modes: &[ModeId]) -> Result<Vec<Zone>, Stop> {
        if !self.extrapolates {
            return Ok(vec![set]);
        }
        let mut limits = [vec![None; self.clocks + 1], vec![None; self.clocks + 1]];
        for (clock, sides) in self.local.iter().zip(modes).flat_map(|(it, mode)| &it[mode.index()]).chain(&self.global)
        {
            limits.iter_mut().zip(sides).for_each(|(limits, side)| limits[*clock] = limits[*clock].max(*side));
        }
        let is_free = |clock: usize| {
            (0..=self.clocks).all(|it| it == clock || set.bound(it, clock).min(set.bound(clock, it)) == Bound::NONE)
        };
        let diagonals: Vec<_> = self.diagonals.iter().filter(|it| !is_free(it.left) && !is_free(it.right)).collect();
        let mut parts = vec![(set, Vec::new())];
        for diagonal in diagonals {
            for (zone, sides) in std::mem::take(&mut parts) {
                for side in [*diagonal, diagonal.negated()] {
                    parts.extend(self.restrict(&zone, &[side])?.map(|part| (part, [&sides[..], &[side]].concat())));
                }
            }
            self.meter.hold(parts.len(), 8 * self.clocks * self.clocks)?;
        }
        self.meter.spend(parts.len() * self.clocks.pow(3) / 8)?;
        let widen = |(mut zone, sides): (Zone, Vec<Difference>)| {
            zone.extrapolate(&limits[0], &limits[1]);
            zone.meet(&sides)
        };
        Ok(parts.into_iter().filter_map(widen).collect())
    }

    fn includes(&self, large: &Zone, small: &Zone) -> bool {
        large.includes(small)
    }

    fn constraints(&self, set: &Zone) -> Vec<Constraint> {
        let constraint = |Difference { left, right, bound }| {
            let terms = [(left, 1), (right, -1)].into_iter().filter(|term| term.0 > 0);
            let form = Linear::new(terms.map(|(clock, sign)| (clock - 1, sign.into())).collect(), -self.length(bound));
            (form, if bound.is_strict() { Relation::Lt } else { Relation::Le })
        };
        set.differences().map(constraint).collect()
    }

    fn supremum(&self, set: &Zone, form: &Linear<usize>) -> Option<Rational> {
        let Some((weight, left, right)) = Self::difference(form) else {
            return Region::of(&self.constraints(set))?.range(form).1;
        };
        Some(set.bound(left, right)).filter(|it| *it != Bound::NONE).map(|it| self.length(it) * weight + &form.constant)
    }

    fn size(&self, set: &Zone) -> usize {
        set.size()
    }
}
