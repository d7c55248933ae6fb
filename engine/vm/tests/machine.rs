//! The machine's promises: it is metered, resumable, bounded, and allocates nothing.

use assert_no_alloc::{AllocDisabler, assert_no_alloc};
use fipple_vm::{
    Assembler, Exit, Fault, Fiber, Flow, Host, HostCall, Instruction, IntegerBinary, Machine,
    Memory, Program, Site, Word,
};

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

struct Yielding;

impl Host for Yielding {
    fn call(&mut self, _: HostCall) -> Flow {
        Flow::Yield
    }

    fn warn(&mut self, fault: Fault, _: Site) {
        panic!("{fault}");
    }
}

/// A sealed machine whose one function repeats `body` for ever, on two fibers.
fn looping(body: &[Instruction]) -> Machine {
    let (mut program, mut code) = (Program::default(), Assembler::default());
    let (function, start) = (program.declare("loop"), code.label());
    code.reserve(8);
    code.place(start);
    body.iter().for_each(|&instruction| code.emit(instruction));
    code.emit(Instruction::Jump { target: start });
    program.define(function, code);
    let mut machine = Machine {
        program,
        memory: Memory::default(),
        fibers: vec![Fiber::new(100), Fiber::new(100)],
    };
    machine.seal();
    machine
        .fibers
        .iter_mut()
        .for_each(|fiber| assert!(fiber.start(&machine.program, function).is_some()));
    machine
}

fn run(machine: &mut Machine, fiber: usize, mut credit: i64) -> Exit {
    assert_no_alloc(|| machine.run(fiber, &mut Yielding, &mut credit))
}

/// Register 0 of the first frame.
fn first_register(machine: &Machine, fiber: usize) -> Word {
    machine.fibers[fiber].results()[fipple_vm::FRAME_HEADER as usize]
}

const COUNT: Instruction =
    Instruction::IntegerImmediate { operation: IntegerBinary::Add, to: 0, left: 0, right: 1 };

#[test]
fn an_instruction_is_sixteen_bytes() {
    assert_eq!(size_of::<Instruction>(), 16);
}

#[test]
fn a_fiber_takes_exactly_its_steps_and_resumes() {
    let mut machine = looping(&[COUNT]);
    for credit in [1, 7, 92] {
        assert_eq!(run(&mut machine, 0, credit), Exit::OutOfSteps);
    }
    assert_eq!(first_register(&machine, 0).integer(), 50);
}

#[test]
fn fibers_keep_their_own_frames() {
    let mut machine =
        looping(&[COUNT, Instruction::Host { command: 0, window: 1, arguments: 0, results: 0 }]);
    for fiber in [0, 1, 0, 0] {
        assert_eq!(run(&mut machine, fiber, 100), Exit::Yielded);
    }
    assert_eq!([0, 1].map(|fiber| first_register(&machine, fiber).integer()), [3, 1]);
}

#[test]
fn garbage_is_reused_while_a_waiting_fiber_keeps_its_objects() {
    let mut machine = looping(&[
        Instruction::IntegerImmediate { operation: IntegerBinary::Add, to: 1, left: 1, right: 1 },
        Instruction::NumberText { to: 0, from: 1, is_real: false },
    ]);
    assert_eq!(run(&mut machine, 1, 2), Exit::OutOfSteps);
    assert_eq!(run(&mut machine, 0, 5_000_000), Exit::OutOfSteps);
    assert_eq!(machine.memory.text(first_register(&machine, 1)), "1");
}

#[test]
fn a_list_that_grows_for_ever_runs_out_of_memory() {
    let mut machine = looping(&[Instruction::Cell { to: 0, from: 0, count: 1 }]);
    assert_eq!(run(&mut machine, 0, i64::MAX), Exit::Failed(Fault::OutOfMemory));
    machine.fibers[0].stop();
    assert_eq!(run(&mut machine, 1, 10_000), Exit::OutOfSteps);
}

#[test]
fn recursion_without_end_overflows_the_fiber_only() {
    let mut machine = looping(&[Instruction::Call { function: 0, window: 0, state: 0 }]);
    assert_eq!(run(&mut machine, 0, i64::MAX), Exit::Failed(Fault::StackOverflow));
}
