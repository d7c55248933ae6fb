//! From the typed tree to bytecode: functions, variables and closures.
//!
//! A generic function is compiled once for each set of layouts that it is used with, and only if
//! it is used. A captured variable is copied into the closure, unless it is assigned somewhere;
//! then it lives in a cell that all share.
//!
//! The specialiser relies on one shape for `if`: `JumpUnless` to the second branch, and a `Jump`
//! past that branch as the last instruction of the first. There are no other jumps.

mod call;
mod expression;

use std::collections::{HashMap, HashSet};

use fipple_text::{Diagnostics, Span};
use fipple_vm::{Address, Assembler, FunctionId, Instruction, Memory, Program, Register, Word};

use crate::builtins::Builtin;
use crate::infer::Typing;
use crate::resolve::Resolution;
use crate::syntax::tree::{BindingId, ExpressionId, Pattern, Statement, Tree};
use crate::types::{Constructor, Layout, TypeId, WordKind};
use crate::{Control, Environment, STATE_LIMIT};

/// The most instructions in a section. Generic functions that call each other can multiply fast.
const CODE_LIMIT: usize = 4_000_000;

/// How deep expressions may nest, counting those of the functions that they lead to.
const DEPTH_LIMIT: usize = 20_000;

/// The most words in one value.
const WIDTH_LIMIT: usize = 4096;

/// The top level is the first function to be declared.
const TOP_LEVEL: FunctionId = 0;

/// The results of the passes before this one.
#[derive(Clone, Copy)]
pub(crate) struct Checked<'a> {
    pub(crate) tree: &'a Tree<'a>,
    pub(crate) resolution: &'a Resolution<'a>,
    pub(crate) typing: &'a Typing,
}

/// What the specialiser needs to know about a function beyond its code.
#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    /// The name of the parameter that each word of the arguments belongs to.
    pub(crate) parameters: Vec<String>,
    pub(crate) results: u32,
    /// Whether it, or a function that it calls or makes, has state.
    pub(crate) reaches_state: bool,
}

/// What the specialiser needs to know about a program beyond its code.
#[derive(Debug, Default)]
pub(crate) struct Knowledge {
    /// By [`FunctionId`].
    pub(crate) facts: Vec<Facts>,
    /// The globals that can change after the top level has run.
    pub(crate) variable_globals: HashSet<Address>,
}

#[derive(Debug, Default)]
pub(crate) struct Compiled {
    pub(crate) program: Program,
    pub(crate) memory: Memory,
    pub(crate) knowledge: Knowledge,
    /// Where each import that is read must be put.
    pub(crate) imports: Vec<(usize, Address)>,
    pub(crate) controls: Vec<Control>,
}

/// Where a variable is, seen from one function.
#[derive(Clone, Copy, Debug)]
enum Place {
    Global(Address),
    Register(Register),
    Capture(u32),
    /// The lambda that `letrec` names, from inside it.
    Running,
}

/// The function that is being written.
#[derive(Default)]
struct Body {
    id: FunctionId,
    code: Assembler,
    places: HashMap<BindingId, Place>,
    generics: HashMap<TypeId, Layout>,
    /// Where `self` is.
    previous: Register,
    state: usize,
    state_has_references: bool,
    facts: Facts,
}

pub(crate) struct Emitter<'a> {
    checked: Checked<'a>,
    environment: &'a Environment<'a>,
    diagnostics: &'a mut Diagnostics,
    pub(crate) compiled: Compiled,
    body: Body,
    globals: HashMap<BindingId, Address>,
    /// By import.
    tables: HashMap<usize, Word>,
    instances: HashMap<(BindingId, Vec<Layout>), FunctionId>,
    /// Built-ins that are used as functions of their own, with the width of an array's items.
    wrappers: HashMap<(Builtin, u32), FunctionId>,
    /// Functions whose bodies are still being written, so that their state is of unknown size.
    unfinished: HashSet<FunctionId>,
    depth: usize,
    instructions: usize,
}

