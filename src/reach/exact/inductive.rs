//! Whether every flow and every step keeps a condition.

use super::layout::Layout;
use super::path::{self, Link, Point};
use super::polyhedra::Polyhedra;
use super::search::Search;
use super::space::{Id, Space};
use super::task::{Stop, Task};
use crate::compose::{Product, restrict};
use crate::ir::{Atom, Location, Network, Predicate, Start, Symbol, VarId, lookup};
use crate::math::lp::Region;
use crate::math::{Rational, Relation};

/// How a condition is lost.
pub enum Breach {
    /// A run from a state that meets it to one that does not.
    Run(Vec<Point>),
    /// The flow at this state leads across this atom.
    Flow(Point, Atom),
}

/// It fails if an atom that is not affine could matter.
fn affine_region<'a>(atoms: impl IntoIterator<Item = &'a Atom> + Clone) -> Result<Option<Region<Symbol>>, Stop> {
    let region = Region::new(atoms.clone().into_iter().filter_map(Atom::as_linear));
    match atoms.into_iter().find_map(|atom| atom.term.nonlinear_span()).filter(|_| region.is_some()) {
        Some(span) => Err(Stop::outside(span, "is not affine")),
        None => Ok(region),
    }
}

fn point(network: &Network, location: &std::sync::Arc<Location>, region: &Region<Symbol>) -> Point {
    let mut values = vec![Rational::ZERO; network.variables.len()];
    let found = region.point().into_iter().filter(|(symbol, _)| *symbol == Symbol::value(symbol.variable()));
    found.for_each(|(symbol, value)| values[symbol.variable().index()] = value);
    Point { link: Link::Instant, location: location.clone(), values }
}

/// An initial state among the `lost` ones.
pub fn initial(product: &Product, starts: &[Start], lost: &Predicate) -> Result<Option<Point>, Stop> {
    for start in starts {
        let location = product.location(start.location);
        for case in restrict(location, lost)? {
            if let Some(region) = affine_region(case.iter().chain(&start.constraints).chain(&location.invariant))? {
                return Ok(Some(point(product.network(), location, &region)));
            }
        }
    }
    Ok(None)
}

/// The `starts` are all the states that meet `kept`, and `lost` is its negation.
pub fn breach(
    product: &mut Product,
    starts: &[Start],
    [kept, lost]: [&Predicate; 2],
    task: &Task,
) -> Result<Option<Breach>, Stop> {
    let layout = Layout::new(product, starts, &lost.variables());
    let mut space = Space::new(product, &layout, Polyhedra::new(&layout, None, &task.meter), task, lost);
    space.curved = Some(Vec::new());
    let mut search = Search::new(&mut space, starts, true)?;
    search.run(&mut space, u64::MAX)?;
    if let Some(hit) = search.hit {
        return Ok(Some(Breach::Run(path::run(&mut space, &search, starts, hit)?)));
    }
    let mut open = Ok(None);
    for place in space.curved.take().unwrap_or_default() {
        task.meter.spend(10_000)?;
        match crossing(&space, place, kept) {
            Ok(None) => {}
            Ok(found) => return Ok(found),
            Err(stop) => open = Err(stop),
        }
    }
    open
}

/// An affine flow stays in a polyhedron if it points outward nowhere on the sides (Nagumo). Within a
/// polyhedral invariant, the outward rate is then at most a multiple of the distance, which stays 0.
fn crossing(space: &Space<Polyhedra>, place: Id, kept: &Predicate) -> Result<Option<Breach>, Stop> {
    let (layout, location, values) = (space.layout, space.location(place), space.values(place));
    // Another piece may give it other values, so that it jumps where the flow crosses over.
    let may_jump = |id: &VarId| layout.is_algebraic(Symbol::value(*id)) || lookup(&location.definitions, *id).is_some();
    if let Some(id) = kept.variables().into_iter().find(|id| !location.piece.is_empty() && may_jump(id)) {
        return Err(Stop::outside(layout.network.variable(id).span, "is no state, in a location that is not convex"));
    }
    let given = |atom: &Atom| atom.with_term(layout.given(&atom.term, values));
    let known =
        |atoms: &[Atom]| atoms.iter().map(given).filter(|atom| atom.as_constant() != Some(true)).collect::<Vec<_>>();
    let (walls, rates) = (known(&location.invariant), known(&location.rate_constraints));
    let own = kept
        .in_modes(&location.modes)
        .substitute(&|symbol| location.definition(symbol))
        .map_atoms(&mut |atom| given(atom).into());
    // A run may enter or leave a piece on an open side, so the closure counts.
    let cases = restrict(&Location { open: Vec::new(), ..Location::clone(location) }, &own)?;
    for case in &cases {
        let sides = known(case);
        let closure: Vec<_> = sides.iter().chain(&walls).map(Atom::closed).chain(rates.iter().cloned()).collect();
        for side in sides.iter().flat_map(Atom::as_inequalities) {
            let beyond = side.negations();
            if Region::new(walls.iter().chain(&beyond).filter_map(Atom::as_linear)).is_none() {
                continue;
            }
            let rate = side.term.derivative().filter(|_| !side.term.mentions(|symbol| layout.is_algebraic(symbol)));
            let rate = rate.ok_or_else(|| Stop::outside(side.span, "is not affine in the state"))?;
            let rate =
                layout.given(&rate.substitute(&|symbol| lookup(&location.rates, symbol.variable()).cloned()), values);
            let outward = [
                Atom::new(side.term.clone(), Relation::Eq, side.span),
                Atom::new(rate.negated(), Relation::Lt, side.span),
            ];
            if affine_region(closure.iter().chain(&outward))?.is_none() {
                continue;
            }
            // Clear of every wall, the flow goes on, and so truly crosses. No state is clear of an equation.
            let (equations, bounds): (Vec<_>, Vec<_>) =
                walls.iter().chain(&rates).cloned().partition(|wall| wall.relation == Relation::Eq);
            let goes_on = equations.iter().all(|it| it.term.mentions(Symbol::is_rate));
            let clear: Vec<_> = bounds.into_iter().map(|wall| Atom { relation: Relation::Lt, ..wall }).collect();
            let inside = affine_region(clear.iter().chain(&equations).chain(&sides).chain(&outward))?;
            let inside = inside.filter(|_| goes_on && cases.len() == 1);
            let inside = inside.ok_or_else(|| {
                Stop::outside(side.span, "may be crossed by a flow: the sign of its derivative does not decide")
            })?;
            let mut point = point(layout.network, location, &inside);
            layout.valued.iter().zip(values).for_each(|(id, value)| point.values[id.index()] = value.clone());
            return Ok(Some(Breach::Flow(point, side)));
        }
    }
    Ok(None)
}
