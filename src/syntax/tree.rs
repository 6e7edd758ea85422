//! The syntax tree, which `.hyb` text and SpaceEx files both become.
//!
//! It holds what was written and nothing more: names are not resolved, and a statement may stand
//! where it is not allowed. Text that did not parse is an `Error` node, already reported. Nothing
//! nests deeper than [`MAX_NESTING`], so a recursive walk is safe.

use smol_str::SmolStr;

use crate::source::Span;

/// How deep expressions, blocks and instances may nest.
pub const MAX_NESTING: usize = 256;

/// A stack that is ample for any recursion within that limit.
pub const STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Debug, Default)]
pub struct File {
    pub statements: Vec<Statement>,
    /// Every comment, doc comments too, in order.
    pub comments: Vec<Span>,
}

/// A name, without its back-quotes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub text: SmolStr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    /// The `///` lines before it, without the slashes.
    pub doc: Option<String>,
    pub span: Span,
    pub kind: StatementKind,
}

impl Statement {
    /// The blocks directly inside it, except the body of a definition.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let (first, second) = match &self.kind {
            StatementKind::Location { body, .. }
            | StatementKind::Port { body, .. }
            | StatementKind::For { body, .. } => (Some(body), None),
            StatementKind::If { then, otherwise, .. } => (Some(then), otherwise.as_ref()),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }
}

/// Statements between braces. The span includes the braces.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    /// `use module.path.Name;` or `use module.path.{A, B};`
    Use {
        module: Vec<Name>,
        names: Vec<Name>,
    },
    /// `const name: type = value;`
    Const {
        name: Name,
        ty: Option<Type>,
        value: Expr,
    },
    /// `enum Name { a, b }`
    Enum {
        name: Name,
        variants: Vec<Name>,
    },
    Definition(Box<Definition>),
    /// `output algebraic x, y: real[2];`
    Variables {
        kind: VariableKind,
        declarators: Vec<Declarator>,
    },
    /// `input event a, b(value);`
    Events {
        kind: EventKind,
        events: Vec<EventDeclarator>,
    },
    Init(Expr),
    /// `flow a, b;`. A free rate is `x' = any`.
    Flow(Vec<Expr>),
    /// `invariant a, b;`
    Invariant(Vec<Expr>),
    Location {
        urgent: bool,
        name: Name,
        body: Block,
    },
    Transition(Box<Transition>),
    Instance(Box<Instance>),
    /// `connect source -> a, b;`. Only ports of controllers take `when` and `do`.
    Connect {
        source: Expr,
        targets: Vec<Expr>,
        guard: Option<Expr>,
        updates: Vec<Update>,
    },
    /// `connect a <-> b <-> c;`
    Link(Vec<Expr>),
    Assert {
        name: Name,
        claim: Box<Claim>,
    },
    /// `settings { name = value; }`
    Settings(Vec<Argument>),
    For {
        ranges: Vec<Range>,
        body: Block,
    },
    /// `else if` is an `otherwise` block that holds one `If` and has that statement's span.
    If {
        condition: Expr,
        then: Block,
        otherwise: Option<Block>,
    },
    /// A line of a contract, such as `assume F;`.
    Clause(ClauseKind, Expr),
    /// `inport name { ... }` or `outport name { ... }`
    Port {
        kind: PortKind,
        name: Name,
        body: Block,
    },
    Error,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub kind: DefinitionKind,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    /// The `P` of `controller C for P`.
    pub plant: Option<Name>,
    pub body: Block,
}

/// Declares an enum whose variants are spelt by fixed words.
macro_rules! worded {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $($variant),* }

        impl $name {
            /// How it is written.
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),* }
            }
        }
    };
}

worded!(DefinitionKind { Component = "component", System = "system", Plant = "plant", Controller = "controller" });
worded!(VariableKind {
    Controlled = "controlled",
    Output = "output",
    Input = "input",
    Shared = "shared",
    Algebraic = "algebraic",
    OutputAlgebraic = "output algebraic",
});
worded!(EventKind { Internal = "event", Output = "output event", Input = "input event", Shared = "shared event" });
worded!(PortKind { In = "inport", Out = "outport" });
worded!(ClauseKind {
    Safe = "safe",
    Stable = "stable",
    Assume = "assume",
    Promise = "promise",
    Settle = "settle",
    Handover = "handover",
    Entry = "entry",
    Answer = "answer",
    Alarm = "alarm",
    Hold = "hold",
    Rescue = "rescue",
    Exit = "exit",
});
worded!(Modality {
    Always = "always",
    Never = "never",
    Reachable = "reachable",
    Inductive = "inductive",
    Eventually = "eventually",
});
worded!(Comparison { Eq = "=", Ne = "!=", Lt = "<", Le = "<=", Gt = ">", Ge = ">=" });
worded!(Sign { Plus = "+", Minus = "-" });
worded!(Scaling { Times = "*", Over = "/" });

/// `name: type = default`, of a definition or an event.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub ty: Option<Type>,
    pub default: Option<Expr>,
}

/// `real`, `real[n]`, `real[m, n]`, `clock`, `int[a..b]`, `int[a..b][n]`, `Gear`.
#[derive(Clone, Debug)]
pub struct Type {
    pub name: Name,
    pub range: Option<Box<(Expr, Expr)>>,
    pub shape: Vec<Expr>,
    pub span: Span,
}

/// `name: type in [low, high] = definition`. A name with no type takes the next one's, and a
/// bare name takes its bounds too.
#[derive(Clone, Debug)]
pub struct Declarator {
    pub name: Name,
    pub ty: Option<Type>,
    pub bounds: Option<Box<(Expr, Expr)>>,
    pub definition: Option<Expr>,
}

