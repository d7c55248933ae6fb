//! A program with its memory and its pool of fibers.

use crate::{Exit, Fault, Fiber, Host, Memory, Program, Word};

/// The most steps that `on init` or the top level may take: about a second.
pub const BUILD_STEP_LIMIT: i64 = build_steps(400_000_000) as i64;

/// A limit on the steps of a build. A fuzzer makes up endless loops all the time, so it gets a hundredth.
pub const fn build_steps(steps: usize) -> usize {
    if cfg!(fuzzing) { steps / 100 } else { steps }
}

const HEAP_FULL: Exit = Exit::Failed(Fault::OutOfMemory);

/// Everything that one section needs to run.
#[derive(Debug)]
pub struct Machine {
    /// The code.
    pub program: Program,
    /// The data.
    pub memory: Memory,
    /// The fibers. The owner keeps track of which are idle.
    pub fibers: Vec<Fiber>,
}

impl Machine {
    /// Runs fiber number `fiber`, collecting garbage whenever the heap is full. Until the machine
    /// is sealed, the heap also grows.
    pub fn run(&mut self, fiber: usize, host: &mut impl Host, credit: &mut i64) -> Exit {
        loop {
            let exit = self.fibers[fiber].run(&self.program, &mut self.memory, host, credit);
            if exit != HEAP_FULL {
                return exit;
            }
            *credit -= self.collect(host.references());
            if self.memory.is_crowded() {
                self.memory.grow();
            }
            // The instruction that failed runs alone, to tell whether there is room for it now.
            let mut one_step = 1;
            while self.fibers[fiber].run(&self.program, &mut self.memory, host, &mut one_step)
                == HEAP_FULL
            {
                one_step = 1;
                if !self.memory.grow() {
                    return HEAP_FULL;
                }
            }
            *credit += one_step;
        }
    }

    /// Tries `write`, which makes objects for globals, until the heap has room for them or can get
    /// no more. Says whether it succeeded, and takes what that has cost from `credit`.
    pub fn write(&mut self, credit: &mut i64, mut write: impl FnMut(&mut Memory) -> bool) -> bool {
        if write(&mut self.memory) {
            return true;
        }
        *credit -= self.collect(std::iter::empty());
        while !write(&mut self.memory) {
            if !self.memory.grow() {
                return false;
            }
        }
        true
    }

    /// Frees what no global, fiber or word of `references` leads to. Gives the cost in steps.
    pub fn collect(&mut self, references: impl Iterator<Item = Word>) -> i64 {
        let frames = self.fibers.iter().flat_map(Fiber::live_words).copied();
        self.memory.collect(frames.chain(references))
    }

    /// Ends the build: from here on the machine allocates nothing.
    pub fn seal(&mut self) {
        self.memory.seal();
    }
}
