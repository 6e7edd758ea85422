//! The conditions on a Lyapunov function, as a semidefinite program for each rate of decay.

use super::dynamics::{Dynamics, Jump, Set};
use super::face::{Face, Frame};
use super::function::{Decay, Dwell, Function};
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Symbol, Term, region};
use crate::math::sdp::{Program, Quadratic, Weight};
use crate::math::{Linear, Rational, Relation};

/// Which functions are tried.
#[derive(Clone, Default)]
pub struct Template {
    /// Only terms of degree two around the equilibrium, in the places that hold it.
    pub is_centred: bool,
    /// A form for each place, and not one for all.
    pub is_piecewise: bool,
    pub dwell: Option<Dwell>,
}

struct Flow {
    place: usize,
    face: Face,
    /// For each corner, the rate of each symbol.
    fields: Vec<Vec<Linear<Symbol>>>,
}

struct Step {
    places: (usize, usize),
    face: Face,
    /// Each symbol's new value.
    images: Vec<Linear<Symbol>>,
    /// It can be undone at once, so the two forms must agree on its face.
    is_reversible: bool,
    is_crossing: bool,
}

/// To find a function that is small at the start, and at least 1 on some bad sets.
pub struct Problem {
    pub symbols: Vec<Symbol>,
    pub frame: Frame,
    /// Whether the frame's centre is an equilibrium.
    pub has_equilibrium: bool,
    /// By place, whether it holds the centre.
    holds_centre: Vec<bool>,
    flows: Vec<Flow>,
    steps: Vec<Step>,
    starts: Vec<(usize, Face)>,
    bad: Vec<(usize, Face)>,
    /// Where the function is at most 0, and so need not fall.
    core: Vec<(usize, Face)>,
}

/// A program, with the unknowns that make up its function.
pub struct Attempt {
    pub program: Program,
    pub entry: Weight,
    forms: Vec<Quadratic<Symbol>>,
    decay: Decay,
    dwell: Option<Dwell>,
}

impl Problem {
    /// `symbols` depend on no other state variable, and `known` always holds.
    pub fn new(dynamics: &Dynamics, known: &[Atom], symbols: Vec<Symbol>, bad: &[Set]) -> Result<Self, Doubt> {
        let rates: Vec<Term> = symbols.iter().map(|symbol| Symbol::rate(symbol.variable()).into()).collect();
        let moving = dynamics.places.iter().enumerate().filter(|(_, place)| !place.location.frozen);
        let moving = moving.map(|(at, place)| Ok((at, [&place.region[..], known].concat(), place.corners(&rates)?)));
        let moving = moving.collect::<Result<Vec<_>, Doubt>>()?;
        let equilibrium = moving.iter().find_map(|(_, atoms, fields)| {
            region(&atoms.iter().map(Atom::closed).collect::<Vec<_>>())?
                .and(fields.iter().flatten().map(|rate| (rate, Relation::Eq)))
        });
        let has_equilibrium = equilibrium.is_some();
        let mut starts: Vec<_> = dynamics.starts.iter().filter_map(|start| region(&start.1)).collect();
        let point = equilibrium.as_ref().or(starts.first()).map(|region| region.point()).unwrap_or_default();
        let mut frame = Frame {
            centre: point.into_iter().filter(|entry| symbols.contains(&entry.0)).collect(),
            ..Frame::default()
        };
        for symbol in &symbols {
            let ranges = starts.iter_mut().map(|start| start.range(&frame.shifted(*symbol, -1)));
            let size =
                ranges.flat_map(|range| [range.0, range.1]).flatten().map(|end| end.to_f64().abs()).fold(0.0, f64::max);
            frame.sizes.extend((size > 0.0).then_some((*symbol, size)));
        }
        let face = |atoms: &[Atom]| Face::new(&[atoms, known].concat(), &symbols, &frame);
        let faces = |sets: &[Set]| sets.iter().filter_map(|(place, atoms)| Some((*place, face(atoms)?))).collect();
        let centre: Vec<_> = symbols
            .iter()
            .map(|symbol| Atom::new(frame.shifted(*symbol, -1).into(), Relation::Eq, dynamics.network.span))
            .collect();
        let holds_centre = |atoms: &Vec<Atom>| {
            region(&atoms.iter().map(Atom::closed).chain(centre.clone()).collect::<Vec<_>>()).is_some()
        };
        let steps = dynamics.jumps.iter().map(|jump| step(dynamics, jump, known, &symbols, &frame));
        Ok(Self {
            holds_centre: dynamics.places.iter().map(|place| holds_centre(&place.region)).collect(),
            flows: moving
                .into_iter()
                .filter_map(|(place, atoms, fields)| Some(Flow { place, face: face(&atoms)?, fields }))
                .collect(),
            steps: steps.filter_map(Result::transpose).collect::<Result<_, _>>()?,
            starts: faces(&dynamics.starts),
            bad: faces(bad),
            core: Vec::new(),
            has_equilibrium,
            symbols,
            frame,
        })
    }