/// A declarator with the type and bounds that cover it.
pub type Covered<'a> = (&'a Declarator, Option<&'a Type>, Option<&'a (Expr, Expr)>);

pub fn covered(declarators: &[Declarator]) -> Vec<Covered<'_>> {
    let (mut ty, mut bounds, mut list) = (None, None, Vec::new());
    for declarator in declarators.iter().rev() {
        if declarator.ty.is_some() || declarator.bounds.is_some() || declarator.definition.is_some() {
            bounds = declarator.bounds.as_deref();
        }
        ty = declarator.ty.as_ref().or(ty);
        list.push((declarator, ty, bounds));
    }
    list.reverse();
    list
}

#[derive(Clone, Debug)]
pub struct EventDeclarator {
    pub name: Name,
    pub values: Vec<Parameter>,
}

#[derive(Clone, Debug, Default)]
pub struct Transition {
    pub urgent: bool,
    /// The arguments are the names that receive the values.
    pub upon: Option<EventUse>,
    pub guard: Option<Expr>,
    pub emit: Option<EventUse>,
    pub sync: Option<EventUse>,
    pub updates: Vec<Update>,
    pub target: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct EventUse {
    pub event: Expr,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub enum Update {
    /// `target := value`, where the value may be `any`.
    Assign { target: Expr, value: Expr },
    /// A condition over `next(x)`.
    Relation(Expr),
}

/// `instance name[i in 1..N]: Definition(a = 1);`
#[derive(Clone, Debug)]
pub struct Instance {
    pub name: Name,
    pub ranges: Vec<Range>,
    pub definition: Name,
    pub arguments: Vec<Argument>,
}

/// `name = value`
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Name,
    pub value: Expr,
}

/// `name in low..high`
#[derive(Clone, Debug)]
pub struct Range {
    pub name: Name,
    pub low: Expr,
    pub high: Expr,
}

#[derive(Clone, Debug)]
pub enum Claim {
    Temporal { modality: Modality, condition: Expr, within: Option<Expr> },
    Refines { concrete: Expr, specification: Expr },
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    depth: u16,
}

/// Chains of `+`, `*`, `and`, `or` and comparisons are flat lists, so length is not depth.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// An unsigned decimal literal, as written.
    Number(SmolStr),
    Bool(bool),
    Any,
    Name(SmolStr),
    /// `base.name`
    Field(Box<Expr>, Name),
    /// `base[i]` or `base[i, j]`
    Index(Box<Expr>, Vec<Expr>),
    /// `x'`
    Rate(Box<Expr>),
    /// `function(arguments)`, `next(x)` too.
    Call(Name, Vec<Expr>),
    /// `forall`, `exists` or `sum`, as `name(ranges: body)`.
    Fold(Name, Vec<Range>, Box<Expr>),
    /// `[a, b]`
    Vector(Vec<Expr>),
    /// Brackets that the author wrote. A tree may leave them out: the printer adds those needed.
    Paren(Box<Expr>),
    Negate(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// The first operator is `Times`.
    Product(Vec<(Scaling, Expr)>),
    /// The first sign is `Plus`.
    Sum(Vec<(Sign, Expr)>),
    /// `a <= b < c`
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    /// `value in [low, high]`
    Within(Box<[Expr; 3]>),
    /// `instance at location`, or `at location`.
    At(Option<Box<Expr>>, Name),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies(Box<Expr>, Box<Expr>),
    /// `if a then b else c`
    If(Box<[Expr; 3]>),
    Error,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let mut expr = Self { kind, span, depth: 0 };
        let mut depth = 0;
        expr.for_each_child(|child| depth = depth.max(child.depth.saturating_add(1)));
        expr.depth = depth;
        expr
    }

    /// Whether it nests deeper than [`MAX_NESTING`]. Whoever builds a tree reports such a node and
    /// puts an `Error` in its place.
    pub fn is_too_deep(&self) -> bool {
        usize::from(self.depth) > MAX_NESTING
    }

    /// The expression inside any brackets.
    pub fn unbracketed(&self) -> &Expr {
        match &self.kind {
            ExprKind::Paren(inner) => inner.unbracketed(),
            _ => self,
        }
    }

    /// Visits the direct operands in source order.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        use ExprKind::*;
        match &self.kind {
            Number(_) | Bool(_) | Any | Name(_) | At(None, _) | Error => {}
            Field(a, _) | Rate(a) | Paren(a) | Negate(a) | Not(a) | At(Some(a), _) => visit(a),
            Power(a, b) | Implies(a, b) => [&**a, &**b].into_iter().for_each(visit),
            Call(_, list) | Vector(list) | And(list) | Or(list) => list.iter().for_each(visit),
            Within(three) | If(three) => three.iter().for_each(visit),
            Index(base, list) => std::iter::once(&**base).chain(list).for_each(visit),
            Fold(_, ranges, body) => {
                ranges.iter().flat_map(|range| [&range.low, &range.high]).chain([&**body]).for_each(visit)
            }
            Product(list) => list.iter().for_each(|(_, operand)| visit(operand)),
            Sum(list) => list.iter().for_each(|(_, operand)| visit(operand)),
            Compare(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, operand)| operand)).for_each(visit)
            }
        }
    }
}

impl VariableKind {
    /// Whether a parent can connect to it.
    pub fn is_visible(self) -> bool {
        !matches!(self, Self::Controlled | Self::Algebraic)
    }
}
