//! The commands for notes. A stale ID means no note.

use std::ops::Range;

use fipple_ksp::constants::*;
use fipple_ksp::{HostArray, NOTE_LIMIT, NoteCommand};
use fipple_vm::{HostCall, Site, Word};

use super::{Commands, DONE, Reply, integers};
use crate::events::Remark;
use crate::events::agenda::{Job, Message, TICKS_PER_FRAME};
use crate::events::notes::{Duration, NoteIndex, Phase, View};

/// What making a note costs, in steps.
const NOTE_STEPS: i64 = 60;

impl Commands<'_> {
    pub(super) fn note(&mut self, command: NoteCommand, call: &mut HostCall) -> Reply {
        let ([id, second, third, fourth], site, slot) = (integers(call), call.site, self.slot);
        let own = self.activity().note;
        let notes = &mut self.world.agenda.notes;
        let view = || own.map(|note| notes[note].views[slot]).unwrap_or_default();
        match command {
            NoteCommand::Id => own.map_or(0, |note| notes[note].id).into(),
            NoteCommand::Key => i32::from(view().key).into(),
            NoteCommand::Velocity => i32::from(view().velocity).into(),
            NoteCommand::IsHeld => (view().phase == Phase::Held).into(),
            NoteCommand::Index => i32::from(own.unwrap_or(0)).into(),
            NoteCommand::VoiceCount => (self.world.voice_count as i32).into(),
            NoteCommand::Refresh(array) => self.refresh(array, call),
            NoteCommand::ListIds => self.list_ids(call),
            NoteCommand::AllowGroup(is_allowed) => {
                own.into_iter().for_each(|note| notes.details(note).groups.allow(id, is_allowed));
                DONE
            }
            NoteCommand::Play => {
                *call.credit -= NOTE_STEPS;
                self.play_note([id, second, third, fourth], site)
            }
            NoteCommand::Status => {
                notes.find(id).is_some_and(|note| notes[note].is_active()).into()
            }
            NoteCommand::GetMark => {
                notes.find(id).is_some_and(|note| notes[note].marks & second != 0).into()
            }
            NoteCommand::GetParameter => self.parameter(id, [second, -1]).into(),
            NoteCommand::GetParameterItem => self.parameter(id, [second, third]).into(),
            NoteCommand::ChangeKey | NoteCommand::ChangeVelocity => {
                let parameter = if command == NoteCommand::ChangeKey {
                    EVENT_PAR_NOTE
                } else {
                    EVENT_PAR_VELOCITY
                };
                notes
                    .find(id)
                    .into_iter()
                    .for_each(|note| self.set_parameter(note, [parameter, -1], second, site));
                DONE
            }
            NoteCommand::SetParameter if id == 0 => {
                self.rewrite_midi(second, third);
                DONE
            }
            _ => {
                let places = self.places(id);
                *call.credit -= places.len() as i64;
                for note in places {
                    if self.is_meant(note, id) {
                        self.act(command, note, [second, third, fourth], call);
                    }
                }
                DONE
            }
        }
    }

    /// Where the notes are that `id` may mean.
    fn places(&self, id: i32) -> Range<NoteIndex> {
        let notes = &self.world.agenda.notes;
        if id < 0 { notes.places() } else { notes.find(id).map_or(0..0, |note| note..note + 1) }
    }

    /// A slot reaches only the notes that it has seen. The bits of `by_marks` are above and below the marks.
    fn is_meant(&self, note: NoteIndex, id: i32) -> bool {
        let note = &self.world.agenda.notes[note];
        let has_marks = id >> 29 == i32::MIN >> 29 && note.marks & id != 0;
        note.views[self.slot].phase != Phase::Unseen && (id > 0 || id == ALL_EVENTS || has_marks)
    }

    fn act(
        &mut self,
        command: NoteCommand,
        index: NoteIndex,
        [first, second, third]: [i32; 3],
        call: &mut HostCall,
    ) {
        let (time, clock) = (self.world.agenda.time, self.world.clock);
        let frames = |microseconds: i32| {
            (clock.duration(microseconds.into()) + TICKS_PER_FRAME / 2) / TICKS_PER_FRAME
        };
        let (now, note) = (self.world.now, &mut self.world.agenda.notes[index]);
        match command {
            NoteCommand::Off => self.note_off(index),
            NoteCommand::OffAfter => {
                self.note_off_at(index, time + clock.duration(first.into()), call.credit)
            }
            NoteCommand::Ignore => {
                note.views[self.slot].is_ignored = true;
                if !note.is_silent && self.activity().note == Some(index) {
                    self.activity().passing = None;
                }
            }
            NoteCommand::Change(parameter) => {
                let amount = note.expression.amount(parameter);
                *amount = if second == 1 { amount.saturating_add(first) } else { first };
                note.expression.pan = note.expression.pan.clamp(-1000, 1000);
            }
            NoteCommand::FadeIn => note.expression.fade.fade_in(now, frames(first)),
            NoteCommand::FadeOut => note.expression.fade.fade_out(now, frames(first), second != 0),
            NoteCommand::SetMark => note.marks |= first & i32::MAX,
            NoteCommand::DeleteMark => note.marks &= !first,
            NoteCommand::SetParameter => self.set_parameter(index, [first, -1], second, call.site),
            _ => self.set_parameter(index, [first, third], second, call.site),
        }
    }

    /// Gives the new note's ID, or 0 if there is none.
    fn play_note(&mut self, [key, velocity, offset, microseconds]: [i32; 4], site: Site) -> Reply {
        if !(0..128).contains(&key) {
            return self
                .refuse(site, format_args!("key {key} is outside 0 to 127, so it is not played"));
        }
        let (slot, own) = (self.slot, self.activity().note);
        let parent =
            own.map(|note| &self.world.agenda.notes[note]).map(|note| (note.id, note.views[slot]));
        let duration = match (microseconds, parent) {
            (1.., _) => Duration::Fixed,
            (..=-1, Some((id, _))) => Duration::WithParent(id),
            _ => Duration::Open,
        };
        let view = View {
            phase: Phase::Held,
            channel: parent.map_or(0, |(_, view)| view.channel),
            key: key as u8,
            velocity: velocity.clamp(1, 127) as u8,
            ..View::default()
        };
        let Some(note) = self.add_note(view, duration, site) else { return DONE };
        let (agenda, clock) = (&mut self.world.agenda, &self.world.clock);
        agenda.notes.details(note).offset = offset.max(0) as u32;
        if let Some(own) = own {
            agenda.notes.details(note).groups = agenda.notes.details(own).groups;
            agenda.notes[note].struck_key = agenda.notes[own].struck_key;
        }
        if duration == Duration::Fixed {
            agenda.at(
                agenda.time + clock.duration(microseconds.into()),
                Message::new(slot, Job::Expire(note)),
            );
        } else if microseconds < 0 && parent.is_some_and(|(_, view)| view.phase != Phase::Held) {
            agenda.end(slot, note);
        }
        agenda.notes[note].id.into()
    }

    /// A note of this slot's making. It starts when the callback next waits or ends.
    pub(super) fn add_note(
        &mut self,
        view: View,
        duration: Duration,
        site: Site,
    ) -> Option<NoteIndex> {
        let (slot, agenda) = (self.slot, &mut self.world.agenda);
        let Some(index) = agenda.notes.add(slot, duration) else {
            self.refuse(
                site,
                format_args!("this note is not played: nearly {NOTE_LIMIT} have not ended yet"),
            );
            return None;
        };
        let note = &mut agenda.notes[index];
        (note.views[slot], note.source) = (view, Some(slot as u8));
        agenda.next(Message::new(slot + 1, Job::Start(index)));
        Some(index)
    }

    /// If this slot has swallowed the note's end, that now goes on to the next.
    fn note_off(&mut self, note: NoteIndex) {
        let agenda = &mut self.world.agenda;
        match agenda.notes[note].views[self.slot].phase {
            Phase::Released => agenda.end(self.slot + 1, note),
            _ if agenda.notes[note].duration == Duration::Fixed => {}
            _ => agenda.end(self.slot, note),
        }
    }

    /// The new end takes the place of any that this slot has set before.
    fn note_off_at(&mut self, note: NoteIndex, time: u64, credit: &mut i64) {
        let agenda = &mut self.world.agenda;
        let stage =
            self.slot + usize::from(agenda.notes[note].views[self.slot].phase == Phase::Released);
        let message = Message::new(stage, Job::Expire(note));
        // The host's own note-off may be waiting too, and that one stands.
        let is_ours = agenda.notes[note].duration != Duration::Spent
            || stage != usize::from(agenda.notes[note].origin);
        if is_ours {
            let earlier = agenda.cancel(message, credit);
            agenda.at(time, message);
            (0..earlier).for_each(|_| agenda.notes.let_go(note));
        }
    }

    /// The index is -1 for a parameter that has none.
    fn set_parameter(&mut self, index: NoteIndex, key: [i32; 2], value: i32, site: Site) {
        let notes = &mut self.world.agenda.notes;
        let view = &mut notes[index].views[self.slot];
        match key {
            [place @ EVENT_PAR_0..=EVENT_PAR_3, -1] | [EVENT_PAR_CUSTOM, place @ 0..16] => {
                notes.details(index).parameters[place as usize] = value
            }
            [EVENT_PAR_CUSTOM, place] => {
                _ = self
                    .refuse(site, format_args!("a note's free parameters are 0 to 15, not {place}"))
            }
            [EVENT_PAR_ALLOW_GROUP, group] => notes.details(index).groups.allow(group, value != 0),
            [EVENT_PAR_PAN, _] => notes[index].expression.pan = value.clamp(-1000, 1000),
            [parameter @ (EVENT_PAR_VOLUME | EVENT_PAR_TUNE), _] => {
                *notes[index].expression.amount(parameter) = value
            }
            [EVENT_PAR_NOTE | EVENT_PAR_MIDI_BYTE_1, _] if (0..128).contains(&value) => {
                view.key = value as u8
            }
            [EVENT_PAR_NOTE | EVENT_PAR_MIDI_BYTE_1, _] => {
                self.refuse(
                    site,
                    format_args!("key {value} is outside 0 to 127, so the note keeps its key"),
                );
            }
            [EVENT_PAR_VELOCITY | EVENT_PAR_MIDI_BYTE_2, _] => {
                view.velocity = value.clamp(1, 127) as u8
            }
            [EVENT_PAR_MIDI_CHANNEL, _] => view.channel = value.clamp(0, 15) as u8,
            _ => {
                let remembered = &mut notes.details(index).remembered;
                remembered.retain(|(known, _)| *known != key);
                let has_room = remembered.try_push((key, value)).is_ok();
                self.check_room(has_room, site);
                let message = format_args!(
                    "this parameter of a note is only remembered: Fipple has no modulators or outputs for it"
                );
                self.remark(Remark::EventParameter, site, message);
            }
        }
    }

    fn parameter(&mut self, id: i32, key: [i32; 2]) -> i32 {
        let Some(index) = self.world.agenda.notes.find(id) else {
            return if id == 0 { self.midi_field(key[0]) } else { 0 };
        };
        let (time, notes) = (self.world.agenda.time, &mut self.world.agenda.notes);
        let mut note = notes[index];
        let is_seen = note.views[self.slot].phase != Phase::Unseen;
        let view = note.views[if is_seen { self.slot } else { note.origin.into() }];
        match key {
            [place @ EVENT_PAR_0..=EVENT_PAR_3, -1] | [EVENT_PAR_CUSTOM, place @ 0..16] => {
                notes.details(index).parameters[place as usize]
            }
            [EVENT_PAR_ALLOW_GROUP, group @ 0..=i32::MAX] => {
                notes.details(index).groups.allows(group as usize).into()
            }
            [parameter @ (EVENT_PAR_VOLUME | EVENT_PAR_TUNE | EVENT_PAR_PAN), _] => {
                *note.expression.amount(parameter)
            }
            [EVENT_PAR_NOTE | EVENT_PAR_MIDI_BYTE_1, _] => view.key.into(),
            [EVENT_PAR_VELOCITY | EVENT_PAR_MIDI_BYTE_2, _] => view.velocity.into(),
            [EVENT_PAR_MIDI_CHANNEL, _] => view.channel.into(),
            [EVENT_PAR_MIDI_COMMAND, _] if view.phase == Phase::Held => MIDI_COMMAND_NOTE_ON,
            [EVENT_PAR_MIDI_COMMAND, _] => MIDI_COMMAND_NOTE_OFF,
            [EVENT_PAR_ID, _] => id,
            [EVENT_PAR_SOURCE, _] => note.source.map_or(-1, i32::from),
            [EVENT_PAR_ZONE_ID, _] => {
                note.sounding_since.and(note.zone).map_or(-1, |zone| zone as i32)
            }
            [EVENT_PAR_PLAY_POS, _] => note.sounding_since.map_or(0, |since| {
                self.world.clock.microseconds(time.saturating_sub(since)) as i32
            }),
            _ => notes
                .details(index)
                .remembered
                .iter()
                .find(|(known, _)| *known == key)
                .map_or(0, |kept| kept.1),
        }
    }

    fn list_ids(&mut self, call: &mut HostCall) -> Reply {
        let notes = &self.world.agenda.notes;
        *call.credit -= notes.places().len() as i64;
        let active = notes
            .places()
            .filter(|&note| self.is_meant(note, ALL_EVENTS) && notes[note].is_active());
        let ids = active.map(|note| notes[note].id).chain([0]);
        for (cell, id) in call.memory.contents_mut(call.registers[0]).iter_mut().zip(ids) {
            *cell = Word::from_integer(id);
        }
        DONE
    }

    /// The groups that are allowed, and have a zone for the note's key and velocity.
    fn list_affected_groups(&mut self, array: Word, call: &mut HostCall) -> Reply {
        let Some(note) = self.activity().note else {
            call.memory.set_length(array, 0);
            return Reply::Word(array);
        };
        let View { key, velocity, .. } = self.world.agenda.notes[note].views[self.slot];
        let groups = &self.world.agenda.notes.details(note).groups;
        let mut count = groups.has_voice().into();
        if let Some(mapping) = &self.world.mapping {
            call.memory.set_length(array, mapping.groups.len());
            let affected = mapping
                .groups_at(key, velocity)
                .inspect(|_| *call.credit -= 1)
                .filter(|&group| groups.allows(group));
            let cells = call.memory.contents_mut(array).iter_mut().zip(affected);
            count = cells.map(|(cell, group)| *cell = Word::from_integer(group as i32)).count();
        }
        call.memory.set_length(array, count);
        Reply::Word(array)
    }

    fn refresh(&mut self, array: HostArray, call: &mut HostCall) -> Reply {
        let (word, own) = (self.host_arrays[array as usize], self.activity().note);
        if array == HostArray::GroupsAffected {
            return self.list_affected_groups(word, call);
        }
        let (time, details) =
            (self.world.agenda.time, own.map(|note| &*self.world.agenda.notes.details(note)));
        for (index, cell) in call.memory.contents_mut(word).iter_mut().enumerate() {
            *call.credit -= 1;
            *cell = Word::from_integer(match (array, self.state.presses[index]) {
                (HostArray::EventParameters, _) => {
                    details.map_or(0, |details| details.parameters[index])
                }
                (_, (_, None)) => 0,
                (_, (_, Some(since))) => {
                    self.world.clock.microseconds(time.saturating_sub(since)) as i32
                }
            });
        }
        Reply::Word(word)
    }
}