    /// Lets the function rise inside a convex core, as it must on a limit cycle. It is kept at most 0 there,
    /// so it still falls wherever it is positive. The problem has no `known` atoms.
    pub fn with_core(mut self, dynamics: &Dynamics, core: &[Atom]) -> Self {
        let face = |place: usize, atoms: &[Atom]| {
            Face::new(&[&dynamics.places[place].region, atoms].concat(), &self.symbols, &self.frame)
        };
        let outside = |flow: &Flow| {
            let faces = core.iter().filter_map(|side| face(flow.place, &side.negations()));
            faces.map(|face| Flow { place: flow.place, face, fields: flow.fields.clone() }).collect::<Vec<_>>()
        };
        self.core = (0..dynamics.places.len()).filter_map(|place| Some((place, face(place, core)?))).collect();
        self.flows = self.flows.iter().flat_map(outside).collect();
        self
    }

    pub fn has_several_places(&self) -> bool {
        self.holds_centre.len() > 1
    }

    /// A rate of decay that is too fast for most functions.
    pub fn fastest_rate(&self) -> f64 {
        let rates = self.flows.iter().flat_map(|flow| &flow.fields).flat_map(|field| field.iter().zip(&self.symbols));
        let speed = |(rate, symbol): (&Linear<Symbol>, &Symbol)| {
            let drift =
                rate.evaluate(|other| self.frame.shifted(other, 1).constant).to_f64().abs() / self.frame.size(*symbol);
            2.0 * rate.terms().iter().map(|term| term.1.to_f64().abs()).sum::<f64>() + 20.0 * drift
        };
        Some(rates.map(speed).fold(0.0, f64::max)).filter(|rate| *rate > 0.0).unwrap_or(1.0)
    }

    fn form(&self, program: &mut Program, has_squares: bool, has_lower_terms: bool) -> Quadratic<Symbol> {
        let (mut form, one) = (Quadratic::default(), Linear::constant(Rational::ONE));
        let factors: Vec<_> = self.symbols.iter().map(|symbol| self.frame.shifted(*symbol, -1)).collect();
        for (at, factor) in factors.iter().enumerate().filter(|_| has_squares) {
            factors[..=at].iter().for_each(|other| form.add_product(&program.unknown(), factor, other));
        }
        for factor in factors.iter().chain([&one]).filter(|_| has_lower_terms) {
            form.add_product(&program.unknown(), factor, &one);
        }
        form
    }

