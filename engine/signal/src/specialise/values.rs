//! What a register holds while specialising, and the operations on arrays and cells.

use fipple_graph::NodeId;
use fipple_vm::{Binary, Comparison, FunctionId, Instruction, Word};

use super::{Outcome, Specialiser};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    /// A number, or a reference to something that the top level made.
    Known(Word),
    /// A word that only the running graph will know.
    Node(NodeId),
    /// Something made during the sample, by its place among the specialiser's objects.
    Object(usize),
}

impl Value {
    pub(super) const ZERO: Self = Self::Known(Word::ZERO);

    pub(super) fn real(value: f64) -> Self {
        Self::Known(Word::from_real(value))
    }

    pub(super) fn fixed(self) -> Option<Word> {
        if let Self::Known(word) = self { Some(word) } else { None }
    }

    pub(super) fn is_reference(self) -> bool {
        matches!(self, Self::Object(_))
            || matches!(self, Self::Known(word) if word.reference().is_some())
    }
}

/// These cost nothing at run time, unless they escape to the VM.
#[derive(Clone, Debug)]
pub(super) enum Object {
    Closure {
        function: FunctionId,
        captures: Vec<Value>,
    },
    Array(Vec<Value>),
    /// `guard` held when it was made.
    Cell {
        words: Vec<Value>,
        guard: NodeId,
    },
    /// A cell that now lives in the VM's heap.
    Escaped(NodeId),
    /// One of two references.
    Choice {
        condition: NodeId,
        chosen: Value,
        otherwise: Value,
    },
}

const UNKNOWN_ARRAY: &str = "the array is picked at run time";
const ESCAPED_VARIABLE: &str = "the variable outlives the sample";

