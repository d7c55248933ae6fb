//! A signal section while it plays: its memory, its `@` tasks, and the calls that graphs leave to the VM.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use fipple_graph::{Block, Callee, Kernel};
use fipple_text::{Diagnostic, Span};
use fipple_vm::{
    BUILD_STEP_LIMIT, Console, ENDLESS_STEPS, Exit, Fault, Fiber, Flow, FunctionId, Host, HostCall,
    Machine, Memory, Meter, Program, Site, Word,
};

use crate::Environment;
use crate::builtins::command;

/// How many tasks may wait at once: enough for a whole score queued from the top level.
const TASK_LIMIT: usize = 65_536;

/// The stack of a task, in words: several thousand calls deep.
const STACK_WORDS: usize = 1 << 16;

/// The top level builds tables by recursion, so its stack may grow to this.
const TOP_LEVEL_STACK_WORDS: usize = 1 << 21;

/// What starting a task or a call costs, in steps.
const START_STEPS: i64 = 16;

/// A graph cannot wait for steps as a task can, so its calls earn this many shares: about all
/// that a core can do.
const CALL_SHARES: usize = 8;

/// The two fibers. Calls have their own, since a task may be suspended while the sound goes on.
const TASK_FIBER: usize = 0;
const CALL_FIBER: usize = 1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Task {
    frame: u64,
    /// Ties run in the order queued.
    order: u64,
    closure: u64,
    site: Site,
}

#[derive(Default)]
struct Agenda {
    tasks: BinaryHeap<Reverse<Task>>,
    queued: u64,
    now: u64,
    sample_rate: f64,
    /// How many seeds for noise the VM has been given.
    seeds: u64,
}

/// The VM's host.
struct Services<'a> {
    agenda: &'a mut Agenda,
    console: &'a mut dyn Console,
}

impl Host for Services<'_> {
    fn call(
        &mut self,
        HostCall { command, registers, site, credit, memory, .. }: HostCall,
    ) -> Flow {
        let agenda = &mut *self.agenda;
        match (command, registers) {
            (command::NOW, [result]) => *result = Word::from_real(agenda.now as f64),
            (command::SAMPLE_RATE, [result]) => *result = Word::from_real(agenda.sample_rate),
            (command::SEED, [result]) => {
                agenda.seeds += 1;
                *result = Word::from_real(crate::seed(!agenda.seeds));
            }
            (command::ENTER_CLOCK | command::LEAVE_CLOCK, _) => {}
            (command::SEND, [_, address, value]) => {
                memory.words_mut()[address.real() as usize] = *value
            }
            (command::SCHEDULE, _) if agenda.tasks.len() == TASK_LIMIT => {
                self.console.warn(
                    site,
                    format_args!("this task is dropped: {TASK_LIMIT} are waiting already"),
                );
            }
            (command::SCHEDULE, [closure, time]) => {
                agenda.queued += 1;
                agenda.tasks.push(Reverse(Task {
                    frame: (time.real() as u64).max(agenda.now),
                    order: agenda.queued,
                    closure: closure.0,
                    site,
                }));
            }
            (command::CYCLE_COPIES | command::RECORDING_COPIES, [table, _]) => {
                *table = Word::ZERO;
                self.console.warn(0, format_args!("a table is silent where the VM plays it: at top level, in a task, or in a function picked at run time"));
            }
            (command::PRINT_TEXT, [text]) => {
                *credit -= fipple_vm::PRINT_STEPS + memory.text(*text).len() as i64;
                self.console.print_from(site, format_args!("{}", memory.text(*text)));
            }
            (_, numbers) => {
                *credit -= fipple_vm::PRINT_STEPS * numbers.len().max(1) as i64;
                let line = fmt::from_fn(|formatter| {
                    let mut gaps = std::iter::once("").chain(std::iter::repeat(" ")).zip(&*numbers);
                    gaps.try_for_each(|(gap, number)| write!(formatter, "{gap}{}", number.real()))
                });
                self.console.print_from(site, format_args!("{line}"));
            }
        }
        Flow::Continue
    }

    fn warn(&mut self, fault: Fault, site: Site) {
        self.console.warn(site, format_args!("{fault}"));
    }

    fn references(&self) -> impl Iterator<Item = Word> {
        self.agenda.tasks.iter().map(|task| Word(task.0.closure))
    }
}

