//! The components of a file, each read when it is first needed.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::component::{Behaviour, Param, Params, note, quotable, required};
use super::nodes;
use super::parser::{Place, parse};
use super::report::Report;
use super::schema;
use super::xml::Element;
use crate::diagnostic::Diagnostic;
use crate::ir::fresh;
use crate::source::Span;
use crate::syntax::tree::{Expr, MAX_NESTING, Name};

/// The most instances, and the most params of all instances together.
pub const MAX_EXPANDED: usize = 1_000_000;

#[derive(Debug)]
pub struct Component {
    pub name: Name,
    pub span: Span,
    pub note: Option<String>,
    pub params: Params,
    pub behaviour: Behaviour,
    pub binds: Vec<Bind>,
    /// How many instances and unmapped params it expands to.
    size: (usize, usize),
}

#[derive(Debug)]
pub struct Bind {
    /// Different from the names of the network's params.
    pub name: Name,
    /// What a cfg calls it.
    pub written: SmolStr,
    pub span: Span,
    pub note: Option<String>,
    /// An index into [`Library::components`], and where it is named.
    pub component: (usize, Span),
    /// By param of the bound component.
    pub maps: Vec<Map>,
}

#[derive(Clone, Debug)]
pub enum Map {
    /// Each instance has its own.
    Private,
    /// A param of the network, and where the map names it.
    Outer(usize, Span),
    Value(Expr),
}

pub struct Library<'a> {
    /// Every `<component>`, in file order.
    pub elements: Vec<(Name, &'a Element<'a>)>,
    by_id: FxHashMap<SmolStr, usize>,
    /// Those read so far, each after the ones that it binds.
    pub components: Vec<Component>,
    /// By element. `None` inside means that it could not be read.
    read: FxHashMap<usize, Option<usize>>,
    open: Vec<usize>,
}

impl<'a> Library<'a> {
    pub fn new(root: &'a Element<'a>, report: &mut Report) -> Self {
        if root.name != "sspaceex" {
            let message = format!("this is not a SpaceEx model: its root is `<{}>`, not `<sspaceex>`", root.name);
            report.push(Diagnostic::new("E0602", root.span, message));
        } else if root.all("component").next().is_none() {
            report.push(Diagnostic::new("E0602", root.span, "this model has no component"));
        } else {
            schema::check(root, report);
        }
        let (mut elements, mut by_id) = (Vec::<(Name, _)>::new(), FxHashMap::default());
        for element in root.all("component") {
            let Some(id) = report.ok(required(element, "id")) else { continue };
            if let Some(first) = by_id.insert(id.text.clone(), elements.len()) {
                let error = Diagnostic::new("E0602", id.span, format!("two components have the id `{}`", id.text));
                report.push(error.related(elements[first].0.span, "the first"));
            }
            elements.push((id, element));
        }
        Self { elements, by_id, components: Vec::new(), read: FxHashMap::default(), open: Vec::new() }
    }

    /// The ids of the components that no other binds.
    pub fn tops(&self) -> Vec<Name> {
        let binds = self.elements.iter().flat_map(|(_, element)| element.all("bind"));
        let bound: FxHashSet<_> = binds.filter_map(|bind| bind.value("component")).collect();
        self.elements.iter().map(|(id, _)| id).filter(|id| !bound.contains(&*id.text)).cloned().collect()
    }

    /// `id`, unless it is the default name `system`, nothing has it, and only one component could be meant.
    pub fn default_system(&self, id: Name, report: &mut Report) -> Name {
        if id.text != "system" || self.by_id.contains_key(&id.text) {
            return id;
        }
        let Ok([only]) = <[Name; 1]>::try_from(self.tops()) else { return id };
        report.dialect(
            id.span,
            "a system that is no component",
            &format!("read as `{}`, the only outermost one", only.text),
        );
        only
    }

    /// Reads a component and those inside it.
    pub fn load(&mut self, id: &Name, report: &mut Report) -> Option<usize> {
        let Some(&at) = self.by_id.get(&id.text) else {
            let ids: Vec<_> = self.elements.iter().map(|(id, _)| &*id.text).collect();
            let error = Diagnostic::new("E0604", id.span, format!("the model has no component `{}`", id.text));
            let help = format!("its components are `{}`", ids[..ids.len().min(12)].join("`, `"));
            report.push(error.help(help).suggest(&id.text, ids));
            return None;
        };
        if let Some(&known) = self.read.get(&at) {
            return known;
        }
        if self.open.contains(&at) || self.open.len() == MAX_NESTING {
            let message = match self.open.contains(&at) {
                true => format!("`{}` contains itself", id.text),
                false => format!("instances nest deeper than the limit of {MAX_NESTING}"),
            };
            report.push(Diagnostic::new("E0602", id.span, message));
            return None;
        }
        let errors = report.diagnostics.errors();
        self.open.push(at);
        let component = self.component(at, report).filter(|_| report.diagnostics.errors() == errors);
        self.open.pop();
        let index = component.is_some().then_some(self.components.len());
        self.components.extend(component);
        self.read.insert(at, index);
        index
    }

