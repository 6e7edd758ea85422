//! The first pass: instances, with `for` and `if` expanded and every name declared.

use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::checker::{Checker, MOST_PARTS, Scope, Usage};
use super::hierarchy::{Behaviour, Entry, Instance, InstanceArray, Line, Within};
use super::names::Place;
use super::placement::misplaced;
use super::program::{Item, declared_twice};
use super::value::Value;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self, Block, Definition, DefinitionKind, MAX_NESTING, Name, Statement, StatementKind};

/// Where the parameters of an instance get their values.
pub enum Arguments<'a, 'p> {
    /// From an `instance` line, evaluated in this scope.
    Written(&'p tree::Instance, &'a Scope),
    /// From `--set` and the defaults. The flag says whether a parameter with neither is a mistake.
    System(bool),
    /// From the defaults alone.
    Defaults,
    /// As another instance had them.
    Known(Vec<Option<Value>>),
}

impl<'p> Checker<'p> {
    pub fn definition(&self, item: Item) -> Option<&'p Definition> {
        match &self.program.statement(item).kind {
            StatementKind::Definition(definition) => Some(definition),
            _ => None,
        }
    }

    /// Adds an instance and all that it holds.
    pub fn instantiate(
        &mut self,
        item: Item,
        path: SmolStr,
        span: Span,
        parent: Option<usize>,
        arguments: Arguments<'_, 'p>,
    ) -> Option<usize> {
        let (definition, id) = (self.definition(item)?, self.hierarchy.instances.len());
        let given = if let Arguments::Written(line, _) = &arguments { line.arguments.len() } else { 0 };
        self.spend(24 + path.len() / 2 + given * (given + definition.parameters.len()) / 8, span)?;
        if id > MOST_PARTS {
            return self.stop(Diagnostic::new(
                "E0010",
                span,
                format!("the model has more than {MOST_PARTS} instances"),
            ));
        }
        if std::iter::successors(parent, |at| self.hierarchy.instances[*at].parent).count() > MAX_NESTING {
            let error = Diagnostic::new("E0010", span, format!("instances nest more than {MAX_NESTING} deep"));
            return self.stop(error.help(format!(
                "if `{}` holds an instance of itself, end the recursion with an `if`",
                definition.name.text
            )));
        }
        self.used.insert(item);
        self.hierarchy.instances.push(Instance {
            path,
            span,
            item,
            definition,
            parent,
            children: Vec::new(),
            arguments: Vec::new(),
            names: FxHashMap::default(),
            borrowed: FxHashMap::default(),
            locations: Vec::new(),
            location_names: FxHashMap::default(),
            lines: Vec::new(),
            behaviour: vec![Behaviour::default()],
            implied: Vec::new(),
            broken: Vec::new(),
            spoilt: false,
            undecided: false,
            misconnected: false,
            compared: false,
            text: &self.program.modules[item.module].source.text,
            is_standard: self.program.modules[item.module].source.path.starts_with(super::program::STANDARD_FOLDER),
            in_controller: definition.kind == DefinitionKind::Controller
                || parent.is_some_and(|parent| self.hierarchy.instances[parent].in_controller),
        });
        parent.inspect(|parent| self.hierarchy.instances[*parent].children.push(id));
        let (faults, scope) = (self.faults, Scope { instance: Some(id), ..Scope::top(item.module) });
        let outer = std::mem::replace(&mut self.current, id);
        self.bind_parameters(id, arguments, &scope);
        self.hierarchy.instances[id].borrowed.clear();
        self.declare_block(&definition.body, &scope, Within::Body, true);
        self.current = outer;
        self.hierarchy.instances[id].spoilt |= self.faults > faults;
        Some(id)
    }

    fn bind_parameters(&mut self, id: usize, arguments: Arguments<'_, 'p>, scope: &Scope) {
        let (definition, span) = (self.hierarchy.instances[id].definition, self.hierarchy.instances[id].span);
        let all_named = match &arguments {
            Arguments::Written(line, _) => self.check_argument_names(definition, line),
            _ => true,
        };
        let top = Scope::top(0);
        for (at, parameter) in definition.parameters.iter().enumerate() {
            let name = &parameter.name;
            let given = match &arguments {
                Arguments::Written(line, outer) => line
                    .arguments
                    .iter()
                    .find(|argument| argument.name.text == name.text)
                    .map(|argument| (&argument.value, *outer)),
                Arguments::System(_) => self.take_override(&name.text).map(|argument| (&argument.value, &top)),
                _ => None,
            };
            let missing = || {
                Diagnostic::new("E0213", span, format!("`{}` needs a value for `{}`", definition.name.text, name.text))
                    .related(name.span, "it has no default")
            };
            let value = match (&arguments, given.or(parameter.default.as_ref().map(|default| (default, scope)))) {
                (Arguments::Known(values), _) => values[at].clone().or_else(|| self.unknown()),
                (_, Some((expr, outer))) => self.typed_constant(parameter.ty.as_ref(), scope, expr, outer),
                (Arguments::Written(..), None) if all_named => {
                    self.fail(missing().help(format!("add `{} = ...` to the arguments", name.text)))
                }
                (Arguments::System(true), None) => {
                    self.fail(missing().help(format!("give it a default, or pass `--set {}=...`", name.text)))
                }
                _ => {
                    parameter.ty.iter().for_each(|ty| drop(self.resolve_type(ty, scope)));
                    self.unknown()
                }
            };
            self.hierarchy.instances[id].arguments.push(value.clone());
            self.declare(id, name, value.map_or(Entry::Unknown, Entry::Value));
        }
    }

    /// Whether every argument names a parameter, once.
    fn check_argument_names(&mut self, definition: &Definition, line: &tree::Instance) -> bool {
        let faults = self.faults;
        for (at, argument) in line.arguments.iter().enumerate() {
            let (name, known) =
                (&argument.name, definition.parameters.iter().map(|parameter| parameter.name.text.as_str()));
            if let Some(first) = line.arguments[..at].iter().find(|other| other.name.text == name.text) {
                let error = Diagnostic::new("E0213", name.span, format!("`{}` is given twice", name.text));
                self.report(error.related(first.name.span, "first given here").help("remove one"));
            } else if known.clone().all(|parameter| parameter != name.text) {
                let error = Diagnostic::new(
                    "E0213",
                    name.span,
                    format!("`{}` has no parameter `{}`", definition.name.text, name.text),
                );
                self.report(
                    error.related(definition.name.span, "declared here").help("remove it").suggest(&name.text, known),
                );
            }
        }
        self.faults == faults
    }

    /// Enters a name. False if it is taken.
    pub fn declare(&mut self, instance: usize, name: &Name, entry: Entry<'p>) -> bool {
        let owner = &mut self.hierarchy.instances[instance];
        match owner.names.get_mut(&name.text) {
            None => return owner.names.insert(name.text.clone(), (entry, name.span)).is_none(),
            Some(first) if owner.undecided => first.0 = Entry::Unknown,
            Some(&mut (_, first)) => self.report(declared_twice(name, first)),
        }
        false
    }

    /// A constant in an `if` is known only once the `if` is decided, so earlier lines may have taken the file's.
    fn check_not_borrowed(&mut self, id: usize, name: &Name, module: usize) {
        let (module, owner) = (&self.program.modules[module], &self.hierarchy.instances[id]);
        let is_outer =
            module.names.contains_key(&name.text) || module.variants.contains_key(&name.text) || name.text == "pi";
        if let Some(used) = owner.borrowed.get(&name.text).filter(|_| is_outer && !owner.undecided) {
            let error = Diagnostic::new("E0202", name.span, format!("`{}` would have two values here", name.text));
            self.report(error.related(*used, "this has taken the one from outside").help("rename one of them"));
        }
    }

    /// `shared` says that the block's constants are the instance's, and not just its own.
    fn declare_block(&mut self, block: &'p Block, scope: &Scope, within: Within, shared: bool) {
        let (mut scope, Some(id)) = (scope.clone(), scope.instance) else { return };
        for statement in &block.statements {
            match &statement.kind {
                StatementKind::Const { name, ty, value } if shared => {
                    self.check_not_borrowed(id, name, scope.module);
                    self.declare(id, name, Entry::Pending(ty.as_ref(), value));
                }
                StatementKind::Error => self.hierarchy.instances[id].broken.push(statement.span),
                _ => {}
            }
        }
        for statement in &block.statements {
            match &statement.kind {
                _ if self.spend(4, statement.span).is_none() => return,
                StatementKind::Const { name, .. } if shared => drop(self.member(id, &name.text, name.span)),
                StatementKind::Const { name, ty, value } => {
                    scope = scope.bind(name, self.typed_constant(ty.as_ref(), &scope, value, &scope), false)
                }
                _ => drop(self.nested(statement.span, |checker| {
                    checker.declare_statement(statement, id, &scope, within, shared)
                })),
            }
        }
    }

    fn declare_statement(
        &mut self,
        statement: &'p Statement,
        id: usize,
        scope: &Scope,
        within: Within,
        shared: bool,
    ) -> Option<()> {
        if let Some(error) = misplaced(statement, self.hierarchy.instances[id].definition.kind, within) {
            self.hierarchy.instances[id].broken.push(statement.span);
            return self.fail(error);
        }
        let keep = |checker: &mut Self| {
            // The second pass over the line is paid for now, since the line takes memory until then.
            checker.spend(16, statement.span);
            checker.hierarchy.instances[id].lines.push(Line { statement, bindings: scope.bindings.clone(), within })
        };
        match &statement.kind {
            StatementKind::Error => self.faults += 1,
            StatementKind::Variables { kind, declarators } => {
                self.declare_variables(id, *kind, declarators, scope);
                keep(self);
            }
            StatementKind::Events { kind, events } => {
                events.iter().for_each(|event| self.declare_event(id, *kind, event, scope))
            }
            StatementKind::Instance(line) => self.declare_instances(id, line, scope)?,
            StatementKind::Location { urgent, name, body } => {
                let owner = &mut self.hierarchy.instances[id];
                let at = *owner.location_names.entry(name.text.clone()).or_insert(owner.locations.len());
                match owner.locations.get(at).map(|first| first.0.span) {
                    None => {
                        owner.locations.push((name, *urgent, body.span));
                        owner.behaviour.push(Behaviour::default());
                    }
                    Some(_) if owner.undecided => {}
                    Some(first) => self.report(declared_twice(name, first)),
                }
                self.declare_block(body, scope, Within::Location(at), false);
            }
            StatementKind::Port { kind, name, body } => {
                self.declare(id, name, Entry::Port(*kind));
                keep(self);
                self.declare_block(body, scope, Within::Port(*kind), false);
            }
            StatementKind::For { ranges, body } => {
                let known = self.for_each_index(ranges, scope, &mut |checker, scope| {
                    checker.declare_block(body, scope, within, false)
                });
                self.hierarchy.instances[id].undecided |= known.is_none();
            }
            StatementKind::If { condition, then, otherwise } => {
                let truth = self
                    .condition(condition, &scope.using(Usage::Constant))
                    .and_then(|condition| condition.as_constant());
                self.hierarchy.instances[id].undecided |= truth.is_none();
                let branches =
                    [Some(then).filter(|_| truth != Some(false)), otherwise.as_ref().filter(|_| truth != Some(true))];
                branches.into_iter().flatten().for_each(|branch| self.declare_block(branch, scope, within, shared));
            }
            _ => keep(self),
        }
        Some(())
    }

    fn declare_instances(&mut self, id: usize, line: &'p tree::Instance, scope: &Scope) -> Option<()> {
        let item = self.instantiable(id, &line.definition, scope);
        let (mut members, mut complete) = (FxHashMap::default(), item.is_some());
        // With no way to end a recursion, one level of it is all that can be checked.
        let owner = &self.hierarchy.instances[id];
        let item = item.filter(|item| {
            !owner.undecided
                || std::iter::successors(Some(owner), |at| at.parent.map(|at| &self.hierarchy.instances[at]))
                    .all(|at| at.item != *item)
        });
        let known = self.for_each_index(&line.ranges, scope, &mut |checker, inner| {
            let index = |binding: &super::hierarchy::Binding| binding.value.as_ref()?.as_constant()?.to_i64();
            let mut indices: Vec<_> = inner.bindings().take(line.ranges.len()).filter_map(index).collect();
            indices.reverse();
            let path = indices
                .iter()
                .fold(checker.hierarchy.path(id, &line.name.text), |path, index| format_smolstr!("{path}[{index}]"));
            match item.and_then(|item| {
                checker.instantiate(item, path, line.name.span, Some(id), Arguments::Written(line, inner))
            }) {
                Some(child) => drop(members.insert(indices, child)),
                None => complete = false,
            }
        });
        let entry = match members.values().next() {
            _ if known.is_none() || !complete => Entry::Unknown,
            Some(only) if line.ranges.is_empty() => Entry::Instance(*only),
            _ => Entry::Array(self.hierarchy.arrays.len()),
        };
        let is_array = matches!(entry, Entry::Array(_));
        let is_known = !matches!(entry, Entry::Unknown);
        if !(self.declare(id, &line.name, entry) && is_known) {
            members.values().for_each(|child| self.hierarchy.instances[*child].misconnected = true);
            self.faults += 1;
        }
        if is_array {
            self.hierarchy.arrays.push(InstanceArray { dimensions: line.ranges.len(), members });
        }
        Some(())
    }

    fn instantiable(&mut self, parent: usize, name: &Name, scope: &Scope) -> Option<Item> {
        let item = match self.lookup(&name.text, name.span, &Scope::top(scope.module))? {
            Place::Definition(item) => item,
            other => return self.misplaced(name.span, "a component", &other),
        };
        let (outer, inner) = (self.hierarchy.instances[parent].definition, self.definition(item)?);
        if outer.kind == DefinitionKind::Controller && inner.kind == DefinitionKind::Controller {
            self.same_plant(self.hierarchy.instances[parent].item, item, name.span);
        }
        Some(item)
    }
}
