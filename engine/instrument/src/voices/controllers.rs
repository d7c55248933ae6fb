//! What pedals, wheels and other controllers do to the voices and the sampler.

use super::voice::{Hold, NO_NOTE, Voice};
use super::{NoteExpression, NoteStart, Voices};
use crate::Event;
use crate::event::controller;

/// The sampler's numbers for the bend and the pressure.
const BEND: u16 = 128;
const PRESSURE: u16 = 129;

impl Voices {
    /// Takes anything but a note.
    pub(crate) fn obey(&mut self, event: Event) {
        match event {
            Event::PitchBend { channel, value } => {
                self.set_bend(channel, f64::from(value) / if value > 0 { 8191.0 } else { 8192.0 })
            }
            Event::ChannelPressure { channel, value } => self.set_pressure(channel, None, value),
            Event::KeyPressure { channel, key, value } => {
                self.set_pressure(channel, Some(key), value)
            }
            Event::Controller { number: controller::ALL_NOTES_OFF, .. } => self.lift_pedal(),
            Event::Controller { number: controller::RESET_CONTROLLERS, .. } => {
                self.reset_controllers()
            }
            Event::Controller { channel, number, value } => {
                self.channels.control(channel, number, value);
                if number == controller::TIMBRE {
                    self.channels
                        .reached(channel)
                        .iter_mut()
                        .for_each(|each| each.timbre = f64::from(value) / 127.0);
                }
                self.move_controller(number.into(), value.into())
            }
            Event::ProgramChange { number, .. } => {
                self.sampler.iter_mut().for_each(|sampler| sampler.set_program(number))
            }
            _ => {}
        }
    }

    /// A controller's value as the sampler has it.
    pub(crate) fn controller(&self, number: u16) -> f64 {
        self.sampler.as_ref().map_or(0.0, |sampler| sampler.controller(number))
    }

    /// Gives the sampler a value from 0 to 127, and does nothing else.
    pub(crate) fn set_controller(&mut self, number: u16, value: f64) {
        self.sampler.iter_mut().for_each(|sampler| sampler.set_controller(number, value));
    }

    /// Does all that the controller does, the regions that it starts included.
    pub(crate) fn move_controller(&mut self, number: u16, value: f64) {
        let has_moved = self.controller(number) != value;
        self.set_controller(number, value);
        if number == u16::from(controller::SUSTAIN) {
            self.set_pedal(value >= 64.0 && self.obeys_pedal);
        }
        if has_moved
            && self.sampler.as_ref().is_some_and(|sampler| sampler.is_started_by(number))
            && let Some(place) =
                self.add_voice(NoteStart { id: NO_NOTE, ..NoteStart::default() }, Hold::Released)
        {
            self.sampler.iter_mut().for_each(|sampler| sampler.start_by(place, number, self.now));
        }
    }

    pub(super) fn set_pedal(&mut self, is_down: bool) {
        self.is_pedal_down = is_down;
        self.loosen(Hold::Released, |voice| voice.hold == Hold::Pedal && !is_down);
    }

    pub(super) fn lift_pedal(&mut self) {
        [controller::SUSTAIN, controller::SOSTENUTO]
            .into_iter()
            .for_each(|pedal| self.set_controller(pedal.into(), 0.0));
        self.set_pedal(false);
    }

    /// `wheel` runs from -1 to 1. Samples have a reach of their own for the bend of all voices.
    fn set_bend(&mut self, channel: u8, wheel: f64) {
        self.channels.all[usize::from(channel)].wheel = wheel;
        if self.channels.is_master(channel) {
            self.set_controller(BEND, 127.0 * wheel);
        }
    }

    fn set_pressure(&mut self, channel: u8, key: Option<u8>, value: u8) {
        let pressure = f64::from(value) / 127.0;
        match key {
            Some(key) => {
                self.sampler.iter_mut().for_each(|sampler| sampler.set_key_pressure(key, value))
            }
            None => {
                self.channels.reached(channel).iter_mut().for_each(|each| each.pressure = pressure);
                self.set_controller(PRESSURE, value.into());
            }
        }
        let is_meant = |voice: &&mut Voice| {
            let keys = [voice.note.key, voice.note.struck_key];
            self.channels.reaches(channel, voice) && key.is_none_or(|key| keys.contains(&key))
        };
        self.playing.iter_mut().filter(is_meant).for_each(|voice| voice.pressure = pressure);
    }

    /// Shapes the held notes on a channel and a key; with `None`, starts the next one plain.
    pub(crate) fn express(&mut self, channel: u8, key: u8, expression: Option<NoteExpression>) {
        self.channels.express(channel, key, expression);
    }

    pub(super) fn reset_controllers(&mut self) {
        self.lift_pedal();
        for channel in 0..16 {
            self.set_bend(channel, 0.0);
            self.set_pressure(channel, None, 0);
        }
    }
}
