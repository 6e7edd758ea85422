//! Tests of composition. They start from `.hyb` text, so they stand above `load`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::compose::flatten;
use crate::diagnostic::render;
use crate::ir::{Atom, Flat, Network, Settings, Symbol};
use crate::load::{self, Loaded, Selection};

/// The network of a model that has no error.
#[track_caller]
fn network_of(text: &str) -> Network {
    let world = BTreeMap::from([(PathBuf::from("model.hyb"), text.as_bytes().to_vec())]);
    let Loaded { sources, diagnostics, network } = load::network(&world, Path::new("model.hyb"), &Selection::default());
    let shown = diagnostics.iter().map(|diagnostic| render::human(diagnostic, &sources, false));
    network.unwrap_or_else(|| panic!("{}", shown.collect::<String>()))
}

fn flat(text: &str) -> (Network, Flat) {
    let network = network_of(text);
    let flat = flatten(&network, &Settings::default()).unwrap();
    (network, flat)
}

/// One line for each location, and under it one for each transition.
fn listing(text: &str) -> String {
    let (network, flat) = flat(text);
    let atoms = |atoms: &[Atom]| atoms.iter().map(|atom| network.show_atom(atom)).collect::<Vec<_>>();
    let mut lines = Vec::new();
    for (at, location) in flat.locations.iter().enumerate() {
        let rates = location
            .rates
            .iter()
            .map(|(x, rate)| format!("{} = {}", network.show_symbol(Symbol::rate(*x)), network.show_term(rate)));
        let flow = if location.frozen {
            vec!["frozen".into()]
        } else {
            rates.chain(atoms(&location.rate_constraints)).collect()
        };
        lines.push(format!("{at}: [{}] {}", atoms(&location.invariant).join(", "), flow.join(", ")));
        for transition in flat.transitions[at].iter() {
            let effect = &transition.effect;
            let updates = effect
                .assignments
                .iter()
                .map(|(x, value)| format!("{} := {}", network.variable(*x).name, network.show_term(value)));
            let parts: Vec<_> =
                atoms(&effect.guard).into_iter().chain(atoms(&effect.relation)).chain(updates).collect();
            lines.push(format!("  -> {} {}", transition.target.0, parts.join(", ")).trim_end().into());
        }
    }
    lines.join("\n")
}

#[test]
fn the_water_tank_has_the_nine_locations_of_the_paper() {
    let (network, flat) = flat(include_str!("../examples/water_tank.hyb"));
    assert_eq!((network.product_size(), flat.locations.len()), (24.0, 9));
}

#[test]
fn only_what_is_reached_is_built() {
    let (network, ring) = flat(&include_str!("../examples/token_ring.hyb").replace("N: int = 8", "N: int = 70"));
    assert_eq!((network.product_size(), ring.locations.len(), ring.transition_count()), (2f64.powi(70), 70, 70));
    let (_, rooms) = flat(&include_str!("../examples/rooms.hyb").replace("N: int = 2", "N: int = 5"));
    assert_eq!((rooms.locations.len(), rooms.transition_count()), (32, 5 * 32));
}

#[test]
fn two_toggles_on_one_event_give_two_locations() {
    let model =
        "component Toggle { input event e; init at a; location a { upon e goto b; } location b { upon e goto a; } }
        system S { event e; emit e; instance p: Toggle; instance q: Toggle; connect e -> p.e, q.e; }";
    assert_eq!(listing(model), "0: [] \n  -> 1\n1: [] \n  -> 0");
}

#[test]
fn guards_are_judged_exactly() {
    let model = "system S { output x; init x = 0; flow x' = 1;
        when x >= 1.0000000000000002 and x <= 1 do x := 1; when x >= 0.1 + 0.2 and x <= 0.3 do x := 2; }";
    assert_eq!(listing(model), "0: [] x' = 1\n  -> 0 x >= 0.3, x <= 0.3, x := 2");
}

#[test]
fn a_target_that_cannot_be_entered_is_dropped() {
    let model = "system S { output x; init at a and x = 0; flow x' = 1;
        location a { invariant x <= 1; when x >= 1.001 goto b; do x := x + 2 goto c; do x := x + 4 goto c; }
        location b {} location c { invariant x >= 4; } }";
    assert_eq!(listing(model), "0: [x <= 1] x' = 1\n  -> 1 x := x + 4\n1: [x >= 4] x' = 1");
}

#[test]
fn equations_are_solved_for_algebraic_variables_and_rates() {
    let explicit = "system S { output x; output z = y + 1; output y = 2 * x; init x = 0; flow x' = -z; }";
    assert_eq!(listing(explicit), "0: [] x' = -2 * x - 1");
    let implicit = "system S { output x; algebraic y; init x = 0; invariant x + y = 1; flow x' = y; }";
    assert_eq!(listing(implicit), "0: [] x' = -x + 1");
    let coupled = "system S { output x, y; init x = 0 and y = 0; flow x' + y' = 2 * x, x' - y' = 4; }";
    assert_eq!(listing(coupled), "0: [] x' = x + 2, y' = x - 2");
    let looped = "system S { output x; output y = z / 2; output z = y + x; init x = 1; flow x' = y; }";
    assert_eq!(listing(looped), "0: [] x' = x");
}

#[test]
fn an_urgent_guard_stops_time_where_it_holds() {
    let model = "system S { controlled t: clock; init t = 0; urgent when t >= 1 do t := 0; }";
    assert_eq!(listing(model), "0: [t <= 1] t' = 1\n  -> 1\n1: [t >= 1] frozen\n  -> 0 t >= 1, t := 0");
}

#[test]
fn pieces_are_crossed_only_through_real_states() {
    let kink = "system S { output x; init x = -1; flow x' = 1 + abs(x); }";
    assert_eq!(listing(kink), "0: [x <= 0] x' = -x + 1\n  -> 1\n1: [x >= 0] x' = x + 1\n  -> 0");
    let hole = "system S { output x; init x = -1; flow x' = 1; invariant x != 0; }";
    assert_eq!(listing(hole), "0: [x <= 0] x' = 1");
}

#[test]
fn an_integer_takes_only_whole_values_in_its_range() {
    let model = "system S { controlled n: int[0..3]; init n = 0; do next(n) > 1.5; when n = 3 do n := n + 1; }";
    assert_eq!(listing(model), "0: [] n' = 0\n  -> 0 n := 2\n  -> 0 n := 3");
}

#[test]
fn values_travel_along_a_chain_of_events() {
    let model = "component Relay { input event get(v); output event put(v); upon get(v) when v > 0 emit put(2 * v); }
        component Store { input event get(v); output kept: discrete; init kept = 0; upon get(v) do kept := v; }
        system S { controlled t: clock; init t = 0; event go(v); emit go(t + 1);
            instance r: Relay; instance s: Store; connect go -> r.get; connect r.put -> s.get; }";
    assert_eq!(listing(model), "0: [] t' = 1, s.kept' = 0\n  -> 0 t > -1, s.kept := 2 * t + 2");
}
