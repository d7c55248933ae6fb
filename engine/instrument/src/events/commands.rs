//! Carries out KSP's built-in commands for one running callback.

use fastrand::Rng;
use fipple_ksp::{ALL_EVENTS, Command, NOTE_LIMIT};
use fipple_vm::{Console, Fault, Flow, Host, HostCall, PRINT_STEPS, Site, Word};

use super::agenda::{Agenda, Job, Message, TICKS_PER_FRAME};
use super::notes::{Duration, NoteIndex, Phase, View};
use super::{Activity, Clock};
use crate::Event;

pub(super) struct Commands<'a> {
    pub(super) slot: usize,
    pub(super) fiber: u16,
    pub(super) activity: &'a mut Activity,
    pub(super) random: &'a mut Rng,
    pub(super) agenda: &'a mut Agenda,
    pub(super) clock: Clock,
    pub(super) console: &'a mut dyn Console,
}

impl Host for Commands<'_> {
    fn call(&mut self, HostCall { command, registers, memory, credit, site }: HostCall) -> Flow {
        let [first, second, third, fourth] =
            std::array::from_fn(|index| registers.get(index).map_or(0, |word| word.integer()));
        let own = self.activity.note.map(|note| &self.agenda.notes[note]);
        let view = own.map(|note| note.views[self.slot]).unwrap_or_default();
        let mut result = 0;
        match Command::from_number(command) {
            Command::EventId => result = own.map_or(0, |note| note.id),
            Command::EventNote => result = view.key.into(),
            Command::EventVelocity => result = view.velocity.into(),
            Command::NoteHeld => result = (view.phase == Phase::Held).into(),
            Command::NoteNumber => result = self.activity.note.unwrap_or(0).into(),
            Command::ControllerNumber => result = self.activity.controller,
            Command::Uptime => {
                result = (self.agenda.time as f64 / TICKS_PER_FRAME as f64 * 1000.0
                    / self.clock.sample_rate) as i64 as i32
            }
            Command::Duration(parts) => {
                result = (240e6 / self.clock.tempo / f64::from(parts)).round() as i32
            }
            Command::Random => result = self.random.i32(first.min(second)..=first.max(second)),
            Command::InRange => result = (second..=third).contains(&first).into(),
            Command::Absolute => result = first.wrapping_abs(),
            Command::PlayNote => result = self.play_note(first, second, fourth, site),
            Command::NoteOff => self.for_each_note(first, credit, Self::note_off),
            Command::IgnoreEvent => self.for_each_note(first, credit, Self::ignore),
            Command::ChangeNote if !(0..128).contains(&second) => self.console.warn(
                site,
                format_args!("key {second} is outside 0 to 127, so the note keeps its key"),
            ),
            Command::ChangeNote => self.change(first, |view| view.key = second as u8),
            Command::ChangeVelocity => {
                self.change(first, |view| view.velocity = second.clamp(1, 127) as u8)
            }
            Command::IgnoreController => self.activity.passing = None,
            Command::SetController => self.set_controller(first, second, site),
            Command::Message => {
                *credit -= PRINT_STEPS;
                self.console.print(format_args!("{}", memory.text(registers[0])));
            }
            Command::Wait => {
                self.activity.has_let_time_pass = first > 0;
                self.agenda.at(
                    self.after(first),
                    Message::new(self.slot, Job::Resume { fiber: self.fiber }),
                );
                return Flow::Yield;
            }
        }
        registers[0] = Word::from_integer(result);
        Flow::Continue
    }

    fn warn(&mut self, fault: Fault, site: Site) {
        self.console.warn(site, format_args!("{fault}"));
    }
}

impl Commands<'_> {
    fn after(&self, microseconds: i32) -> u64 {
        self.agenda.time + (f64::from(microseconds) * self.clock.sample_rate).round() as u64
    }

    /// Gives the new note's ID, or 0 if there is none.
    fn play_note(&mut self, key: i32, velocity: i32, microseconds: i32, site: Site) -> i32 {
        if !(0..128).contains(&key) {
            self.console
                .warn(site, format_args!("key {key} is outside 0 to 127, so it is not played"));
            return 0;
        }
        let (slot, parent) = (self.slot, self.activity.note.map(|note| self.agenda.notes[note]));
        let duration = match (microseconds, parent) {
            (1.., _) => Duration::Fixed,
            (..=-1, Some(parent)) => Duration::WithParent(parent.id),
            _ => Duration::Open,
        };
        let Some(note) =
            self.agenda.notes.add(parent.map_or(0, |parent| parent.channel), slot, duration)
        else {
            self.console.warn(
                site,
                format_args!("this note is not played: nearly {NOTE_LIMIT} have not ended yet"),
            );
            return 0;
        };
        self.agenda.notes[note].views[slot] = View {
            phase: Phase::Held,
            key: key as u8,
            velocity: velocity.clamp(1, 127) as u8,
            ..View::default()
        };
        self.agenda.next(Message::new(slot + 1, Job::Start(note)));
        if duration == Duration::Fixed {
            self.agenda.at(self.after(microseconds), Message::new(slot, Job::Expire(note)));
        } else if microseconds < 0
            && parent.is_some_and(|parent| parent.views[slot].phase != Phase::Held)
        {
            self.agenda.end(slot, note);
        }
        self.agenda.notes[note].id
    }

    /// A stale ID means no note.
    fn for_each_note(&mut self, id: i32, credit: &mut i64, act: fn(&mut Self, NoteIndex)) {
        let notes = if id == ALL_EVENTS {
            self.agenda.notes.places()
        } else {
            self.agenda.notes.find(id).map_or(0..0, |note| note..note + 1)
        };
        *credit -= notes.len() as i64;
        for note in notes {
            if self.agenda.notes[note].views[self.slot].phase != Phase::Unseen {
                act(self, note);
            }
        }
    }

    /// If this slot has swallowed the note's end, that now goes on to the next.
    fn note_off(&mut self, note: NoteIndex) {
        match self.agenda.notes[note].views[self.slot].phase {
            Phase::Released => self.agenda.end(self.slot + 1, note),
            _ if self.agenda.notes[note].duration == Duration::Fixed => {}
            _ => self.agenda.end(self.slot, note),
        }
    }

    fn ignore(&mut self, note: NoteIndex) {
        self.agenda.notes[note].views[self.slot].is_ignored = true;
        if self.activity.note == Some(note) {
            self.activity.passing = None;
        }
    }

    fn change(&mut self, id: i32, change: impl FnOnce(&mut View)) {
        if let Some(note) = self.agenda.notes.find(id) {
            change(&mut self.agenda.notes[note].views[self.slot]);
        }
    }

    fn set_controller(&mut self, number: i32, value: i32, site: Site) {
        match Event::from_controller(number, value) {
            None => self.console.warn(site, format_args!("there is no controller {number}")),
            Some(event) if self.agenda.has_room_for_change() => {
                self.agenda.next(Message::new(self.slot + 1, Job::Midi(event)))
            }
            Some(_) => self
                .console
                .warn(site, format_args!("this controller is not sent: too many are waiting")),
        }
    }
}