/// Why a block ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failure {
    /// How many frames were whole.
    pub frames: usize,
    /// Where a call into the VM failed; `None` if a sample was not finite.
    pub site: Option<Site>,
    fault: Option<Fault>,
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.fault {
            None => formatter.write_str("it gave a sample that is not a finite number"),
            Some(Fault::Endless) => {
                formatter.write_str("what it leaves to the VM is too much work for each sample")
            }
            Some(fault) => fault.fmt(formatter),
        }
    }
}

/// Nothing here allocates once the section is built.
pub struct Runtime {
    machine: Machine,
    agenda: Agenda,
    task_runner: FunctionId,
    task_meter: Meter,
    call_meter: Meter,
    /// Whether a task is waiting for steps.
    is_suspended: bool,
    /// Steps taken since there was last no task to run.
    busy_steps: i64,
    /// Steps that the running task has taken.
    task_steps: i64,
}

impl Runtime {
    /// Runs `start`, the top level.
    pub(crate) fn start(
        program: Program,
        memory: Memory,
        start: FunctionId,
        task_runner: FunctionId,
        &Environment { sample_rate, now, .. }: &Environment,
        console: &mut dyn Console,
    ) -> Result<Self, Diagnostic> {
        let mut machine = Machine { program, memory, fibers: vec![Fiber::new(STACK_WORDS)] };
        let mut agenda = Agenda {
            tasks: fipple_vm::reserved(TASK_LIMIT).into(),
            now,
            sample_rate,
            ..Agenda::default()
        };
        machine.fibers[TASK_FIBER].start(&machine.program, start);
        let (mut services, mut credit) =
            (Services { agenda: &mut agenda, console }, BUILD_STEP_LIMIT);
        let mut exit = machine.run(TASK_FIBER, &mut services, &mut credit);
        while exit == Exit::Failed(Fault::StackOverflow)
            && machine.fibers[TASK_FIBER].grow(TOP_LEVEL_STACK_WORDS)
        {
            exit = machine.run(TASK_FIBER, &mut services, &mut credit);
        }
        if let Some(fault) = exit.failure() {
            let site = script_site(&machine.fibers[TASK_FIBER], &machine.program);
            return Err(Diagnostic::error(
                crate::span_at(site),
                format!("the top level was stopped here: {fault}"),
            ));
        }
        machine.fibers = vec![Fiber::new(STACK_WORDS), Fiber::new(STACK_WORDS)];
        let (task_meter, call_meter) = (Meter::new(sample_rate), Meter::new(sample_rate));
        Ok(Self {
            machine,
            agenda,
            task_runner,
            task_meter,
            call_meter,
            is_suspended: false,
            busy_steps: 0,
            task_steps: 0,
        })
    }

    /// Goes on where `old` has got to, which was built from the same text. That gets a spare memory.
    pub fn take_over(&mut self, old: &mut Self) {
        std::mem::swap(self, old);
        // The code is the same, but may stand elsewhere in the text.
        std::mem::swap(&mut self.machine.program, &mut old.machine.program);
    }

    pub(crate) fn machine(&mut self) -> &mut Machine {
        &mut self.machine
    }

    /// The bytecode.
    pub fn program(&self) -> &Program {
        &self.machine.program
    }

    /// The globals, imports and controls among them.
    pub fn memory(&self) -> &Memory {
        &self.machine.memory
    }

    /// The same, to change.
    pub fn memory_mut(&mut self) -> &mut Memory {
        &mut self.machine.memory
    }

    /// The next frame on which [`Self::run_tasks`] has work. It may lie in the past.
    pub fn next_task(&self) -> Option<u64> {
        if self.is_suspended { Some(0) } else { self.agenda.tasks.peek().map(|task| task.0.frame) }
    }

    /// Where the next task was queued.
    pub fn next_task_site(&self) -> Option<Span> {
        self.agenda.tasks.peek().map(|task| crate::span_at(task.0.site))
    }

    /// Runs the tasks that are due on frame `now`, as far as the meter allows. Says whether any ran.
    pub fn run_tasks(&mut self, now: u64, console: &mut dyn Console) -> bool {
        let mut has_run = false;
        self.agenda.now = now;
        while self.next_task().is_some_and(|frame| frame <= now) {
            if self.task_meter.credit <= 0 {
                return has_run;
            }
            let credit = self.task_meter.credit;
            self.run_task(console);
            self.busy_steps += credit - self.task_meter.credit;
            has_run = true;
        }
        self.busy_steps = 0;
        has_run
    }

