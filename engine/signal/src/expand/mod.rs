//! Runs the macro stage, and leaves only the main stage.
//!
//! Macros are interpreted from the tree, and their values carry their types. All main-stage code
//! is copied as if it were quoted. Each copy has variables of its own, so no splice can capture one.

mod builtins;
mod call;
mod evaluate;
mod value;

use std::cell::Cell;
use std::collections::HashMap;

use fipple_text::{Diagnostic, Span};
use fipple_vm::Console;

use self::value::{Scope, Value};
use crate::is_in_library;
use crate::resolve::Item;
use crate::syntax::tree::{
    BindingId, Expression, ExpressionId, Lambda, Parameter, Pattern, PatternId, Stage, Statement,
    Target, Tree,
};

/// How much the macro stage may do, in expressions evaluated and values made: under a second.
const STEP_LIMIT: usize = fipple_vm::build_steps(12_000_000);

/// How deep evaluation may nest. A call takes about three levels.
const DEPTH_LIMIT: usize = 30_000;

/// Why an evaluation has not given a value.
enum Stop<'a> {
    Return(Value<'a>),
    Error(Box<Diagnostic>),
}

type Outcome<'a, Found> = Result<Found, Stop<'a>>;

struct Expander<'a, 'pass> {
    tree: &'pass mut Tree<'a>,
    console: &'pass mut dyn Console,
    sample_rate: f64,
    globals: HashMap<BindingId, &'a Cell<Value<'a>>>,
    /// The lambdas that `also fn` has added to each function, oldest first.
    forms: HashMap<Target, Vec<ExpressionId>>,
    /// What each call has given last, by its lambda and its place.
    results: HashMap<(ExpressionId, u32), Value<'a>>,
    /// The key of the running call in `results`.
    running: (ExpressionId, u32),
    /// The default that each `Control!` of a name has first been given.
    controls: HashMap<&'a str, f64>,
    /// While a macro runs, the innermost call outside the library. What the library's macros make,
    /// and their errors, lie there.
    site: Option<Span>,
    steps: usize,
    depth: usize,
}

/// The statements of the main stage, with the code of every splice in its place.
pub(crate) fn expand<'a>(
    tree: &mut Tree<'a>,
    items: &[Item<'a>],
    sample_rate: f64,
    console: &mut dyn Console,
) -> Result<Vec<Item<'a>>, Diagnostic> {
    let (globals, forms, results, running, controls, site, steps, depth) = Default::default();
    let mut expander = Expander {
        tree,
        console,
        sample_rate,
        globals,
        forms,
        results,
        running,
        controls,
        site,
        steps,
        depth,
    };
    let mut out = Vec::new();
    for &item in items {
        match expander.item(item, &mut out) {
            Ok(()) => {}
            Err(Stop::Error(error)) => return Err(*error),
            Err(Stop::Return(_)) => {
                let span = item.statement.value().map(|value| expander.tree.spans[value]);
                return Err(Diagnostic::error(span.unwrap_or_default(), crate::STRAY_RETURN));
            }
        }
    }
    Ok(out)
}

