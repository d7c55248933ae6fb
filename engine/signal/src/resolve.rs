//! Finds what each name means, what each lambda captures, and which variables are assigned.

use std::collections::{HashMap, HashSet};

use fipple_text::{Diagnostic, Diagnostics};

use crate::Import;
use crate::builtins::{BUILTINS, Builtin};
use crate::syntax::tree::{BindingId, Expression, ExpressionId, Pattern, Statement, Tree};

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Binding(BindingId),
    Builtin(Builtin),
    /// A number of the events' or a table, by its place among the imports.
    Import(usize),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub(crate) is_global: bool,
    /// The lambda that a top-level `fn`, `letrec` or unassigned `let` names. Such a function is
    /// generic, and has state for each call site.
    pub(crate) function: Option<ExpressionId>,
    /// The value of a `let` that binds this name alone.
    pub(crate) value: Option<ExpressionId>,
    pub(crate) is_assigned: bool,
    pub(crate) is_captured: bool,
    pub(crate) is_referred_to: bool,
    is_recursive: bool,
    /// How many lambdas enclose it.
    depth: usize,
}

/// What one lambda needs besides its arguments.
#[derive(Debug, Default)]
pub(crate) struct Needs {
    pub(crate) captures: Vec<BindingId>,
    pub(crate) uses_self: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Resolution<'a> {
    /// For each name in an expression that could be resolved.
    pub(crate) targets: HashMap<ExpressionId, Target>,
    pub(crate) usages: Vec<Usage>,
    pub(crate) lambdas: HashMap<ExpressionId, Needs>,
    /// The last top-level definition of each name in the script.
    pub(crate) script: HashMap<&'a str, BindingId>,
    pub(crate) library: HashMap<&'a str, BindingId>,
}

impl Resolution<'_> {
    pub(crate) fn builtin(&self, id: ExpressionId) -> Option<Builtin> {
        if let Some(&Target::Builtin(builtin)) = self.targets.get(&id) {
            Some(builtin)
        } else {
            None
        }
    }

    /// The top-level function that `id` names, with its lambda.
    pub(crate) fn function(&self, id: ExpressionId) -> Option<(BindingId, ExpressionId)> {
        let Some(&Target::Binding(binding)) = self.targets.get(&id) else { return None };
        Some((binding, self.usages[binding].function?))
    }
}

pub(crate) fn resolve<'a>(
    tree: &Tree<'a>,
    library: &[Statement<'a>],
    script: &[Statement<'a>],
    imports: &[Import],
    diagnostics: &mut Diagnostics,
) -> Resolution<'a> {
    let found =
        Resolution { usages: vec![Usage::default(); tree.bindings.len()], ..Resolution::default() };
    let mut resolver = Resolver {
        tree,
        imports: &[],
        diagnostics,
        found,
        visible: HashMap::new(),
        declared: Vec::new(),
        open: Vec::new(),
        functions: HashSet::new(),
    };
    resolver.found.library = resolver.top_level(library);
    resolver.imports = imports;
    let name_of_function = |statement: &Statement| match statement {
        Statement::Recursive { binding, .. } => Some(tree.bindings[*binding].text),
        _ => None,
    };
    resolver.functions = script.iter().filter_map(name_of_function).collect();
    resolver.found.script = resolver.top_level(script);
    for usage in
        resolver.found.usages.iter_mut().filter(|usage| usage.is_global && !usage.is_assigned)
    {
        usage.function = usage.value.filter(|&value| tree.lambda(value).is_some());
    }
    resolver.found
}

struct Resolver<'a, 'pass> {
    tree: &'pass Tree<'a>,
    imports: &'pass [Import<'pass>],
    diagnostics: &'pass mut Diagnostics,
    found: Resolution<'a>,
    /// The bindings of each name that are in scope, innermost last.
    visible: HashMap<&'a str, Vec<BindingId>>,
    /// The same bindings in the order of their declaration, for leaving a scope.
    declared: Vec<BindingId>,
    /// The lambdas that enclose the expression at hand.
    open: Vec<ExpressionId>,
    /// The script's functions, also those that are not defined yet.
    functions: HashSet<&'a str>,
}

