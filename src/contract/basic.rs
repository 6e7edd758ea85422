//! Theorem 1: a basic controller with its plant.

use std::sync::Arc;
use std::time::Instant;

use super::active::Active;
use super::dynamics::{Dynamics, Set, visible};
use super::function::{Decay, Function};
use super::lyapunov::Problem;
use super::search::Aim;
use super::timing::{Exit, Projection, Summary};
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Loop, Predicate, Symbol, SymbolKind, Term, VarId, conjunction};
use crate::math::Rational;

/// What is shown of a controller.
pub struct Shown {
    pub safe: Result<(), Doubt>,
    pub assume: Result<(), Doubt>,
    pub promise: Result<(), Doubt>,
    pub ports: Result<(), Doubt>,
    pub in_bounds: Result<(), Doubt>,
    /// Each with its settling time, which is finite. Best first, and never empty.
    pub summaries: Result<Vec<(f64, Summary)>, Doubt>,
}

impl Shown {
    fn nothing(gap: Doubt) -> Self {
        let failed = || Err(gap.clone());
        Self {
            safe: failed(),
            assume: failed(),
            promise: failed(),
            ports: failed(),
            in_bounds: failed(),
            summaries: Err(gap.clone()),
        }
    }
}

pub fn prove(model: &Loop, entries: &[Predicate], deadline: Instant) -> Shown {
    let dynamics = match Dynamics::new(&model.network).and_then(continuous) {
        Ok(dynamics) => dynamics,
        Err(gap) => return Shown::nothing(gap),
    };
    let global =
        model.stable.as_ref().and_then(|stable| settling(&dynamics, &[], stable, deadline).ok()).unwrap_or_default();
    let (mut bounding, wanted) = (global.clone(), Predicate::all([model.assume.clone(), model.safe.clone()]));
    if dynamics
        .influences(&wanted)
        .is_ok_and(|symbols| symbols.iter().any(|symbol| global.iter().all(|known| !known.symbols.contains(symbol))))
    {
        bounding.extend(settling(&dynamics, &[], &wanted, deadline).unwrap_or_default());
    }
    let mut active = Active::new(&dynamics, model, bounding, deadline);
    active.drop_silent_alarms();
    let states = active.states();
    let [safe, assume, promise] =
        [&model.safe, &model.assume, &model.promise].map(|condition| active.holds(condition, &states));
    let ports = ports(&dynamics, model, &mut active);
    let stable = model.stable.as_ref().ok_or_else(|| Doubt::new("the plant has no `stable` set"));
    let functions = stable.and_then(|stable| {
        // With an equilibrium inside the known bounds, they would not improve a centred function.
        let is_final = global.iter().any(|function| {
            function.forms.len() == 1
                && function.forms[0].substitute(|symbol| function.frame.shifted(symbol, 1)).is_homogeneous()
        });
        let local = if is_final { Ok(Vec::new()) } else { settling(&dynamics, &active.known, stable, deadline) };
        local
            .or_else(|gap| if global.is_empty() { Err(gap) } else { Ok(Vec::new()) })
            .map(|local| [local, global].concat())
    });
    let summaries = functions.map(|functions| {
        let summaries = functions.into_iter().map(|function| {
            let (own, summary) = (function.settling_time(), summarize(&dynamics, model, &active, function.into()));
            (summary.bound(entries).min(own), summary)
        });
        let mut summaries: Vec<_> = summaries.collect();
        summaries.sort_by(|a, b| a.0.total_cmp(&b.0));
        summaries
    });
    Shown { safe, assume, promise, ports, in_bounds: active.holds(&model.in_bounds, &states), summaries }
}

fn continuous(dynamics: Dynamics) -> Result<Dynamics, Doubt> {
    let changes = dynamics.jumps.iter().map(|jump| &jump.effect).find(|effect| {
        !effect.released.is_empty()
            || effect.assignments.iter().any(|(id, value)| value.as_symbol() != Some(Symbol::value(*id)))
    });
    match changes.map(|effect| effect.movers.first().map(|mover| mover.1)) {
        Some(span) => Err(Doubt {
            span,
            reason: "changes a variable, which a basic controller and its plant may do only by flows".into(),
        }),
        None => Ok(dynamics),
    }
}