impl<'a> Expander<'a, '_> {
    fn item(&mut self, item: Item<'a>, out: &mut Vec<Item<'a>>) -> Outcome<'a, ()> {
        let Some(value) = item.statement.value() else { return Ok(()) };
        let span = self.tree.spans[value];
        if item.stage == Stage::Macro || is_in_library(span.start) {
            self.site = Some(span);
            self.define(item.statement)?;
            self.site = None;
        }
        if item.stage == Stage::Macro {
            return Ok(());
        }
        let is_splice = matches!(self.tree.expressions[value], Expression::Splice(_));
        match self.copy_statement(item.statement, &mut Scope::default(), false)? {
            // A block that is spliced in at the top level defines globals.
            Statement::Expression(code)
                if is_splice && let Expression::Block(inner) = self.tree.expressions[code] =>
            {
                out.extend(inner.iter().map(|&statement| Item { statement, ..item }))
            }
            statement => out.push(Item { statement, ..item }),
        }
        Ok(())
    }

    /// Runs a statement of the top level.
    fn define(&mut self, statement: Statement<'a>) -> Outcome<'a, ()> {
        let mut scope = Scope::default();
        self.statement(statement, &mut scope)?;
        self.globals.extend(scope.variables());
        Ok(())
    }

    fn find(&mut self, binding: BindingId, scope: Scope<'a>) -> Option<&'a Cell<Value<'a>>> {
        let mut passed = 0;
        let found = scope.variables().inspect(|_| passed += 1).find(|each| each.0 == binding);
        self.steps += passed / 16 * usize::from(self.site.is_some());
        found.map(|variable| variable.1)
    }

    fn located(&self, span: Span) -> Span {
        self.site.filter(|_| is_in_library(span.start)).unwrap_or(span)
    }

    fn stop(&self, mut error: Diagnostic) -> Stop<'a> {
        error.span = self.located(error.span);
        Stop::Error(Box::new(error))
    }

    fn error(&self, span: Span, message: impl Into<String>) -> Stop<'a> {
        self.stop(Diagnostic::error(span, message))
    }

    fn spend(&mut self, steps: usize, span: Span) -> Outcome<'a, ()> {
        self.steps += steps;
        if self.steps > STEP_LIMIT && self.site.is_some() {
            return Err(
                self.error(span, "the macro stage was stopped here: it seems to run without end")
            );
        }
        Ok(())
    }

    /// Runs `work` one level deeper.
    fn deeper_at<Found>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self) -> Outcome<'a, Found>,
    ) -> Outcome<'a, Found> {
        if self.depth == DEPTH_LIMIT {
            return Err(
                self.error(span, "macros nest too deeply here, perhaps in a recursion without end")
            );
        }
        self.spend(usize::from(self.site.is_some()), span)?;
        self.depth += 1;
        let found = work(self);
        self.depth -= 1;
        found
    }

    /// Runs `work` with `span` as the site, unless that is in the library and there is a better one.
    fn at<Found>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Found) -> Found {
        let site = self.located(span);
        let outer = self.site.replace(site);
        let found = work(self);
        self.site = outer;
        found
    }

    fn add(&mut self, expression: Expression<'a>, span: Span) -> ExpressionId {
        // Code takes more memory than a value.
        self.steps += 4 * usize::from(self.site.is_some());
        self.tree.add(expression, self.located(span))
    }

    /// A copy of main-stage code. `scope` has the macro's variables, and the code that stands for
    /// each of the main stage's.
    fn copy(&mut self, id: ExpressionId, scope: Scope<'a>) -> Outcome<'a, ExpressionId> {
        self.deeper_at(self.tree.spans[id], |this| this.copy_here(id, scope))
    }

    fn copy_here(&mut self, id: ExpressionId, mut scope: Scope<'a>) -> Outcome<'a, ExpressionId> {
        let span = self.tree.spans[id];
        let original = self.tree.expressions[id];
        let copy = match original {
            Expression::Splice(code) => return self.at(span, |this| this.splice(code, scope)),
            Expression::Piped { body: inner, .. } | Expression::Placeholder(inner) => {
                return self.copy(inner, scope);
            }
            Expression::Reference(Target::Binding(binding))
                if let Some(Value::Function(renamed)) =
                    self.find(binding, scope).map(Cell::get) =>
            {
                Expression::Reference(renamed)
            }
            Expression::Block(statements) => {
                let copy = |&each| self.copy_statement(each, &mut scope, true);
                let statements = statements.iter().map(copy).collect::<Result<Vec<_>, _>>()?;
                Expression::Block(self.tree.list(&statements))
            }
            Expression::Lambda(lambda) => Expression::Lambda(self.copy_lambda(lambda, scope)?),
            Expression::Match { subject, arms } => {
                let (subject, mut copies) = (self.copy(subject, scope)?, Vec::new());
                for &(pattern, body) in arms {
                    let mut scope = scope;
                    copies.push((self.copy_pattern(pattern, &mut scope), self.copy(body, scope)?));
                }
                Expression::Match { subject, arms: self.tree.list(&copies) }
            }
            other => other.map_operands(self.tree.arena, |operand| self.copy(operand, scope))?,
        };
        Ok(self.add(copy, span))
    }

    fn splice(&mut self, id: ExpressionId, scope: Scope<'a>) -> Outcome<'a, ExpressionId> {
        match self.evaluate(id, scope)? {
            Value::Code(code) => Ok(code),
            other => {
                let error = self.mismatch(self.tree.spans[id], "code", other);
                Err(self.stop(
                    error.with_help("quote it with `` ` ``, or make code of a value with `lift`"),
                ))
            }
        }
    }

    fn copy_lambda(&mut self, lambda: Lambda<'a>, mut scope: Scope<'a>) -> Outcome<'a, Lambda<'a>> {
        let mut parameters = Vec::new();
        for parameter in lambda.parameters {
            let default = parameter.default.map(|default| self.copy(default, scope)).transpose()?;
            let pattern = self.copy_pattern(parameter.pattern, &mut scope);
            parameters.push(Parameter { pattern, default, ..*parameter });
        }
        let body = self.copy(lambda.body, scope)?;
        Ok(Lambda { parameters: self.tree.list(&parameters), body, ..lambda })
    }

    /// Globals keep their bindings, since there is only one of each.
    fn copy_statement(
        &mut self,
        statement: Statement<'a>,
        scope: &mut Scope<'a>,
        is_local: bool,
    ) -> Outcome<'a, Statement<'a>> {
        Ok(match statement {
            Statement::Let { pattern, annotation, value } => {
                let value = self.copy(value, *scope)?;
                let pattern = if is_local { self.copy_pattern(pattern, scope) } else { pattern };
                Statement::Let { pattern, annotation, value }
            }
            Statement::Recursive { binding, lambda } => {
                let binding = if is_local { self.rename(binding, scope) } else { binding };
                Statement::Recursive { binding, lambda: self.copy(lambda, *scope)? }
            }
            Statement::Form { family, binding, lambda } => {
                Statement::Form { family, binding, lambda: self.copy(lambda, *scope)? }
            }
            Statement::Assign { target, value } => {
                let value = self.copy(value, *scope)?;
                Statement::Assign { target: self.copy(target, *scope)?, value }
            }
            Statement::Expression(value) => Statement::Expression(self.copy(value, *scope)?),
            Statement::Type(..) => statement,
        })
    }

    fn rename(&mut self, binding: BindingId, scope: &mut Scope<'a>) -> BindingId {
        let mut copy = self.tree.bindings[binding];
        copy.name.span = self.located(copy.name.span);
        self.tree.bindings.push(copy);
        let renamed = self.tree.bindings.len() - 1;
        scope.bind(self.tree.arena, binding, Value::Function(Target::Binding(renamed)));
        renamed
    }

    fn copy_pattern(&mut self, id: PatternId, scope: &mut Scope<'a>) -> PatternId {
        let (pattern, span) = self.tree.patterns[id];
        let parts: Vec<PatternId> =
            pattern.parts().into_iter().map(|part| self.copy_pattern(part, scope)).collect();
        let copy = match pattern {
            Pattern::Binding(binding) => Pattern::Binding(self.rename(binding, scope)),
            Pattern::Tuple { items, .. } => Pattern::Tuple {
                items: self.tree.list(&parts[..items.len()]),
                rest: parts.get(items.len()).copied(),
            },
            Pattern::Record(fields) => {
                let fields: Vec<_> = fields.iter().map(|field| field.0).zip(parts).collect();
                Pattern::Record(self.tree.list(&fields))
            }
            Pattern::Variant { definition, index, .. } => {
                Pattern::Variant { definition, index, payload: parts.first().copied() }
            }
            Pattern::Member { annotation, .. } => Pattern::Member { annotation, payload: parts[0] },
            Pattern::Ignore | Pattern::Number(_) | Pattern::Named { .. } => return id,
        };
        self.steps += 4 * usize::from(self.site.is_some());
        self.tree.add_pattern(copy, self.located(span))
    }
}
