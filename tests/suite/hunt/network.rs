//! Small constant-rate networks, in a form that owes nothing to `hyb`, and their text.

use std::fmt::Write;

/// Indices into [`Network::variables`], [`Network::parts`] and a part's locations.
pub type Index = usize;

#[derive(Clone)]
pub enum Expression {
    Number(f64),
    Variable(Index),
    /// The value that the step's `upon` receives.
    Received,
    Minus(Box<[Expression; 2]>),
    Least(Box<[Expression; 2]>),
    Size(Box<Expression>),
    Choice(Box<Condition>, Box<[Expression; 2]>),
}

#[derive(Clone)]
pub enum Condition {
    True,
    Compare(Expression, &'static str, f64),
    At(Index, Index),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
}

#[derive(Clone)]
pub enum Kind {
    Real,
    Clock,
    /// From 0 to 2.
    Int,
    /// A `discrete` that every part may write.
    Shared,
    /// An open input, from this value to 1.
    Input(f64),
    /// Algebraic, and within 1 of this variable.
    Near(Index),
    Defined(Expression),
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub owner: Index,
    pub kind: Kind,
    /// The least and greatest initial value of a state variable.
    pub start: [f64; 2],
}

/// From a value to so much more.
#[derive(Clone)]
pub struct Span(pub Expression, pub f64);

pub struct Edge {
    pub urgent: bool,
    /// Each part has one output event, which carries a value.
    pub upon: Option<Index>,
    pub guard: Condition,
    pub emit: Option<Expression>,
    /// On the one shared event.
    pub sync: bool,
    pub updates: Vec<(Index, Span)>,
    pub target: Index,
}

pub struct Location {
    pub urgent: bool,
    pub flows: Vec<(Index, Span)>,
    pub invariant: Condition,
    pub edges: Vec<Edge>,
}

/// Every part starts in its first location.
pub struct Network {
    pub variables: Vec<Variable>,
    pub parts: Vec<Vec<Location>>,
}

impl Variable {
    pub fn is_state(&self) -> bool {
        matches!(self.kind, Kind::Real | Kind::Clock | Kind::Int | Kind::Shared)
    }

    /// Its name in the system.
    pub fn path(&self) -> String {
        if matches!(self.kind, Kind::Shared) { self.name.clone() } else { format!("p{}.{}", self.owner, self.name) }
    }
}

/// Writes terms, with the names that a part uses or with the system's.
pub struct Writer<'a> {
    pub network: &'a Network,
    pub in_system: bool,
}

