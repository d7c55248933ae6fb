//! Turns `voice` or `dsp` into a first-order graph, by running its bytecode on unknown inputs
//! against the memory that the top level left.
//!
//! What is known is computed on the spot, so closures are inlined, tuples flattened and recursion
//! on constants unrolled. Both sides of an unknown `if` are run, each under its guard. What
//! cannot be resolved becomes a call into the VM.
//!
//! Two things show only in hindsight: that a recursion depends on a signal, and how long an array
//! in `self` is. Each is noted as a [`Lessons`] entry, and the run starts again.

mod arrays;
mod calls;
mod copies;
mod host;
mod residual;
mod state;
mod values;

use std::collections::{HashMap, HashSet};

use fipple_graph::{Builder, Graph, NodeId, PathId, Rate, Slot};
use fipple_text::Diagnostic;
use fipple_vm::{Address, FunctionId, Instruction, Machine, Site, Word};

use self::values::{Object, Value};
use crate::emit::Knowledge;
use crate::study::{Subject, WATCH_BASE};
use crate::{Environment, Playback};

/// How many instructions may be run, over all attempts: about a second's worth.
const STEP_LIMIT: usize = fipple_vm::build_steps(30_000_000);

/// The most nodes in a graph. One this large is far too slow to play, and takes seconds to compile.
const NODE_LIMIT: usize = 250_000;

/// How deep calls and unknown branches may nest.
const DEPTH_LIMIT: usize = 10_000;

/// How many items of an array tell a watch its rate. Watches are not metered.
const WATCHED_ITEMS: usize = 16;

/// How an entry function gets one word of its arguments.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Argument<'a> {
    Parameter(&'a str, Rate),
    Left,
    Right,
    Mean,
    Fixed(Word),
    /// A parameter that is no argument: what sets a voice's noise apart.
    Seed,
}