    fn component(&mut self, at: usize, report: &mut Report) -> Option<Component> {
        let (name, element) = self.elements[at].clone();
        schema::check(element, report);
        let mut params = Params::read(element, report);
        let behaviour = Behaviour::read(element, &mut params, report);
        if let (Some(location), Some(bind)) = (element.all("location").next(), element.all("bind").next()) {
            let error = Diagnostic::new("E0606", bind.span, "a component cannot have both locations and binds");
            report.push(
                error.related(location.span, "a location").help("move the locations to a component of their own"),
            );
        }
        if let Some(map) = element.all("map").next() {
            report.dialect(map.span, "a map outside a bind", "ignored");
        }
        let binds: Vec<_> = element.all("bind").map(|bind| self.bind(bind, &mut params, report)).collect();
        let mut binds: Vec<_> = binds.into_iter().collect::<Option<_>>()?;
        let mut seen = FxHashMap::default();
        for bind in &binds {
            if let Some(first) = seen.insert(bind.written.clone(), bind.name.span) {
                let error =
                    Diagnostic::new("E0602", bind.name.span, format!("two binds are called `{}`", bind.written));
                report.push(error.related(first, "the first"));
            }
        }
        let mut size = (1, 0);
        for bind in &mut binds {
            if params.find(&bind.written).is_some() {
                bind.name.text = fresh(&bind.written, |name| params.find(name).is_some() || seen.contains_key(name));
                seen.insert(bind.name.text.clone(), bind.span);
            }
            let inner = self.components[bind.component.0].size;
            size = (size.0 + inner.0, size.1 + inner.1 + bind.maps.len());
        }
        if size.0 > MAX_EXPANDED || size.1 > 8 * MAX_EXPANDED {
            let message = format!("`{}` expands past the limit of {MAX_EXPANDED} instances or variables", name.text);
            report.push(Diagnostic::new("E0602", name.span, message));
        }
        Some(Component { name, span: element.span, note: note(element), params, behaviour, binds, size })
    }

    fn bind(&mut self, element: &Element, outer: &mut Params, report: &mut Report) -> Option<Bind> {
        let (id, name) = (report.ok(required(element, "component"))?, report.ok(required(element, "as"))?);
        let component = self.load(&id, report)?;
        let inner = &self.components[component].params;
        let mut given: Vec<Option<&Element>> = vec![None; inner.list.len()];
        for map in element.all("map") {
            let Some(key) = report.ok(required(map, "key")) else { continue };
            let Some(at) = inner.find(&key.text) else { continue };
            match given[at].replace(map) {
                Some(first) if first.text.trimmed().0 != map.text.trimmed().0 => {
                    let message = format!("`{}` is mapped to two different things", key.text);
                    let error = Diagnostic::new("E0606", map.span, message).related(first.span, "first mapped here");
                    report.push(error.help("remove one map, or give the component a second param"));
                }
                _ => {}
            }
        }
        let maps = inner.list.iter().zip(given).map(|(param, map)| match map {
            Some(map) if param.local => {
                let error =
                    Diagnostic::new("E0606", map.span, format!("`{}` is local, yet it is mapped", param.name.text));
                report.push(
                    error.related(param.name.span, "declared here").help("remove the map, or write `local=\"false\"`"),
                );
                Map::Private
            }
            Some(map) => read_map(map, param, outer, report),
            None => {
                if !param.local && !param.implied {
                    let what = if param.label { "a label that is not mapped" } else { "a variable that is not mapped" };
                    let reading =
                        format!("`{}` is private to `{}`: names never match by themselves", param.name.text, name.text);
                    report.dialect(element.span, what, &reading);
                }
                Map::Private
            }
        });
        let (maps, written) = (maps.collect(), name.text.clone());
        Some(Bind { name, written, span: element.span, note: note(element), component: (component, id.span), maps })
    }
}

fn read_map(map: &Element, param: &Param, outer: &mut Params, report: &mut Report) -> Map {
    let (text, span) = map.text.trimmed();
    if let Some(at) = outer.find(&quotable(text)) {
        return outer_map(at, param, outer, span, report);
    }
    let errors = report.diagnostics.errors();
    match &parse(&map.text, Place::Condition, report)[..] {
        [value] if let Some(name) = nodes::as_name(value) => {
            if let Some(at) = outer.find(name) {
                return outer_map(at, param, outer, span, report);
            }
            report.dialect(span, "a map to a name that the network does not declare", "read as a param of the network");
            Map::Outer(outer.add(Param::implied(Name { text: name.clone(), span }, param.label, param.constant)), span)
        }
        [value] if !param.label && !nodes::has_names(value) => {
            if text.parse::<f64>().is_err() || text.starts_with(['.', '+']) {
                report.dialect(span, "this as the value of a map", "read as the number that it gives");
            }
            Map::Value(value.clone())
        }
        _ => {
            if report.diagnostics.errors() == errors {
                let expected = if param.label { "a label" } else { "one name or a number" };
                let span = if text.is_empty() { map.span } else { span };
                report.push(Diagnostic::new(
                    "E0606",
                    span,
                    format!("`{}` must be mapped to {expected}", param.name.text),
                ));
            }
            Map::Private
        }
    }
}

/// A map to a param that the network has.
fn outer_map(at: usize, param: &Param, outer: &Params, span: Span, report: &mut Report) -> Map {
    let (target, kind) = (&outer.list[at], |label| if label { "label" } else { "variable" });
    if target.label != param.label {
        let (inner, other) = (kind(param.label), kind(target.label));
        let message = format!("the {inner} `{}` is mapped to the {other} `{}`", param.name.text, target.name.text);
        report.push(Diagnostic::new("E0604", span, message));
    } else if param.controlled && !param.label && !param.constant && !target.controlled {
        report.dialect(span, "a controlled param mapped to an uncontrolled one", "read as controlled");
    }
    Map::Outer(at, span)
}
