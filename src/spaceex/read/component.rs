//! One `<component>`: its params, and its locations and transitions or its binds.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::nodes;
use super::parser::{Place, parse};
use super::report::Report;
use super::xml::Element;
use crate::diagnostic::Diagnostic;
use crate::ir::fresh;
use crate::source::Span;
use crate::syntax::tree::{Expr, ExprKind, Name};

#[derive(Clone, Debug)]
pub struct Param {
    pub name: Name,
    pub label: bool,
    pub local: bool,
    pub constant: bool,
    pub controlled: bool,
    /// Whether it is only used, and has no `<param>`.
    pub implied: bool,
    pub note: Option<String>,
}

/// One conjunct, with the params that it mentions, ascending.
#[derive(Clone, Debug)]
pub struct Conjunct {
    pub expr: Expr,
    pub plain: Vec<usize>,
    pub primed: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Location {
    /// Unique in the component.
    pub name: Name,
    /// What a cfg calls it.
    pub written: SmolStr,
    pub span: Span,
    pub note: Option<String>,
    /// Its flow is `false`, and then `flow` is empty.
    pub frozen: bool,
    pub invariant: Vec<Conjunct>,
    pub flow: Vec<Conjunct>,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub span: Span,
    pub note: Option<String>,
    pub source: usize,
    pub target: usize,
    pub label: Option<(usize, Span)>,
    pub urgent: bool,
    pub guard: Vec<Conjunct>,
    /// Without the conjuncts `x := x`, whose params are in `kept`.
    pub assignment: Vec<Conjunct>,
    pub kept: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Behaviour {
    pub locations: Vec<Location>,
    pub transitions: Vec<Transition>,
}

/// The params of a component, by position and by name.
#[derive(Debug, Default)]
pub struct Params {
    pub list: Vec<Param>,
    index: FxHashMap<SmolStr, usize>,
}

impl Params {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.index.get(name).copied()
    }

    pub fn add(&mut self, param: Param) -> usize {
        self.index.insert(param.name.text.clone(), self.list.len());
        self.list.push(param);
        self.list.len() - 1
    }

    /// Reads the params of a component, wherever in it they stand.
    pub fn read(component: &Element, report: &mut Report) -> Self {
        let mut params = Self::default();
        let misplaced = component.all("location").flat_map(|location| location.all("param"));
        if let Some(element) = component.all("location").find_map(|location| location.all("param").next()) {
            report.dialect(element.span, "a param inside a location", "read as a param of the component");
        }
        for element in component.all("param").chain(misplaced) {
            let Some(param) = report.ok(param(element)) else { continue };
            if element.value("type") == Some("int") {
                let warning = Diagnostic::new("W0602", param.name.span, "a param of type `int` is read as a real");
                report.push(warning);
            }
            let Some(first) = params.find(&param.name.text).map(|at| &mut params.list[at]) else {
                params.add(param);
                continue;
            };
            if (first.label, first.local, first.constant) == (param.label, param.local, param.constant) {
                report.dialect(
                    param.name.span,
                    "a param that is declared twice",
                    "read as one, controlled if either is",
                );
                first.controlled |= param.controlled;
            } else {
                let message = format!("`{}` is declared twice, in different ways", param.name.text);
                report.push(Diagnostic::new("E0606", param.name.span, message).related(first.name.span, "first here"));
            }
        }
        params
    }

    fn conjuncts(&self, parent: &Element, tag: &'static str, place: Place, report: &mut Report) -> Vec<Conjunct> {
        let parsed: Vec<_> = parent.all(tag).flat_map(|element| parse(&element.text, place, report)).collect();
        let mut conjuncts = Vec::with_capacity(parsed.len());
        conjuncts.extend(parsed.into_iter().map(|expr| self.conjunct(expr, place, report)));
        conjuncts
    }

    fn conjunct(&self, expr: Expr, place: Place, report: &mut Report) -> Conjunct {
        let (mut plain, mut primed) = (Vec::new(), Vec::new());
        nodes::for_each_name(&expr, &mut |name, prime, span| match self.find(name) {
            Some(at) if !self.list[at].label => if prime { &mut primed } else { &mut plain }.push(at),
            _ => {
                let known = if report.diagnostics.is_flooded() { &[] } else { &self.list[..] };
                let variables = known.iter().filter(|param| !param.label).map(|param| &*param.name.text);
                let error = Diagnostic::new("E0604", span, format!("this component declares no variable `{name}`"));
                report.push(error.help("declare it with a `<param>`").suggest(name, variables));
            }
        });
        for list in [&mut plain, &mut primed] {
            list.sort_unstable();
            list.dedup();
        }
        if place != Place::Condition && primed.is_empty() && !plain.is_empty() && !report.failed() {
            let (what, change, test) = match place {
                Place::Flow => ("flow", "`x' == ...` for a derivative", "invariant"),
                _ => ("assignment", "`x := ...` for a new value", "guard"),
            };
            let error = Diagnostic::new("E0606", expr.span, format!("this part of the {what} has no prime"));
            report.push(error.help(format!("write {change}, or move a condition to the {test}")));
        }
        Conjunct { expr, plain, primed }
    }
}

/// An attribute that must be there, as a name that `.hyb` can quote.
pub fn required(element: &Element, attribute: &str) -> Result<Name, Diagnostic> {
    match element.attribute(attribute).filter(|found| !found.value.trim().is_empty()) {
        Some(found) => Ok(Name { text: quotable(found.value.trim()), span: found.span }),
        None => Err(Diagnostic::new("E0602", element.span, format!("this `<{}>` has no `{attribute}`", element.name))),
    }
}

pub fn quotable(text: &str) -> SmolStr {
    let unfit = |c: char| c == '`' || c.is_control();
    if text.contains(unfit) { text.replace(unfit, "_").into() } else { text.into() }
}

/// The text of an element's notes.
pub fn note(element: &Element) -> Option<String> {
    let lines: Vec<_> =
        element.all("note").flat_map(|note| note.text.content.trim().lines()).map(str::trim_end).collect();
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// The value of an attribute that is one of `allowed`, or else absent.
fn choice<'a>(element: &Element, attribute: &str, allowed: &[&'a str]) -> Result<Option<&'a str>, Diagnostic> {
    let Some(found) = element.attribute(attribute) else { return Ok(None) };
    allowed.iter().find(|word| **word == found.value.trim()).map(|word| Some(*word)).ok_or_else(|| {
        let error = Diagnostic::new("E0606", found.span, format!("`{attribute}=\"{}\"` is not supported", found.value));
        error.help(format!("write `{}`", allowed.join("` or `")))
    })
}

