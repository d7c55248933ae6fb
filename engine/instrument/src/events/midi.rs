//! How notes and controllers pass from stage to stage. Each arrival gives the callback to start.

use fipple_ksp::constants::{MIDI_COMMAND_NRPN, MIDI_COMMAND_RPN};
use fipple_ksp::{Callback, FIBER_LIMIT, HostArray};
use fipple_vm::Word;

use super::Events;
use super::agenda::{Job, Message, TICKS_PER_FRAME};
use super::notes::{Duration, NoteIndex, Phase, View};
use super::slot::{Activity, Slot};
use crate::Event;
use crate::event::controller;
use crate::listener::Outlet;
use crate::voices::{NoteStart, Voices};

/// The zone of a voice in an instrument without samples.
const VOICE_ZONE: u32 = 1;

/// The callback for an event that moves on after it.
fn passing(callback: Callback, details: [i32; 3], job: Job, fields: [i32; 4]) -> Option<Activity> {
    let note = job.note();
    Some(Activity { note, fields, passing: Some(job), ..Activity::new(callback, details) })
}

impl Events {
    /// Takes an event from the host on frame `now`. False if it is a controller and there is no room.
    pub(crate) fn send(&mut self, now: u64, event: Event) -> bool {
        let (time, agenda) = (now * TICKS_PER_FRAME, &mut self.world.agenda);
        match event {
            Event::NoteOn { channel, key, velocity } => {
                self.host_notes += 1;
                let duration = Duration::Key { channel, key, serial: self.host_notes };
                let Some(note) = agenda.notes.add(0, duration) else {
                    self.has_dropped_a_note = true;
                    return true;
                };
                agenda.notes[note].views[0] = View { channel, key, velocity, ..View::default() };
                agenda.notes[note].struck_key = Some(key);
                agenda.at(time, Message::new(0, Job::Start(note)));
            }
            Event::NoteOff { channel, key } => {
                let age = |note: NoteIndex| match agenda.notes[note].duration {
                    Duration::Key { channel: its_channel, key: its_key, serial } => {
                        ((its_channel, its_key) == (channel, key)).then_some((serial, note))
                    }
                    _ => None,
                };
                if let Some((_, oldest)) = agenda.notes.places().filter_map(age).min() {
                    agenda.notes[oldest].duration = Duration::Spent;
                    agenda.at(time, Message::new(0, Job::Expire(oldest)));
                }
            }
            _ if !agenda.has_room_for_change() => return false,
            _ => agenda.at(time, Message::new(0, Job::Midi(event))),
        }
        true
    }

    /// The voice of the note `id` has ended, just before frame `now`.
    pub(crate) fn end_voice(&mut self, now: u64, id: i32) {
        if let Some(note) = self.world.agenda.notes.find(id) {
            self.fall_silent(now, note);
            self.world.agenda.notes.let_go(note);
        }
    }

    /// A note has nothing more to sound. If it has no end of its own, or a slot has swallowed that,
    /// the later stages get one now. The slot that made it runs no `on release`, as in Kontakt.
    fn fall_silent(&mut self, now: u64, index: NoteIndex) {
        let (agenda, last) = (&mut self.world.agenda, self.slots.len());
        let note = &mut agenda.notes[index];
        (note.sounding_since, note.is_silent) = (None, true);
        if note.duration == Duration::Open {
            (note.duration, note.views[usize::from(note.origin)].phase) =
                (Duration::Spent, Phase::Released);
        }
        let is_left_open = |&stage: &usize| {
            [stage - 1, stage].map(|stage| note.views[stage].phase)
                == [Phase::Released, Phase::Held]
        };
        if let Some(stage) = (1..=last).find(is_left_open) {
            agenda.at(now * TICKS_PER_FRAME, Message::new(stage, Job::Expire(index)));
        }
    }

