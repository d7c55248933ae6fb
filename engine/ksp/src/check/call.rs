//! Calls of functions and of built-in commands.

use fipple_text::{Diagnostic, Span};

use super::{Checker, FAULTY, Typed};
use crate::builtins::{Action, BUILTINS, Builtin};
use crate::checked::{Statement, Storage, Value};
use crate::syntax::tree::{Expression, Name};
use crate::types::{Callback, Constant, INTEGER, Type};

impl Checker<'_, '_, '_> {
    pub(super) fn call_statement(
        &mut self,
        name: Name,
        arguments: &[Expression],
        is_native: bool,
    ) -> Option<Statement> {
        if let Some(function) = self.functions.get(name.text) {
            if !is_native || self.context.callback == Some(Callback::Init) {
                self.report
                    .extension(name.span, "calling a function without `call`, or from `on init`,");
            } else if function.syntax.name.span.start > name.span.start {
                self.report.extension(name.span, "calling a function above its definition");
            }
            return Some(Statement::Discard(self.call(name, arguments).0));
        }
        let builtin = BUILTINS.iter().find(|builtin| {
            builtin.name == name.text && builtin.parameters.len() == arguments.len()
        });
        let Some(builtin) = builtin.filter(|builtin| is_statement(builtin)) else {
            return Some(Statement::Discard(self.call(name, arguments).0));
        };
        if builtin.action != Action::Exit || self.context.callback.is_some() {
            self.restrict(builtin.allowed, name.span, &format!("`{}`", name.text));
        }
        match (builtin.action, arguments) {
            (Action::Exit, _) => Some(Statement::Return(None)),
            (Action::Step(amount), [target]) => {
                let typed = self.target(target);
                Some(Statement::Add(self.convert(typed, INTEGER, target.span), amount))
            }
            (Action::Persist, [variable]) => {
                let is_widget = |id: usize, this: &Self| {
                    matches!(this.module.variables[id].storage, Storage::Widget { .. })
                };
                if !matches!(self.expression(variable).0, Value::Variable(id) if is_widget(id, self))
                {
                    self.report.push(Diagnostic::warning(
                        variable.span,
                        "this is not saved: so far Fipple saves only the values of widgets",
                    ));
                }
                None
            }
            _ => None,
        }
    }

    pub(super) fn call(&mut self, name: Name, syntax: &[Expression]) -> Typed {
        let arguments: Vec<Typed> =
            syntax.iter().map(|argument| self.expression(argument)).collect();
        if self.functions.contains_key(name.text) {
            return self.call_function(name, arguments, syntax);
        }
        let rows = || {
            BUILTINS
                .iter()
                .enumerate()
                .filter(|(_, builtin)| builtin.name == name.text && !builtin.is_variable())
        };
        let fits = |(_, builtin): &(usize, &Builtin)| {
            builtin
                .parameters
                .iter()
                .zip(&arguments)
                .take(1)
                .all(|((_, kind), (_, found))| kind.accepts(*found))
        };
        let Some((row, builtin)) = rows().find(fits).or(rows().next()) else {
            let commands = BUILTINS
                .iter()
                .filter(|builtin| !builtin.is_variable())
                .map(|builtin| builtin.name);
            let error = Diagnostic::error(
                name.span,
                format!("unknown command or function `{}`", name.text),
            );
            if !self.report.is_full() {
                let error = error.with_help("the manual lists the commands that Fipple has so far");
                self.report.push(
                    error.suggesting(name.text, commands.chain(self.functions.keys().copied())),
                );
            }
            return FAULTY;
        };
        if !self.has_arity(name, builtin.parameters.len(), syntax.len(), || builtin.signature()) {
            return FAULTY;
        }
        if is_statement(builtin) {
            self.report.error(
                name.span,
                format!("`{}` gives no value; expected it on a line of its own", name.text),
            );
            return FAULTY;
        }
        if builtin.action == Action::ElementCount {
            return self.element_count(arguments, syntax[0].span);
        }
        let is_known = arguments.iter().all(|&(_, kind)| kind != Type::Unknown);
        let values =
            self.convert_all(arguments, builtin.parameters.iter().map(|&(_, kind)| kind), syntax);
        let (value, kind) = self.apply(row, values, name.span);
        (value, if is_known { kind } else { Type::Unknown })
    }

    fn has_arity(
        &mut self,
        name: Name,
        expected: usize,
        found: usize,
        signature: impl Fn() -> String,
    ) -> bool {
        if expected != found {
            let error = Diagnostic::error(
                name.span,
                format!(
                    "expected {expected} argument{}, found {found}",
                    if expected == 1 { "" } else { "s" }
                ),
            );
            self.report.push(error.with_help(format!("the form is `{}`", signature())));
        }
        expected == found
    }

    fn convert_all(
        &mut self,
        arguments: Vec<Typed>,
        kinds: impl Iterator<Item = Type>,
        syntax: &[Expression],
    ) -> Vec<Value> {
        arguments
            .into_iter()
            .zip(kinds)
            .zip(syntax)
            .map(|((typed, kind), syntax)| self.convert(typed, kind, syntax.span))
            .collect()
    }

    fn call_function(&mut self, name: Name, arguments: Vec<Typed>, syntax: &[Expression]) -> Typed {
        let parameters = &self.functions[name.text].syntax.parameters;
        let signature = || {
            format!(
                "{}({})",
                name.text,
                parameters.iter().map(|(name, _)| name.text).collect::<Vec<_>>().join(", ")
            )
        };
        if !self.has_arity(name, parameters.len(), syntax.len(), signature) {
            return FAULTY;
        }
        let storable = |kind: Type| {
            if matches!(kind, Type::Condition | Type::Nothing) { INTEGER } else { kind }
        };
        let declared =
            parameters.iter().map(|&(name, annotation)| name.prefix_type().or(annotation));
        let kinds: Vec<Type> = declared
            .zip(&arguments)
            .map(|(declared, &(_, found))| declared.unwrap_or(storable(found)))
            .collect();
        let values = self.convert_all(arguments, kinds.iter().copied(), syntax);
        let Some((routine, barred)) = self.instance(name, kinds) else { return FAULTY };
        barred.into_iter().for_each(|(callback, (span, what))| self.bar(callback, span, &what));
        (Value::Call(routine, values), self.module.routines[routine].result)
    }

    fn element_count(&mut self, mut arguments: Vec<Typed>, span: Span) -> Typed {
        let (array, kind) = arguments.remove(0);
        if kind.item().is_none() {
            if kind != Type::Unknown {
                self.report.error(span, format!("expected an array, found {kind}"));
            }
            return FAULTY;
        }
        match array {
            Value::Variable(id) if let Some(length) = self.module.variables[id].length => {
                (Value::Constant(Constant::Integer(length as i32)), INTEGER)
            }
            _ => (Value::Length(Box::new(array)), INTEGER),
        }
    }

    /// The value of the built-in in `row`, for arguments of the right number and types.
    pub(super) fn apply(&mut self, row: usize, arguments: Vec<Value>, span: Span) -> Typed {
        let builtin = &BUILTINS[row];
        self.restrict(builtin.allowed, span, &format!("`{}`", builtin.name));
        if let Action::Host(_) = builtin.action {
            return (Value::Command(row as u16, arguments, span.start), builtin.result);
        }
        let mut arguments = arguments.into_iter();
        let [first, second] = [(); 2].map(|()| arguments.next().unwrap_or(Value::ZERO));
        let value = match (builtin.action, first.as_integer(), first.as_real()) {
            (Action::Array(array), ..) => Value::HostArray(array),
            (Action::IntegerConstant(value), ..) => Value::Constant(Constant::Integer(value)),
            (Action::RealConstant(value), ..) => Value::Constant(Constant::Real(value)),
            (Action::Integer(operation), ..) => Value::integer(operation, first, second),
            (Action::Real(operation), ..) => Value::real(operation, first, second),
            (Action::Unary(operation), _, Some(value)) => {
                Value::Constant(Constant::Real(operation.apply(value)))
            }
            (Action::Unary(operation), ..) => Value::Unary(operation, Box::new(first)),
            (Action::ToReal, Some(value), _) => Value::Constant(Constant::Real(value.into())),
            (Action::ToReal, ..) => Value::ToReal(Box::new(first)),
            (Action::ToInteger, _, Some(value)) => Value::Constant(Constant::Integer(value as i32)),
            (Action::ToInteger, ..) => Value::ToInteger(Box::new(first)),
            _ => first,
        };
        (value, builtin.result)
    }
}

/// Whether the checker turns it into a statement of its own kind.
fn is_statement(builtin: &Builtin) -> bool {
    matches!(builtin.action, Action::Step(_) | Action::Exit | Action::Persist | Action::Nothing)
}
