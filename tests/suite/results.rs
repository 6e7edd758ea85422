//! `hyb reach --emit gen|intv`

use crate::support::Scratch;

const SPIRAL: &str = "system S { output x, y; output t: clock; init x in [0.9, 1.1] and y = 0 and t = 0;
    location turning { flow x' = -0.25 * x - y, y' = x - 0.25 * y; } }";

fn polygons(arguments: &[&str]) -> Vec<Vec<[f64; 2]>> {
    let text =
        Scratch::model(SPIRAL).hyb(&[&["reach", "model.hyb", "--emit", "gen"], arguments].concat()).expect(0).out;
    let corner =
        |line: &str| line.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f64>>().try_into().unwrap();
    let polygons: Vec<Vec<_>> =
        text.split_terminator("\n\n\n").map(|block| block.lines().map(corner).collect()).collect();
    assert!(polygons.iter().all(|corners| corners.len() > 3 && corners.first() == corners.last()));
    polygons
}

fn covers(polygons: &[Vec<[f64; 2]>], [x, y]: [f64; 2]) -> bool {
    let to_the_left = |edge: &[[f64; 2]]| {
        (edge[1][0] - edge[0][0]) * (y - edge[0][1]) - (edge[1][1] - edge[0][1]) * (x - edge[0][0]) >= -1e-14
    };
    polygons.iter().any(|corners| corners.windows(2).all(to_the_left))
}

/// The solution from `(radius, 0)`.
fn spiral(radius: f64, time: f64) -> [f64; 2] {
    [time.cos(), time.sin()].map(|part| radius * (-0.25 * time).exp() * part)
}

#[test]
fn polygons_hold_every_run_and_little_else() {
    let (phase, series) =
        (polygons(&["--vars", "x,y", "--horizon", "6"]), polygons(&["--vars", "t,x", "--horizon", "6"]));
    for time in (0..=600).map(|k| f64::from(k) / 100.0) {
        for (radius, inside) in [(0.8, false), (0.9, true), (1.0, true), (1.1, true), (1.2, false)] {
            assert_eq!(covers(&phase, spiral(radius, time)), inside, "{radius} at {time}");
            assert!(!inside || covers(&series, [time, spiral(radius, time)[0]]), "{radius} at {time}");
        }
        assert!(!covers(&series, [time, spiral(1.0, time)[0] + 0.2]), "{time}");
    }
    assert_eq!(polygons(&["--vars", "x,y", "--horizon", "6", "--step", "0.5"]).len(), 12);
}

#[test]
fn polygons_cover_all_time_where_the_runs_settle() {
    let phase = polygons(&["--vars", "x,y"]);
    assert!((0..2000).all(|k| covers(&phase, spiral(1.1, f64::from(k) / 10.0))));
    Scratch::model(SPIRAL).hyb(&["reach", "model.hyb", "--emit", "gen", "--vars", "x"]).expect(2);
}

#[test]
fn intervals_have_the_layout_of_spaceex() {
    let model =
        "system S { output t: clock; init t = 1 and (at a or at b); location a { invariant t <= 2; } location b {} }";
    let run = Scratch::model(model).hyb(&["reach", "model.hyb", "--emit", "intv"]).expect(0);
    let expected = "\nBounds on the variables over the entire set:\nt: [1,pos_infty]\n\nLocation-wise bounds on the variables:\n\n\
        Location: loc()==a\nt: [1,2]\n\nLocation: loc()==b\nt: [1,pos_infty]\n\n";
    assert_eq!(run.out, expected);
}