    /// Forgets every note and stops its callbacks, without running `on release`.
    pub(crate) fn drop_notes(&mut self) {
        let slots = &mut self.slots;
        let has_note = |slot: usize, fiber: u16| {
            slots[slot].state.activities[usize::from(fiber)].note.is_some()
        };
        self.world.agenda.drop_notes(|message| {
            matches!(message.job, Job::Resume { fiber } if has_note(message.stage.into(), fiber))
        });
        self.running.take_if(|&mut (slot, fiber)| has_note(slot, fiber));
        for slot in slots {
            for fiber in 0..FIBER_LIMIT as u16 {
                if slot.state.activities[usize::from(fiber)].note.is_some() {
                    slot.finish(fiber);
                }
            }
            (0..128).for_each(|key| slot.set_presses(key, |_| 0));
        }
    }

    /// Zeroes what the last note in this place has left, unless that has been done.
    pub(super) fn clear_polyphonic(&mut self, note: NoteIndex) {
        if std::mem::replace(&mut self.world.agenda.notes[note].is_cleared, true) {
            return;
        }
        for Slot { script, .. } in &mut self.slots {
            self.meter.credit -= script.polyphonic.len() as i64;
            for variable in &script.polyphonic {
                script.machine.memory.words_mut()[variable.address as usize + usize::from(note)] =
                    Word::ZERO;
            }
        }
    }

    pub(super) fn start_note(
        &mut self,
        stage: usize,
        index: NoteIndex,
        voices: &mut Voices,
        outlet: &mut Outlet,
    ) -> Option<Activity> {
        let (time, note) = (self.world.agenda.time, &mut self.world.agenda.notes[index]);
        let View { channel, key, velocity, is_ignored, .. } = note.views[stage.saturating_sub(1)];
        // Its end can get here first, if a script has ended it before it moved on.
        if is_ignored || note.views[stage].phase != Phase::Unseen {
            return None;
        }
        let (phase, arrival, event) =
            (Phase::Held, Some([channel, key]), Event::NoteOn { channel, key, velocity });
        note.views[stage] = View { phase, channel, key, velocity, arrival, ..note.views[stage] };
        let Some(slot) = self.slots.get_mut(stage) else {
            outlet.midi(event);
            self.world.last_notes[usize::from(channel & 15)] = Some([key, velocity]);
            self.start_voice(index, voices);
            return None;
        };
        slot.set_presses(key, |count| count + 1);
        slot.state.presses[usize::from(key)].1 = Some(time);
        passing(Callback::Note, [0; 3], Job::Start(index), event.fields())
    }

    pub(super) fn start_voice(&mut self, index: NoteIndex, voices: &mut Voices) {
        self.meter.credit -= self.world.update_sampler(voices);
        let (now, agenda) = (self.world.now, &mut self.world.agenda);
        let (offset, note) =
            (f64::from(agenda.notes.details(index).offset) / 1e6, &agenda.notes[index]);
        let (View { channel, key, velocity, .. }, is_one_shot) =
            (note.views[self.slots.len()], note.duration == Duration::Open);
        let struck_key = note.struck_key.unwrap_or(key);
        let start =
            NoteStart { id: note.id, channel, key, struck_key, velocity, offset, is_one_shot };
        // Scripts send one another messages on key 0, where no instrument has a sample.
        let is_message = start.key == 0 && voices.is_built_in_synth();
        let (groups, has_samples) =
            (&agenda.notes.details(index).groups, self.world.mapping.is_some());
        // A note with samples needs its voice even so, for a switch or a release.
        if is_message || !(has_samples || groups.has_voice()) {
            self.fall_silent(now + 1, index);
        } else if voices.start(start, groups) {
            let note = &mut agenda.notes[index];
            note.sounding_since = Some(agenda.time);
            note.zone = if has_samples {
                voices.newest_zone().map(|zone| zone as u32)
            } else {
                Some(VOICE_ZONE)
            };
            agenda.notes.hold(index);
        }
    }

