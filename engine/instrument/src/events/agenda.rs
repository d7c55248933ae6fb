//! What the events have to do, and when.
//!
//! Whatever a callback sets off is done before the next thing that was due, in the order in which
//! it was set off. So an event passes all the slots before the next one enters the first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fipple_ksp::{Callback, FIBER_LIMIT, NOTE_LIMIT};
use fipple_text::EVENT_SLOTS;
use fipple_vm::{Word, reserved};

use super::notes::{NoteIndex, Notes, Phase};
use super::tasks::TASK_LIMIT;
use crate::Event;

/// Time is kept in millionths of a frame. A wait of n µs is then n times the sample rate, exactly.
pub(super) const TICKS_PER_FRAME: u64 = 1_000_000;

/// How many controllers and changes of controls may be waiting at once.
const CHANGE_LIMIT: usize = 8192;

/// More than a slot ever has waiting of the jobs that have no other bound: one each for its load,
/// its timers, its keys and its data entry, and a widget's three callbacks.
const ODD_JOBS: usize = 16;

/// For each note: its start, for each stage an end and one that comes due, and two more that do. Then a wait for each
/// fiber, the changes and the tasks. No queue can outgrow this.
const CAPACITY: usize = NOTE_LIMIT * (2 * EVENT_SLOTS + 5)
    + EVENT_SLOTS * (FIBER_LIMIT + ODD_JOBS)
    + CHANGE_LIMIT
    + TASK_LIMIT;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Job {
    Start(NoteIndex),
    End(NoteIndex),
    /// The note's time is up.
    Expire(NoteIndex),
    Midi(Event),
    /// An RPN, an NRPN or a note's controller from an earlier slot, with its callback's numbers.
    Sent(Callback, [i32; 3]),
    /// The controllers of this frame have brought a parameter's value.
    DataEntry,
    /// The user or the host has moved a widget. For a text edit, the value is its text.
    Touch {
        declaration: u32,
        index: u16,
        mouse: u8,
        value: Option<Word>,
    },
    /// Runs a callback, with its numbers.
    Run(Callback, [i32; 3]),
    /// A timer of `on listener` is due.
    Tick(i32),
    /// The transport has started or stopped.
    Signal(i32),
    KeyChanged,
    /// The task with this ID has ended, or is to be asked after if the disk has it.
    Task {
        id: i32,
        status: Option<i32>,
    },
    Resume {
        fiber: u16,
    },
}

impl Job {
    pub(super) fn note(self) -> Option<NoteIndex> {
        if let Self::Start(note) | Self::End(note) | Self::Expire(note) = self {
            Some(note)
        } else {
            None
        }
    }

    fn is_change(self) -> bool {
        matches!(self, Self::Midi(_) | Self::Sent(..) | Self::Touch { .. } | Self::Signal(_))
    }
}

/// A job for a slot, or for the voices, which are the stage after the last slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Message {
    pub(super) stage: u8,
    pub(super) job: Job,
}

impl Message {
    pub(super) fn new(stage: usize, job: Job) -> Self {
        Self { stage: stage as u8, job }
    }
}

struct Timed {
    /// The time, and then the order of queuing.
    due: (u64, u64),
    message: Message,
}

impl Ord for Timed {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.due.cmp(&other.due)
    }
}

impl PartialOrd for Timed {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Timed {
    fn eq(&self, other: &Self) -> bool {
        self.due == other.due
    }
}

impl Eq for Timed {}

/// A message holds its note from the time it is queued until whoever takes it lets go.
pub(super) struct Agenda {
    pub(super) notes: Notes,
    /// When the message at hand was due.
    pub(super) time: u64,
    timed: BinaryHeap<Reverse<Timed>>,
    /// A stack. The part from `settled` on has been set off by the message at hand, and is in the
    /// wrong order until [`Self::settle`].
    immediate: Vec<Message>,
    settled: usize,
    queued: u64,
    changes: usize,
    /// What `on init` sets off waits for the first frame, behind `on persistence_changed`.
    pub(super) is_building: bool,
}

impl Agenda {
    pub(super) fn new() -> Self {
        let (timed, immediate) = (reserved(CAPACITY).into(), reserved(CAPACITY));
        Self {
            notes: Notes::new(),
            time: 0,
            timed,
            immediate,
            settled: 0,
            queued: 0,
            changes: 0,
            is_building: true,
        }
    }