fn param(element: &Element) -> Result<Param, Diagnostic> {
    required(element, "type")?;
    let label = choice(element, "type", &["real", "label", "int"])? == Some("label");
    if !label {
        choice(element, "d1", &["1"])?;
        choice(element, "d2", &["1"])?;
    }
    Ok(Param {
        name: required(element, "name")?,
        label,
        local: choice(element, "local", &["true", "false"])? == Some("true"),
        constant: !label && choice(element, "dynamics", &["any", "const", "explicit"])? == Some("const"),
        controlled: choice(element, "controlled", &["true", "false"])? != Some("false"),
        implied: false,
        note: note(element),
    })
}

impl Param {
    /// A param that is used without a declaration.
    pub fn implied(name: Name, label: bool, constant: bool) -> Self {
        Self { name, label, local: false, constant, controlled: true, implied: true, note: None }
    }
}

impl Behaviour {
    pub fn read(component: &Element, params: &mut Params, report: &mut Report) -> Self {
        let mut behaviour = Self::default();
        let mut ids: FxHashMap<SmolStr, (usize, Span)> = FxHashMap::default();
        let mut names = rustc_hash::FxHashSet::<SmolStr>::default();
        for element in component.all("location") {
            let Some(id) = report.ok(required(element, "id")) else { continue };
            if let Some((_, first)) = ids.insert(id.text.clone(), (behaviour.locations.len(), id.span)) {
                let error = Diagnostic::new("E0602", id.span, format!("two locations have the id `{}`", id.text));
                report.push(error.related(first, "the first"));
            }
            let Name { text: written, span } =
                required(element, "name").unwrap_or(Name { text: format!("loc{}", id.text).into(), span: id.span });
            let text = match names.contains(&written) {
                true => fresh(&format!("{written}_{}", id.text), |name| names.contains(name)),
                false => written.clone(),
            };
            names.insert(text.clone());
            let mut flow = params.conjuncts(element, "flow", Place::Flow, report);
            let frozen = flow.iter().any(|part| matches!(part.expr.kind, ExprKind::Bool(false)));
            flow.retain(|_| !frozen);
            let invariant = params.conjuncts(element, "invariant", Place::Condition, report);
            let (name, span, note) = (Name { text, span }, element.span, note(element));
            behaviour.locations.push(Location { name, written, span, note, frozen, invariant, flow });
        }
        for element in component.all("transition") {
            let end = |attribute| {
                let id = required(element, attribute)?;
                let missing = || Diagnostic::new("E0602", id.span, format!("no location has the id `{}`", id.text));
                ids.get(&id.text).map(|found| found.0).ok_or_else(missing)
            };
            let (Some(source), Some(target)) = (report.ok(end("source")), report.ok(end("target"))) else { continue };
            behaviour.transitions.push(transition(element, source, target, params, report));
        }
        behaviour
    }
}

fn transition(element: &Element, source: usize, target: usize, params: &mut Params, report: &mut Report) -> Transition {
    report.ok(choice(element, "timedriven", &["false"]));
    if let Some(priority) = element.attribute("priority") {
        report.push(Diagnostic::new("W0602", priority.span, "priorities are ignored, as they are by SpaceEx"));
    }
    let mut labels = element.all("label").map(|label| label.text.trimmed()).filter(|(text, _)| !text.is_empty());
    let label = labels.next().map(|(text, span)| {
        let name = Name { text: quotable(text), span };
        let at = params.find(&name.text).unwrap_or_else(|| {
            report.dialect(span, "a label that is not declared", "private to each instance, unless a bind maps it");
            params.add(Param::implied(name, true, false))
        });
        if !params.list[at].label {
            report.push(Diagnostic::new("E0604", span, format!("`{text}` is a variable, not a label")));
        }
        (at, span)
    });
    if let Some((_, span)) = labels.next() {
        report.push(Diagnostic::new("E0606", span, "a transition can have only one label"));
    }
    let keeps = |part: &Conjunct| {
        nodes::sides(&part.expr).is_some_and(|(left, right)| {
            nodes::primed_name(left).is_some_and(|name| Some(name) == nodes::as_name(right))
        })
    };
    let parts = params.conjuncts(element, "assignment", Place::Assignment, report);
    let (kept, assignment): (Vec<_>, Vec<_>) = parts.into_iter().partition(keeps);
    Transition {
        span: element.span,
        note: note(element),
        source,
        target,
        label,
        urgent: report.ok(choice(element, "asap", &["true", "false"])) == Some(Some("true")),
        guard: params.conjuncts(element, "guard", Place::Condition, report),
        assignment,
        kept: kept.into_iter().flat_map(|part| part.primed).collect(),
    }
}

impl Transition {
    /// The params whose new values it constrains, with repeats.
    pub fn written(&self) -> impl Iterator<Item = usize> {
        self.assignment.iter().flat_map(|part| &part.primed).copied()
    }
}
