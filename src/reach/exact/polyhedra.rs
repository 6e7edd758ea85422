//! Polyhedra as the sets of a linear hybrid automaton.

use super::ceilings::Ceilings;
use super::domain::{Change, Domain};
use super::layout::Layout;
use super::task::Stop;
use crate::ir::{ModeId, VarId};
use crate::math::polyhedra::{Cuts, Directions, Map, Polyhedron};
use crate::math::{Constraint, Linear, Meter, Rational, Relation};

pub struct Polyhedra<'a> {
    pub meter: &'a Meter,
    dimension: usize,
    /// Each clock whose values above a ceiling are all alike: its axis, `x ≤ ceiling` and `x > ceiling`.
    ceilings: Vec<(Directions, Cuts, Cuts)>,
    /// The plain axes that are in no diagonal, and what they can be compared with.
    plain: Option<(Vec<(usize, VarId)>, &'a Ceilings)>,
}

pub struct Update {
    unknowns: usize,
    guard: Cuts,
    /// `None` is the identity.
    map: Option<Map>,
}

pub struct Motion {
    dead: Directions,
    /// The closed cone of the rates.
    directions: Directions,
    /// Where the rates are not compact, that cone is too large. This then adds a displacement `z`
    /// with `z / d` among the rates, for some delay `d > 0`.
    exact: Option<Update>,
}

impl<'a> Polyhedra<'a> {
    pub fn new(layout: &Layout, ceilings: Option<&'a Ceilings>, meter: &'a Meter) -> Self {
        let dimension = layout.axes.len();
        let is_plain = |axis: usize| {
            ceilings.is_some_and(|it| it.plain[axis] && it.diagonals.iter().all(|it| it.0.coefficient(axis).is_none()))
        };
        let plain = layout.axes.iter().copied().enumerate().filter(|(axis, _)| is_plain(*axis)).collect();
        let ceiling = |(axis, id): (usize, &VarId)| {
            let ceilings = ceilings.filter(|it| is_plain(axis) && it.rising[axis])?;
            let facts = ceilings.local.iter().flatten().chain([&ceilings.global]);
            let mut form = Linear::unit(axis);
            form.constant = -(facts.filter_map(|facts| facts.get(id)).flatten().flatten().max()?.clone());
            let above = Cuts::new(dimension, &[(form.scaled(&-Rational::ONE), Relation::Lt)]);
            Some((Directions::axes(dimension, &[axis]), Cuts::new(dimension, &[(form, Relation::Le)]), above))
        };
        Self {
            meter,
            dimension,
            ceilings: layout.axes.iter().enumerate().filter_map(ceiling).collect(),
            plain: ceilings.map(|it| (plain, it)),
        }
    }

    /// The closure of all that time makes of the set.
    pub fn elapse_closed(&self, set: &Polyhedron, motion: &Motion) -> Result<Polyhedron, Stop> {
        Ok(set.closure().swept(&motion.directions, self.meter)?)
    }

    fn displacement(&self, rates: &[Constraint]) -> Result<Update, Stop> {
        let (n, delay) = (self.dimension, Linear::unit(2 * self.dimension));
        let scaled = |(form, relation): &Constraint| {
            let mut moved = form.map_keys(|axis| n + axis).plus(&form.constant, &delay);
            moved.constant = Rational::ZERO;
            (moved, *relation)
        };
        let mut guard: Vec<_> = rates.iter().map(scaled).collect();
        guard.push((delay.scaled(&-Rational::ONE), Relation::Lt));
        let assignments = (0..n).map(|axis| (axis, Linear::unit(axis).plus(&Rational::ONE, &Linear::unit(n + axis))));
        self.update(&Change { unknowns: n + 1, guard, assignments: assignments.collect() })
    }
}

