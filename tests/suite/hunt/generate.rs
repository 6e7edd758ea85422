//! Draws a [`Network`].
//!
//! Constants are integers, rates lie in -1..=2, and a term compares at most two variables.
//! [`super::reference`] relies on that.

use fastrand::Rng;

use super::network::Expression::{Choice, Least, Minus, Number, Received, Size};
use super::network::{Condition, Edge, Expression, Index, Kind, Location, Network, Span, Variable};

pub struct Generator {
    pub random: Rng,
    variables: Vec<Variable>,
    /// One in so many conditions is strict, and one in so many terms is piecewise.
    rarity: [u32; 2],
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let rarity = [0, 1].map(|_| [4, 12, 1000][random.usize(..3)]);
        Self { random, variables: Vec::new(), rarity }
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    fn number(&mut self, low: i32, high: i32) -> f64 {
        self.random.i32(low..=high).into()
    }

    fn pick(&mut self, suits: impl Fn(&Variable) -> bool) -> Option<Index> {
        let found: Vec<_> = (0..self.variables.len()).filter(|at| suits(&self.variables[*at])).collect();
        self.random.choice(found)
    }

    fn state(&mut self) -> Expression {
        Expression::Variable(self.pick(Variable::is_state).unwrap())
    }

    fn piecewise(&mut self) -> Expression {
        match self.random.u32(..3) {
            0 => Size(Box::new(Minus(Box::new([self.state(), Number(self.number(0, 2))])))),
            1 => Least(Box::new([self.state(), self.state()])),
            _ => Choice(Box::new(self.threshold()), Box::new([self.state(), Number(self.number(0, 2))])),
        }
    }

    /// What a part can read, or with none the system.
    fn term(&mut self, part: Option<Index>) -> Expression {
        if self.one_in(self.rarity[1]) {
            return self.piecewise();
        }
        if self.one_in(5) {
            return Minus(Box::new([self.state(), self.state()]));
        }
        let moves = self.random.bool();
        let is_seen = |it: &Variable| !matches!(it.kind, Kind::Input(_)) || part.is_none_or(|part| part == it.owner);
        let suits = |it: &Variable| is_seen(it) && (!moves || matches!(it.kind, Kind::Real | Kind::Clock));
        Expression::Variable(self.pick(suits).unwrap())
    }

    fn threshold(&mut self) -> Condition {
        Condition::Compare(self.state(), self.random.choice(["<=", ">=", "<", ">"]).unwrap(), self.number(0, 3))
    }

    pub fn condition(&mut self, part: Option<Index>) -> Condition {
        let relations: &[_] = if self.one_in(self.rarity[0]) { &["<", ">", "!="] } else { &["<=", ">=", ">=", "="] };
        let atom = Condition::Compare(self.term(part), self.random.choice(relations).unwrap(), self.number(-1, 4));
        match self.random.u32(..8) {
            0 => Condition::And(Box::new([atom, self.condition(part)])),
            1 => Condition::Or(Box::new([atom, self.condition(part)])),
            _ => atom,
        }
    }

    fn declare(&mut self, letter: char, owner: Index, kind: Kind) {
        let low = self.number(0, 1);
        let width = if matches!(kind, Kind::Real | Kind::Int) && self.one_in(3) { 1.0 } else { 0.0 };
        self.variables.push(Variable { name: format!("{letter}{owner}"), owner, kind, start: [low, low + width] });
    }

    fn rate(&mut self, part: Index) -> Span {
        let driver =
            self.pick(|it| matches!(it.kind, Kind::Int) || matches!(it.kind, Kind::Input(_)) && it.owner == part);
        match driver.filter(|_| self.one_in(3)) {
            Some(at) => Span(Expression::Variable(at), 0.0),
            None if self.one_in(self.rarity[1]) => {
                let rates = [Number(self.number(-1, 2)), Number(self.number(-1, 2))];
                Span(Choice(Box::new(self.threshold()), Box::new(rates)), 0.0)
            }
            None => Span(Number(self.number(-1, 1)), if self.one_in(3) { 1.0 } else { 0.0 }),
        }
    }

