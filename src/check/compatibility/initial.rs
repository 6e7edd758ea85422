//! The initial states: whether there are any, and whether `init` left something out.

use rustc_hash::{FxHashMap, FxHashSet};

use super::study::Study;
use crate::check::hierarchy::Source;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, AutomatonId, Cases, ModeId, Predicate, Role, Symbol, VarId, conflict, independent};
use crate::math::Linear;
use crate::source::Span;
use crate::syntax::token::quote_name;

/// How many convex cases of one block are looked at for unbounded variables.
const MOST_CASES: usize = 64;

/// A conjunct of the initial condition, and where it comes from.
#[derive(Clone)]
struct Part {
    condition: Predicate,
    span: Span,
    origin: &'static str,
}

const INIT: &str = "this must hold at the start";

pub fn check(study: &Study) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    let mut bounded = vec![false; study.network.variables.len()];
    for block in
        independent(parts(study), |part, visit| part.condition.for_each_symbol(&mut |symbol| visit(symbol.variable())))
    {
        let whole = Predicate::all(block.iter().map(|part| part.condition.clone()));
        let mut own = Vec::new();
        whole.for_each_symbol(&mut |symbol| {
            own.extend(Some(symbol.variable()).filter(|variable| {
                bounded.get_mut(variable.index()).is_some_and(|seen| !std::mem::replace(seen, true))
            }))
        });
        let mut cases = Cases::of(whole).budget(5_000_000).take(MOST_CASES).peekable();
        if cases.peek().is_none() {
            found.push(no_initial_state(study, block));
        }
        for mut case in
            cases.map_while(Result::ok).filter(|case| case.atoms.iter().all(|atom| atom.as_linear().is_some()))
        {
            for variable in own.iter().filter(|variable| study.is_state(Symbol::value(**variable))) {
                bounded[variable.index()] &= case.region.is_bounded(&Linear::unit(Symbol::value(*variable)));
            }
        }
    }
    let has_whole_init = |instance: usize| {
        let mut enclosing = std::iter::successors(Some(&study.hierarchy.instances[instance]), |at| {
            at.parent.map(|parent| &study.hierarchy.instances[parent])
        });
        enclosing.all(|at| !at.spoilt && !at.undecided && !at.in_controller && !at.compared)
    };
    if found.is_empty() && !study.hierarchy.open {
        found.extend(unplaced(study, &has_whole_init));
        found.extend(unbounded(study, &bounded, &has_whole_init));
    }
    found
}

/// The `init` lines and the invariants. Each automaton's mode is a variable after the real ones.
fn parts(study: &Study) -> Vec<Part> {
    let network = study.network;
    let is_in = |automaton: AutomatonId, mode: ModeId| -> Predicate {
        let stand_in = Symbol::value(VarId::new(network.variables.len() + automaton.index()));
        Atom::equation(&stand_in.into(), &i64::from(mode.0).into(), network.mode(automaton, mode).span).into()
    };
    let (mut parts, mut pinned) = (Vec::new(), FxHashMap::default());
    for (condition, line) in &network.init {
        for part in condition.conjuncts() {
            if let Predicate::At { automaton, mode, holds: true } = part {
                pinned.insert(*automaton, *mode);
            }
            let (condition, span) =
                part.as_convex().map_or_else(|| (part.map_places(&is_in), *line), |atom| (part.clone(), atom.span));
            parts.push(Part { condition, span, origin: INIT });
        }
    }
    for (at, automaton) in
        network.automata.iter().enumerate().filter(|(at, _)| !study.instance(AutomatonId::new(*at)).undecided)
    {
        let id = AutomatonId::new(at);
        match pinned
            .get(&id)
            .copied()
            .or((automaton.modes.len() == 1).then_some(ModeId(0)))
            .map(|mode| network.mode(id, mode))
        {
            Some(mode) => parts.extend(mode.invariant.conjuncts().iter().map(|part| {
                let span = part.as_convex().map_or(mode.span, |atom| atom.span);
                Part { condition: part.clone(), span, origin: "this invariant must hold too" }
            })),
            None => {
                let condition = Predicate::any(
                    study.modes(id).map(|(at, mode)| Predicate::all([is_in(id, at), mode.invariant.clone()])),
                );
                parts.push(Part {
                    condition,
                    span: automaton.span,
                    origin: "the invariant of one of its locations must hold too",
                });
            }
        }
    }
    for (id, variable) in network
        .variable_ids()
        .zip(&network.variables)
        .filter(|(_, variable)| variable.role == Role::State && variable.sort.range().is_some())
    {
        parts.push(Part {
            condition: variable.sort.holds(&Symbol::value(id).into(), variable.span),
            span: variable.span,
            origin: "it must lie in its range",
        });
    }
    parts
}