impl Writer<'_> {
    fn name(&self, at: Index) -> String {
        let variable = &self.network.variables[at];
        if self.in_system { variable.path() } else { variable.name.clone() }
    }

    pub fn expression(&self, expression: &Expression) -> String {
        let both = |pair: &[Expression; 2]| pair.each_ref().map(|part| self.expression(part));
        match expression {
            Expression::Number(value) => value.to_string(),
            Expression::Variable(at) => self.name(*at),
            Expression::Received => "v".into(),
            Expression::Minus(pair) => format!("({})", both(pair).join(" - ")),
            Expression::Least(pair) => format!("min({})", both(pair).join(", ")),
            Expression::Size(inner) => format!("abs({})", self.expression(inner)),
            Expression::Choice(test, pair) => {
                format!("(if {} then {})", self.condition(test), both(pair).join(" else "))
            }
        }
    }

    pub fn condition(&self, condition: &Condition) -> String {
        let both = |pair: &[Condition; 2]| pair.each_ref().map(|part| self.condition(part));
        match condition {
            Condition::True => "true".into(),
            Condition::Compare(left, relation, right) => format!("{} {relation} {right}", self.expression(left)),
            Condition::At(part, location) => format!("p{part} at l{location}"),
            Condition::And(pair) => format!("({})", both(pair).join(" and ")),
            Condition::Or(pair) => format!("({})", both(pair).join(" or ")),
        }
    }

    fn within(&self, subject: String, Span(low, width): &Span) -> String {
        let low = self.expression(low);
        if *width == 0.0 { format!("{subject} = {low}") } else { format!("{subject} in [{low}, {low} + {width}]") }
    }

    fn edge(&self, part: Index, edge: &Edge) -> String {
        let update = |(at, span): &(Index, Span)| match span.1 {
            0.0 => format!("{} := {}", self.name(*at), self.expression(&span.0)),
            _ => self.within(format!("next({})", self.name(*at)), span),
        };
        let updates: Vec<_> = edge.updates.iter().map(update).collect();
        let words = [
            edge.urgent.then(|| "urgent".into()),
            edge.upon.map(|event| format!("upon e{event}(v)")),
            Some(format!("when {}", self.condition(&edge.guard))),
            edge.emit.as_ref().map(|value| format!("emit e{part}({})", self.expression(value))),
            edge.sync.then(|| "sync bang".into()),
            (!updates.is_empty()).then(|| format!("do {}", updates.join(", "))),
        ];
        format!("{} goto l{};", words.into_iter().flatten().collect::<Vec<_>>().join(" "), edge.target)
    }

    fn declaration(&self, part: Index, variable: &Variable) -> String {
        let Variable { name, owner, kind, start: [low, high] } = variable;
        let init = format!("init {name} in [{low}, {high}];");
        match kind {
            Kind::Shared => format!("shared {name}: discrete; {init}"),
            Kind::Input(_) if *owner != part => String::new(),
            _ if *owner != part => format!("input {name};"),
            Kind::Real => format!("output {name}; {init}"),
            Kind::Clock => format!("output {name}: clock; {init}"),
            Kind::Int => format!("output {name}: int[0..2]; {init}"),
            Kind::Input(low) => format!("input {name} in [{low}, 1];"),
            Kind::Near(at) => format!("output algebraic {name}; invariant {name} - {} in [-1, 1];", self.name(*at)),
            Kind::Defined(value) => format!("output {name} = {};", self.expression(value)),
        }
    }

    /// The part as the component `P{part}`.
    pub fn component(&self, part: Index) -> String {
        let network = self.network;
        let mut text = format!("component P{part} {{\n init at l0; shared event bang;");
        for other in 0..network.parts.len() {
            write!(text, " {} event e{other}(v);", if other == part { "output" } else { "input" }).unwrap();
        }
        for variable in &network.variables {
            write!(text, "\n {}", self.declaration(part, variable)).unwrap();
        }
        for (at, location) in network.parts[part].iter().enumerate() {
            write!(text, "\n {}location l{at} {{", if location.urgent { "urgent " } else { "" }).unwrap();
            for (variable, rate) in &location.flows {
                write!(text, " flow {};", self.within(self.name(*variable) + "'", rate)).unwrap();
            }
            write!(text, " invariant {};", self.condition(&location.invariant)).unwrap();
            location.edges.iter().for_each(|edge| write!(text, "\n  {}", self.edge(part, edge)).unwrap());
            text += " }";
        }
        text + "\n}\n"
    }
}

impl Network {
    pub fn text(&self) -> String {
        let (writer, parts) = (Writer { network: self, in_system: false }, 0..self.parts.len());
        let mut text: String = parts.clone().map(|part| writer.component(part)).collect();
        text += "system S {\n shared event bang; shared s: discrete;";
        for part in parts.clone() {
            write!(text, "\n instance p{part}: P{part}; connect bang <-> p{part}.bang; connect s <-> p{part}.s;")
                .unwrap();
            for other in parts.clone().filter(|other| *other != part) {
                write!(text, " connect p{other}.e{other} -> p{part}.e{other};").unwrap();
                let is_sent = |it: &&Variable| it.owner == other && !matches!(it.kind, Kind::Shared | Kind::Input(_));
                for variable in self.variables.iter().filter(is_sent) {
                    write!(text, " connect {} -> p{part}.{};", variable.path(), variable.name).unwrap();
                }
            }
        }
        text + "\n}\n"
    }
}