    /// A steady decay is tried with a linear function, and an exponential one with a quadratic one.
    pub fn attempt(&self, template: &Template, decay: Decay) -> Attempt {
        let (mut program, frame, one) =
            (Program::default(), &self.frame, Quadratic::constant(&Weight::constant(Rational::ONE)));
        let mut forms: Vec<Quadratic<Symbol>> = Vec::new();
        for holds_centre in &self.holds_centre {
            let is_homogeneous = template.is_centred && (*holds_centre || !template.is_piecewise);
            let shared = forms.first().filter(|_| !template.is_piecewise).cloned();
            forms.push(
                shared.unwrap_or_else(|| {
                    self.form(&mut program, matches!(decay, Decay::Exponential(_)), !is_homogeneous)
                }),
            );
        }
        let entry = program.unknown();
        let listed = |list: &[Linear<Symbol>], symbol: Symbol| {
            list[self.symbols.partition_point(|other| *other < symbol)].clone()
        };
        program.require_not_negative(entry.plus(&Rational::new(-1, 2), &Weight::constant(Rational::ONE)));
        for Flow { place, face, fields } in &self.flows {
            let (wanted, unit) = match &decay {
                Decay::Steady => (Quadratic::default().minus(&one), 1.0),
                Decay::Exponential(rate) => (Quadratic::default().plus(&-rate, &forms[*place]), rate.to_f64()),
            };
            for field in fields {
                face.require(
                    &mut program,
                    &wanted.minus(&forms[*place].derivative(|symbol| listed(field, symbol))),
                    frame,
                    unit,
                );
            }
        }
        for step in &self.steps {
            let dwell = template.dwell.as_ref().filter(|_| !step.is_crossing);
            let allowed =
                Quadratic::default().plus(dwell.map_or(&Rational::ONE, |dwell| &dwell.factor), &forms[step.places.0]);
            let drop = allowed.minus(&forms[step.places.1].substitute(|symbol| listed(&step.images, symbol)));
            match step.is_reversible && dwell.is_none() || drop.terms().next().is_none() {
                true => program.require_zero(&step.face.restrict(&drop)),
                false => step.face.require(&mut program, &drop, frame, 1.0),
            }
        }
        self.bad.iter().for_each(|(place, face)| face.require(&mut program, &forms[*place].minus(&one), frame, 1.0));
        for (place, face) in &self.core {
            face.require(&mut program, &Quadratic::default().minus(&forms[*place]), frame, 1.0);
        }
        for (place, face) in &self.starts {
            face.require(&mut program, &Quadratic::constant(&entry).minus(&forms[*place]), frame, 1.0);
        }
        Attempt { program, entry, forms, decay, dwell: template.dwell.clone() }
    }

    /// The function that some values of an attempt's unknowns give.
    pub fn function(&self, attempt: Attempt, values: &[Rational]) -> Function {
        Function {
            forms: attempt.forms.iter().map(|form| form.given(values)).collect(),
            symbols: self.symbols.clone(),
            frame: self.frame.clone(),
            entry: attempt.entry.evaluate(|at| values[at as usize].clone()),
            decay: attempt.decay,
            dwell: attempt.dwell,
        }
    }
}

/// `None` if the jump cannot be taken.
fn step(
    dynamics: &Dynamics,
    jump: &Jump,
    known: &[Atom],
    symbols: &[Symbol],
    frame: &Frame,
) -> Result<Option<Step>, Doubt> {
    let image = |symbol: &Symbol| {
        let image = jump.image(*symbol);
        image.as_linear().cloned().ok_or_else(|| Doubt { span: image.nonlinear_span(), reason: "is not linear".into() })
    };
    let images = symbols.iter().map(image).collect::<Result<Vec<_>, _>>()?;
    let mut all: Vec<_> = symbols.iter().copied().chain(images.iter().flat_map(Linear::keys)).collect();
    all.sort_unstable();
    all.dedup();
    let Some(face) = Face::new(&[&jump.condition[..], known].concat(), &all, frame) else { return Ok(None) };
    let is_still = |jump: &Jump| symbols.iter().all(|symbol| jump.image(*symbol).as_symbol() == Some(*symbol));
    let own = |jump: &Jump| super::dynamics::visible(jump.condition.clone(), &|symbol| !symbols.contains(&symbol));
    let undoes = |back: &Jump| {
        (back.from, back.to) == (jump.to, jump.from)
            && is_still(back)
            && Face::new(&[&own(jump)[..], &own(back), known].concat(), &all, frame)
                .is_some_and(|both| both.equations == face.equations)
    };
    let is_reversible = is_still(jump) && dynamics.jumps.iter().any(undoes);
    Ok(Some(Step {
        places: (jump.from, jump.to),
        face,
        images,
        is_reversible,
        is_crossing: jump.effect.movers.is_empty(),
    }))
}