impl<'a> Emitter<'a> {
    pub(crate) fn new(
        checked: Checked<'a>,
        environment: &'a Environment<'a>,
        diagnostics: &'a mut Diagnostics,
    ) -> Self {
        let (compiled, body, globals, tables, instances, wrappers, unfinished) = Default::default();
        Self {
            checked,
            environment,
            diagnostics,
            compiled,
            body,
            globals,
            tables,
            instances,
            wrappers,
            unfinished,
            depth: 0,
            instructions: 0,
        }
    }

    /// Compiles the top level, and gives a function without state that runs it.
    pub(crate) fn top_level(&mut self, statements: &[Statement], start: u32) -> FunctionId {
        self.body.code.site = start;
        let main = self.function("top level", HashMap::new(), |this| {
            statements.iter().for_each(|statement| this.statement(statement));
            this.emit(Instruction::Return { from: 0, count: 0 });
        });
        self.closure_caller("start", Some(main))
    }

    /// A function that runs the closure in its first register.
    pub(crate) fn task_runner(&mut self) -> FunctionId {
        self.closure_caller("run a task", None)
    }

    fn closure_caller(&mut self, name: &str, function: Option<FunctionId>) -> FunctionId {
        self.function(name, HashMap::new(), |this| {
            let window = this.body.code.reserve(fipple_vm::FRAME_HEADER);
            function.into_iter().for_each(|function| {
                this.emit(Instruction::Closure { to: window, function, from: window })
            });
            this.emit(Instruction::CallClosure { window, arguments: 0, results: 0 });
            this.emit(Instruction::Return { from: 0, count: 0 });
        })
    }

    /// The top-level function `binding`, where its generics have `layouts`; floats if there are none.
    pub(crate) fn instance(
        &mut self,
        binding: BindingId,
        lambda: ExpressionId,
        layouts: Vec<Layout>,
    ) -> FunctionId {
        let key = (binding, layouts);
        if let Some(&known) = self.instances.get(&key) {
            return known;
        }
        let generics = self.checked.typing.generics[&binding]
            .iter()
            .copied()
            .zip(key.1.iter().cloned())
            .collect();
        self.instances.insert(key, self.compiled.program.functions.len() as FunctionId);
        self.function(self.checked.tree.bindings[binding].text, generics, |this| {
            this.lambda_body(lambda, None)
        })
    }

    /// Declares a function, and has `write` fill it.
    fn function(
        &mut self,
        name: &str,
        generics: HashMap<TypeId, Layout>,
        write: impl FnOnce(&mut Self),
    ) -> FunctionId {
        let id = self.compiled.program.declare(name);
        self.compiled.knowledge.facts.push(Facts::default());
        self.unfinished.insert(id);
        let outer = std::mem::replace(&mut self.body, Body { id, generics, ..Body::default() });
        self.body.code.site = outer.code.site;
        write(self);
        let mut body = std::mem::replace(&mut self.body, outer);
        self.unfinished.remove(&id);
        let function = self.compiled.program.define(id, body.code);
        (function.state, function.state_has_references) =
            (body.state as u32, body.state_has_references);
        body.facts.reaches_state |= body.state > 0;
        self.compiled.knowledge.facts[id as usize] = body.facts;
        id
    }

    fn lambda_body(&mut self, id: ExpressionId, own_name: Option<BindingId>) {
        let Checked { tree, resolution, typing } = self.checked;
        let (Some(lambda), Some(needs)) = (tree.lambda(id), resolution.lambdas.get(&id)) else {
            return;
        };
        let mut captured = 0;
        for &binding in &needs.captures {
            self.body.places.insert(binding, Place::Capture(captured));
            captured += self.stored_width(binding);
        }
        self.compiled.program.functions[self.body.id as usize].captures = captured;
        self.body.places.extend(own_name.map(|binding| (binding, Place::Running)));
        let mut arguments = Vec::new();
        for parameter in &lambda.parameters {
            let width = self.width(typing.bindings[parameter.binding]);
            arguments.push(self.body.code.reserve(width));
            self.body
                .facts
                .parameters
                .extend((0..width).map(|_| tree.bindings[parameter.binding].text.to_owned()));
        }
        lambda
            .parameters
            .iter()
            .zip(arguments)
            .for_each(|(parameter, from)| self.bind(parameter.binding, from));

        let result = self.layout(typing.expressions[lambda.body]);
        let remembered =
            if needs.uses_self { self.recall_self(&result, tree.spans[id]) } else { 0 };
        self.body.facts.results = result.len() as u32;
        let from = self.evaluate(lambda.body);
        (0..remembered)
            .for_each(|offset| self.emit(Instruction::SetState { offset, from: from + offset }));
        self.emit(Instruction::Return { from, count: result.len() as u32 });
    }