impl<'a> Resolver<'a, '_> {
    fn top_level(&mut self, statements: &[Statement<'a>]) -> HashMap<&'a str, BindingId> {
        statements.iter().for_each(|statement| self.statement(statement, true));
        let names = self
            .declared
            .iter()
            .map(|&binding| (self.tree.bindings[binding].text, binding))
            .collect();
        self.leave(0);
        names
    }

    fn declare(&mut self, binding: BindingId, is_global: bool) {
        let usage = &mut self.found.usages[binding];
        (usage.is_global, usage.depth) = (is_global, self.open.len());
        self.visible.entry(self.tree.bindings[binding].text).or_default().push(binding);
        self.declared.push(binding);
    }

    fn leave(&mut self, scope: usize) {
        for binding in self.declared.drain(scope..) {
            self.visible.entry(self.tree.bindings[binding].text).or_default().pop();
        }
    }

    fn declare_pattern(&mut self, pattern: &Pattern, is_global: bool) {
        match pattern {
            Pattern::Binding(binding) => self.declare(*binding, is_global),
            Pattern::Tuple(items) => {
                items.iter().for_each(|item| self.declare_pattern(item, is_global))
            }
        }
    }

    fn statement(&mut self, statement: &Statement<'a>, is_global: bool) {
        match *statement {
            Statement::Let { ref pattern, value, .. } => {
                self.expression(value);
                self.declare_pattern(pattern, is_global);
                if let &Pattern::Binding(binding) = pattern {
                    self.found.usages[binding].value = Some(value);
                }
            }
            Statement::Recursive { binding, lambda } => {
                self.declare(binding, is_global);
                // Inside its lambda the name is the running closure, and needs no capture.
                let usage = &mut self.found.usages[binding];
                (usage.is_recursive, usage.value, usage.depth) =
                    (true, Some(lambda), usage.depth + 1);
                self.expression(lambda);
                self.found.usages[binding].depth -= 1;
            }
            Statement::Assign { target, value } => {
                self.expression(value);
                self.assign(target);
            }
            Statement::Expression(value) => self.expression(value),
            Statement::Alias { .. } => {}
        }
    }

    fn assign(&mut self, target: ExpressionId) {
        let span = self.tree.spans[target];
        let Expression::Name(name) = self.tree.expressions[target] else {
            return self.diagnostics.error(span, "expected a variable on the left of `=`; the items of tuples and arrays cannot be assigned");
        };
        let error = match self.look_up(target, name, false) {
            Some(Target::Binding(binding)) if self.found.usages[binding].is_recursive => {
                Diagnostic::error(span, format!("`{name}` is a function, and cannot be assigned"))
                    .with_help(format!("`let {name} = …` makes a variable"))
            }
            Some(Target::Binding(binding)) => return self.found.usages[binding].is_assigned = true,
            Some(Target::Import(_)) => Diagnostic::error(
                span,
                format!("`{name}` belongs to another section; signal code can only read it"),
            ),
            Some(Target::Builtin(_)) | None => {
                Diagnostic::error(span, format!("there is no variable `{name}` to assign"))
                    .with_help(format!("declare it with `let {name} = …`"))
                    .suggesting(
                        name,
                        self.declared
                            .iter()
                            .map(|&binding| self.tree.bindings[binding].text)
                            .take(1000),
                    )
            }
        };
        self.diagnostics.push(error);
    }

    fn expression(&mut self, id: ExpressionId) {
        let (tree, scope) = (self.tree, self.declared.len());
        match &tree.expressions[id] {
            Expression::Name(name) => self.name(id, name, false),
            Expression::Previous => match self.open.last() {
                Some(lambda) => self.found.lambdas.entry(*lambda).or_default().uses_self = true,
                None => self
                    .diagnostics
                    .error(tree.spans[id], "`self` has a meaning only inside a function"),
            },
            Expression::Block(statements) => {
                statements.iter().for_each(|statement| self.statement(statement, false))
            }
            Expression::Lambda(lambda) => {
                self.found.lambdas.insert(id, Needs::default());
                self.open.push(id);
                lambda
                    .parameters
                    .iter()
                    .for_each(|parameter| self.declare(parameter.binding, false));
                self.expression(lambda.body);
                self.open.pop();
            }
            Expression::Call { callee, arguments }
                if let Expression::Name(name) = tree.expressions[*callee] =>
            {
                self.name(*callee, name, true);
                arguments.iter().for_each(|&argument| self.expression(argument));
            }
            expression => {
                expression.children().into_iter().for_each(|child| self.expression(child))
            }
        }
        self.leave(scope);
    }

    fn name(&mut self, id: ExpressionId, name: &str, is_called: bool) {
        match self.look_up(id, name, is_called) {
            Some(Target::Import(index)) if self.imports[index].is_ambiguous => {
                self.diagnostics.error(self.tree.spans[id], format!("`{name}` is declared more than once; rename one, so that signal code can read it"));
            }
            Some(_) => {}
            None if self.functions.contains(name) => {
                let error =
                    Diagnostic::error(self.tree.spans[id], format!("unknown name `{name}`"));
                self.diagnostics.push(
                    error.with_help("a function must be defined above the place that uses it"),
                );
            }
            None => {
                let own = self.declared.iter().map(|&binding| self.tree.bindings[binding].text);
                let library =
                    self.found.library.keys().copied().filter(|name| !name.starts_with('_'));
                let others = self.imports.iter().map(|import| import.name.as_str()).chain(
                    BUILTINS.iter().map(|&(name, _)| name).filter(|name| !name.starts_with('_')),
                );
                let known = own.chain(library).chain(others).chain(["self", "now", "samplerate"]);
                self.diagnostics.unknown(
                    self.tree.spans[id],
                    format!("unknown name `{name}`"),
                    name,
                    known,
                );
            }
        }
    }

    /// The script's own names win. A knob named `delay` then hides the function, except in a call.
    fn look_up(&mut self, id: ExpressionId, name: &str, is_called: bool) -> Option<Target> {
        let own = self
            .visible
            .get(name)
            .and_then(|bindings| bindings.last().copied())
            .filter(|_| name != "_");
        let is_visible = !name.starts_with('_') || crate::is_in_library(self.tree.spans[id].start);
        let import = || {
            self.imports
                .iter()
                .position(|import| import.name.eq_ignore_ascii_case(name))
                .map(Target::Import)
        };
        let library = self
            .found
            .library
            .get(name)
            .filter(|_| is_visible)
            .map(|&binding| Target::Binding(binding));
        let provided = || {
            library.or_else(|| {
                BUILTINS
                    .iter()
                    .find(|(known, _)| *known == name && is_visible)
                    .map(|&(_, builtin)| Target::Builtin(builtin))
            })
        };
        let target = own.map(Target::Binding).or_else(|| {
            if is_called { provided().or_else(import) } else { import().or_else(provided) }
        })?;
        if let Some(binding) = own {
            self.refer_to(binding);
        }
        self.found.targets.insert(id, target);
        Some(target)
    }

    fn refer_to(&mut self, binding: BindingId) {
        let usage = &mut self.found.usages[binding];
        usage.is_referred_to = true;
        for lambda in self.open.iter().skip(usage.depth).filter(|_| !usage.is_global) {
            let captures = &mut self.found.lambdas.entry(*lambda).or_default().captures;
            if !captures.contains(&binding) {
                captures.push(binding);
            }
        }
        usage.is_captured |= !usage.is_global && self.open.len() > usage.depth;
    }
}
