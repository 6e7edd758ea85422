//! What an expression evaluates to: numbers, conditions and enum values, alone or in arrays.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use smol_str::SmolStr;

use crate::ir::{Atom, Predicate, Sort, Term};
use crate::math::Rational;
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Vector(usize),
    /// Rows and columns.
    Matrix(usize, usize),
}

impl Shape {
    pub fn count(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(length) => length,
            Self::Matrix(rows, columns) => rows.saturating_mul(columns),
        }
    }

    /// How many items one index chooses among, and their shape.
    pub fn split(self) -> Option<(usize, Shape)> {
        match self {
            Self::Scalar => None,
            Self::Vector(length) => Some((length, Self::Scalar)),
            Self::Matrix(rows, columns) => Some((rows, Self::Vector(columns))),
        }
    }

    /// The indices of an element, as they end its name.
    pub fn suffix(self, at: usize) -> String {
        match self {
            Self::Scalar => String::new(),
            Self::Vector(_) => format!("[{}]", at + 1),
            Self::Matrix(_, columns) => format!("[{}][{}]", at / columns + 1, at % columns + 1),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => write!(f, "a single value"),
            Self::Vector(length) => write!(f, "a vector of {length}"),
            Self::Matrix(rows, columns) => write!(f, "a {rows}×{columns} matrix"),
        }
    }
}

/// An enum is known by the identity of its list of variants.
pub type Variants = Arc<[SmolStr]>;

#[derive(Clone, Debug)]
pub enum Scalar {
    Number(Term),
    Bool(Predicate),
    Enum(Variants, Term),
}

impl Scalar {
    /// The value of a variable of this sort, given the term that stores it.
    pub fn stored(sort: &Sort, term: Term, span: Span) -> Self {
        match sort {
            Sort::Bool => Self::Bool(Atom::equation(&term, &1.into(), span).into()),
            Sort::Enum(variants) => Self::Enum(variants.clone(), term),
            _ => Self::Number(term),
        }
    }

    /// The term that a variable stores it as.
    pub fn to_term(&self, span: Span) -> Term {
        match self {
            Self::Number(term) | Self::Enum(_, term) => term.clone(),
            Self::Bool(condition) => Term::choice(condition.clone(), 1.into(), 0.into(), span),
        }
    }

    /// The term of a number or an enum value.
    pub fn term(&self) -> &Term {
        match self {
            Self::Number(term) | Self::Enum(_, term) => term,
            Self::Bool(_) => unreachable!("the operands were checked to be numbers"),
        }
    }

    pub fn condition(&self) -> &Predicate {
        match self {
            Self::Bool(condition) => condition,
            _ => unreachable!("the operands were checked to be conditions"),
        }
    }

    pub fn fits(&self, sort: &Sort) -> bool {
        match (self, sort) {
            (Self::Enum(own, _), Sort::Enum(variants)) => Arc::ptr_eq(own, variants),
            (Self::Bool(_), sort) => *sort == Sort::Bool,
            (Self::Number(_), sort) => !matches!(sort, Sort::Bool | Sort::Enum(_)),
            _ => false,
        }
    }

    /// A sort that it fits.
    pub fn sort(&self) -> Sort {
        match self {
            Self::Number(_) => Sort::Real,
            Self::Bool(_) => Sort::Bool,
            Self::Enum(variants, _) => Sort::Enum(variants.clone()),
        }
    }

    /// As the user would write it, if it is constant.
    fn show(&self) -> Option<String> {
        self.to_term(Span::default()).as_constant().map(|value| self.sort().show(value))
    }
}

/// `a number`, `a condition` and so on.
pub fn describe(sort: &Sort) -> String {
    match sort {
        Sort::Bool => "a condition".into(),
        Sort::Enum(variants) => format!("one of `{}`", variants.join("`, `")),
        Sort::Int(..) => "an integer".into(),
        _ => "a number".into(),
    }
}

/// The items of an array are all of one kind, row by row.
#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Scalar),
    /// With the index of its first item, so that a row shares the items of its matrix.
    Array(Shape, Rc<[Scalar]>, usize),
    /// A single condition that takes an array of them as one. It may not stand for every element.
    Joint(Scalar),
}

impl Value {
    pub fn new(shape: Shape, mut items: Vec<Scalar>) -> Self {
        match shape {
            Shape::Scalar => Self::Scalar(items.swap_remove(0)),
            _ => Self::Array(shape, items.into(), 0),
        }
    }

    /// The element or the row that starts at a flat index.
    pub fn part(&self, at: usize, shape: Shape) -> Self {
        match self {
            Self::Array(_, items, first) if shape != Shape::Scalar => Self::Array(shape, items.clone(), first + at),
            _ => Self::Scalar(self.item(at).clone()),
        }
    }

    pub fn numbers(shape: Shape, terms: impl IntoIterator<Item = Term>) -> Self {
        Self::new(shape, terms.into_iter().map(Scalar::Number).collect())
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::Scalar(_) | Self::Joint(_) => Shape::Scalar,
            Self::Array(shape, ..) => *shape,
        }
    }

    /// Whether it is a condition or an array of them, which may be empty.
    pub fn is_conditions(&self) -> bool {
        self.items().first().is_none_or(|item| item.fits(&Sort::Bool))
    }

    /// That all of its conditions hold.
    pub fn all(&self) -> Predicate {
        Predicate::all(self.items().iter().map(|item| item.condition().clone()))
    }

    /// The value to store in something of this sort and shape. A single `bool` takes an array of conditions as one.
    pub fn stored_in(&self, sort: &Sort, shape: Shape) -> Value {
        if *sort == Sort::Bool && shape == Shape::Scalar && self.is_conditions() {
            self.all().into()
        } else {
            self.clone()
        }
    }

    pub fn items(&self) -> &[Scalar] {
        match self {
            Self::Scalar(item) | Self::Joint(item) => std::slice::from_ref(item),
            Self::Array(shape, items, first) => &items[*first..][..shape.count()],
        }
    }

    /// The element at a flat index. A single value stands for every element.
    pub fn item(&self, at: usize) -> &Scalar {
        match self {
            Self::Scalar(item) | Self::Joint(item) => item,
            Self::Array(_, items, first) => &items[first + at],
        }
    }

    /// The term of a number's element. See [`Value::item`].
    pub fn term(&self, at: usize) -> &Term {
        self.item(at).term()
    }

    pub fn sort(&self) -> Sort {
        self.items().first().map_or(Sort::Real, Scalar::sort)
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        match self {
            Self::Scalar(Scalar::Number(term)) => term.as_constant(),
            _ => None,
        }
    }

    /// As the user would write it, if it is constant.
    pub fn show(&self) -> Option<String> {
        let items = self.items().iter().map(Scalar::show).collect::<Option<Vec<_>>>()?;
        let list = |items: &[String]| format!("[{}]", items.join(", "));
        Some(match self.shape() {
            Shape::Scalar => items.concat(),
            Shape::Vector(_) => list(&items),
            Shape::Matrix(_, columns) => list(&items.chunks(columns.max(1)).map(list).collect::<Vec<_>>()),
        })
    }
}

impl From<Term> for Value {
    fn from(term: Term) -> Self {
        Self::Scalar(Scalar::Number(term))
    }
}

impl From<Predicate> for Value {
    fn from(condition: Predicate) -> Self {
        Self::Scalar(Scalar::Bool(condition))
    }
}
