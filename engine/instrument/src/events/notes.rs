//! The pool of notes. A note keeps one ID through all the slots, but each has its own view of it.

use arrayvec::ArrayVec;
use fipple_ksp::NOTE_LIMIT;
use fipple_text::EVENT_SLOTS;
use fipple_vm::reserved;

use crate::voices::{Expression, Groups};

/// A note's place in the pool, and so in each polyphonic variable.
pub(crate) type NoteIndex = u16;

/// Notes that only the host can take, so that a runaway script leaves the keyboard playable.
const HOST_RESERVE: usize = 512;

/// IDs repeat after this many uses of one place. It keeps them positive and below 2³⁰.
const GENERATIONS: i32 = (1 << 30) / NOTE_LIMIT as i32 - 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Phase {
    #[default]
    Unseen,
    Held,
    Released,
}

/// A note as one stage knows it. The stages are the slots, and then the voices.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct View {
    pub(super) phase: Phase,
    pub(super) channel: u8,
    pub(super) key: u8,
    pub(super) velocity: u8,
    /// The channel and key that it came with, unless this slot made it. It holds that key down in `%KEY_DOWN`.
    pub(super) arrival: Option<[u8; 2]>,
    /// Its start goes no further.
    pub(super) is_ignored: bool,
    /// Its end is on the way to this stage. There is never more than one, which bounds the queues.
    pub(super) is_ending: bool,
}

/// What ends a note.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Duration {
    /// The host. Of the notes on one key, the oldest has the lowest serial.
    Key {
        channel: u8,
        key: u8,
        serial: u64,
    },
    Fixed,
    /// A note-off from `set_midi`.
    Sent,
    /// The end of the note with this ID.
    WithParent(i32),
    /// The script, or its own silence.
    Open,
    /// Its end has been sent.
    #[default]
    Spent,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Note {
    /// Never 0, and unlike any recent ID.
    pub(super) id: i32,
    /// The first stage that knows it.
    pub(super) origin: u8,
    /// The slot that made it.
    pub(super) source: Option<u8>,
    /// The musician's key that has led to it, whatever the scripts have made of that.
    pub(super) struck_key: Option<u8>,
    pub(super) marks: i32,
    pub(super) expression: Expression,
    /// When its voice began, while that sounds. The voice holds the note.
    pub(super) sounding_since: Option<u64>,
    /// The highest zone that its voice has started with.
    pub(super) zone: Option<u32>,
    /// Its voice has ended, or it has got none. No slot can then swallow its end.
    pub(super) is_silent: bool,
    pub(super) duration: Duration,
    pub(super) views: [View; EVENT_SLOTS + 1],
    /// Whether its polyphonic variables, which the last note in its place has used, are zero yet.
    pub(super) is_cleared: bool,
    /// How many messages and callbacks refer to it.
    holders: u16,
    is_alive: bool,
}

impl Note {
    pub(super) fn is_active(&self) -> bool {
        let is_held = self.views.iter().any(|view| view.phase == Phase::Held);
        self.sounding_since.is_some() || (is_held && !self.is_silent)
    }
}

/// The bulky part of a note, kept apart so that searches of the pool stay quick.
#[derive(Clone, Debug)]
pub(super) struct Details {
    pub(super) parameters: [i32; 16],
    pub(super) groups: Groups,
    /// How far into its samples it starts, in µs.
    pub(super) offset: u32,
    /// Values that are only remembered, each under its parameter and index.
    pub(super) remembered: ArrayVec<([i32; 2], i32), 16>,
}

impl Details {
    const FRESH: Self = Self {
        parameters: [0; 16],
        groups: Groups::ALL,
        offset: 0,
        remembered: ArrayVec::new_const(),
    };
}

pub(super) struct Notes {
    /// Grows within its capacity, so that searches pass only places that have ever been used.
    pool: Vec<Note>,
    details: Vec<Details>,
    free: Vec<NoteIndex>,
}

impl std::ops::Index<NoteIndex> for Notes {
    type Output = Note;

    fn index(&self, index: NoteIndex) -> &Note {
        &self.pool[usize::from(index)]
    }
}

impl std::ops::IndexMut<NoteIndex> for Notes {
    fn index_mut(&mut self, index: NoteIndex) -> &mut Note {
        &mut self.pool[usize::from(index)]
    }
}

impl Notes {
    pub(super) fn new() -> Self {
        let (pool, details) = (reserved(NOTE_LIMIT), reserved(NOTE_LIMIT));
        Self { pool, details, free: Vec::with_capacity(NOTE_LIMIT) }
    }

    pub(super) fn details(&mut self, index: NoteIndex) -> &mut Details {
        &mut self.details[usize::from(index)]
    }

    pub(super) fn groups(&self, index: NoteIndex) -> &Groups {
        &self.details[usize::from(index)].groups
    }

    /// A note that no stage has seen, unless the pool is full.
    pub(super) fn add(&mut self, origin: usize, duration: Duration) -> Option<NoteIndex> {
        let reserve = if matches!(duration, Duration::Key { .. }) { 0 } else { HOST_RESERVE };
        if self.pool.len() - self.free.len() + reserve >= NOTE_LIMIT {
            return None;
        }
        let index = self.free.pop().unwrap_or_else(|| {
            self.pool.push(Note::default());
            self.details.push(Details::FRESH);
            self.pool.len() as NoteIndex - 1
        });
        let generation = self[index].id / NOTE_LIMIT as i32 % GENERATIONS + 1;
        let id = generation * NOTE_LIMIT as i32 + i32::from(index);
        *self.details(index) = Details::FRESH;
        self[index] =
            Note { id, origin: origin as u8, duration, is_alive: true, ..Note::default() };
        Some(index)
    }

    /// The note that has `id`, unless it is over.
    pub(super) fn find(&self, id: i32) -> Option<NoteIndex> {
        let index = id as usize % NOTE_LIMIT;
        self.pool
            .get(index)
            .filter(|note| note.is_alive && note.id == id)
            .map(|_| index as NoteIndex)
    }

    /// Every place that may hold a note. In one that does not, no stage holds anything.
    pub(super) fn places(&self) -> std::ops::Range<NoteIndex> {
        0..self.pool.len() as NoteIndex
    }

    pub(super) fn hold(&mut self, index: NoteIndex) {
        self[index].holders += 1;
    }

    /// The note is freed once nothing refers to it and no stage holds it.
    pub(super) fn let_go(&mut self, index: NoteIndex) {
        let note = &mut self[index];
        note.holders -= 1;
        if note.holders == 0 && note.views.iter().all(|view| view.phase != Phase::Held) {
            self.remove(index);
        }
    }

    /// Frees a note at once. Nothing may refer to it any more.
    pub(super) fn remove(&mut self, index: NoteIndex) {
        if self[index].is_alive {
            self[index] = Note { id: self[index].id, ..Note::default() };
            self.free.push(index);
        }
    }
}