fn no_initial_state(study: &Study, parts: Vec<Part>) -> Diagnostic {
    let mut parts = conflict(parts, |part| &part.condition);
    let main = parts.remove(parts.iter().rposition(|part| part.origin == INIT).unwrap_or(0));
    let mut error = Diagnostic::new("E0407", main.span, "the model has no initial state")
        .label(main.origin.trim_end_matches(" too"));
    let mut spans = vec![main.span];
    for part in parts.iter().take(8) {
        if !spans.contains(&part.span) {
            error = error.related(part.span, part.origin);
            spans.push(part.span);
        }
    }
    let mut equations = Vec::new();
    for (condition, line) in &study.hierarchy.init {
        condition.for_each_atom(&mut |atom| {
            if spans.contains(&atom.span) || spans.contains(line) {
                atom.term.for_each_symbol(&mut |symbol| equations.extend(equation_behind(study, symbol.variable())));
            }
        });
    }
    equations.sort_unstable();
    equations.dedup();
    let error =
        equations.into_iter().take(4).fold(error, |error, span| error.related(span, "this equation always holds"));
    error.help("the `init` lines, the equations and the invariants must hold together; relax one of them")
}

/// The equation that gives a slot its value, perhaps through connections.
fn equation_behind(study: &Study, mut slot: VarId) -> Option<Span> {
    for _ in 0..64 {
        match study.hierarchy.slots[slot.index()].source.as_ref()? {
            (Source::Wire(term), _) if let Some(source) = term.as_symbol() => slot = source.variable(),
            (Source::Wire(_) | Source::Equation(_), span) => return Some(*span),
            _ => return None,
        }
    }
    None
}

/// `a`, `a` and `b`, or `a`, `b` and 3 more.
fn listed(names: &[&str]) -> String {
    match names {
        [only] => format!("`{only}`"),
        [first, second] => format!("`{first}` and `{second}`"),
        _ => format!("`{}`, `{}` and {} more", names[0], names[1], names.len() - 2),
    }
}

/// Gathers things by a place in the source, in order.
fn by_span<T>(items: impl Iterator<Item = (Span, T)>) -> std::collections::BTreeMap<Span, Vec<T>> {
    let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
    items.for_each(|(span, item)| groups.entry(span).or_default().push(item));
    groups
}

fn unplaced(study: &Study, has_whole_init: &dyn Fn(usize) -> bool) -> Vec<Diagnostic> {
    let placed: FxHashSet<_> = study.network.init.iter().flat_map(|(condition, _)| condition.automata()).collect();
    let loose = study.trusted().filter(|id| {
        study.modes(*id).count() > 1 && !placed.contains(id) && has_whole_init(study.assembled.instances[id.index()])
    });
    let groups = by_span(loose.map(|id| (study.instance(id).definition.name.span, id)));
    let warn = |(definition, group): (Span, Vec<AutomatonId>)| {
        let name = |id: &AutomatonId| study.network.name_of(*id).as_str();
        let (first, names) = (study.instance(group[0]), group.iter().map(name).collect::<Vec<_>>());
        let warning = Diagnostic::new(
            "W0408",
            first.span,
            format!("no `init` says in which location {} starts, so it may be any", listed(&names)),
        );
        let warning =
            if first.span == definition { warning } else { warning.related(definition, "this has several locations") };
        let (root, line) = (
            &study.hierarchy.instances[0],
            format!("init {} at {};", first.path, quote_name(&first.locations[0].0.text)).replace("init  ", "init "),
        );
        warning.help(format!("add a line such as `{line}`")).append(root.text, root.definition.body.span, &line)
    };
    groups.into_iter().map(warn).collect()
}

fn unbounded(study: &Study, bounded: &[bool], has_whole_init: &dyn Fn(usize) -> bool) -> Vec<Diagnostic> {
    let instance = |id: VarId| study.hierarchy.declared(study.assembled.slots[id.index()]).instance;
    let loose = study.network.variable_ids().filter(|id| !bounded[id.index()] && study.is_state(Symbol::value(*id)));
    let loose = loose.filter(|id| {
        has_whole_init(instance(*id)) && study.owners[id.index()].iter().all(|owner| study.is_trusted(*owner))
    });
    let warn = |(span, group): (Span, Vec<VarId>)| {
        let (names, owner) = (
            group.iter().map(|id| study.network.variable(*id).name.as_str()).collect::<Vec<_>>(),
            &study.hierarchy.instances[instance(group[0])],
        );
        let warning = Diagnostic::new("W0409", span, format!("the initial states leave {} unbounded", listed(&names)));
        let warning = if owner.parent.is_some() { warning.related(owner.span, "in this instance") } else { warning };
        let root = &study.hierarchy.instances[0];
        let warning =
            warning.help(format!("say where it starts, as in `init {0} = 0;` or `init {0} in [0, 1];`", names[0]));
        warning.append(root.text, root.definition.body.span, &format!("init {} = 0;", names[0]))
    };
    by_span(loose.map(|id| (study.network.variable(id).span, id))).into_iter().map(warn).collect()
}
