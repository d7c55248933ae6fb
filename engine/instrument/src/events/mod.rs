//! The chain of event slots: how notes, controllers and changes of controls pass through it.

mod agenda;
mod callbacks;
mod commands;
mod notes;

use fastrand::Rng;
use fipple_ksp::{Callback, FIBER_LIMIT, NOTE_LIMIT, Number, Script};
use fipple_vm::{Address, Console, FunctionId, Meter, Word};

use self::agenda::{Agenda, Job, Message, TICKS_PER_FRAME};
use self::notes::{Duration, NoteIndex, Phase, View};
use crate::Event;
use crate::event::controller;
use crate::listener::Outlet;
use crate::voices::{NoteStart, Voices};

/// What handling one message costs, in steps.
const MESSAGE_STEPS: i64 = 32;

#[derive(Clone, Copy, Debug)]
struct Clock {
    sample_rate: f64,
    /// In quarter notes a minute.
    tempo: f64,
}

/// One callback, from its start to its end.
#[derive(Clone, Copy, Debug, Default)]
struct Activity {
    function: FunctionId,
    note: Option<NoteIndex>,
    controller: i32,
    /// The event that started it, which moves on at its first wait or its end, unless it is ignored.
    passing: Option<Job>,
    /// Steps taken since it last let time pass.
    steps: i64,
    has_let_time_pass: bool,
}

struct Slot {
    script: Script,
    /// By fiber.
    activities: Vec<Activity>,
    idle: Vec<u16>,
    random: Rng,
    /// How many notes hold each key down.
    presses: [u16; 128],
}

impl Slot {
    /// Frees a fiber, and gives the note that its callback held.
    fn finish(&mut self, fiber: u16) -> Option<NoteIndex> {
        self.script.machine.fibers[usize::from(fiber)].stop();
        self.idle.push(fiber);
        self.activities[usize::from(fiber)].note.take()
    }

    fn set_presses(&mut self, key: u8, presses: impl FnOnce(u16) -> u16) {
        let count = &mut self.presses[usize::from(key)];
        *count = presses(*count);
        self.script.machine.memory.contents_mut(self.script.keys_down)[usize::from(key)] =
            Word::from_integer((*count > 0).into());
    }
}

pub(crate) struct Events {
    slots: Vec<Slot>,
    agenda: Agenda,
    clock: Clock,
    meter: Meter,
    /// The slot and fiber of the callback that must end or wait before anything else is done.
    running: Option<(usize, u16)>,
    /// Steps taken by the last message that was due, and all that it has set off.
    chain_steps: i64,
    host_notes: u64,
    has_dropped_a_note: bool,
}

impl Events {
    pub(crate) fn new(scripts: Vec<Script>, sample_rate: f64, tempo: f64) -> Self {
        let slot = |(script, seed): (Script, u64)| {
            let (activities, idle) =
                (vec![Activity::default(); FIBER_LIMIT], (0..FIBER_LIMIT as u16).rev().collect());
            Slot { script, activities, idle, random: Rng::with_seed(seed), presses: [0; 128] }
        };
        let (slots, clock) =
            (scripts.into_iter().zip(1..).map(slot).collect(), Clock { sample_rate, tempo });
        Self {
            slots,
            agenda: Agenda::new(),
            clock,
            meter: Meter::new(sample_rate),
            running: None,
            chain_steps: 0,
            host_notes: 0,
            has_dropped_a_note: false,
        }
    }

    pub(crate) fn scripts(&self) -> impl Iterator<Item = &Script> {
        self.slots.iter().map(|slot| &slot.script)
    }

    pub(crate) fn number(&self, slot: usize, number: &Number) -> f64 {
        let word = self.slots[slot].script.machine.memory.words()[number.address as usize];
        if number.is_real { word.real() } else { word.integer().into() }
    }

    /// A polyphonic variable's value for the note `id`, while that note lasts.
    pub(crate) fn polyphonic(&self, slot: usize, first: Address, id: i32) -> Option<f64> {
        let note = self.agenda.notes.find(id)?;
        Some(
            self.slots[slot].script.machine.memory.words()[first as usize + usize::from(note)]
                .integer()
                .into(),
        )
    }

    pub(crate) fn control(&self, slot: usize, index: usize) -> f64 {
        self.number(slot, &self.slots[slot].script.controls[index].number)
    }

    /// Sets a widget's variable, and runs no callback.
    pub(crate) fn restore_control(&mut self, slot: usize, index: usize, value: i32) {
        let script = &mut self.slots[slot].script;
        script.machine.memory.words_mut()[script.controls[index].number.address as usize] =
            Word::from_integer(value);
    }