/// Several functions that lead into `target`, so that a composition has a choice: a linear one, the
/// fastest quadratic one, and a slower one, which is rounder.
fn settling(
    dynamics: &Dynamics,
    known: &[Atom],
    target: &Predicate,
    deadline: Instant,
) -> Result<Vec<Function>, Doubt> {
    let outside = dynamics.network.negate(target);
    let mut problem =
        Problem::new(dynamics, known, dynamics.influences(&outside)?, &dynamics.sets(&outside, &conjunction(known)))?;
    let mut functions: Vec<_> = problem.linear().into_iter().collect();
    if let Some((fastest, template)) = problem.any_quadratic(Aim::Fast, deadline) {
        if let Decay::Exponential(rate) = &fastest.decay {
            functions.extend(problem.certified(&template, Decay::Exponential(rate * &Rational::new(1, 2))));
        }
        functions.push(fastest);
    }
    if functions.is_empty() { Err(dynamics.no_function(&problem.symbols, deadline)) } else { Ok(functions) }
}

/// Conditions 2 and 4.
fn ports(dynamics: &Dynamics, model: &Loop, active: &mut Active) -> Result<(), Doubt> {
    for (at, alarm) in model.alarms.iter().enumerate() {
        let windows =
            active.windows[at].as_ref().ok_or_else(|| Doubt::at(alarm.span, "is not linear in the state variables"))?;
        if dynamics
            .starts
            .iter()
            .any(|start| !Predicate::all([conjunction(&start.1), alarm.condition.clone()]).is_empty())
        {
            return Err(Doubt::at(alarm.span, "can hold as soon as control arrives"));
        }
        let during =
            Predicate::all([Predicate::any(windows.iter().map(|window| conjunction(&window.states))), active.states()]);
        active
            .holds(&alarm.exit, &during)
            .map_err(|gap| Doubt { reason: format!("{}, during the alarm of `{}`", gap.reason, alarm.name), ..gap })?;
    }
    Ok(())
}

/// Definition 15.
fn summarize(dynamics: &Dynamics, model: &Loop, active: &Active, function: Arc<Function>) -> Summary {
    let viewed = |set: Set, is_seen: &dyn Fn(&VarId) -> bool| {
        let place = &dynamics.places[set.0];
        let values = model
            .interface
            .iter()
            .filter(|entry| is_seen(&entry.0))
            .map(|(id, value)| (*id, value.substitute(&|symbol| place.meaning(symbol))));
        let mut view: Vec<_> = values
            .filter(|(_, value)| value.as_linear().is_some() && !value.mentions(|symbol| !place.is_state(symbol)))
            .collect();
        view.sort_by_key(|entry| entry.0);
        (set, view)
    };
    let entry = |(start, kept): (&Predicate, &Vec<VarId>)| {
        let sets = dynamics.starts.iter().flat_map(|(place, atoms)| {
            dynamics.sets(start, &conjunction(atoms)).into_iter().filter(move |set| set.0 == *place)
        });
        Projection { function: function.clone(), sets: sets.map(|set| viewed(set, &|id| kept.contains(id))).collect() }
    };
    let mut exits = Vec::new();
    for (outport, windows) in active.windows.iter().enumerate() {
        let during = windows
            .as_ref()
            .map_or(vec![&active.known], |windows| windows.iter().map(|window| &window.states).collect());
        for set in during.into_iter().flat_map(|atoms| dynamics.sets(&Predicate::TRUE, &conjunction(atoms))) {
            let (set, view) = viewed(set, &|_| true);
            // The interface's variables stand as next values until the loop's own are projected away.
            let equations =
                view.iter().map(|(id, value)| Atom::equation(&Symbol::next(*id).into(), value, dynamics.network.span));
            let states =
                visible(set.1.iter().cloned().chain(equations).collect(), &|symbol| symbol.kind() != SymbolKind::Next);
            let states = conjunction(&states).substitute(&|symbol| Some(Term::from(Symbol::value(symbol.variable()))));
            let projection = Projection { function: function.clone(), sets: vec![(set, view)] };
            exits.push(Exit { outport, projection, states, gains: vec![0.0; model.starts.len()] });
        }
    }
    let entries = model.starts.iter().zip(&model.kept).map(entry).collect();
    Summary {
        entries,
        delays: vec![0.0; model.starts.len()],
        exits,
        functions: vec![function.describe(dynamics).join("; ")],
    }
}
