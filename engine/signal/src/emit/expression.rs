//! Bytecode for statements and expressions.

use fipple_vm::{Binary, Instruction, Register, Word};

use super::{Checked, Emitter};
use crate::Imported;
use crate::builtins::command;
use crate::resolve::Target;
use crate::syntax::tree::{Expression, ExpressionId, Pattern, Statement};
use crate::types::Constructor;

impl Emitter<'_> {
    /// The registers of the locals that it declares stay taken.
    pub(super) fn statement(&mut self, statement: &Statement) {
        let (resolution, top) = (self.checked.resolution, self.body.code.top);
        let stays_local = match *statement {
            Statement::Let { pattern: Pattern::Binding(binding), .. }
            | Statement::Recursive { binding, .. }
                if resolution.usages[binding].function.is_some() =>
            {
                false
            }
            // A global that is a control and nothing more follows that control.
            Statement::Let { pattern: Pattern::Binding(binding), value, .. }
                if resolution.usages[binding].is_global
                    && !resolution.usages[binding].is_assigned
                    && let Some(address) = self.control(value) =>
            {
                self.globals.insert(binding, address);
                false
            }
            Statement::Let { ref pattern, value, .. } => {
                let mut from = self.evaluate(value);
                self.bind_pattern(pattern, &mut from);
                self.depth > 0
            }
            Statement::Recursive { binding, lambda } => {
                let to = self.body.code.reserve(1);
                self.closure(lambda, Some(binding), to);
                self.bind(binding, to);
                true
            }
            Statement::Assign { target, value } => {
                let from = self.evaluate(value);
                if let Some(&Target::Binding(binding)) = resolution.targets.get(&target) {
                    self.assign(binding, from);
                }
                false
            }
            Statement::Expression(value) => {
                self.evaluate(value);
                false
            }
            Statement::Alias { .. } => false,
        };
        if !stays_local {
            self.body.code.top = top;
        }
    }

    /// Puts the value of `id` in the next free registers, and gives the first.
    pub(super) fn evaluate(&mut self, id: ExpressionId) -> Register {
        let width = self.width_of(id);
        let to = self.body.code.reserve(width);
        self.expression(id, to);
        to
    }

    /// Puts the values side by side in the next free registers, and gives the first and their number.
    pub(super) fn evaluate_all(&mut self, items: &[ExpressionId]) -> (Register, u32) {
        let from = self.body.code.top;
        items.iter().for_each(|&item| _ = self.evaluate(item));
        (from, self.body.code.top - from)
    }

    pub(super) fn constant(&mut self, to: Register, value: f64) {
        self.emit(Instruction::Constant { to, value: Word::from_real(value) });
    }

    pub(super) fn expression(&mut self, id: ExpressionId, to: Register) {
        let (top, site) = (self.body.code.top, self.body.code.site);
        self.body.code.site = self.checked.tree.spans[id].start;
        self.depth += 1;
        if self.has_room() {
            self.value(id, to);
        }
        self.depth -= 1;
        (self.body.code.top, self.body.code.site) = (top, site);
    }

    fn value(&mut self, id: ExpressionId, to: Register) {
        let Checked { tree, typing, .. } = self.checked;
        match tree.expressions[id] {
            Expression::Number(value) => self.constant(to, value),
            Expression::SampleRate => self.constant(to, self.environment.sample_rate),
            Expression::Now => self.emit(Instruction::Host {
                command: command::NOW,
                window: to,
                arguments: 0,
                results: 1,
            }),
            Expression::Text(text) => {
                let value = self.compiled.memory.add_text(text);
                self.emit(Instruction::Constant { to, value });
            }
            Expression::Previous => {
                let width = self.width_of(id);
                self.copy(to, self.body.previous, width);
            }
            Expression::Name(_) => self.name(id, to),
            Expression::Lambda(_) => _ = self.closure(id, None, to),
            Expression::Call { callee, ref arguments } => self.call(id, callee, arguments, to),
            Expression::If { condition, chosen, otherwise } => {
                self.choice(condition, chosen, otherwise, to)
            }
            Expression::Binary { operation, left, right } => {
                self.arithmetic(operation, left, right, to)
            }
            Expression::Tuple(ref items) => {
                let mut to = to;
                for &item in items {
                    self.expression(item, to);
                    to += self.width_of(item);
                }
            }
            Expression::Array(ref items) => {
                let (from, count) = self.evaluate_all(items);
                self.emit(Instruction::Array { to, from, count });
            }
            Expression::Block(ref statements) => {
                for (index, statement) in statements.iter().enumerate() {
                    match statement {
                        Statement::Expression(last) if index + 1 == statements.len() => {
                            self.expression(*last, to)
                        }
                        _ => self.statement(statement),
                    }
                }
            }
            Expression::Index { array, index } => {
                let ((window, _), width) = (self.evaluate_all(&[array, index]), self.width_of(id));
                self.body.code.reserve(width);
                self.emit(Instruction::Pick { window, width });
                self.copy(to, window, width);
            }
            Expression::Item { tuple, index } => {
                let items = typing
                    .types
                    .parts(typing.expressions[tuple], Constructor::Tuple)
                    .unwrap_or_default();
                let offset: u32 = items.into_iter().take(index).map(|item| self.width(item)).sum();
                let (from, width) = (self.evaluate(tuple), self.width_of(id));
                self.copy(to, from + offset, width);
            }
            Expression::Schedule { task, time } => {
                let (window, arguments) = self.evaluate_all(&[task, time]);
                self.emit(Instruction::Host {
                    command: command::SCHEDULE,
                    window,
                    arguments,
                    results: 0,
                });
            }
            Expression::Error => {}
        }
    }

    fn name(&mut self, id: ExpressionId, to: Register) {
        if let Some(function) = self.named_function(id) {
            return self.make_closure(function, to, to);
        }
        match self.checked.resolution.targets.get(&id) {
            Some(&Target::Binding(binding)) => self.read(binding, to),
            Some(&Target::Import(import))
                if let Imported::Constant(value) = self.environment.imports[import].value =>
            {
                self.constant(to, value)
            }
            Some(&Target::Import(import)) if let Some(value) = self.table(import) => {
                self.emit(Instruction::Constant { to, value })
            }
            Some(&Target::Import(import)) => {
                let known = self
                    .compiled
                    .imports
                    .iter()
                    .find(|(known, _)| *known == import)
                    .map(|&(_, address)| address);
                let address = known.unwrap_or_else(|| {
                    let address = self.variable_global();
                    self.compiled.imports.push((import, address));
                    address
                });
                self.emit(Instruction::Load { to, address });
            }
            Some(Target::Builtin(_)) | None => {}
        }
    }

    /// The array of an import that is a table. Only those that are named take memory.
    pub(crate) fn table(&mut self, import: usize) -> Option<Word> {
        let Imported::Table(items) = self.environment.imports[import].value else { return None };
        Some(*self.tables.entry(import).or_insert_with(|| self.compiled.memory.add_reals(items)))
    }

    /// A global that is set from outside.
    pub(super) fn variable_global(&mut self) -> fipple_vm::Address {
        let address = self.compiled.memory.add_globals(1, false);
        self.compiled.knowledge.variable_globals.insert(address);
        address
    }

    fn choice(
        &mut self,
        condition: ExpressionId,
        chosen: ExpressionId,
        otherwise: Option<ExpressionId>,
        to: Register,
    ) {
        let (condition, second, end) =
            (self.evaluate(condition), self.body.code.label(), self.body.code.label());
        self.emit(Instruction::JumpUnless { condition, target: second });
        self.expression(chosen, to);
        self.emit(Instruction::Jump { target: end });
        self.body.code.place(second);
        otherwise.into_iter().for_each(|otherwise| self.expression(otherwise, to));
        self.body.code.place(end);
    }

    /// A side of one word is spread over all the items of the other.
    fn arithmetic(
        &mut self,
        operation: Binary,
        left: ExpressionId,
        right: ExpressionId,
        to: Register,
    ) {
        let [(left, left_width), (right, right_width)] =
            [left, right].map(|side| self.evaluate_all(&[side]));
        for item in 0..left_width.max(right_width) {
            let [left, right] = [(left, left_width), (right, right_width)]
                .map(|(first, width)| if width == 1 { first } else { first + item });
            self.emit(Instruction::Binary { operation, to: to + item, left, right });
        }
    }
}
