//! Bytecode for calls, built-ins among them.

use std::collections::HashMap;

use fipple_text::Diagnostic;
use fipple_vm::{Address, Binary, Comparison, FRAME_HEADER, FunctionId, Instruction, Register};

use super::{Checked, Emitter, TOP_LEVEL};
use crate::builtins::{Builtin, command};
use crate::resolve::Target;
use crate::syntax::tree::{Expression, ExpressionId};
use crate::types::Constructor;
use crate::{Control, Imported, Playback, STATE_LIMIT};

/// How many names and operators a fixed number may be worked out from.
const CONSTANT_LIMIT: usize = 1000;

impl Emitter<'_> {
    /// The code for the top-level function or built-in that `id` names, if it names one.
    pub(super) fn named_function(&mut self, id: ExpressionId) -> Option<FunctionId> {
        let Checked { resolution, typing, .. } = self.checked;
        if let Some(builtin) = resolution.builtin(id) {
            return Some(self.wrapper(id, builtin));
        }
        let (binding, lambda) = resolution.function(id)?;
        let types = typing.instances.get(&id).unwrap_or(&typing.generics[&binding]);
        let layouts = types.iter().map(|&each| self.layout(each)).collect();
        Some(self.instance(binding, lambda, layouts))
    }

    pub(super) fn call(
        &mut self,
        id: ExpressionId,
        callee: ExpressionId,
        arguments: &[ExpressionId],
        to: Register,
    ) {
        let Checked { tree, resolution, .. } = self.checked;
        match (resolution.builtin(callee), arguments) {
            (Some(Builtin::Delay), &[length, input, time]) => {
                return self.delay(length, input, time, to);
            }
            (Some(Builtin::Param), _) => return self.read_control(id, to),
            // `mem` stays a call, which gives its state a name of its own.
            (Some(builtin), _) if builtin != Builtin::Mem => {
                let ((from, _), width) =
                    (self.evaluate_all(arguments), self.array_item_width(callee));
                return self.apply(builtin, from, width, to);
            }
            _ => {}
        }
        let window = self.body.code.reserve(FRAME_HEADER);
        let direct = self.callee(callee, window);
        let (_, mut words) = self.evaluate_all(arguments);
        if let Some(lambda) =
            resolution.function(callee).and_then(|(_, lambda)| tree.lambda(lambda))
        {
            let missing = self.parameter_width(callee).saturating_sub(words) as usize;
            for parameter in &lambda.parameters[lambda.parameters.len().saturating_sub(missing)..] {
                let register = self.body.code.reserve(1);
                self.constant(register, parameter.default.unwrap_or_default());
                words += 1;
            }
        }
        let results = self.width_of(id);
        self.body.code.reserve(results);
        let instruction = match direct {
            // Recursion has no place of its own in flat state. The specialiser gives it one.
            Some(function) if function == self.body.id => {
                Instruction::Call { function, window, state: 0 }
            }
            Some(function) => {
                let callee = &self.compiled.program.functions[function as usize];
                self.body.state_has_references |= callee.state_has_references;
                self.body.facts.reaches_state |=
                    self.compiled.knowledge.facts[function as usize].reaches_state;
                Instruction::Call { function, window, state: self.add_state(callee.state as usize) }
            }
            None => Instruction::CallClosure { window, arguments: words, results },
        };
        self.emit(instruction);
        self.copy(to, window, results);
    }

    /// The function to call with state of this call site's. Otherwise `window` gets a closure.
    fn callee(&mut self, callee: ExpressionId, window: Register) -> Option<FunctionId> {
        if self.checked.tree.lambda(callee).is_some() {
            return Some(self.closure(callee, None, window));
        }
        match self.named_function(callee) {
            Some(function) if function == self.body.id || !self.unfinished.contains(&function) => {
                return Some(function);
            }
            Some(function) => self.make_closure(function, window, window),
            None => self.expression(callee, window),
        }
        None
    }

    fn parameter_types(&self, function: ExpressionId) -> Vec<crate::types::TypeId> {
        let typing = self.checked.typing;
        let mut parts = typing
            .types
            .parts(typing.expressions[function], Constructor::Function)
            .unwrap_or_default();
        parts.pop();
        parts
    }

    fn parameter_width(&mut self, function: ExpressionId) -> u32 {
        self.parameter_types(function).into_iter().map(|parameter| self.width(parameter)).sum()
    }

    /// For `len`: how wide the items of its array are.
    fn array_item_width(&mut self, builtin: ExpressionId) -> u32 {
        self.parameter_types(builtin).first().map_or(1, |&array| self.item_width(array)).max(1)
    }

    /// A function that applies `builtin` to its arguments.
    fn wrapper(&mut self, id: ExpressionId, builtin: Builtin) -> FunctionId {
        let (Expression::Name(name), width) =
            (&self.checked.tree.expressions[id], self.array_item_width(id))
        else {
            return 0;
        };
        if matches!(builtin, Builtin::Delay | Builtin::Param) {
            self.diagnostics.error(
                self.checked.tree.spans[id],
                format!("`{name}` can only be called; to pass it on, wrap the call in a lambda"),
            );
        }
        if let Some(&known) = self.wrappers.get(&(builtin, width)) {
            return known;
        }
        let arguments = self.parameter_width(id);
        let function = self.function(name, HashMap::new(), |this| {
            let (from, to) = (this.body.code.reserve(arguments), this.body.code.reserve(1));
            (this.body.facts.parameters, this.body.facts.results) =
                (vec!["x".to_owned(); arguments as usize], 1);
            this.apply(builtin, from, width, to);
            this.emit(Instruction::Return { from: to, count: 1 });
        });
        self.wrappers.insert((builtin, width), function);
        function
    }

    fn apply(&mut self, builtin: Builtin, from: Register, width: u32, to: Register) {
        match builtin {
            Builtin::Unary(operation) => self.emit(Instruction::Unary { operation, to, from }),
            Builtin::Binary(operation) => {
                self.emit(Instruction::Binary { operation, to, left: from, right: from + 1 })
            }
            Builtin::Negate | Builtin::Not => {
                let operation = if builtin == Builtin::Not {
                    Binary::Compare(Comparison::Equal)
                } else {
                    Binary::Subtract
                };
                self.constant(to, 0.0);
                self.emit(Instruction::Binary { operation, to, left: to, right: from });
            }
            Builtin::Length => self.emit(Instruction::Length { to, array: from, width }),
            Builtin::Mem => {
                let offset = self.add_state(1);
                self.emit(Instruction::GetState { to, offset, is_array: false });
                self.emit(Instruction::SetState { offset, from });
            }
            Builtin::Probe => {
                self.emit(Instruction::Host {
                    command: command::PROBE,
                    window: from,
                    arguments: 1,
                    results: 0,
                });
                self.copy(to, from, 1);
            }
            Builtin::Copies(playback) => {
                let command = if playback == Playback::Cycles {
                    command::CYCLE_COPIES
                } else {
                    command::RECORDING_COPIES
                };
                self.emit(Instruction::Host { command, window: from, arguments: 2, results: 1 });
                self.copy(to, from, 1);
            }
            Builtin::Delay | Builtin::Param => {}
        }
    }

    fn delay(
        &mut self,
        length: ExpressionId,
        input: ExpressionId,
        time: ExpressionId,
        to: Register,
    ) {
        let Some(samples) = self.fixed_number(length, "the length of a `delay`") else { return };
        if !(1.0..STATE_LIMIT as f64).contains(&samples) {
            return self.diagnostics.error(
                self.checked.tree.spans[length],
                format!("expected a length from 1 to {} samples", STATE_LIMIT - 1),
            );
        }
        let ((window, _), length) = (self.evaluate_all(&[input, time]), samples as u32);
        let offset = self.add_state(1 + length as usize);
        self.emit(Instruction::Delay { window, offset, length });
        self.copy(to, window, 1);
    }

    fn read_control(&mut self, call: ExpressionId, to: Register) {
        if self.body.id == TOP_LEVEL {
            let warning = Diagnostic::warning(
                self.checked.tree.spans[call],
                "the top level runs once, so this will not follow the control",
            );
            self.diagnostics.push(warning.with_help(
                "write `let name = param(…)` alone, and do the arithmetic inside a function",
            ));
        }
        if let Some(address) = self.control(call) {
            self.emit(Instruction::Load { to, address });
        }
    }

    /// Where the value of `call` is, if it is `param(name, default, low, high)`. Calls with one
    /// name share one control.
    pub(super) fn control(&mut self, call: ExpressionId) -> Option<Address> {
        let Checked { tree, resolution, .. } = self.checked;
        let Expression::Call { callee, arguments } = &tree.expressions[call] else { return None };
        let (Some(Builtin::Param), &[name, default, low, high]) =
            (resolution.builtin(*callee), &arguments[..])
        else {
            return None;
        };
        let span = tree.spans[name];
        let Expression::Text(name) = tree.expressions[name] else {
            self.diagnostics.error(span, "expected the control's name, in quotes");
            return None;
        };
        let [default, minimum, maximum] =
            [default, low, high].map(|id| self.fixed_number(id, "each number of a `param`"));
        let (default, minimum, maximum) = (default?, minimum?, maximum?);
        if !((minimum..=maximum).contains(&default)
            && minimum < maximum
            && (maximum - minimum).is_finite())
        {
            let error = Diagnostic::error(
                span,
                "expected a minimum below the maximum, and a default between them",
            );
            self.diagnostics
                .push(error.with_help("the order is `param(\"Name\", default, min, max)`"));
        }
        if let Some(first) = self.compiled.controls.iter().find(|control| control.name == name) {
            if (first.default, first.minimum, first.maximum) != (default, minimum, maximum) {
                self.diagnostics.error(
                    span,
                    format!("the control `{name}` is declared elsewhere with other numbers"),
                );
            }
            return Some(first.address);
        }
        let address = self.variable_global();
        self.compiled.controls.push(Control {
            name: name.to_owned(),
            default,
            minimum,
            maximum,
            address,
            span,
        });
        Some(address)
    }

    fn fixed_number(&mut self, id: ExpressionId, what: &str) -> Option<f64> {
        let number = self.work_out(id, &mut { CONSTANT_LIMIT });
        if number.is_none() {
            let error = Diagnostic::error(
                self.checked.tree.spans[id],
                format!("{what} must be a fixed number"),
            );
            self.diagnostics.push(error.with_help("it may be arithmetic on numbers, `samplerate` and names that `let` gives such numbers"));
        }
        number
    }

    fn work_out(&self, id: ExpressionId, steps: &mut usize) -> Option<f64> {
        let Checked { tree, resolution, .. } = self.checked;
        *steps = steps.checked_sub(1)?;
        match (&tree.expressions[id], resolution.targets.get(&id)) {
            (&Expression::Number(value), _) => Some(value),
            (Expression::SampleRate, _) => Some(self.environment.sample_rate),
            (_, Some(&Target::Import(import)))
                if let Imported::Constant(value) = self.environment.imports[import].value =>
            {
                Some(value)
            }
            (&Expression::Binary { operation, left, right }, _) => {
                Some(operation.apply(self.work_out(left, steps)?, self.work_out(right, steps)?))
            }
            (_, Some(&Target::Binding(binding))) if !resolution.usages[binding].is_assigned => {
                self.work_out(resolution.usages[binding].value?, steps)
            }
            _ => None,
        }
    }
}