    /// Moves a widget on frame `now`. In a flood the value still arrives, but without its callback.
    pub(crate) fn move_control(&mut self, now: u64, slot: usize, index: usize, value: i32) {
        if self.agenda.has_room_for_change() {
            self.agenda.at(
                now * TICKS_PER_FRAME,
                Message::new(slot, Job::Control { index: index as u32, value }),
            );
        } else {
            self.restore_control(slot, index, value);
        }
    }

    pub(crate) fn set_tempo(&mut self, tempo: f64) {
        self.clock.tempo = tempo;
    }

    /// Takes an event from the host on frame `now`. False if it is a controller and there is no room.
    pub(crate) fn send(&mut self, now: u64, event: Event) -> bool {
        let (time, notes) = (now * TICKS_PER_FRAME, &mut self.agenda.notes);
        match event {
            Event::NoteOn { channel, key, velocity } => {
                self.host_notes += 1;
                let Some(note) =
                    notes.add(channel, 0, Duration::Key { key, serial: self.host_notes })
                else {
                    self.has_dropped_a_note = true;
                    return true;
                };
                notes[note].views[0] = View { key, velocity, ..View::default() };
                self.agenda.at(time, Message::new(0, Job::Start(note)));
            }
            Event::NoteOff { channel, key } => {
                let age = |note: NoteIndex| match notes[note].duration {
                    Duration::Key { key: held, serial }
                        if (notes[note].channel, held) == (channel, key) =>
                    {
                        Some((serial, note))
                    }
                    _ => None,
                };
                if let Some((_, oldest)) = notes.places().filter_map(age).min() {
                    self.expire(now, oldest);
                }
            }
            _ if !self.agenda.has_room_for_change() => return false,
            _ => self.agenda.at(time, Message::new(0, Job::Midi(event))),
        }
        true
    }

    fn expire(&mut self, now: u64, note: NoteIndex) {
        if std::mem::take(&mut self.agenda.notes[note].duration) != Duration::Spent {
            self.agenda.at(
                now * TICKS_PER_FRAME,
                Message::new(self.agenda.notes[note].origin.into(), Job::Expire(note)),
            );
        }
    }

    /// Ends the note `id` on frame `now`, because its voice has ended.
    pub(crate) fn end_note(&mut self, now: u64, id: i32) {
        if let Some(note) = self.agenda.notes.find(id) {
            self.expire(now, note);
        }
    }

    /// Forgets every note and stops its callbacks, without running `on release`.
    pub(crate) fn drop_notes(&mut self) {
        let slots = &mut self.slots;
        let has_note =
            |slot: usize, fiber: u16| slots[slot].activities[usize::from(fiber)].note.is_some();
        self.agenda.drop_notes(|message| matches!(message.job, Job::Resume { fiber } if has_note(message.stage.into(), fiber)));
        self.running.take_if(|&mut (slot, fiber)| has_note(slot, fiber));
        for slot in slots {
            for fiber in 0..FIBER_LIMIT as u16 {
                if slot.activities[usize::from(fiber)].note.is_some() {
                    slot.finish(fiber);
                }
            }
            (0..128).for_each(|key| slot.set_presses(key, |_| 0));
        }
    }

    /// The next frame on which [`Self::run`] has work. It may lie in the past.
    pub(crate) fn next_frame(&self) -> Option<u64> {
        if self.running.is_some() { Some(0) } else { self.agenda.next_frame() }
    }

    /// Lets `frames` frames pass.
    pub(crate) fn advance(&mut self, frames: usize) {
        self.meter.earn(frames);
    }

    /// Does what is due on frame `now`, as far as the meter allows. Says whether it did anything.
    pub(crate) fn run(&mut self, now: u64, voices: &mut Voices, outlet: &mut Outlet) -> bool {
        if std::mem::take(&mut self.has_dropped_a_note) {
            outlet.warn(0, format_args!("a note was not played: {NOTE_LIMIT} have not ended yet"));
        }
        let mut has_run = false;
        while self.meter.credit > 0 {
            if let Some((slot, fiber)) = self.running {
                self.resume(slot, fiber, outlet);
            } else if let Some((message, is_consequence)) = self.agenda.take(now) {
                self.chain_steps =
                    if is_consequence { self.chain_steps + MESSAGE_STEPS } else { 0 };
                self.meter.credit -= MESSAGE_STEPS;
                self.deliver(message.stage.into(), message.job, voices, outlet);
                message.job.note().into_iter().for_each(|note| self.agenda.notes.let_go(note));
            } else {
                break;
            }
            has_run = true;
        }
        has_run
    }

    fn clear_polyphonic(&mut self, note: NoteIndex) {
        for Slot { script, .. } in &mut self.slots {
            self.meter.credit -= script.polyphonic.len() as i64;
            for variable in &script.polyphonic {
                script.machine.memory.words_mut()[variable.address as usize + usize::from(note)] =
                    Word::ZERO;
            }
        }
    }