    fn run_task(&mut self, console: &mut dyn Console) {
        let machine = &mut self.machine;
        if !self.is_suspended
            && let Some(Reverse(task)) = self.agenda.tasks.pop()
        {
            self.task_meter.credit -= START_STEPS;
            if self.busy_steps > ENDLESS_STEPS {
                return console.warn(task.site, format_args!("this task was dropped: tasks keep queuing tasks for the same sample, without end"));
            }
            if let Some(registers) =
                machine.fibers[TASK_FIBER].start(&machine.program, self.task_runner)
            {
                registers[0] = Word(task.closure);
            }
            self.task_steps = 0;
        }
        let credit = self.task_meter.credit;
        let exit = machine.run(
            TASK_FIBER,
            &mut Services { agenda: &mut self.agenda, console },
            &mut self.task_meter.credit,
        );
        self.task_steps += credit - self.task_meter.credit;
        let fault = match exit {
            Exit::Failed(fault) => Some(fault),
            Exit::OutOfSteps if self.task_steps > ENDLESS_STEPS => Some(Fault::Endless),
            _ => None,
        };
        self.is_suspended = exit == Exit::OutOfSteps && fault.is_none();
        if let Some(fault) = fault {
            console.warn(
                script_site(&machine.fibers[TASK_FIBER], &machine.program),
                format_args!("this task was stopped: {fault}"),
            );
            // The tasks that queued up behind it are not to blame.
            self.busy_steps -= self.task_steps * i64::from(fault == Fault::Endless);
        }
        if !self.is_suspended {
            machine.fibers[TASK_FIBER].stop();
        }
    }

    /// Renders `block` on one instance of `kernel`. A kernel with calls gets one frame at a time.
    pub fn render(
        &mut self,
        kernel: &mut Kernel,
        instance: usize,
        block: &mut Block,
        console: &mut dyn Console,
    ) -> Result<(), Failure> {
        self.agenda.now = block.now as u64;
        let Machine { program, memory, fibers } = &mut self.machine;
        let services = Services { agenda: &mut self.agenda, console };
        let mut calls = Calls {
            program,
            fiber: &mut fibers[CALL_FIBER],
            services,
            meter: &mut self.call_meter,
            has_run: false,
            failure: None,
        };
        let outcome = kernel.render(instance, block, memory, &mut calls);
        let (site, fault) = calls.failure.unzip();
        // The graph's references are not roots, so garbage is collected only between its runs.
        if calls.has_run && self.machine.memory.wants_collection() {
            self.call_meter.credit -=
                self.machine.collect(self.agenda.tasks.iter().map(|task| Word(task.0.closure)));
        }
        outcome.map_err(|interruption| Failure { frames: interruption.frames, site, fault })
    }

    /// Lets `frames` frames pass.
    pub fn advance(&mut self, frames: usize) {
        self.task_meter.earn(frames);
        self.call_meter.earn(frames * CALL_SHARES);
    }
}

fn script_site(fiber: &Fiber, program: &Program) -> Site {
    fiber.trace(program).find(|&site| !crate::is_in_library(site)).unwrap_or(0)
}

struct Calls<'a> {
    program: &'a Program,
    fiber: &'a mut Fiber,
    services: Services<'a>,
    meter: &'a mut Meter,
    has_run: bool,
    failure: Option<(Site, Fault)>,
}

impl Callee for Calls<'_> {
    fn call(
        &mut self,
        target: u32,
        words: &mut [Word],
        arguments: usize,
        memory: &mut Memory,
    ) -> bool {
        let Some(registers) = self.fiber.start(self.program, target) else {
            self.failure = Some((self.program.entry_site(target), Fault::StackOverflow));
            return false;
        };
        let width = registers.len().min(words.len());
        registers[..arguments].copy_from_slice(&words[..arguments]);
        self.meter.credit = (self.meter.credit - START_STEPS).max(1);
        self.has_run = true;
        let exit = self.fiber.run(self.program, memory, &mut self.services, &mut self.meter.credit);
        match exit.failure() {
            None => words[..width].copy_from_slice(&self.fiber.results()[..width]),
            Some(fault) => self.failure = Some((script_site(self.fiber, self.program), fault)),
        }
        self.fiber.stop();
        self.failure.is_none()
    }
}
