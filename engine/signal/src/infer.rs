//! Type inference. Top-level functions are generic in whatever their bodies leave open; every
//! other variable has one type.

use std::collections::HashMap;

use fipple_text::{Diagnostic, Diagnostics, Span};
use fipple_vm::Binary;

use crate::builtins::Builtin;
use crate::resolve::{Resolution, Target};
use crate::syntax::tree::{
    Annotation, BindingId, Expression, ExpressionId, Lambda, Pattern, Statement, Tree,
};
use crate::types::{Constructor, ERROR, FLOAT, TEXT, TypeId, Types, UNIT};
use crate::{Import, Imported};

/// The type of everything in a tree.
#[derive(Debug)]
pub(crate) struct Typing {
    pub(crate) types: Types,
    pub(crate) expressions: Vec<TypeId>,
    pub(crate) bindings: Vec<TypeId>,
    /// The unknowns of each top-level function.
    pub(crate) generics: HashMap<BindingId, Vec<TypeId>>,
    /// What they stand for at each use. A function's use of itself has no entry.
    pub(crate) instances: HashMap<ExpressionId, Vec<TypeId>>,
}

/// `tuple.index`, where the tuple's type was not known yet.
struct Projection {
    tuple: TypeId,
    index: usize,
    item: TypeId,
    span: Span,
}

pub(crate) fn infer<'a>(
    tree: &Tree<'a>,
    resolution: &Resolution,
    imports: &[Import],
    statements: &[&Statement<'a>],
    diagnostics: &mut Diagnostics,
) -> Typing {
    let (expressions, bindings) =
        (vec![ERROR; tree.expressions.len()], vec![ERROR; tree.bindings.len()]);
    let found = Typing {
        types: Types::new(),
        expressions,
        bindings,
        generics: HashMap::new(),
        instances: HashMap::new(),
    };
    let names = HashMap::from([("float", FLOAT), ("int", FLOAT), ("string", TEXT)]);
    let mut inference = Inference {
        tree,
        imports,
        resolution,
        diagnostics,
        found,
        names,
        result: ERROR,
        projections: Vec::new(),
    };
    statements.iter().for_each(|statement| inference.top_level(statement));
    inference.found
}

struct Inference<'a, 'pass> {
    tree: &'pass Tree<'a>,
    resolution: &'pass Resolution<'pass>,
    imports: &'pass [Import<'pass>],
    diagnostics: &'pass mut Diagnostics,
    found: Typing,
    /// The types that have names: built in, aliases, and the letters of the statement at hand.
    names: HashMap<&'a str, TypeId>,
    /// The result type of the innermost function, which is the type of `self`.
    result: TypeId,
    projections: Vec<Projection>,
}

fn is_type_variable(name: &str) -> bool {
    matches!(name.as_bytes(), [b'a'..=b'z'])
}