    pub(super) fn end_note_at(
        &mut self,
        stage: usize,
        index: NoteIndex,
        voices: &mut Voices,
        outlet: &mut Outlet,
    ) -> Option<Activity> {
        let agenda = &mut self.world.agenda;
        let (id, view) = (agenda.notes[index].id, agenda.notes[index].views[stage]);
        agenda.notes[index].views[stage].phase = Phase::Released;
        if view.phase != Phase::Held {
            return None;
        }
        let [channel, key] = view.arrival.unwrap_or([view.channel, view.key]);
        let event = Event::NoteOff { channel, key };
        let Some(slot) = self.slots.get_mut(stage) else {
            outlet.midi(event);
            self.world.last_notes[usize::from(channel & 15)] = Some([key, 0]);
            self.meter.credit -= self.world.update_sampler(voices);
            voices.release(id, &self.world.agenda.notes.details(index).groups);
            return None;
        };
        slot.set_presses(key, |count| count - u16::from(view.arrival.is_some()));
        self.meter.credit -= agenda.notes.places().len() as i64 / 4;
        for child in agenda.notes.places() {
            let note = &agenda.notes[child];
            if note.duration == Duration::WithParent(id) && usize::from(note.origin) == stage {
                agenda.end(stage, child);
            }
        }
        passing(Callback::Release, [0; 3], Job::End(index), event.fields())
    }

    pub(super) fn midi(
        &mut self,
        stage: usize,
        event: Event,
        voices: &mut Voices,
        outlet: &mut Outlet,
    ) -> Option<Activity> {
        if let Event::Controller { number: controller::ALL_NOTES_OFF, .. } = event {
            self.end_all_notes(stage);
        }
        let Some(slot) = self.slots.get_mut(stage) else {
            outlet.midi(event);
            voices.obey(event);
            return None;
        };
        if let Event::Controller { number, value, .. } = event {
            let agenda = &mut self.world.agenda;
            // A new address must not overtake the value before it.
            if (controller::NRPN_LOW..=controller::RPN_HIGH).contains(&number)
                && let Some(entry) = slot.state.data_entry.take()
            {
                agenda.cancel(Message::new(stage, Job::DataEntry), &mut self.meter.credit);
                agenda.next(Message::new(stage, Job::Midi(event)));
                return Some(entry);
            }
            if slot.state.data_entry.hear(number, value) {
                agenda.at(agenda.time, Message::new(stage, Job::DataEntry));
            }
        }
        let (callback, number) = match event {
            Event::KeyPressure { key, value, .. } => {
                slot.set_item(HostArray::KeyPressures, key.into(), value.into());
                (Callback::PolyAt, key.into())
            }
            _ if let Some((number, value)) = event.as_controller() => {
                slot.set_controller(number as usize, value);
                (Callback::Controller, number)
            }
            _ => (Callback::MidiIn, 0),
        };
        passing(callback, [number, 0, 0], Job::Midi(event), event.fields())
    }

    /// A parameter leaves the last slot as its four controllers. MIDI 1 has no form for a note's controller.
    pub(super) fn sent(
        &mut self,
        stage: usize,
        callback: Callback,
        details: [i32; 3],
        outlet: &mut Outlet,
    ) -> Option<Activity> {
        let [address, value, _] = details;
        let (command, high, low) = match callback {
            Callback::Rpn => (MIDI_COMMAND_RPN, controller::RPN_HIGH, controller::RPN_LOW),
            Callback::Nrpn => (MIDI_COMMAND_NRPN, controller::NRPN_HIGH, controller::NRPN_LOW),
            _ => (0, 0, 0),
        };
        if stage < self.slots.len() {
            return passing(
                callback,
                details,
                Job::Sent(callback, details),
                [0, command, address, value],
            );
        }
        let parts = [
            (high, address >> 7),
            (low, address),
            (controller::DATA_HIGH, value >> 7),
            (controller::DATA_LOW, value),
        ];
        for (number, bits) in parts.into_iter().filter(|_| command != 0) {
            outlet.midi(Event::Controller { channel: 0, number, value: bits as u8 & 127 });
        }
        None
    }

    /// Ends each note at every stage from `first` on that holds it, so that no script can keep one.
    fn end_all_notes(&mut self, first: usize) {
        let agenda = &mut self.world.agenda;
        self.meter.credit -= agenda.notes.places().len() as i64;
        for stage in first..=self.slots.len() {
            for note in agenda.notes.places() {
                if agenda.notes[note].views[stage].phase == Phase::Held {
                    agenda.end(stage, note);
                }
            }
        }
    }
}
