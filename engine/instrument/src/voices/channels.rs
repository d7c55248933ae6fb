//! Expression that stays with a voice: that of its MIDI channel, as in MPE, and that of its note.

use super::voice::{Hold, Voice};
use crate::event::controller;

/// The pitch bend's reach in either direction, in semitones: at first, and on a member of an MPE zone.
const BEND_RANGE: f64 = 2.0;
const MEMBER_BEND_RANGE: f64 = 48.0;

/// The registered parameters for the bend's reach and for setting up a zone.
const REACH: [u8; 2] = [0, 0];
const ZONE: [u8; 2] = [0, 6];
const NO_PARAMETER: [u8; 2] = [127, 127];

/// What a host can do to one note beside its MIDI.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoteExpression {
    /// In semitones, within ±120.
    Tuning(f32),
    /// A factor from 0 to 4.
    Gain(f32),
    /// From -1 to 1.
    Pan(f32),
    /// From 0 to 1; `voice` gets it as `timbre`.
    Brightness(f32),
}

/// All that has been done to one note.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Nuance {
    pub(super) tuning: f32,
    gain: Option<f32>,
    pan: f32,
    pub(super) brightness: Option<f32>,
}

impl Nuance {
    /// Of left and right. Pan turns the far side down.
    pub(super) fn gains(self) -> [f64; 2] {
        [1.0 - self.pan, 1.0 + self.pan]
            .map(|side| f64::from(side.min(1.0) * self.gain.unwrap_or(1.0)))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Channel {
    /// From -1 to 1, and in semitones.
    pub(super) wheel: f64,
    reach: f64,
    /// From 0 to 1.
    pub(super) pressure: f64,
    pub(super) timbre: f64,
    parameter: [u8; 2],
}

pub(super) struct Channels {
    pub(super) all: [Channel; 16],
    /// The one whose expression reaches every voice.
    master: u8,
    has_zone: bool,
    notes: [[Nuance; 128]; 16],
}

impl Channels {
    pub(super) fn new() -> Box<Self> {
        let channel = Channel {
            wheel: 0.0,
            reach: BEND_RANGE,
            pressure: 0.0,
            timbre: 0.0,
            parameter: NO_PARAMETER,
        };
        Box::new(Self {
            all: [channel; 16],
            master: 0,
            has_zone: false,
            notes: [[Nuance::default(); 128]; 16],
        })
    }

    pub(super) fn is_master(&self, channel: u8) -> bool {
        channel == self.master
    }

    /// In semitones.
    pub(super) fn master_bend(&self) -> f64 {
        let master = &self.all[usize::from(self.master)];
        master.wheel * master.reach
    }

    /// The channels that a message on `channel` sets.
    pub(super) fn reached(&mut self, channel: u8) -> &mut [Channel] {
        if self.is_master(channel) {
            &mut self.all
        } else {
            std::slice::from_mut(&mut self.all[usize::from(channel)])
        }
    }

    /// Whether a message on `channel` is for `voice`. In a zone, a channel passes to the next note once its key is up.
    pub(super) fn reaches(&self, channel: u8, voice: &Voice) -> bool {
        self.is_master(channel)
            || channel == voice.note.channel && (voice.hold == Hold::Key || !self.has_zone)
    }

    /// Gives `voice` what is its own.
    pub(super) fn shape(&self, voice: &mut Voice) {
        let (number, key) = (voice.note.channel, usize::from(voice.note.struck_key));
        let own = &self.all[usize::from(number)];
        if self.reaches(number, voice) || voice.is_new {
            voice.timbre = own.timbre;
            voice.bend = if self.is_master(number) { 0.0 } else { own.wheel * own.reach };
        }
        if voice.hold == Hold::Key {
            voice.nuance = self.notes[usize::from(number)][key];
        }
    }

    /// Follows the registered parameters.
    pub(super) fn control(&mut self, channel: u8, number: u8, value: u8) {
        let own = &mut self.all[usize::from(channel)];
        match (number, own.parameter) {
            (controller::RPN_HIGH, _) => own.parameter[0] = value,
            (controller::RPN_LOW, _) => own.parameter[1] = value,
            (controller::NRPN_HIGH | controller::NRPN_LOW, _) => own.parameter = NO_PARAMETER,
            (controller::DATA_HIGH, REACH) => self.set_reach(channel, value.into()),
            (controller::DATA_LOW, REACH) => {
                let semitones = own.reach.floor() + f64::from(value.min(99)) / 100.0;
                self.set_reach(channel, semitones);
            }
            (controller::DATA_HIGH, ZONE)
                if (channel == 0 || channel == 15) && (value > 0 || channel == self.master) =>
            {
                (self.has_zone, self.master) = (value > 0, if value > 0 { channel } else { 0 });
                self.all.iter_mut().for_each(|each| {
                    each.reach = if value > 0 { MEMBER_BEND_RANGE } else { BEND_RANGE }
                });
                self.all[usize::from(self.master)].reach = BEND_RANGE;
            }
            _ => {}
        }
    }

    /// The members of a zone all have the same.
    fn set_reach(&mut self, channel: u8, semitones: f64) {
        let is_shared = self.has_zone && !self.is_master(channel);
        for (number, each) in (0..).zip(&mut self.all) {
            if number == channel || is_shared && number != self.master {
                each.reach = semitones;
            }
        }
    }

    /// With `None`, a new note starts plain. A value that is not finite is ignored.
    pub(super) fn express(&mut self, channel: u8, key: u8, expression: Option<NoteExpression>) {
        let note = &mut self.notes[usize::from(channel.min(15))][usize::from(key.min(127))];
        match expression {
            None => *note = Nuance::default(),
            Some(NoteExpression::Tuning(semitones)) if semitones.is_finite() => {
                note.tuning = semitones.clamp(-120.0, 120.0)
            }
            Some(NoteExpression::Gain(gain)) if gain.is_finite() => {
                note.gain = Some(gain.clamp(0.0, 4.0))
            }
            Some(NoteExpression::Pan(pan)) if pan.is_finite() => note.pan = pan.clamp(-1.0, 1.0),
            Some(NoteExpression::Brightness(share)) if share.is_finite() => {
                note.brightness = Some(share.clamp(0.0, 1.0))
            }
            Some(_) => {}
        }
    }
}