/// A graph, with the lists of a [`Processor`](crate::Processor).
pub(crate) struct Specialised {
    pub(crate) graph: Graph,
    pub(crate) sends: Vec<usize>,
    pub(crate) primitive_calls: Vec<(Site, &'static str)>,
    pub(crate) vm_calls: Vec<(Site, &'static str)>,
    /// What the watches have seen.
    pub(crate) rates: Vec<(Subject, Rate)>,
}

#[derive(Default)]
struct Lessons {
    /// Functions that recurse on a signal when the arguments marked true are unknown.
    recursions: HashSet<(FunctionId, Vec<bool>)>,
    /// The words in the array that a function keeps at an offset of its state.
    array_lengths: HashMap<(FunctionId, u32), usize>,
    /// The band-limited copies of each table that is played, so that none is made twice.
    copies: HashMap<(Playback, Vec<Word>, usize), Word>,
    /// Likewise the arrays that are made during the sample of nothing but fixed words.
    pinned: HashMap<Vec<Word>, Word>,
}

enum Stop {
    /// There is a new lesson.
    Restart,
    Error(Diagnostic),
}

type Outcome<Found> = Result<Found, Stop>;

/// Where a running function's state is.
#[derive(Clone, Copy)]
enum Home {
    /// In the graph, apart for each call path.
    Path,
    /// In a closure that the top level made, from this address on.
    Memory(Address),
}

/// A call that is being inlined.
struct Activation {
    function: FunctionId,
    closure: Value,
    arguments: Vec<Value>,
    registers: Vec<Value>,
    home: Home,
    /// The site of its instruction at hand.
    site: Site,
    /// The guard that it started under.
    guard: NodeId,
    /// How many unknown branches it is behind, since the outermost call of the same function.
    branches: usize,
    /// Which call of this function in its caller it is, from 1, and its own count for each callee.
    ordinal: usize,
    calls: HashMap<FunctionId, usize>,
    path: Option<PathId>,
    /// The graph's slots for each offset of its state, and whether they are an array's.
    slots: HashMap<u32, (Vec<Slot>, bool)>,
    /// How many `delay`s it has met.
    delays: usize,
}

struct Specialiser<'a> {
    machine: &'a mut Machine,
    knowledge: &'a Knowledge,
    environment: &'a Environment<'a>,
    lessons: &'a mut Lessons,
    steps: &'a mut usize,
    builder: Builder,
    objects: Vec<Object>,
    stack: Vec<Activation>,
    /// The places in `stack` of each function's activations.
    active: HashMap<FunctionId, Vec<usize>>,
    /// Holds when the code at hand runs.
    guard: NodeId,
    depth: usize,
    /// The clock and the guard outside each clock that has been entered.
    clocks: Vec<(Option<u32>, NodeId)>,
    seed: NodeId,
    sends: Vec<usize>,
    primitive_calls: Vec<(Site, &'static str)>,
    vm_calls: Vec<(Site, &'static str)>,
    /// Each node that a watch has seen, or `None` for a known word.
    watched: HashSet<(Subject, Option<NodeId>)>,
}

pub(crate) fn specialise(
    machine: &mut Machine,
    knowledge: &Knowledge,
    environment: &Environment,
    entry: FunctionId,
    arguments: &[Argument],
) -> Result<Specialised, Diagnostic> {
    let (mut lessons, mut steps) = (Lessons::default(), 0);
    loop {
        let mut builder = Builder::default();
        let (mut seed, mut nodes) = (builder.real(0.0), Vec::new());
        for &argument in arguments {
            match (argument, entry_argument(&mut builder, argument)) {
                (Argument::Seed, node) => seed = node,
                (_, node) => nodes.push(node),
            }
        }
        let (guard, (objects, stack, active, vm_calls)) = (builder.real(1.0), Default::default());
        let (clocks, sends, primitive_calls) = Default::default();
        let specialiser = Specialiser {
            machine,
            knowledge,
            environment,
            lessons: &mut lessons,
            steps: &mut steps,
            builder,
            objects,
            stack,
            active,
            guard,
            depth: 0,
            clocks,
            seed,
            sends,
            primitive_calls,
            vm_calls,
            watched: HashSet::new(),
        };
        match specialiser.finish(entry, &nodes) {
            Ok(specialised) => return Ok(specialised),
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::Restart) => {}
        }
    }
}

fn entry_argument(builder: &mut Builder, argument: Argument) -> NodeId {
    match argument {
        Argument::Parameter(name, rate) => builder.parameter(name, rate),
        Argument::Seed => builder.parameter("seed", Rate::Note),
        Argument::Left => builder.input(0),
        Argument::Right => builder.input(1),
        Argument::Fixed(word) => builder.constant(word),
        Argument::Mean => {
            let (left, right) = (builder.input(0), builder.input(1));
            let sum = builder.binary(fipple_vm::Binary::Add, left, right);
            builder.with_real(fipple_vm::Binary::Multiply, sum, 0.5)
        }
    }
}

impl Specialiser<'_> {
    fn finish(mut self, entry: FunctionId, arguments: &[NodeId]) -> Outcome<Specialised> {
        let arguments = arguments.iter().map(|&node| self.value_of(node)).collect();
        let results = self.call(entry, Value::ZERO, arguments, Home::Path)?;
        let outputs = self.nodes(&results)?;
        let Self { builder, sends, primitive_calls, vm_calls, watched, .. } = self;
        let graph = builder.finish(&outputs);
        let all = if watched.is_empty() { Vec::new() } else { graph.rates() };
        let rate = |node: Option<NodeId>| node.map_or(Rate::Constant, |node| all[node as usize]);
        let rates = watched.into_iter().map(|(subject, node)| (subject, rate(node))).collect();
        Ok(Specialised { graph, sends, primitive_calls, vm_calls, rates })
    }

    /// Notes the nodes that a watch sees, and those in an array or a closure that it sees.
    fn watch(&mut self, number: usize) {
        let Some(watches) = &self.knowledge.watches else { return };
        let watch = watches[number];
        for value in self.get_all(watch.from, watch.count) {
            let mut inside = match self.object(value) {
                Some(
                    Object::Closure { captures: words, .. }
                    | Object::Array(words)
                    | Object::Cell { words, .. },
                ) => words.iter().take(WATCHED_ITEMS).copied().collect(),
                Some(&(Object::Escaped(node) | Object::Choice { condition: node, .. })) => {
                    vec![Value::Node(node)]
                }
                None => Vec::new(),
            };
            inside.push(value);
            let node = |value| if let Value::Node(node) = value { Some(node) } else { None };
            self.watched.extend(inside.into_iter().map(|value| (watch.subject, node(value))));
        }
    }

    /// The innermost site that is in the script and not in the library.
    fn site(&self) -> Site {
        self.stack
            .iter()
            .rev()
            .map(|activation| activation.site)
            .find(|&site| !crate::is_in_library(site))
            .unwrap_or(0)
    }

    fn error(&self, message: impl Into<String>) -> Stop {
        Stop::Error(Diagnostic::error(crate::span_at(self.site()), message))
    }

    fn spend(&mut self, steps: usize) -> Outcome<()> {
        *self.steps += steps;
        if *self.steps > STEP_LIMIT {
            Err(self.error("unrolling this takes too long; compute what is fixed once, with `let` at the top level"))
        } else if self.builder.node_count() > NODE_LIMIT {
            Err(self.error(format!(
                "this unrolls into more than {NODE_LIMIT} operations for each sample"
            )))
        } else {
            Ok(())
        }
    }

    /// Runs `work` one level deeper, under `guard`.
    fn guarded<Found>(
        &mut self,
        guard: NodeId,
        work: impl FnOnce(&mut Self) -> Outcome<Found>,
    ) -> Outcome<Found> {
        if self.depth == DEPTH_LIMIT {
            return Err(self.error(format!(
                "calls nest more than {DEPTH_LIMIT} deep here, perhaps in a recursion without end"
            )));
        }
        self.spend(1)?;
        let outer = std::mem::replace(&mut self.guard, guard);
        self.depth += 1;
        let found = work(self);
        (self.guard, self.depth) = (outer, self.depth - 1);
        found
    }

    /// Runs `work` for each side of `condition`, and merges what the two give.
    fn both_ways(
        &mut self,
        condition: NodeId,
        mut work: impl FnMut(&mut Self, bool) -> Outcome<Vec<Value>>,
    ) -> Outcome<Vec<Value>> {
        let mut side = |this: &mut Self, truth: bool| {
            let guard = this.builder.narrow(this.guard, condition, truth);
            this.guarded(guard, |this| work(this, truth))
        };
        let (chosen, otherwise) = (side(self, true)?, side(self, false)?);
        self.spend(chosen.len() / 8)?;
        Ok(chosen
            .into_iter()
            .zip(otherwise)
            .map(|(chosen, otherwise)| self.merge(condition, chosen, otherwise))
            .collect())
    }

    fn top(&mut self) -> &mut Activation {
        self.stack.last_mut().expect("instructions run only inside a call")
    }

    fn get(&mut self, register: u32) -> Value {
        self.top().registers[register as usize]
    }

    fn get_all(&mut self, first: u32, count: u32) -> Vec<Value> {
        self.top().registers[first as usize..][..count as usize].to_vec()
    }

    /// Runs from instruction `counter` up to `end` or a return, and gives what is returned.
    fn run(&mut self, mut counter: u32, end: u32) -> Outcome<Vec<Value>> {
        while counter != end {
            let site = self.machine.program.sites[counter as usize];
            counter += 1;
            if let Some(number) = site.checked_sub(WATCH_BASE) {
                self.watch(number as usize);
                continue;
            }
            self.top().site = site;
            self.spend(1)?;
            match self.machine.program.code[counter as usize - 1] {
                Instruction::Return { from, count } => return Ok(self.get_all(from, count)),
                Instruction::Jump { target } => counter = target,
                Instruction::JumpUnless { condition, target } => {
                    counter = self.branch(condition, counter, target)?
                }
                instruction => {
                    let (to, values) = self.step(instruction)?;
                    self.top().registers[to as usize..][..values.len()].copy_from_slice(&values);
                }
            }
        }
        Ok(Vec::new())
    }

    /// Runs an `if` whose branches start at `first` and `second`, and gives where to go on.
    fn branch(&mut self, condition: u32, first: u32, second: u32) -> Outcome<u32> {
        let condition = match self.get(condition) {
            Value::Known(word) => return Ok(if word.real() > 0.0 { first } else { second }),
            unknown => self.node(unknown)?,
        };
        let Instruction::Jump { target: end } = self.machine.program.code[second as usize - 1]
        else {
            unreachable!("the first branch of an `if` ends with a jump")
        };
        let before = self.top().registers.clone();
        self.spend(before.len() / 4)?;
        self.top().registers = self.both_ways(condition, |this, truth| {
            this.top().registers.clone_from(&before);
            this.run(if truth { first } else { second }, end)?;
            Ok(std::mem::take(&mut this.top().registers))
        })?;
        Ok(end)
    }

    /// Carries out an instruction that does not jump. Gives the values that it leaves, and from which register.
    fn step(&mut self, instruction: Instruction) -> Outcome<(u32, Vec<Value>)> {
        let (to, value) = match instruction {
            Instruction::Constant { to, value } => (to, Value::Known(value)),
            Instruction::Copy { to, from } => (to, self.get(from)),
            Instruction::Load { to, address }
                if self.knowledge.variable_globals.contains(&address) =>
            {
                (to, Value::Node(self.builder.load(address)))
            }
            Instruction::Load { to, address } => {
                (to, Value::Known(self.machine.memory.words()[address as usize]))
            }
            Instruction::Unary { operation, to, from } => match self.get(from) {
                Value::Known(word) => (to, Value::real(operation.apply(word.real()))),
                value => (
                    to,
                    self.node(value)
                        .map(|node| Value::Node(self.builder.unary(operation, node)))?,
                ),
            },
            Instruction::Binary { operation, to, left, right } => {
                match [self.get(left), self.get(right)] {
                    [Value::Known(left), Value::Known(right)] => {
                        (to, Value::real(operation.apply(left.real(), right.real())))
                    }
                    sides => (
                        to,
                        self.nodes(&sides).map(|sides| {
                            Value::Node(self.builder.binary(operation, sides[0], sides[1]))
                        })?,
                    ),
                }
            }
            Instruction::Closure { to, function, from } => {
                let captures =
                    self.get_all(from, self.machine.program.functions[function as usize].captures);
                (to, self.add(Object::Closure { function, captures })?)
            }
            Instruction::Array { to, from, count } => {
                let items = self.get_all(from, count);
                (to, self.add(Object::Array(items))?)
            }
            Instruction::Cell { to, from, count } => {
                let words = self.get_all(from, count);
                (to, self.add(Object::Cell { words, guard: self.guard })?)
            }
            Instruction::RunningClosure { to } => (to, self.top().closure),
            Instruction::Capture { to, index } => (to, self.capture(index)),
            Instruction::GetCell { to, cell, index } => (to, self.get_cell(cell, index)?),
            Instruction::GetState { to, offset, is_array } => {
                (to, self.get_state(offset, is_array)?)
            }
            Instruction::Delay { window, offset, length } => {
                (window, self.delay(window, offset, length)?)
            }
            Instruction::Host { command, window, arguments, .. } => {
                let arguments = self.get_all(window, arguments);
                return Ok((window, self.host(command, &arguments)?));
            }
            Instruction::Primitive { primitive, window } => {
                let inputs = self.get_all(window, primitive.inputs() as u32);
                return Ok((window, self.primitive(primitive, inputs)?));
            }
            Instruction::Slice { window, width, is_live } => {
                let operands = [0, 1, 2].map(|offset| self.get(window + offset));
                return Ok((window, self.slice(operands, width, is_live)?));
            }
            Instruction::Concatenate { window, is_live } => {
                let operands = [0, 1].map(|offset| self.get(window + offset));
                return Ok((window, self.concatenate(operands, is_live)?));
            }
            Instruction::Length { to, array, width } => {
                let array = self.get(array);
                return Ok((to, self.length(array, width)?));
            }
            Instruction::Pick { window, width, is_live } => {
                let (array, index) = (self.get(window), self.get(window + 1));
                return Ok((window, self.pick(array, index, width, is_live)?));
            }
            Instruction::Call { function, window, state } => {
                return Ok((window, self.call_directly(function, window, state)?));
            }
            Instruction::CallClosure { window, arguments, results } => {
                let (closure, arguments) =
                    (self.get(window), self.get_all(window + fipple_vm::FRAME_HEADER, arguments));
                return Ok((window, self.call_closure(closure, &arguments, results)?));
            }
            effect => return self.effect(effect).map(|()| (0, Vec::new())),
        };
        Ok((to, vec![value]))
    }

    fn effect(&mut self, instruction: Instruction) -> Outcome<()> {
        match instruction {
            Instruction::Store { address, from } => {
                let value = self.get(from);
                self.store(address, value)
            }
            Instruction::SetCell { cell, index, from } => self.set_cell(cell, index, from),
            Instruction::SetState { offset, from } => self.set_state(offset, from),
            Instruction::Put { window, width } => {
                let (array, operands) = (self.get(window), self.get_all(window + 1, 1 + width));
                self.put(array, &operands).map(drop)
            }
            other => unreachable!("signal code has no {other:?}"),
        }
    }

    fn store(&mut self, address: Address, value: Value) -> Outcome<()> {
        self.node(value).map(|node| self.builder.store(address, node, self.guard))
    }

    fn known(&self, object: Word) -> &[Word] {
        self.machine.memory.contents(object)
    }
}
