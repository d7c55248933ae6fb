//! One instance's text, controls and console, as everyone but the audio thread sees them.

use std::time::{Duration, Instant};

use fipple_instrument::{Control, Diagnostic, Instrument, Script, Settings, build};
use nice_plug::prelude::Param;
use rtrb::{Consumer, Producer};
use serde_json::{Map, Value};

use crate::audio::{Readings, Turn, Wire, Wiring};
use crate::console::{Console, Packet};
use crate::slots::{Owners, SLOT_COUNT, Slots, position_of, shows, value_at};
use crate::state::State;

/// The build that was last sent to the audio thread.
#[derive(Debug, Default)]
pub struct Playing {
    pub build: u64,
    pub text: String,
    pub controls: Vec<Control>,
    /// Each control's slot.
    pub slots: Vec<Option<usize>>,
    /// Each control's value, as last heard of.
    values: Vec<f64>,
}

/// The last attempt to build the editor's text.
#[derive(Debug)]
pub struct Attempt {
    pub text: String,
    pub diagnostics: Vec<Diagnostic>,
    pub time: Duration,
}

impl Attempt {
    /// Builds `text`. Also gives the instrument, if there is one, and the lines that it has printed.
    pub fn new(text: &str, settings: &Settings) -> (Self, Option<Instrument>, Vec<String>) {
        let (started, built) = (Instant::now(), build(&Script::new("script", text), settings));
        (
            Self { text: text.to_owned(), diagnostics: built.diagnostics, time: started.elapsed() },
            built.instrument,
            built.messages,
        )
    }
}

pub struct Project {
    /// What the editor holds, which is saved whether it builds or not.
    pub text: String,
    pub playing: Playing,
    pub attempt: Attempt,
    pub owners: Owners,
    pub console: Console,
    /// Keys of the loaded state that this version does not know.
    pub unknown_keys: Map<String, Value>,
    pub readings: triple_buffer::Output<Readings>,
    pub packets: Consumer<Packet>,
    pub turns: Producer<Turn>,
}

impl Project {
    /// Takes in what the audio thread has sent. Says whether there was anything.
    pub fn catch_up(&mut self) -> bool {
        let has_news = self.readings.updated() || !self.packets.is_empty();
        if self.readings.update() && self.readings.output_buffer().build == self.playing.build {
            let count = self.playing.values.len();
            self.playing.values.copy_from_slice(&self.readings.output_buffer().values[..count]);
        }
        for _ in 0..self.packets.slots() {
            self.packets.pop().iter().for_each(|packet| self.console.receive(packet));
        }
        has_news
    }

    /// A slot can be ahead of its control, since hosts also set parameters while no audio runs.
    pub fn value(&self, index: usize, slots: &Slots) -> f64 {
        let (control, value) = (&self.playing.controls[index], self.playing.values[index]);
        let position =
            self.playing.slots[index].map(|slot| slots.parameters[slot].unmodulated_plain_value());
        position
            .filter(|&position| !shows(control, position, value))
            .map_or(value, |position| value_at(control, position))
    }

    /// Each control with its value.
    pub fn values<'a>(&'a self, slots: &'a Slots) -> impl Iterator<Item = (&'a Control, f64)> {
        self.playing
            .controls
            .iter()
            .enumerate()
            .map(|(index, control)| (control, self.value(index, slots)))
    }

    /// Sets a control that has no slot.
    pub fn turn(&mut self, control: usize, value: f64) {
        self.playing.values[control] = value;
        _ = self.turns.push(Turn { build: self.playing.build, control, value });
    }

    /// Makes `instrument` the one that plays, and wires it to the slots. A slot in `moved` keeps
    /// its position, which the control then follows.
    pub fn adopt(
        &mut self,
        text: String,
        instrument: &Instrument,
        slots: &Slots,
        moved: [bool; SLOT_COUNT],
    ) -> Wiring {
        let controls = instrument.controls().to_vec();
        let values: Vec<f64> =
            (0..controls.len()).filter_map(|control| instrument.value(control)).collect();
        let (assigned, mut wires) = (self.owners.assign(&controls), Vec::new());
        for (control, slot) in
            assigned.iter().enumerate().filter_map(|(control, slot)| Some((control, (*slot)?)))
        {
            // A slot that lies between two steps stays there, so that a state is saved as it was loaded.
            let fits = |position: &f32| {
                (0.0..=1.0).contains(position)
                    && shows(&controls[control], *position, values[control])
            };
            let present = Some(slots.parameters[slot].unmodulated_plain_value()).filter(fits);
            let position = present.unwrap_or(position_of(&controls[control], values[control]));
            if !(moved[slot] && self.playing.slots.contains(&Some(slot))) {
                slots.mirror(slot, position);
            }
            wires.push(Wire { control, slot, position });
        }
        slots.label(&controls, &assigned);
        self.playing =
            Playing { build: self.playing.build + 1, text, controls, slots: assigned, values };
        Wiring { build: self.playing.build, wires }
    }

    pub fn state(&mut self, slots: &Slots) -> State {
        self.catch_up();
        State {
            text: self.text.clone(),
            last_good_text: (self.playing.text != self.text).then(|| self.playing.text.clone()),
            owners: self.owners.clone(),
            values: self
                .values(slots)
                .map(|(control, value)| (control.long_name.clone(), value))
                .collect(),
            unknown: self.unknown_keys.clone(),
        }
    }
}