    pub(super) fn has_room_for_change(&self) -> bool {
        self.changes < CHANGE_LIMIT
    }

    fn admit(&mut self, message: Message) {
        self.changes += usize::from(message.job.is_change());
        if let Some(note) = message.job.note() {
            self.notes.hold(note);
        }
    }

    pub(super) fn at(&mut self, time: u64, message: Message) {
        self.admit(message);
        self.queued += 1;
        self.timed.push(Reverse(Timed { due: (time, self.queued), message }));
    }

    /// Takes back a message that [`Self::at`] has queued. Says how many there were, and takes the
    /// search from `credit`. The caller lets go of its note.
    pub(super) fn cancel(&mut self, message: Message, credit: &mut i64) -> usize {
        let before = self.timed.len();
        *credit -= 2 * before as i64;
        self.timed.retain(|timed| timed.0.message != message);
        before - self.timed.len()
    }

    pub(super) fn next(&mut self, message: Message) {
        if self.is_building {
            return self.at(0, message);
        }
        self.admit(message);
        self.immediate.push(message);
    }

    /// Sends the end of `note` to `stage`, unless that has had it or will.
    pub(super) fn end(&mut self, stage: usize, note: NoteIndex) {
        let view = &mut self.notes[note].views[stage];
        if view.phase != Phase::Released && !std::mem::replace(&mut view.is_ending, true) {
            self.next(Message::new(stage, Job::End(note)));
        }
    }

    fn settle(&mut self) {
        self.immediate[self.settled..].reverse();
    }

    /// The frame of the next message; 0 if one is overdue.
    pub(super) fn next_frame(&self) -> Option<u64> {
        if self.immediate.is_empty() {
            self.timed.peek().map(|timed| timed.0.due.0 / TICKS_PER_FRAME)
        } else {
            Some(0)
        }
    }

    /// The next message for frame `now`, and whether it was set off by the one before.
    pub(super) fn take(&mut self, now: u64) -> Option<(Message, bool)> {
        self.settle();
        let (message, is_consequence) = match self.immediate.pop() {
            Some(message) => (message, true),
            None => {
                self.settled = 0;
                self.next_frame().filter(|&frame| frame <= now)?;
                let Reverse(Timed { due: (time, _), message }) = self.timed.pop()?;
                self.time = time;
                (message, false)
            }
        };
        // What is late counts its waits from now, or a busy loop would starve everything after it.
        self.time = self.time.max(now * TICKS_PER_FRAME);
        self.settled = self.immediate.len();
        self.changes -= usize::from(message.job.is_change());
        Some((message, is_consequence))
    }

    /// Takes the earliest message that [`Self::at`] has queued, with its time, whatever that is.
    pub(super) fn take_any(&mut self) -> Option<(u64, Message)> {
        self.timed.pop().map(|Reverse(Timed { due, message })| (due.0, message))
    }

    /// Replaces each message by what `revised` gives. It must give one for the same note, if any.
    pub(super) fn revise(&mut self, revised: impl Fn(Message) -> Option<Message>) {
        self.settle();
        let mut revise = |message: &mut Message| {
            let outcome = revised(*message).inspect(|&revised| *message = revised);
            self.changes -= usize::from(outcome.is_none() && message.job.is_change());
            outcome.is_some()
        };
        self.immediate.retain_mut(&mut revise);
        self.settled = self.immediate.len();
        let mut timed = std::mem::take(&mut self.timed).into_vec();
        timed.retain_mut(|timed| revise(&mut timed.0.message));
        self.timed = timed.into();
    }

    /// Forgets every note, and each message that `is_stale` picks besides theirs.
    pub(super) fn drop_notes(&mut self, is_stale: impl Fn(Message) -> bool) {
        let is_kept = |message: &Message| message.job.note().is_none() && !is_stale(*message);
        self.settle();
        self.immediate.retain(is_kept);
        self.settled = self.immediate.len();
        self.timed.retain(|timed| is_kept(&timed.0.message));
        self.notes.places().for_each(|note| self.notes.remove(note));
    }
}