impl Specialiser<'_> {
    pub(super) fn add(&mut self, object: Object) -> Outcome<Value> {
        if let Object::Closure { captures: words, .. }
        | Object::Array(words)
        | Object::Cell { words, .. } = &object
        {
            self.spend(4 + words.len())?;
        }
        self.objects.push(object);
        Ok(Value::Object(self.objects.len() - 1))
    }

    pub(super) fn object(&self, value: Value) -> Option<&Object> {
        if let Value::Object(index) = value { Some(&self.objects[index]) } else { None }
    }

    pub(super) fn value_of(&self, node: NodeId) -> Value {
        self.builder.constant_of(node).map_or(Value::Node(node), Value::Known)
    }

    pub(super) fn merge(&mut self, condition: NodeId, chosen: Value, otherwise: Value) -> Value {
        if chosen == otherwise {
            return chosen;
        }
        let mut number = |value: Value| match value {
            Value::Known(word) if !value.is_reference() => Some(self.builder.constant(word)),
            Value::Node(node) => Some(node),
            _ => None,
        };
        if let (Some(chosen), Some(otherwise)) = (number(chosen), number(otherwise)) {
            let merged = self.builder.select(condition, chosen, otherwise);
            return self.value_of(merged);
        }
        self.objects.push(Object::Choice { condition, chosen, otherwise });
        Value::Object(self.objects.len() - 1)
    }

    /// If `value` is a choice, runs `work` on each of its sides.
    pub(super) fn for_each_side(
        &mut self,
        value: Value,
        mut work: impl FnMut(&mut Self, Value) -> Outcome<Vec<Value>>,
    ) -> Option<Outcome<Vec<Value>>> {
        let &Object::Choice { condition, chosen, otherwise } = self.object(value)? else {
            return None;
        };
        Some(
            self.both_ways(condition, |this, truth| {
                work(this, if truth { chosen } else { otherwise })
            }),
        )
    }

    pub(super) fn capture(&mut self, index: u32) -> Value {
        let closure = self.top().closure;
        match (closure, self.object(closure)) {
            (_, Some(Object::Closure { captures, .. })) => captures[index as usize],
            (Value::Known(closure), _) => Value::Known(self.known(closure)[1 + index as usize]),
            _ => unreachable!("only known closures are inlined"),
        }
    }

    pub(super) fn get_cell(&mut self, cell: u32, index: u32) -> Outcome<Value> {
        let cell = self.get(cell);
        match (cell, self.object(cell)) {
            (_, Some(Object::Cell { words, .. })) => Ok(words[index as usize]),
            (Value::Known(cell), _) => Ok(Value::Node(
                self.builder.load(self.machine.memory.extent(cell).start as u32 + index),
            )),
            _ => Ok(self.leave_to_vm(
                Instruction::GetCell { to: 0, cell: 0, index },
                &[cell],
                1,
                ESCAPED_VARIABLE,
            )?[0]),
        }
    }

    pub(super) fn set_cell(&mut self, cell: u32, index: u32, from: u32) -> Outcome<()> {
        let (cell, new) = (self.get(cell), self.get(from));
        match (cell, self.object(cell).cloned()) {
            (Value::Object(place), Some(Object::Cell { mut words, guard })) => {
                words[index as usize] = if guard == self.guard {
                    new
                } else {
                    self.merge(self.guard, new, words[index as usize])
                };
                self.objects[place] = Object::Cell { words, guard };
                Ok(())
            }
            (Value::Known(cell), _) => {
                self.store(self.machine.memory.extent(cell).start as u32 + index, new)
            }
            _ => self.set_escaped_cell(cell, index, new),
        }
    }

    pub(super) fn set_escaped_cell(&mut self, cell: Value, index: u32, new: Value) -> Outcome<()> {
        self.leave_to_vm(
            Instruction::SetCell { cell: 0, index, from: 1 },
            &[cell, new],
            0,
            ESCAPED_VARIABLE,
        )
        .map(drop)
    }

    /// The number of words in `array`, if that is known.
    pub(super) fn word_count(&self, array: Value) -> Option<usize> {
        match (array, self.object(array)) {
            (_, Some(Object::Array(words))) => Some(words.len()),
            (Value::Known(array), _) => Some(self.known(array).len()),
            _ => None,
        }
    }

    /// `count` words of such an array, from `start` on; zeros beyond its end.
    pub(super) fn words_of(&self, array: Value, start: usize, count: usize) -> Vec<Value> {
        let word = |index: usize| match (array, self.object(array)) {
            (_, Some(Object::Array(words))) => words.get(index).copied(),
            (Value::Known(array), _) => self.known(array).get(index).copied().map(Value::Known),
            _ => None,
        };
        (start..start + count).map(|index| word(index).unwrap_or(Value::ZERO)).collect()
    }

    pub(super) fn length(&mut self, array: Value, width: u32) -> Outcome<Vec<Value>> {
        if let Some(words) = self.word_count(array) {
            return Ok(vec![Value::real((words / width as usize) as f64)]);
        }
        self.for_each_side(array, |this, side| this.length(side, width)).unwrap_or_else(|| {
            self.leave_to_vm(
                Instruction::Length { to: 0, array: 0, width },
                &[array],
                1,
                UNKNOWN_ARRAY,
            )
        })
    }

    pub(super) fn pick(&mut self, array: Value, index: Value, width: u32) -> Outcome<Vec<Value>> {
        let Some(words) = self.word_count(array) else {
            return self
                .for_each_side(array, |this, side| this.pick(side, index, width))
                .unwrap_or_else(|| {
                    self.leave_to_vm(
                        Instruction::Pick { window: 0, width },
                        &[array, index],
                        width,
                        UNKNOWN_ARRAY,
                    )
                });
        };
        let (width, length) = (width as usize, words / width.max(1) as usize);
        let index = match index {
            Value::Known(index) => {
                return Ok(self.words_of(
                    array,
                    (index.real() as usize).min(length.max(1) - 1) * width,
                    width,
                ));
            }
            _ if length <= 1 => return Ok(self.words_of(array, 0, width)),
            _ => self.node(index).map(|index| self.builder.index(index, length as u32))?,
        };
        match self.table(array, words)? {
            Some(start) => {
                let offset = self.builder.with_real(Binary::Multiply, index, width as f64);
                let span = (words - width + 1) as u32;
                Ok((start..)
                    .take(width)
                    .map(|start| Value::Node(self.builder.load_item(start, span, offset)))
                    .collect())
            }
            None => self.pick_by_comparing(array, index, 0..length, width),
        }
    }

    /// The address of `array`, if all its words are fixed. A short array of functions or arrays
    /// does better as a choice, which keeps each of them known.
    fn table(&mut self, array: Value, words: usize) -> Outcome<Option<u32>> {
        const LONGEST_CHOICE: usize = 64;
        if words <= LONGEST_CHOICE
            && self.words_of(array, 0, words).iter().any(|word| word.is_reference())
        {
            return Ok(None);
        }
        let table = match array {
            Value::Known(table) => table,
            _ => {
                self.spend(words)?;
                let Some(words): Option<Vec<Word>> =
                    self.words_of(array, 0, words).into_iter().map(Value::fixed).collect()
                else {
                    return Ok(None);
                };
                self.machine
                    .memory
                    .pin_array(&words)
                    .ok_or_else(|| self.error("there is no memory left for this array"))?
            }
        };
        Ok(table.reference())
    }

    fn pick_by_comparing(
        &mut self,
        array: Value,
        index: NodeId,
        items: std::ops::Range<usize>,
        width: usize,
    ) -> Outcome<Vec<Value>> {
        if items.len() == 1 {
            return Ok(self.words_of(array, items.start * width, width));
        }
        let middle = items.start.midpoint(items.end);
        let is_low =
            self.builder.with_real(Binary::Compare(Comparison::Less), index, middle as f64);
        self.both_ways(is_low, |this, low| {
            this.pick_by_comparing(
                array,
                index,
                if low { items.start..middle } else { middle..items.end },
                width,
            )
        })
    }
}
