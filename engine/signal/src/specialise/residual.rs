//! What is left to the VM: single instructions that the graph calls, and the objects they need.

use fipple_graph::NodeId;
use fipple_vm::{Assembler, Instruction};

use super::values::{Object, Value};
use super::{Outcome, Specialiser};

const ESCAPES: &str = "what is made here is handed to the VM";

impl Specialiser<'_> {
    /// Has the VM run `instruction` with `inputs` in its first registers, which also get the results.
    pub(super) fn leave_to_vm(
        &mut self,
        instruction: Instruction,
        inputs: &[Value],
        results: u32,
        reason: &'static str,
    ) -> Outcome<Vec<Value>> {
        let arguments = self.nodes(inputs)?;
        let mut code = Assembler::default();
        code.site = self.site();
        self.vm_calls.push((code.site, reason));
        code.reserve(results.max(arguments.len() as u32).max(1));
        code.emit(instruction);
        code.emit(Instruction::Return { from: 0, count: results });
        let function = self.machine.program.declare("called by the graph");
        self.machine.program.define(function, code);
        Ok(self
            .builder
            .call(function, arguments, results, self.guard)
            .into_iter()
            .map(Value::Node)
            .collect())
    }

    pub(super) fn nodes(&mut self, values: &[Value]) -> Outcome<Vec<NodeId>> {
        values.iter().map(|&value| self.node(value)).collect()
    }

    /// `value` as a word of the running graph. An object is thereby made in the VM's heap.
    pub(super) fn node(&mut self, value: Value) -> Outcome<NodeId> {
        match value {
            Value::Known(word) => Ok(self.builder.constant(word)),
            Value::Node(node) => Ok(node),
            Value::Object(index) => self.guarded(self.guard, |this| this.make_in_heap(index)),
        }
    }

    fn make_in_heap(&mut self, index: usize) -> Outcome<NodeId> {
        let made = match self.objects[index].clone() {
            Object::Escaped(cell) => return Ok(cell),
            Object::Choice { condition, chosen, otherwise } => {
                self.both_ways(condition, |this, truth| {
                    Ok(vec![Value::Node(this.node(if truth { chosen } else { otherwise })?)])
                })?
            }
            Object::Closure { function, captures } => self.leave_to_vm(
                Instruction::Closure { to: 0, function, from: 0 },
                &captures,
                1,
                ESCAPES,
            )?,
            Object::Array(items) => self.leave_to_vm(
                Instruction::Array { to: 0, from: 0, count: items.len() as u32 },
                &items,
                1,
                ESCAPES,
            )?,
            // From here on every use of the cell goes to the VM, so it must exist wherever the
            // variable does. It is filled afterwards, since its words may lead back to it.
            Object::Cell { words, guard } => self.guarded(guard, |this| {
                let made = this.leave_to_vm(
                    Instruction::ZeroedArray { to: 0, count: words.len() as u32 },
                    &[],
                    1,
                    ESCAPES,
                )?;
                this.objects[index] = Object::Escaped(this.node(made[0])?);
                (0..)
                    .zip(words)
                    .try_for_each(|(word, value)| this.set_escaped_cell(made[0], word, value))?;
                Ok(made)
            })?,
        };
        self.node(made[0])
    }
}
