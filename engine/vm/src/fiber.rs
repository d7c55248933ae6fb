//! A call stack that can be left and resumed.

use crate::{Address, FunctionId, Pages, Program, Site, Word};

/// The words below each frame's registers: its closure, where its caller resumes, and its
/// caller's state. Keeping them on the stack lets the collector find the closure.
pub const FRAME_HEADER: u32 = 3;

/// A loop is left after this many turns without a wait, as in Kontakt.
pub(crate) const TURN_LIMIT: u64 = 10_000_000;

/// One activation of a callback or task, with frames of its own.
#[derive(Debug)]
pub struct Fiber {
    pub(crate) stack: Pages,
    /// The next instruction.
    pub(crate) counter: u32,
    /// Where the running frame's registers start; the first frame's start at [`FRAME_HEADER`].
    pub(crate) base: u32,
    pub(crate) state: Address,
    /// No register at or above this has been used since the start.
    pub(crate) reach: u32,
    /// How often it has yielded. A loop's counter has this in its high half, so a wait starts the count again.
    pub(crate) yields: u64,
    pub(crate) turn_limit: u64,
}

impl Fiber {
    /// A fiber whose frames, headers included, may take `words` in all.
    pub fn new(words: usize) -> Self {
        Self {
            stack: Pages::zeros(words),
            counter: 0,
            base: 0,
            state: 0,
            reach: 0,
            yields: 0,
            turn_limit: TURN_LIMIT,
        }
    }

    /// Readies the fiber to run a function that has no state, and gives its registers to put the
    /// arguments in. `None` if the stack is too small for it.
    pub fn start(&mut self, program: &Program, function: FunctionId) -> Option<&mut [Word]> {
        let function = &program.functions[function as usize];
        let reach = FRAME_HEADER + function.registers;
        let registers = self.stack.get_mut(FRAME_HEADER as usize..reach as usize)?;
        (self.counter, self.base, self.state, self.reach) =
            (function.entry, FRAME_HEADER, 0, reach);
        (self.yields, self.turn_limit) = (0, TURN_LIMIT);
        Some(registers)
    }

    /// Has it leave the next loop that has made more than `turns`, since those are too slow to wait for.
    pub fn leave_loop_after(&mut self, turns: u64) {
        self.turn_limit = turns;
    }

    /// Doubles the stack, unless that would take it past `limit` words. Only for the thread that builds.
    pub fn grow(&mut self, limit: usize) -> bool {
        let can_grow = self.stack.len() * 2 <= limit;
        if can_grow {
            let mut larger = Pages::zeros(self.stack.len() * 2);
            larger[..self.stack.len()].copy_from_slice(&self.stack);
            self.stack = larger;
        }
        can_grow
    }

    /// Marks the fiber idle, so that the collector passes it over.
    pub fn stop(&mut self) {
        self.reach = 0;
    }

    /// After the function has returned: its results, and then words of no meaning.
    pub fn results(&self) -> &[Word] {
        &self.stack
    }

    /// The site of the instruction that ran last, and then of each call that led to it.
    pub fn trace<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = Site> + 'a {
        let caller = |&(_, base): &(u32, u32)| {
            (base > FRAME_HEADER).then(|| unpack_link(self.stack[base as usize - 2]))
        };
        std::iter::successors(Some((self.counter, self.base)), caller)
            .map(|(counter, _)| program.sites[counter.saturating_sub(1) as usize])
    }

    pub(crate) fn live_words(&self) -> &[Word] {
        &self.stack[..self.reach as usize]
    }
}

/// The header word that says at which instruction and frame the caller resumes.
pub(crate) fn pack_link(counter: u32, base: u32) -> Word {
    Word(u64::from(counter) << 32 | u64::from(base))
}

pub(crate) fn unpack_link(link: Word) -> (u32, u32) {
    ((link.0 >> 32) as u32, link.0 as u32)
}
