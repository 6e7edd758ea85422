//! What each name in a program refers to, from the syntax alone.
//!
//! The checker sees only the branches and loops that the arguments select. This sees all of the
//! text, half-typed or not, which is what renaming and completion need.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::check::program::{Item, Program, declared_name, module_path};
use crate::source::Span;
use crate::syntax::tree::*;

#[derive(Clone, Copy)]
pub enum Kind<'p> {
    Constant,
    Parameter(&'p Parameter),
    /// A loop index, or a name for the value of an event.
    Local,
    Enum,
    Variant,
    Definition(&'p Definition),
    Variable(VariableKind, Covered<'p>),
    Event(EventKind, &'p EventDeclarator),
    Instance(&'p Instance),
    Location,
    Port(PortKind),
    Assertion,
}

pub struct Declaration<'p> {
    pub name: Name,
    pub kind: Kind<'p>,
    pub statement: &'p Statement,
    pub module: usize,
    /// The definition or enum that holds it.
    pub parent: Option<usize>,
    /// Where it can be used, if that is only part of its definition.
    pub scope: Option<Span>,
}

/// A name in the text.
pub struct Occurrence {
    pub span: Span,
    pub declaration: usize,
    /// The instance before the dot, if there is one.
    pub through: Option<usize>,
    /// The `connect` that it stands in, if any.
    pub connection: Option<Span>,
}

/// Locations and assertions have names of their own within a definition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Space {
    Values,
    Locations,
    Assertions,
}

pub struct Index<'p> {
    pub program: &'p Program,
    pub declarations: Vec<Declaration<'p>>,
    /// Declarations too.
    pub occurrences: Vec<Occurrence>,
    /// The module path of each `use`, and the module that it names.
    pub imports: Vec<(Span, usize)>,
    items: FxHashMap<Item, usize>,
    members: FxHashMap<(usize, Space, SmolStr), usize>,
    context: Context,
}

#[derive(Default)]
struct Context {
    module: usize,
    definition: Option<usize>,
    locals: Vec<usize>,
    connection: Option<Span>,
}

impl<'p> Index<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut index = Self {
            program,
            declarations: Vec::new(),
            occurrences: Vec::new(),
            imports: Vec::new(),
            items: FxHashMap::default(),
            members: FxHashMap::default(),
            context: Context::default(),
        };
        let statements = || {
            program.modules.iter().enumerate().flat_map(|(module, file)| {
                (0..file.tree.statements.len()).map(move |statement| Item { module, statement })
            })
        };
        statements().for_each(|item| index.declare_item(item));
        for item in statements() {
            index.context = Context { module: item.module, ..Context::default() };
            index.visit(program.statement(item), item, false);
        }
        index
    }

    /// The name at an offset of the main file. A cursor just after a name is still on it.
    pub fn at(&self, offset: usize) -> Option<&Occurrence> {
        let cursor = Span::new(self.program.modules[0].file, offset, offset);
        self.occurrences
            .iter()
            .filter(|occurrence| occurrence.span.contains(cursor))
            .max_by_key(|occurrence| occurrence.span.start)
    }

    pub fn children(&self, parent: usize) -> impl Iterator<Item = (usize, &Declaration<'p>)> {
        self.declarations.iter().enumerate().filter(move |(_, declaration)| declaration.parent == Some(parent))
    }

    pub fn item(&self, item: Item) -> Option<usize> {
        self.items.get(&item).copied()
    }

    /// What a name means at the top of a module.
    pub fn global(&self, module: usize, name: &str) -> Option<usize> {
        let module = &self.program.modules[module];
        match module.names.get(name) {
            Some(item) => self.item((*item)?),
            None => self.member(self.item(*module.variants.get(name)?.first()?)?, name),
        }
    }

    pub fn member(&self, parent: usize, name: &str) -> Option<usize> {
        self.members.get(&(parent, Space::Values, name.into())).copied()
    }

    /// The definition or enum whose members may follow this name and a dot.
    pub fn container(&self, id: usize) -> Option<usize> {
        let declaration = &self.declarations[id];
        match declaration.kind {
            Kind::Instance(instance) => self.global(declaration.module, &instance.definition.text),
            Kind::Enum => Some(id),
            _ => None,
        }
    }

    fn add(&mut self, name: &Name, kind: Kind<'p>, statement: &'p Statement, scope: Option<Span>) -> usize {
        let Context { module, definition: parent, .. } = self.context;
        let space = match kind {
            Kind::Location => Space::Locations,
            Kind::Assertion => Space::Assertions,
            _ => Space::Values,
        };
        // A name that both branches of an `if` declare is one name.
        let fresh = self.declarations.len();
        let id = parent
            .filter(|_| scope.is_none())
            .map_or(fresh, |parent| *self.members.entry((parent, space, name.text.clone())).or_insert(fresh));
        if id == fresh {
            self.declarations.push(Declaration { name: name.clone(), kind, statement, module, parent, scope });
        }
        self.note(name.span, Some(id), None);
        id
    }

    fn note(&mut self, span: Span, declaration: Option<usize>, through: Option<usize>) -> Option<usize> {
        self.occurrences.push(Occurrence {
            span,
            declaration: declaration?,
            through,
            connection: self.context.connection,
        });
        declaration
    }

    fn declare_item(&mut self, item: Item) {
        let statement = self.program.statement(item);
        let Some(name) = declared_name(statement) else { return };
        self.context = Context { module: item.module, ..Context::default() };
        let kind = match &statement.kind {
            StatementKind::Definition(definition) => Kind::Definition(definition),
            StatementKind::Enum { .. } => Kind::Enum,
            _ => Kind::Constant,
        };
        let id = self.add(name, kind, statement, None);
        self.items.insert(item, id);
        self.context.definition = Some(id);
        match &statement.kind {
            StatementKind::Definition(definition) => {
                for parameter in &definition.parameters {
                    self.add(&parameter.name, Kind::Parameter(parameter), statement, None);
                }
                self.declare_block(&definition.body, true);
            }
            StatementKind::Enum { variants, .. } => {
                variants.iter().for_each(|variant| _ = self.add(variant, Kind::Variant, statement, None))
            }
            _ => {}
        }
    }

    /// `shared` says that the block's constants belong to the whole definition.
    fn declare_block(&mut self, block: &'p Block, shared: bool) {
        for statement in &block.statements {
            let names: Vec<(&Name, Kind)> = match &statement.kind {
                StatementKind::Const { name, .. } if shared => vec![(name, Kind::Constant)],
                StatementKind::Variables { kind, declarators } => covered(declarators)
                    .into_iter()
                    .map(|covered| (&covered.0.name, Kind::Variable(*kind, covered)))
                    .collect(),
                StatementKind::Events { kind, events } => {
                    events.iter().map(|event| (&event.name, Kind::Event(*kind, event))).collect()
                }
                StatementKind::Instance(instance) => vec![(&instance.name, Kind::Instance(instance))],
                StatementKind::Location { name, .. } => vec![(name, Kind::Location)],
                StatementKind::Port { kind, name, .. } => vec![(name, Kind::Port(*kind))],
                StatementKind::Assert { name, .. } => vec![(name, Kind::Assertion)],
                _ => Vec::new(),
            };
            names.into_iter().for_each(|(name, kind)| _ = self.add(name, kind, statement, None));
            statement.blocks().for_each(|inner| {
                self.declare_block(inner, shared && matches!(statement.kind, StatementKind::If { .. }))
            });
        }
    }

    fn bind(&mut self, name: &Name, kind: Kind<'p>, statement: &'p Statement, scope: Span) {
        let id = self.add(name, kind, statement, Some(scope));
        self.context.locals.push(id);
    }

    fn lookup(&self, name: &str) -> Option<usize> {
        let local = self.context.locals.iter().rev().copied().find(|id| self.declarations[*id].name.text == name);
        local.or_else(|| self.member(self.context.definition?, name)).or_else(|| self.global(self.context.module, name))
    }

    fn refer_globally(&mut self, name: &Name) -> Option<usize> {
        self.note(name.span, self.global(self.context.module, &name.text), None)
    }

    fn refer_to_location(&mut self, owner: Option<usize>, name: &Name) {
        self.note(
            name.span,
            owner.and_then(|owner| self.members.get(&(owner, Space::Locations, name.text.clone())).copied()),
            None,
        );
    }

    fn visit_block(&mut self, block: &'p Block, item: Item, shared: bool) {
        let outer = self.context.locals.len();
        for statement in &block.statements {
            self.visit(statement, item, shared);
            if let (StatementKind::Const { name, .. }, false) = (&statement.kind, shared) {
                self.bind(name, Kind::Constant, statement, Span { start: statement.span.end, ..block.span });
            }
        }
        self.context.locals.truncate(outer);
    }

    fn visit(&mut self, statement: &'p Statement, item: Item, shared: bool) {
        let outer = self.context.locals.len();
        let mut exprs: Vec<&'p Expr> = Vec::new();
        match &statement.kind {
            StatementKind::Use { module, names } => {
                let path = module_path(&self.program.modules[item.module].source.path, module);
                let used = self.program.modules.iter().position(|other| other.source.path == path);
                self.imports.extend(used.zip(module.last()).map(|(used, name)| (name.span, used)));
                names.iter().for_each(|name| {
                    _ = self.note(name.span, used.and_then(|used| self.global(used, &name.text)), None)
                });
            }
            StatementKind::Const { ty, value, .. } => exprs.extend(self.typed(ty.as_ref()).chain([value])),
            StatementKind::Definition(definition) if self.context.definition.is_none() => {
                self.context.definition = self.item(item);
                definition
                    .parameters
                    .iter()
                    .for_each(|parameter| exprs.extend(self.typed(parameter.ty.as_ref()).chain(&parameter.default)));
                definition.plant.iter().for_each(|plant| _ = self.refer_globally(plant));
                self.visit_block(&definition.body, item, true);
            }
            StatementKind::Variables { declarators, .. } => {
                for declarator in declarators {
                    exprs.extend(
                        self.typed(declarator.ty.as_ref())
                            .chain(&declarator.definition)
                            .chain(declarator.bounds.iter().flat_map(|bounds| [&bounds.0, &bounds.1])),
                    );
                }
            }
            StatementKind::Events { events, .. } => events
                .iter()
                .flat_map(|event| &event.values)
                .for_each(|value| exprs.extend(self.typed(value.ty.as_ref()))),
            StatementKind::Init(expr) | StatementKind::Clause(_, expr) | StatementKind::If { condition: expr, .. } => {
                exprs.push(expr)
            }
            StatementKind::Flow(list) | StatementKind::Invariant(list) | StatementKind::Link(list) => {
                exprs.extend(list)
            }
            StatementKind::Transition(transition) => exprs = self.transition(transition, statement),
            StatementKind::Instance(instance) => {
                self.ranges(&instance.ranges, statement, statement.span);
                let definition = self.refer_globally(&instance.definition);
                for Argument { name, value } in &instance.arguments {
                    self.note(name.span, definition.and_then(|definition| self.member(definition, &name.text)), None);
                    exprs.push(value);
                }
            }
            StatementKind::Connect { source, targets, guard, updates } => {
                exprs.extend([source].into_iter().chain(targets).chain(guard).chain(updates.iter().flat_map(operands)))
            }
            StatementKind::Assert { claim, .. } => match &**claim {
                Claim::Temporal { condition, within, .. } => exprs.extend([condition].into_iter().chain(within)),
                Claim::Refines { concrete, specification } => exprs.extend([concrete, specification]),
            },
            StatementKind::Settings(settings) => exprs.extend(settings.iter().map(|setting| &setting.value)),
            StatementKind::For { ranges, .. } => self.ranges(ranges, statement, statement.span),
            _ => {}
        }
        self.context.connection =
            matches!(statement.kind, StatementKind::Connect { .. } | StatementKind::Link(_)).then_some(statement.span);
        exprs.into_iter().for_each(|expr| _ = self.expr(expr, statement));
        self.context.connection = None;
        statement.blocks().for_each(|block| {
            self.visit_block(block, item, shared && matches!(statement.kind, StatementKind::If { .. }))
        });
        self.context.locals.truncate(outer);
    }

    /// Notes a type's name, and gives the expressions in it.
    fn typed(&mut self, ty: Option<&'p Type>) -> impl Iterator<Item = &'p Expr> + use<'p> {
        ty.and_then(|ty| self.refer_globally(&ty.name));
        ty.into_iter().flat_map(|ty| ty.range.iter().flat_map(|range| [&range.0, &range.1]).chain(&ty.shape))
    }

    fn ranges(&mut self, ranges: &'p [Range], statement: &'p Statement, scope: Span) {
        for range in ranges {
            self.expr(&range.low, statement);
            self.expr(&range.high, statement);
            self.bind(&range.name, Kind::Local, statement, scope);
        }
    }

    /// Binds the names that receive values, and gives the other expressions.
    fn transition(&mut self, transition: &'p Transition, statement: &'p Statement) -> Vec<&'p Expr> {
        let mut exprs = Vec::new();
        for (used, always_binds) in
            [(&transition.upon, Some(true)), (&transition.sync, Some(false)), (&transition.emit, None)]
        {
            let Some(used) = used else { continue };
            self.expr(&used.event, statement);
            for argument in &used.arguments {
                match &argument.kind {
                    ExprKind::Name(text)
                        if always_binds.is_some_and(|always| always || self.lookup(text).is_none()) =>
                    {
                        self.bind(
                            &Name { text: text.clone(), span: argument.span },
                            Kind::Local,
                            statement,
                            statement.span,
                        )
                    }
                    _ => exprs.push(argument),
                }
            }
        }
        transition.target.iter().for_each(|target| self.refer_to_location(self.context.definition, target));
        exprs.into_iter().chain(&transition.guard).chain(transition.updates.iter().flat_map(operands)).collect()
    }

    /// The declaration that an expression names, if it is a path.
    fn expr(&mut self, expr: &'p Expr, statement: &'p Statement) -> Option<usize> {
        let outer = self.context.locals.len();
        match &expr.kind {
            ExprKind::Name(name) => return self.note(expr.span, self.lookup(name), None),
            ExprKind::Field(base, name) => {
                let through = self.expr(base, statement)?;
                return self.note(name.span, self.member(self.container(through)?, &name.text), Some(through));
            }
            ExprKind::Index(base, indices) => {
                indices.iter().for_each(|index| _ = self.expr(index, statement));
                return self.expr(base, statement);
            }
            ExprKind::At(instance, location) => {
                let owner = instance.as_ref().map_or(self.context.definition, |instance| {
                    self.expr(instance, statement).and_then(|instance| self.container(instance))
                });
                self.refer_to_location(owner, location);
            }
            ExprKind::Fold(_, ranges, body) => {
                self.ranges(ranges, statement, expr.span);
                self.expr(body, statement);
            }
            _ => expr.for_each_child(|child| _ = self.expr(child, statement)),
        }
        self.context.locals.truncate(outer);
        None
    }
}

fn operands(update: &Update) -> impl Iterator<Item = &Expr> {
    match update {
        Update::Assign { target, value } => [Some(target), Some(value)],
        Update::Relation(expr) => [Some(expr), None],
    }
    .into_iter()
    .flatten()
}