    /// Reads `self`, which comes first in the state, and gives its width.
    fn recall_self(&mut self, result: &Layout, span: Span) -> u32 {
        if result.contains(&WordKind::OtherReference) {
            self.diagnostics.error(
                span,
                "a function that uses `self` must return numbers, or tuples or arrays of numbers",
            );
        }
        self.body.previous = self.body.code.reserve(result.len() as u32);
        self.body.state_has_references = result.contains(&WordKind::ArrayOfNumbers);
        for &kind in result {
            let offset = self.add_state(1);
            self.emit(Instruction::GetState {
                to: self.body.previous + offset,
                offset,
                is_array: kind != WordKind::Number,
            });
        }
        result.len() as u32
    }

    fn add_state(&mut self, words: usize) -> u32 {
        if self.body.state + words > STATE_LIMIT {
            self.error_here(format!(
                "this needs more than {} MiB of state and delay memory",
                STATE_LIMIT >> 17
            ));
            return 0;
        }
        self.body.state += words;
        (self.body.state - words) as u32
    }

    fn emit(&mut self, instruction: Instruction) {
        self.instructions += 1;
        self.body.code.emit(instruction);
    }

    fn copy(&mut self, to: Register, from: Register, count: u32) {
        self.instructions += count as usize;
        self.body.code.copy(to, from, count);
    }

    /// Reports a limit, unless something has gone wrong already.
    fn error_here(&mut self, message: String) {
        if self.diagnostics.error_count() == 0 {
            self.diagnostics.error(crate::span_at(self.body.code.site), message);
        }
    }

    /// Whether there is room for one more expression. Past a limit nothing more is written.
    fn has_room(&mut self) -> bool {
        if self.checked.typing.types.is_exhausted() {
            self.error_here(crate::TYPES_TOO_LARGE.to_owned());
        } else if self.depth > DEPTH_LIMIT {
            self.error_here("the functions here call one another too deeply to compile".to_owned());
        } else if self.instructions > CODE_LIMIT {
            self.error_here(format!(
                "this section compiles to more than {CODE_LIMIT} instructions"
            ));
        } else {
            return true;
        }
        false
    }

    fn layout(&mut self, id: TypeId) -> Layout {
        let mut layout = self.checked.typing.types.layout(id, &self.body.generics, 0);
        if layout.len() > WIDTH_LIMIT {
            self.error_here(format!(
                "this value holds more than {WIDTH_LIMIT} numbers; use an array"
            ));
            layout.truncate(WIDTH_LIMIT);
        }
        layout
    }

    fn width(&mut self, id: TypeId) -> u32 {
        self.layout(id).len() as u32
    }

    fn width_of(&mut self, id: ExpressionId) -> u32 {
        self.width(self.checked.typing.expressions[id])
    }

    /// The width of the items of an array of type `array`.
    fn item_width(&mut self, array: TypeId) -> u32 {
        self.checked
            .typing
            .types
            .parts(array, Constructor::Array)
            .map_or(1, |parts| self.width(parts[0]))
    }

    fn is_in_cell(&self, binding: BindingId) -> bool {
        let usage = self.checked.resolution.usages[binding];
        usage.is_assigned && usage.is_captured
    }

    /// The words at a variable's place: its value, or else a reference to its cell.
    fn stored_width(&mut self, binding: BindingId) -> u32 {
        if self.is_in_cell(binding) { 1 } else { self.width(self.checked.typing.bindings[binding]) }
    }

