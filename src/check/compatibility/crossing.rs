//! Input trajectory enabling: an invariant that an input can cross, with no transition to take.
//!
//! Such an invariant does not describe the input. It silently stops time, or forbids the source's
//! jump, and so hides behaviour from every proof.

use rustc_hash::FxHashSet;

use super::study::{BUDGET, Point, Setting, Study};
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::math::Relation;
use crate::syntax::tree::VariableKind;

pub fn check(study: &Study, automaton: AutomatonId) -> Vec<Diagnostic> {
    let (hierarchy, own) = (study.hierarchy, study.assembled.instances[automaton.index()]);
    let is_input = |symbol: Symbol| {
        let variable = hierarchy.declared(symbol.variable());
        variable.instance == own && variable.kind == Some(VariableKind::Input)
    };
    let mut on_inputs = FxHashSet::default();
    for invariant in study.instance(automaton).behaviour.iter().flat_map(|behaviour| &behaviour.invariant) {
        invariant.for_each_atom(&mut |atom| on_inputs.extend(Some(atom.span).filter(|_| atom.term.mentions(is_input))));
    }
    let mut found = Vec::new();
    for (id, mode) in study.modes(automaton).filter(|_| !on_inputs.is_empty()) {
        for part in mode.invariant.conjuncts() {
            let mut span = None;
            part.for_each_atom(&mut |atom| span = span.or(Some(atom.span).filter(|span| on_inputs.contains(span))));
            if let Some(span) = span {
                let watch = Watch { study, place: (automaton, id), mode, part, span };
                found.extend(watch.by_flow().or_else(|| watch.by_jump()));
            }
        }
    }
    found
}

/// One conjunct of an invariant that mentions an input.
struct Watch<'a> {
    study: &'a Study<'a>,
    place: (AutomatonId, ModeId),
    mode: &'a Mode,
    part: &'a Predicate,
    span: crate::source::Span,
}