impl Domain for Polyhedra<'_> {
    type Set = Polyhedron;
    type Guard = Cuts;
    type Update = Update;
    type Motion = Motion;

    fn guard(&self, constraints: &[Constraint]) -> Result<Cuts, Stop> {
        Ok(Cuts::new(self.dimension, constraints))
    }

    fn update(&self, Change { unknowns, guard, assignments }: &Change) -> Result<Update, Stop> {
        let from = self.dimension + unknowns;
        self.meter.hold(from * from, 32)?;
        let map = (*unknowns > 0 || !assignments.is_empty()).then(|| {
            let mut forms: Vec<_> = (0..self.dimension).map(Linear::unit).collect();
            assignments.iter().for_each(|(axis, form)| forms[*axis] = form.clone());
            Map::new(from, &forms)
        });
        Ok(Update { unknowns: *unknowns, guard: Cuts::new(from, guard), map })
    }

    fn motion(&self, rates: Option<&[Constraint]>, dead: &[usize]) -> Result<Motion, Stop> {
        let mut motion =
            Motion { dead: Directions::axes(self.dimension, dead), directions: Directions::default(), exact: None };
        let still = dead.iter().map(|axis| (Linear::unit(*axis), Relation::Eq));
        if let Some(rates) = rates.map(|rates| rates.iter().cloned().chain(still).collect::<Vec<_>>())
            && let Some(set) = self.set(&self.guard(&rates)?)?
        {
            motion.directions = set.directions();
            motion.exact = (!set.is_compact()).then(|| self.displacement(&rates)).transpose()?;
        }
        Ok(motion)
    }

    fn set(&self, guard: &Cuts) -> Result<Option<Polyhedron>, Stop> {
        self.meter.hold(self.dimension * self.dimension, 16)?;
        Ok(Polyhedron::new(self.dimension, guard, self.meter)?)
    }

    fn meet(&self, set: &Polyhedron, guard: &Cuts) -> Result<Option<Polyhedron>, Stop> {
        Ok(set.meet(guard, self.meter)?)
    }

    fn enable(&self, set: &Polyhedron, update: &Update) -> Result<Option<Polyhedron>, Stop> {
        match update.unknowns {
            0 => self.meet(set, &update.guard),
            more => self.meet(&set.widened(self.dimension + more), &update.guard),
        }
    }

    fn land(&self, set: Polyhedron, update: Option<&Update>, motion: &Motion) -> Result<Polyhedron, Stop> {
        Ok(match update.and_then(|update| update.map.as_ref()) {
            Some(map) => set.image(map, &motion.dead, self.meter)?,
            None => set.swept(&motion.dead, self.meter)?,
        })
    }

    /// A run's mean rate lies in the convex set of rates, so straight lines reach all that runs do.
    fn elapse(&self, set: &Polyhedron, motion: &Motion) -> Result<Polyhedron, Stop> {
        let Some(update) = &motion.exact else { return Ok(set.swept(&motion.directions, self.meter)?) };
        self.enable(set, update)?.map_or_else(|| Ok(set.clone()), |moved| self.land(moved, Some(update), motion))
    }

    fn keeps_start(&self, motion: &Motion) -> bool {
        motion.exact.is_none()
    }

    /// A variable that will only be asked to be large enough can do all that it could if it were
    /// smaller, whatever its rate is. So the smaller values are added, and likewise the other way.
    fn blur(&self, mut set: Polyhedron, modes: &[ModeId]) -> Result<Vec<Polyhedron>, Stop> {
        if let Some((axes, ceilings)) = &self.plain {
            let facts =
                || ceilings.local.iter().zip(modes).map(|(facts, mode)| &facts[mode.index()]).chain([&ceilings.global]);
            let one_sided = axes.iter().filter_map(|(axis, id)| {
                let [lower, upper] =
                    [0, 1].map(|side| facts().filter_map(|facts| facts.get(id)).any(|it| it[side].is_some()));
                (lower != upper).then_some((*axis, upper))
            });
            set = set.swept(&Directions::halves(self.dimension, one_sided), self.meter)?;
        }
        for (axis, below, above) in &self.ceilings {
            if set.is_outside(below) {
                set = self.meet(&set.swept(axis, self.meter)?, above)?.unwrap_or(set);
            }
        }
        Ok(vec![set])
    }

    fn includes(&self, large: &Polyhedron, small: &Polyhedron) -> bool {
        large.includes(small)
    }

    fn constraints(&self, set: &Polyhedron) -> Vec<Constraint> {
        set.constraints()
    }

    fn supremum(&self, set: &Polyhedron, form: &Linear<usize>) -> Option<Rational> {
        set.supremum(form)
    }

    fn size(&self, set: &Polyhedron) -> usize {
        set.size()
    }
}