    fn place(&mut self, binding: BindingId) -> Place {
        if !self.checked.resolution.usages[binding].is_global {
            return self.body.places[&binding];
        }
        if !self.globals.contains_key(&binding) {
            let width = self.stored_width(binding);
            let address = self.compiled.memory.add_globals(width as usize, true);
            self.globals.insert(binding, address);
            if self.checked.resolution.usages[binding].is_assigned {
                self.compiled.knowledge.variable_globals.extend(address..address + width);
            }
        }
        Place::Global(self.globals[&binding])
    }

    /// Makes a new variable of the value in `from`. A local keeps those registers.
    fn bind(&mut self, binding: BindingId, from: Register) {
        if self.checked.resolution.usages[binding].is_global {
            return self.assign(binding, from);
        }
        let mut register = from;
        if self.is_in_cell(binding) {
            let count = self.width(self.checked.typing.bindings[binding]);
            register = self.body.code.reserve(1);
            self.emit(Instruction::Cell { to: register, from, count });
        }
        self.body.places.insert(binding, Place::Register(register));
    }

    fn bind_pattern(&mut self, pattern: &Pattern, from: &mut Register) {
        match *pattern {
            Pattern::Binding(binding) => {
                self.bind(binding, *from);
                *from += self.width(self.checked.typing.bindings[binding]);
            }
            Pattern::Tuple(ref items) => {
                items.iter().for_each(|item| self.bind_pattern(item, from))
            }
        }
    }

    /// Fetches what is at a variable's place, without looking into its cell.
    fn fetch(&mut self, binding: BindingId, to: Register) {
        let place = self.place(binding);
        for word in 0..self.stored_width(binding) {
            let to = to + word;
            self.emit(match place {
                Place::Global(address) => Instruction::Load { to, address: address + word },
                Place::Register(from) => Instruction::Copy { to, from: from + word },
                Place::Capture(index) => Instruction::Capture { to, index: index + word },
                Place::Running => Instruction::RunningClosure { to },
            });
        }
    }

    fn fetch_cell(&mut self, binding: BindingId) -> Register {
        let cell = self.body.code.reserve(1);
        self.fetch(binding, cell);
        cell
    }

    fn read(&mut self, binding: BindingId, to: Register) {
        if !self.is_in_cell(binding) {
            return self.fetch(binding, to);
        }
        let cell = self.fetch_cell(binding);
        (0..self.width(self.checked.typing.bindings[binding]))
            .for_each(|index| self.emit(Instruction::GetCell { to: to + index, cell, index }));
    }

    fn assign(&mut self, binding: BindingId, from: Register) {
        let width = self.width(self.checked.typing.bindings[binding]);
        match self.place(binding) {
            Place::Global(address) => (0..width).for_each(|word| {
                self.emit(Instruction::Store { address: address + word, from: from + word })
            }),
            Place::Register(to) if !self.is_in_cell(binding) => self.copy(to, from, width),
            _ => {
                let cell = self.fetch_cell(binding);
                (0..width).for_each(|index| {
                    self.emit(Instruction::SetCell { cell, index, from: from + index })
                });
            }
        }
    }

    /// Makes the closure of the lambda `id`, and gives its function.
    fn closure(
        &mut self,
        id: ExpressionId,
        own_name: Option<BindingId>,
        to: Register,
    ) -> FunctionId {
        let name = own_name.map_or("lambda", |binding| self.checked.tree.bindings[binding].text);
        let function =
            self.function(name, self.body.generics.clone(), |this| this.lambda_body(id, own_name));
        let from = self.body.code.top;
        for &binding in &self.checked.resolution.lambdas[&id].captures {
            let width = self.stored_width(binding);
            let register = self.body.code.reserve(width);
            self.fetch(binding, register);
        }
        self.make_closure(function, from, to);
        self.body.code.top = from;
        function
    }

    fn make_closure(&mut self, function: FunctionId, from: Register, to: Register) {
        self.body.facts.reaches_state |=
            self.compiled.knowledge.facts[function as usize].reaches_state;
        self.emit(Instruction::Closure { to, function, from });
    }
}