impl Watch<'_> {
    fn is_algebraic(&self, symbol: Symbol) -> bool {
        !self.study.is_state(symbol)
    }

    /// The states in which the watcher can move on, for some values of the algebraic variables.
    fn escapes(&self, invariant: &Predicate) -> Option<Predicate> {
        let enabled = self.mode.edges.iter().map(|edge| {
            let emitters = edge
                .upon
                .filter(|event| self.study.network.events[event.index()].origin != Origin::Open)
                .map(|event| &self.study.emitters[event.index()]);
            let sent = emitters
                .map_or(Predicate::TRUE, |list| Predicate::any(list.iter().map(|emitter| emitter.2.guard.clone())));
            Predicate::all([edge.guard.clone(), sent])
        });
        let ties =
            invariant.conjuncts().iter().filter(|part| part.mentions(|symbol| self.is_algebraic(symbol))).cloned();
        Predicate::all(ties.chain([Predicate::any(enabled)])).exists(&|symbol| self.is_algebraic(symbol))
    }

    fn by_flow(&self) -> Option<Diagnostic> {
        // The usual case needs no look at the source: an own transition is enabled all along the bound.
        if let Some(bound) =
            self.part.as_convex().filter(|bound| !bound.term.mentions(|symbol| self.is_algebraic(symbol)))
        {
            let own = self.mode.edges.iter().filter(|edge| edge.upon.is_none()).map(|edge| edge.guard.negated());
            if Predicate::all(own.chain([Atom::new(bound.term.clone(), Relation::Eq, bound.span).into()])).is_empty() {
                return None;
            }
        }
        let settings = self.study.settings(&[self.place], &self.part.variables());
        let (setting, (point, side)) = settings.iter().find_map(|setting| Some((setting, self.stuck(setting)?)))?;
        let message = format!(
            "an input can flow out of this invariant while {} has no transition to take",
            self.study.place(self.place.0, self.place.1)
        );
        let mut warning = Diagnostic::new("W0422", self.span, message).label("time stops at this bound");
        let moving = side.variables();
        let drives =
            |atom: &&Atom| atom.term.mentions(|symbol| symbol.is_rate() && moving.contains(&symbol.variable()));
        warning = setting
            .flow
            .conjuncts()
            .iter()
            .filter_map(Predicate::as_convex)
            .filter(drives)
            .take(3)
            .fold(warning, |warning, atom| warning.related(atom.span, "the source moves like this"));
        Some(warning.notes(self.study.valuation(&point, &moving)).help(
            "add a transition that is enabled at the bound; to state an assumption, write `input u in [low, high]`",
        ))
    }

    /// A state on a side of the invariant where the flow points strictly outward.
    fn stuck(&self, setting: &Setting) -> Option<(Point, Predicate)> {
        let hide = |symbol: Symbol| self.is_algebraic(symbol);
        let mut others = setting.invariant.conjuncts().to_vec();
        others.remove(others.iter().position(|part| part == self.part)?);
        let others = Predicate::all(others);
        let edges =
            setting.modes.iter().flat_map(|(automaton, mode)| &self.study.network.mode(*automaton, *mode).edges);
        let calm =
            Predicate::all(edges.filter(|edge| edge.urgent && edge.upon.is_none()).map(|edge| edge.guard.negated()));
        let escapes = self.escapes(&setting.invariant)?;
        let (inside, around) = (setting.invariant.exists(&hide)?, others.exists(&hide)?);
        let mut sides = Vec::new();
        for case in Cases::of(inside.clone()).budget(BUDGET).map_while(Result::ok).take(16) {
            sides.extend(case.atoms.iter().flat_map(Atom::as_inequalities).filter(|side| {
                !around
                    .conjuncts()
                    .iter()
                    .filter_map(Predicate::as_convex)
                    .any(|known| known.as_inequalities().contains(side))
            }));
        }
        sides.iter().find_map(|side| {
            let rate = side.term.derivative()?;
            let outward = Predicate::from(Atom::new(rate.negated(), Relation::Lt, side.span));
            let on_side = Atom::new(side.term.clone(), Relation::Eq, side.span).into();
            // An instant later the state is outside this invariant, and still inside all the others.
            let leaves = Predicate::all([soon(&inside)?.negated(), soon(&around)?]);
            let closed = setting.invariant.closed();
            let question = Predicate::all([
                on_side,
                outward.clone(),
                closed.clone(),
                setting.flow.clone(),
                calm.clone(),
                escapes.negated(),
                leaves,
            ]);
            self.study.example(question.clone())?;
            let is_steered = setting.flow.mentions(hide);
            let goes_on = if is_steered {
                Predicate::all([closed, setting.flow.clone(), outward.negated()])
                    .exists(&|symbol| hide(symbol) || symbol.is_rate())?
            } else {
                Predicate::FALSE
            };
            Some((self.study.witness(Predicate::all([question, goes_on.negated()]))?, side.clone().into()))
        })
    }

    fn by_jump(&self) -> Option<Diagnostic> {
        let study = self.study;
        let is_direct = !self.part.mentions(|symbol| self.is_algebraic(symbol));
        let around = if is_direct { Vec::new() } else { study.settings(&[self.place], &self.part.variables()) };
        let ties = around
            .iter()
            .flat_map(|setting| setting.invariant.conjuncts())
            .filter(|part| part.mentions(|symbol| self.is_algebraic(symbol)));
        let watched = std::iter::once(self.part).chain(ties).flat_map(Predicate::variables).collect::<Vec<_>>();
        let mut sources: Vec<_> = watched
            .iter()
            .flat_map(|variable| &study.owners[variable.index()])
            .copied()
            .filter(|owner| *owner != self.place.0)
            .collect();
        sources.sort_unstable();
        sources.dedup();
        let modes =
            sources.into_iter().flat_map(|source| study.modes(source).map(move |(id, mode)| (source, id, mode)));
        let mut edges = modes.flat_map(|(source, id, mode)| mode.edges.iter().map(move |edge| ((source, id), edge)));
        edges.find_map(|(place, edge)| {
            let writes = edge.written().any(|variable| watched.contains(&variable));
            let moves = edge.target != place.1 && !is_direct;
            let events = [edge.upon, edge.sync, edge.emit];
            let joins = self
                .mode
                .edges
                .iter()
                .filter_map(|own| own.upon.or(own.sync))
                .any(|event| events.contains(&Some(event)));
            let keeps = || {
                is_direct
                    && Predicate::all([self.part.clone(), study.after(&[edge], self.part).negated(), study.taken(edge)])
                        .is_empty()
            };
            if joins || !writes && !moves || keeps() { None } else { self.blocks(place, edge, &watched) }
        })
    }

    fn blocks(&self, (source, from): (AutomatonId, ModeId), edge: &Edge, watched: &[VarId]) -> Option<Diagnostic> {
        let (study, network) = (self.study, self.study.network);
        let emitters = edge.upon.map(|event| &study.emitters[event.index()]).filter(|list| !list.is_empty());
        let sent =
            emitters.map_or(Predicate::TRUE, |list| Predicate::any(list.iter().map(|emitter| study.taken(emitter.2))));
        let taken = Predicate::all([study.taken(edge), sent]);
        let seeds = [watched, &taken.variables(), &study.after(&[edge], self.part).variables()].concat();
        let (left, entered) =
            (network.mode(source, from).invariant.conjuncts(), &network.mode(source, edge.target).invariant);
        let point = study.settings(&[self.place, (source, from)], &seeds).into_iter().find_map(|setting| {
            let staying = setting.invariant.conjuncts().iter().filter(|part| {
                *part != self.part && !left.contains(part) && part.mentions(|symbol| self.is_algebraic(symbol))
            });
            let rest = study.after(&[edge], &Predicate::all(staying.cloned().chain([entered.clone()])));
            let is_chosen = |symbol: Symbol| symbol.kind() == SymbolKind::Next && self.is_algebraic(symbol);
            let fits = Predicate::all([rest.clone(), study.after(&[edge], self.part)]).exists(&is_chosen)?;
            study.witness(Predicate::all([
                self.escapes(&setting.invariant)?.negated(),
                setting.invariant,
                taken.clone(),
                rest,
                fits.negated(),
            ]))
        })?;
        let message = format!("{} blocks a jump of its input", study.place(self.place.0, self.place.1));
        let warning = Diagnostic::new("W0423", self.span, message)
            .label("the new value would break this invariant")
            .related(edge.span, "so this transition is disabled");
        Some(
            warning
                .notes(study.valuation(&point, &seeds))
                .help("replace the invariant by an `urgent` transition, which lets the input jump and then reacts"),
        )
    }
}

/// That a condition on the state holds an instant later, to first order: each side is either not
/// reached, or is reached with a rate that does not point outward.
fn soon(condition: &Predicate) -> Option<Predicate> {
    let mut is_affine = true;
    let later = condition.map_atoms(&mut |atom| {
        Predicate::all(atom.as_inequalities().into_iter().map(|side| {
            let rate = side.term.derivative().unwrap_or_else(|| {
                is_affine = false;
                Term::default()
            });
            let inward = [side.closed(), Atom::new(rate, side.relation, side.span)].map(Predicate::from);
            Predicate::any([Atom::new(side.term.clone(), Relation::Lt, side.span).into(), Predicate::all(inward)])
        }))
    });
    is_affine.then_some(later)
}