    fn deliver(&mut self, stage: usize, job: Job, voices: &mut Voices, outlet: &mut Outlet) {
        if let Some(note) = job
            .note()
            .filter(|&note| !std::mem::replace(&mut self.agenda.notes[note].is_cleared, true))
        {
            self.clear_polyphonic(note);
        }
        match job {
            Job::Start(note) => self.start_note(stage, note, voices, outlet),
            Job::End(note) => self.end_note_at(stage, note, voices, outlet),
            Job::Expire(note) => self.agenda.end(stage, note),
            Job::Midi(event) => self.midi(stage, event, voices, outlet),
            Job::Resume { fiber } => self.wake(stage, fiber, outlet),
            Job::Restored => self.start(
                stage,
                self.slots[stage].script.callback(Callback::PersistenceChanged),
                Activity::default(),
                outlet,
            ),
            Job::Control { index, value } => {
                self.restore_control(stage, index as usize, value);
                self.start(
                    stage,
                    self.slots[stage].script.controls[index as usize].callback,
                    Activity::default(),
                    outlet,
                );
            }
        }
    }

    fn start_note(
        &mut self,
        stage: usize,
        index: NoteIndex,
        voices: &mut Voices,
        outlet: &mut Outlet,
    ) {
        let note = &mut self.agenda.notes[index];
        let View { key, velocity, is_ignored, .. } = note.views[stage.saturating_sub(1)];
        // Its end can get here first, if a script has ended it before it moved on.
        if is_ignored || note.views[stage].phase != Phase::Unseen {
            return;
        }
        note.views[stage] =
            View { phase: Phase::Held, key, velocity, pressed_key: Some(key), ..note.views[stage] };
        let Some(slot) = self.slots.get_mut(stage) else {
            outlet.midi(Event::NoteOn { channel: note.channel, key, velocity });
            return voices.start(NoteStart {
                id: note.id,
                key,
                velocity,
                is_one_shot: note.duration == Duration::Open,
            });
        };
        slot.set_presses(key, |count| count + 1);
        let (callback, passing) = (slot.script.callback(Callback::Note), Some(Job::Start(index)));
        self.start(
            stage,
            callback,
            Activity { note: Some(index), passing, ..Activity::default() },
            outlet,
        );
    }

    fn end_note_at(
        &mut self,
        stage: usize,
        index: NoteIndex,
        voices: &mut Voices,
        outlet: &mut Outlet,
    ) {
        let note = &mut self.agenda.notes[index];
        let (id, view) = (note.id, note.views[stage]);
        note.views[stage].phase = Phase::Released;
        if view.phase != Phase::Held {
            return;
        }
        let Some(slot) = self.slots.get_mut(stage) else {
            outlet.midi(Event::NoteOff { channel: note.channel, key: view.key });
            return voices.release(id);
        };
        view.pressed_key.into_iter().for_each(|key| slot.set_presses(key, |count| count - 1));
        let callback = slot.script.callback(Callback::Release);
        self.meter.credit -= self.agenda.notes.places().len() as i64 / 4;
        for child in self.agenda.notes.places() {
            if self.agenda.notes[child].duration == Duration::WithParent(id)
                && usize::from(self.agenda.notes[child].origin) == stage
            {
                self.agenda.end(stage, child);
            }
        }
        self.start(
            stage,
            callback,
            Activity { note: Some(index), passing: Some(Job::End(index)), ..Activity::default() },
            outlet,
        );
    }

    fn midi(&mut self, stage: usize, event: Event, voices: &mut Voices, outlet: &mut Outlet) {
        if let Event::Controller { number: controller::ALL_NOTES_OFF, .. } = event {
            self.end_all_notes(stage);
        }
        let Some(Slot { script, .. }) = self.slots.get_mut(stage) else {
            outlet.midi(event);
            return voices.obey(event);
        };
        let mut activity = Activity { passing: Some(Job::Midi(event)), ..Activity::default() };
        let callback = event.as_controller().and_then(|(number, value)| {
            script.machine.memory.contents_mut(script.controllers)[number as usize] =
                Word::from_integer(value);
            activity.controller = number;
            script.callback(Callback::Controller)
        });
        self.start(stage, callback, activity, outlet);
    }

    /// Ends each note at every stage from `first` on that holds it, so that no script can keep one.
    fn end_all_notes(&mut self, first: usize) {
        self.meter.credit -= self.agenda.notes.places().len() as i64;
        for stage in first..=self.slots.len() {
            for note in self.agenda.notes.places() {
                if self.agenda.notes[note].views[stage].phase == Phase::Held {
                    self.agenda.end(stage, note);
                }
            }
        }
    }
}