impl<'a> Inference<'a, '_> {
    fn top_level(&mut self, statement: &Statement<'a>) {
        if self.found.types.is_exhausted() {
            return;
        }
        self.statement(statement);
        self.settle_projections();
        self.names.retain(|name, _| !is_type_variable(name));
        match statement {
            Statement::Let { pattern, .. } => self.generalise(pattern),
            Statement::Recursive { binding, .. } => self.generalise(&Pattern::Binding(*binding)),
            _ => {}
        }
        if let Some(value) = statement.value().filter(|_| self.found.types.is_exhausted()) {
            self.diagnostics.error(self.tree.spans[value], crate::TYPES_TOO_LARGE);
        }
    }

    fn generalise(&mut self, pattern: &Pattern) {
        match *pattern {
            Pattern::Binding(binding) if self.resolution.usages[binding].function.is_some() => {
                self.found
                    .generics
                    .insert(binding, self.found.types.generics(self.found.bindings[binding]));
            }
            Pattern::Binding(binding) => self.found.types.make_global(self.found.bindings[binding]),
            Pattern::Tuple(ref items) => items.iter().for_each(|item| self.generalise(item)),
        }
    }

    /// A tuple that is known only by its projections is the shortest that has them, and at least a pair.
    fn settle_projections(&mut self) {
        let projections = std::mem::take(&mut self.projections);
        for projection in &projections {
            let types = &mut self.found.types;
            if types.shape(projection.tuple).is_none() {
                let same_tuple =
                    projections.iter().filter(|other| types.is_same(other.tuple, projection.tuple));
                let length = same_tuple.map(|other| other.index + 1).fold(2, usize::max);
                let items = (0..length).map(|_| types.variable()).collect();
                let tuple = types.make(Constructor::Tuple, items);
                types.unify(projection.tuple, tuple, 0);
            }
            let item = self.project(projection.tuple, projection.index, projection.span);
            self.require_type(projection.item, item, projection.span);
        }
    }

    fn project(&mut self, tuple: TypeId, index: usize, span: Span) -> TypeId {
        match self.found.types.shape(tuple) {
            Some((Constructor::Tuple, items)) if index < items.len() => return items[index],
            Some((Constructor::Error, _)) => {}
            Some(_) => {
                let found = self.found.types.describe(tuple);
                self.diagnostics.error(
                    span,
                    format!("expected a tuple of at least {} items, found `{found}`", index + 1),
                );
            }
            None => {
                let item = self.found.types.variable();
                self.projections.push(Projection { tuple, index, item, span });
                return item;
            }
        }
        ERROR
    }

    fn require_type(&mut self, expected: TypeId, found: TypeId, span: Span) {
        let types = &mut self.found.types;
        if !types.unify(expected, found, 0) {
            let error = Diagnostic::error(
                span,
                format!(
                    "expected `{}`, found `{}`",
                    types.describe(expected),
                    types.describe(found)
                ),
            );
            self.diagnostics.push(match (types.shape(expected), types.shape(found)) {
                (Some((Constructor::Float, _)), Some((Constructor::Function, _))) => {
                    error.with_help("to call a function, put `(…)` after it")
                }
                (Some(_), Some((Constructor::Tuple, []))) => {
                    error.with_help("a block's value is its last line, and this one has no value")
                }
                (None, _) | (_, None) => {
                    error.with_help("a value cannot hold a value of its own type")
                }
                _ => error,
            });
        }
    }

    fn require(&mut self, expected: TypeId, id: ExpressionId) {
        let found = self.expression(id);
        self.require_type(expected, found, self.tree.spans[self.tree.last_value(id)]);
    }

    fn annotation(&mut self, annotation: Option<&Annotation<'a>>) -> TypeId {
        let mut all = |items: &mut dyn Iterator<Item = &Annotation<'a>>| {
            items.map(|item| self.annotation(Some(item))).collect()
        };
        let (constructor, parts) = match annotation {
            None => return self.found.types.variable(),
            Some(Annotation::Error) => return ERROR,
            Some(Annotation::Name(name)) if is_type_variable(name.text) => {
                return *self.names.entry(name.text).or_insert_with(|| self.found.types.variable());
            }
            Some(Annotation::Name(name)) => {
                return self.names.get(name.text).copied().unwrap_or_else(|| {
                    self.diagnostics.unknown(
                        name.span,
                        format!("unknown type `{}`", name.text),
                        name.text,
                        self.names.keys(),
                    );
                    ERROR
                });
            }
            Some(Annotation::Tuple(items)) => (Constructor::Tuple, all(&mut items.iter())),
            Some(Annotation::Array(item)) => (Constructor::Array, all(&mut [&**item].into_iter())),
            Some(Annotation::Function(parameters, result)) => {
                (Constructor::Function, all(&mut parameters.iter().chain([&**result])))
            }
        };
        self.found.types.make(constructor, parts)
    }

    fn pattern(&mut self, pattern: &Pattern) -> TypeId {
        match pattern {
            Pattern::Binding(binding) => {
                self.found.bindings[*binding] = self.found.types.variable();
                self.found.bindings[*binding]
            }
            Pattern::Tuple(items) => {
                let items = items.iter().map(|item| self.pattern(item)).collect();
                self.found.types.make(Constructor::Tuple, items)
            }
        }
    }

    fn statement(&mut self, statement: &Statement<'a>) -> TypeId {
        match statement {
            Statement::Expression(value) => return self.expression(*value),
            Statement::Let { pattern, annotation, value } => {
                let (shape, declared) =
                    (self.pattern(pattern), self.annotation(annotation.as_ref()));
                self.require(declared, *value);
                self.require_type(shape, declared, self.tree.spans[*value]);
            }
            Statement::Recursive { binding, lambda } => {
                if let Some(parts) = self.tree.lambda(*lambda) {
                    self.found.expressions[*lambda] = self.lambda(parts, Some(*binding));
                }
            }
            Statement::Alias { name, .. } if is_type_variable(name.text) => {
                self.diagnostics.error(
                    name.span,
                    "a single small letter stands for any type; expected a longer name",
                );
            }
            Statement::Alias { name, annotation } => {
                let aliased = self.annotation(Some(annotation));
                self.found.types.make_global(aliased);
                self.names.insert(name.text, aliased);
            }
            Statement::Assign { target, value } => {
                let variable = self.expression(*target);
                self.require(variable, *value);
            }
        }
        UNIT
    }

    fn lambda(&mut self, lambda: &Lambda<'a>, name: Option<BindingId>) -> TypeId {
        let mut parameters = Vec::new();
        for parameter in &lambda.parameters {
            let declared = self.annotation(parameter.annotation.as_ref());
            if parameter.default.is_some() {
                self.require_type(declared, FLOAT, self.tree.bindings[parameter.binding].span);
            }
            self.found.bindings[parameter.binding] = declared;
            parameters.push(declared);
        }
        let result = self.annotation(lambda.result.as_ref());
        let function = self.found.types.function(&parameters, result);
        if let Some(name) = name {
            self.found.bindings[name] = function;
        }
        let outer = std::mem::replace(&mut self.result, result);
        self.require(result, lambda.body);
        self.result = outer;
        function
    }

    fn expression(&mut self, id: ExpressionId) -> TypeId {
        let found = match &self.tree.expressions[id] {
            Expression::Number(_) | Expression::Now | Expression::SampleRate => FLOAT,
            Expression::Text(_) => TEXT,
            Expression::Error => ERROR,
            Expression::Previous => self.result,
            Expression::Name(_) => self.name(id),
            Expression::Lambda(lambda) => self.lambda(lambda, None),
            Expression::Block(statements) => {
                statements.iter().fold(UNIT, |_, statement| self.statement(statement))
            }
            Expression::Call { callee, arguments } => self.call(id, *callee, arguments),
            Expression::Tuple(items) => {
                let items = items.iter().map(|&item| self.expression(item)).collect();
                self.found.types.make(Constructor::Tuple, items)
            }
            Expression::Array(items) => {
                let item = self.found.types.variable();
                items.iter().for_each(|&each| self.require(item, each));
                self.found.types.make(Constructor::Array, vec![item])
            }
            &Expression::If { condition, chosen, otherwise } => {
                self.choice(condition, chosen, otherwise)
            }
            &Expression::Index { array, index } => {
                let item = self.found.types.variable();
                let expected = self.found.types.make(Constructor::Array, vec![item]);
                self.require(expected, array);
                self.require(FLOAT, index);
                item
            }
            &Expression::Item { tuple, index } => {
                let tuple = self.expression(tuple);
                self.project(tuple, index, self.tree.spans[id])
            }
            &Expression::Binary {
                operation: Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide,
                left,
                right,
            } => self.arithmetic(left, right),
            &Expression::Binary { left, right, .. } => {
                [left, right].into_iter().for_each(|side| self.require(FLOAT, side));
                FLOAT
            }
            &Expression::Schedule { task, time } => {
                let expected = self.found.types.function(&[], UNIT);
                self.require(expected, task);
                self.require(FLOAT, time);
                UNIT
            }
        };
        self.found.expressions[id] = found;
        found
    }

    fn choice(
        &mut self,
        condition: ExpressionId,
        chosen: ExpressionId,
        otherwise: Option<ExpressionId>,
    ) -> TypeId {
        self.require(FLOAT, condition);
        let result = self.expression(chosen);
        match otherwise {
            Some(otherwise) => self.require(result, otherwise),
            None if self.found.types.unify(result, UNIT, 0) => {}
            None => self.diagnostics.error(
                self.tree.spans[chosen],
                "this `if` has a value, so an `else` is expected after it",
            ),
        }
        result
    }

    /// A side that is known to be a tuple is worked on item by item; any other is a float.
    fn arithmetic(&mut self, left: ExpressionId, right: ExpressionId) -> TypeId {
        let [first, second] = [left, right].map(|side| {
            let found = self.expression(side);
            let numbers = self.numbers_like(found, 0);
            self.require_type(numbers, found, self.tree.spans[side]);
            numbers
        });
        if first != FLOAT && second != FLOAT {
            self.require_type(first, second, self.tree.spans[right]);
        }
        if first == FLOAT { second } else { first }
    }

    fn numbers_like(&mut self, model: TypeId, depth: usize) -> TypeId {
        match self.found.types.parts(model, Constructor::Tuple) {
            Some(items) if (2..=16).contains(&items.len()) && depth < 4 => {
                let items =
                    items.into_iter().map(|item| self.numbers_like(item, depth + 1)).collect();
                self.found.types.make(Constructor::Tuple, items)
            }
            _ => FLOAT,
        }
    }

    fn name(&mut self, id: ExpressionId) -> TypeId {
        let Typing { types, bindings, generics, instances, .. } = &mut self.found;
        let parameters = match self.resolution.targets.get(&id) {
            None => return ERROR,
            Some(&Target::Import(import)) => {
                let is_table = matches!(self.imports[import].value, Imported::Table(_));
                return if is_table { types.make(Constructor::Array, vec![FLOAT]) } else { FLOAT };
            }
            Some(Target::Builtin(Builtin::Copies(_))) => {
                let table = types.make(Constructor::Array, vec![FLOAT]);
                return types.function(&[table, FLOAT], table);
            }
            Some(&Target::Binding(binding)) => {
                let Some(generics) = generics.get(&binding) else { return bindings[binding] };
                let fresh = instances
                    .entry(id)
                    .or_insert(generics.iter().map(|_| types.variable()).collect());
                return types.instantiate(bindings[binding], generics, fresh, 0);
            }
            Some(Target::Builtin(Builtin::Binary(_))) => vec![FLOAT; 2],
            Some(Target::Builtin(Builtin::Delay)) => vec![FLOAT; 3],
            Some(Target::Builtin(Builtin::Param)) => vec![TEXT, FLOAT, FLOAT, FLOAT],
            Some(Target::Builtin(Builtin::Length)) => {
                let item = types.variable();
                vec![types.make(Constructor::Array, vec![item])]
            }
            Some(Target::Builtin(_)) => vec![FLOAT],
        };
        types.function(&parameters, FLOAT)
    }

    fn call(
        &mut self,
        id: ExpressionId,
        callee: ExpressionId,
        arguments: &[ExpressionId],
    ) -> TypeId {
        let function = self.expression(callee);
        let given: Vec<TypeId> =
            arguments.iter().map(|&argument| self.expression(argument)).collect();
        let Some(mut parameters) = self.found.types.parts(function, Constructor::Function) else {
            let result = self.found.types.variable();
            let expected = self.found.types.function(&given, result);
            if !self.found.types.unify(expected, function, 0) {
                let found = self.found.types.describe(function);
                self.diagnostics.error(
                    self.tree.spans[callee],
                    format!("expected a function to call, found `{found}`"),
                );
            }
            return result;
        };
        let result = parameters.pop().unwrap_or(ERROR);
        let declared = self
            .resolution
            .function(callee)
            .and_then(|(_, lambda)| self.tree.lambda(lambda))
            .map(|lambda| &lambda.parameters);
        let optional = declared.map_or(0, |declared| {
            declared.iter().rev().take_while(|parameter| parameter.default.is_some()).count()
        });
        // A tuple can stand for a whole list of arguments, and the other way round.
        let is_pack = |one: &[TypeId], many: &[TypeId]| {
            let is_tuple_of_many = |&only| {
                self.found
                    .types
                    .parts(only, Constructor::Tuple)
                    .is_some_and(|items| items.len() == many.len())
            };
            one.len() == 1
                && many.len() > 1
                && one.iter().all(is_tuple_of_many)
                && self.resolution.builtin(callee).is_none()
        };
        if is_pack(&given, &parameters) {
            let pack = self.found.types.make(Constructor::Tuple, parameters);
            self.require_type(pack, given[0], self.tree.spans[arguments[0]]);
        } else if is_pack(&parameters, &given) {
            let pack = self.found.types.make(Constructor::Tuple, given);
            self.require_type(parameters[0], pack, self.tree.spans[id]);
        } else if (parameters.len() - optional..=parameters.len()).contains(&given.len()) {
            for (index, found) in given.into_iter().enumerate() {
                self.require_type(parameters[index], found, self.tree.spans[arguments[index]]);
            }
        } else {
            let names = declared.map(|declared| {
                declared
                    .iter()
                    .map(|parameter| self.tree.bindings[parameter.binding].text)
                    .collect::<Vec<_>>()
            });
            let signature = names.map_or_else(
                || self.found.types.describe(function),
                |names| format!("({})", names.join(", ")),
            );
            let (count, plural) = (parameters.len(), if parameters.len() == 1 { "" } else { "s" });
            let error = Diagnostic::error(
                self.tree.spans[callee],
                format!("expected {count} argument{plural}, found {}", given.len()),
            );
            self.diagnostics.push(error.with_help(format!("the function is `{signature}`")));
        }
        result
    }
}