    fn update(&mut self, part: Index, at: Index, receives: bool) -> Span {
        let own = Expression::Variable(at);
        match (&self.variables[at].kind, self.random.u32(..8)) {
            (Kind::Int, 0..3) => Span(Minus(Box::new([own, Number(-1.0)])), 0.0),
            (Kind::Int, _) => Span(Number(self.number(0, 2)), 0.0),
            (_, 0..3) if receives => Span(Received, 0.0),
            (_, 3) => Span(self.term(Some(part)), 0.0),
            (_, 4) => Span(Number(self.number(0, 1)), 1.0),
            (_, 5) => Span(Number(self.number(1, 3)), 0.0),
            _ => Span(Number(0.0), 0.0),
        }
    }

    fn edge(&mut self, part: Index, [parts, locations]: [usize; 2]) -> Edge {
        let upon = Some(self.random.usize(..parts)).filter(|other| *other != part && self.random.bool());
        let emit = (upon.is_none() && self.one_in(3)).then(|| self.term(Some(part)));
        let (sync, urgent) = (upon.is_none() && emit.is_none() && self.one_in(6), self.one_in(8));
        let guard = match self.random.u32(..4) {
            0 if !urgent => Condition::True,
            1 if upon.is_some() => Condition::Compare(Received, ">=", self.number(0, 2)),
            _ if urgent => {
                Condition::Compare(self.state(), self.random.choice(["<=", ">=", "="]).unwrap(), self.number(0, 3))
            }
            _ => self.condition(Some(part)),
        };
        let is_own = |it: &Variable| it.is_state() && (it.owner == part || matches!(it.kind, Kind::Shared));
        let mut written: Vec<_> = (0..self.variables.len()).filter(|at| is_own(&self.variables[*at])).collect();
        written.retain(|_| self.one_in(3));
        let updates = written.into_iter().map(|at| (at, self.update(part, at, upon.is_some()))).collect();
        Edge { urgent, upon, guard, emit, sync, updates, target: self.random.usize(..locations) }
    }

    fn location(&mut self, part: Index, at: Index, sizes: [usize; 2]) -> Location {
        let is_own = |it: &Variable| it.owner == part && matches!(it.kind, Kind::Real | Kind::Clock);
        let own = self.pick(is_own).unwrap();
        let reals: Vec<_> = (0..self.variables.len()).filter(|at| is_own(&self.variables[*at])).collect();
        let mut flows = Vec::new();
        for real in reals {
            if matches!(self.variables[real].kind, Kind::Real) || self.one_in(12) {
                flows.push((real, self.rate(part)));
            }
        }
        let invariant = match self.random.u32(..6) {
            0 | 1 => Condition::Compare(Expression::Variable(own), "<=", self.number(2, 4)),
            2 if at > 0 => self.condition(Some(part)),
            _ => Condition::True,
        };
        let edges = (0..self.random.usize(1..=3)).map(|_| self.edge(part, sizes)).collect();
        Location { urgent: self.one_in(16), flows, invariant, edges }
    }

    pub fn network(&mut self) -> Network {
        let (parts, is_timed) = (self.random.choice([1, 1, 2, 2, 2, 3]).unwrap(), self.one_in(3));
        self.variables.push(Variable { name: "s".into(), owner: 0, kind: Kind::Shared, start: [0.0; 2] });
        for part in 0..parts {
            let own = self.variables.len();
            for letter in "xy".chars().take(if parts == 1 { 2 } else { 1 }) {
                let kind = if is_timed || self.one_in(3) { Kind::Clock } else { Kind::Real };
                self.declare(letter, part, kind);
            }
            let least = self.number(-1, 0);
            let others = [('n', Kind::Int), ('u', Kind::Input(least)), ('w', Kind::Near(own))];
            for (letter, kind) in others.into_iter().chain([('d', Kind::Defined(self.piecewise()))]) {
                if self.one_in(if is_timed && letter != 'n' { 12 } else { 4 }) {
                    self.declare(letter, part, kind);
                }
            }
        }
        let mut part = |part| {
            let count = self.random.usize(2..=if parts == 1 { 4 } else { 3 });
            (0..count).map(|at| self.location(part, at, [parts, count])).collect()
        };
        let parts = (0..parts).map(&mut part).collect();
        Network { variables: self.variables.clone(), parts }
    }
}
