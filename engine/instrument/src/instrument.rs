//! A built instrument: its sections joined, and stepped through time together.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use fipple_ksp::Number;
use fipple_signal::{Reading, Runtime};
use fipple_text::{Source, Span};
use fipple_vm::{Address, Console, Site, Word};

use crate::control::Home;
use crate::events::Events;
use crate::listener::Outlet;
use crate::master::Master;
use crate::panel::{Publisher, Witness};
use crate::sends::Line;
use crate::store::{Entry, Snapshot};
use crate::succession::Leaving;
use crate::voices::{VOICE_INSTANCES, Voices};
use crate::{Blueprint, Control, Event, Frame, Listener, Transport, Variable};

/// A number of the events' that signal code reads, and where it reads it.
pub(crate) struct Link {
    pub(crate) slot: usize,
    pub(crate) number: Number,
    pub(crate) address: Address,
}

/// The two halves of the signal path, in their order.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Voices,
    Master,
}

/// All that one text makes, ready to be given to a [`Player`](crate::Player).
pub struct Instrument {
    pub(crate) blueprint: Blueprint,
    pub(crate) source: Source,
    pub(crate) sample_rate: f64,
    pub(crate) controls: Vec<Control>,
    pub(crate) homes: Vec<Home>,
    /// What is saved besides the controls.
    pub(crate) entries: Arc<[Entry]>,
    /// `None` until it is given a monitor.
    pub(crate) publisher: Option<Publisher>,
    /// `None` until it is watched.
    pub(crate) witness: Option<Witness>,
    pub(crate) signal_variables: Vec<(String, Address)>,
    pub(crate) events: Events,
    pub(crate) links: Vec<Link>,
    pub(crate) runtime: Runtime,
    pub(crate) voices: Voices,
    pub(crate) master: Option<Master>,
    pub(crate) sends: Vec<Line>,
    /// What signal code reads of the host's state, where it does, and where the script asks.
    pub(crate) readings: Vec<(Reading, Address, Span)>,
    /// The graphs' calls of functions in Rust, with their names.
    pub(crate) primitive_calls: Vec<(Site, &'static str)>,
    /// What the graphs leave to the VM, and why.
    pub(crate) vm_calls: Vec<(Site, &'static str)>,
    /// Whether the voices and `dsp` can affect one another or queue tasks, so that they must take
    /// turns frame by frame.
    pub(crate) is_lockstep: bool,
    /// The channels that `dsp` has returned for the frames of the last call of `render`.
    pub(crate) master_samples: Vec<f64>,
    pub(crate) warned: Vec<Site>,
    pub(crate) now: u64,
}

impl Instrument {
    /// The most controls that an instrument can have. Kontakt allows a slot 999 of each kind.
    pub const CONTROL_LIMIT: usize = 8192;

    /// Its controls: each slot's in turn, those of the signal section, and those of the samples.
    pub fn controls(&self) -> &[Control] {
        &self.controls
    }

    /// The value of control number `control`, if there is one.
    pub fn value(&self, control: usize) -> Option<f64> {
        Some(match *self.homes.get(control)? {
            Home::Events { slot, declaration, index } => self.events.item(slot, declaration, index),
            Home::Signal(address) => self.runtime.memory().words()[address as usize].real(),
            Home::Controller(number) => self.voices.controller(number),
        })
    }

    /// What is saved besides the controls. It allocates; a [`Monitor`](crate::panel::Monitor) gives
    /// the same of an instrument that is on the audio thread.
    pub fn variables(&self) -> Vec<Variable> {
        Snapshot::new(&self.entries, &self.events).variables(&self.entries)
    }

    /// What the build of an edit of it is to be given as [`Settings::previous`](crate::Settings::previous).
    pub fn blueprint(&self) -> Blueprint {
        self.blueprint.clone()
    }

    /// Whether notes make a sound.
    pub fn has_voices(&self) -> bool {
        self.voices.can_sound()
    }

    /// Whether it has a samples section.
    pub fn has_samples(&self) -> bool {
        self.voices.mapping().is_some()
    }

    /// Whether it has a `dsp` with a parameter.
    pub fn takes_input(&self) -> bool {
        self.master.as_ref().is_some_and(|master| master.takes_input)
    }

    /// How many voices are sounding.
    pub fn voice_count(&self) -> usize {
        self.voices.count()
    }

    /// Whether a voice is sounding, or a callback, note or task is waiting for its time. A listener does not count.
    pub fn is_busy(&self) -> bool {
        self.voices.count() > 0
            || self.events.next_message().is_some()
            || self.runtime.next_task().is_some()
    }

    /// Whether events are waiting that were due before now, so that a control that has been set
    /// may not have its value yet.
    pub fn is_behind(&self) -> bool {
        self.events.next_message().is_some_and(|frame| frame <= self.now)
    }

    pub(crate) fn set_control(&mut self, control: usize, value: f64) {
        let Some(value) = self.controls.get(control).map(|control| control.nearest_value(value))
        else {
            return;
        };
        match self.homes[control] {
            Home::Events { slot, declaration, index } => {
                self.events.move_item(self.now, slot, declaration, index, value)
            }
            Home::Signal(address) => {
                self.runtime.memory_mut().words_mut()[address as usize] = Word::from_real(value);
                invalidate(&mut self.voices, &mut self.master);
            }
            Home::Controller(number) => {
                self.voices.move_controller(number, value);
                self.voices.feed(&self.events);
            }
        }
    }

    /// In a flood a controller skips the scripts, so that the pedal and the bend stay right.
    pub(crate) fn send(&mut self, event: Event) {
        if let Event::NoteOn { channel, key, .. } = event {
            self.voices.express(channel, key, None);
        }
        if !self.events.send(self.now, event) {
            self.voices.obey(event);
        }
    }

    /// About how many operations a frame may take, were every voice to sound.
    pub(crate) fn most_operations(&self) -> usize {
        let voice = self.voices.sound.as_ref().map_or(0, |sound| sound.kernel.plan().operations());
        voice * VOICE_INSTANCES
            + self.master.as_ref().map_or(0, |master| master.kernel.plan().operations())
    }

    /// Ends every note and tail, and says why.
    pub(crate) fn give_up(&mut self, listener: &mut dyn Listener) {
        let (voices, master) =
            (self.voices.count(), self.master.as_ref().map(|master| master.site));
        let site = self
            .voices
            .sound
            .as_ref()
            .filter(|_| voices > 0)
            .map(|sound| sound.site)
            .or(master)
            .unwrap_or(0);
        let mut outlet =
            Outlet { listener, source: &self.source, warned: &mut self.warned, offset: 0 };
        match voices {
            0 => outlet.warn(
                site,
                format_args!("this is too slow to play, and is silent until the next build"),
            ),
            _ => outlet.warn(
                site,
                format_args!("this is too slow to play with {voices} voices, and they were ended"),
            ),
        }
        self.reset();
    }

    /// Ends every note, with a short fade.
    pub(crate) fn hush(&mut self) {
        self.events.drop_notes();
        self.voices.fade_all();
    }

    /// Ends every note and every tail at once.
    pub(crate) fn reset(&mut self) {
        self.events.drop_notes();
        self.voices.reset();
        self.master.iter_mut().for_each(|master| master.kernel.reset(0));
    }

    /// Replaces `audio`, at most a chunk of input, by the output. It starts `offset` frames into
    /// the listener's block. What is `leaving` does the same to its own.
    pub(crate) fn render(
        &mut self,
        audio: &mut [Frame],
        offset: usize,
        mut leaving: Option<Leaving>,
        listener: &mut dyn Listener,
    ) {
        let mut done = 0;
        while done < audio.len() {
            self.run_what_is_due(offset + done, listener);
            let frames = self.horizon().min(audio.len() - done);
            let frames = leaving.as_ref().map_or(frames, |leaving| leaving.horizon().min(frames));
            let mut is_poisoned = false;
            for part in [Part::Voices, Part::Master] {
                let sum = &mut audio[done..done + frames];
                is_poisoned |= match &mut leaving {
                    None => self.render_part(part, sum, done, self.now, listener),
                    Some(leaving) => leaving.render_part(self, part, sum, done, listener),
                };
            }
            // State in closures and globals belongs to no graph, so resetting one does not reach it.
            if is_poisoned {
                self.runtime.memory_mut().clear_non_finite();
                invalidate(&mut self.voices, &mut self.master);
            }
            done += frames;
            self.now += frames as u64;
            self.take_scope_point();
            self.events.advance(frames);
            self.runtime.advance(frames);
            self.voices.retire(self.now).for_each(|id| self.events.end_voice(self.now, id));
            leaving.iter_mut().for_each(|leaving| leaving.retire(self.now));
        }
        self.blueprint.0.now.store(self.now, Ordering::Relaxed);
    }

    /// Brings what signal code reads of the events and the host up to date. Says whether that has changed.
    pub(crate) fn copy_in(&mut self) -> bool {
        copy_in(&self.events, &self.links, &self.readings, &mut self.runtime)
    }

    fn run_what_is_due(&mut self, offset: usize, listener: &mut dyn Listener) {
        let has_received = self.deliver_sends();
        let mut outlet =
            Outlet { listener, source: &self.source, warned: &mut self.warned, offset };
        let mut has_changed = self.is_lockstep;
        if self.events.run(self.now, &mut self.voices, &mut outlet) || has_received {
            self.publisher.iter_mut().for_each(Publisher::note_change);
            self.voices.feed(&self.events);
            has_changed |= copy_in(&self.events, &self.links, &self.readings, &mut self.runtime);
        }
        if self.runtime.run_tasks(self.now, &mut outlet) || has_changed {
            invalidate(&mut self.voices, &mut self.master);
        }
    }

    /// Says whether a variable has changed.
    fn deliver_sends(&mut self) -> bool {
        let mut has_changed = false;
        for line in self.sends.iter().filter(|line| line.next_delivery(self.now) == Some(self.now))
        {
            let value = line.value(&self.runtime, &self.voices, self.master.as_ref());
            has_changed |= line
                .variable
                .is_some_and(|(slot, index)| self.events.receive(self.now, slot, index, value));
        }
        has_changed
    }

    pub(crate) fn set_transport(&mut self, transport: Transport) {
        self.events.set_transport(self.now, transport);
        if copy_in(&self.events, &[], &self.readings, &mut self.runtime) {
            invalidate(&mut self.voices, &mut self.master);
        }
    }

    pub(crate) fn publish(&mut self) {
        self.publish_variables();
        let Some(publisher) = &mut self.publisher else { return };
        publisher.publish(&mut self.events, &self.entries);
        let shown = self.sends.iter().filter(|line| line.variable.is_none());
        publisher
            .show(shown.map(|line| line.value(&self.runtime, &self.voices, self.master.as_ref())));
    }

    /// How many frames can be rendered before something else must happen.
    fn horizon(&self) -> usize {
        let deliveries = self.sends.iter().map(|line| line.next_delivery(self.now + 1));
        let next = deliveries
            .chain([self.events.next_frame(), self.runtime.next_task(), self.next_scope_point()])
            .flatten()
            .min();
        let until_next = next.map_or(usize::MAX, |frame| {
            frame.saturating_sub(self.now).try_into().unwrap_or(usize::MAX)
        });
        if self.is_lockstep { 1 } else { until_next.min(self.frames_until_an_end()).max(1) }
    }

    /// The most frames that can pass before a voice might end, or `dsp` start again.
    pub(crate) fn frames_until_an_end(&self) -> usize {
        self.voices.horizon().min(self.master.as_ref().map_or(usize::MAX, Master::horizon))
    }

    /// `sum` starts on frame `now`, which is `done` frames into the chunk. Says whether the VM's
    /// memory may hold what is not finite.
    pub(crate) fn render_part(
        &mut self,
        part: Part,
        sum: &mut [Frame],
        done: usize,
        now: u64,
        listener: &mut dyn Listener,
    ) -> bool {
        let mut outlet =
            Outlet { listener, source: &self.source, warned: &mut self.warned, offset: 0 };
        match (part, &mut self.master) {
            (Part::Voices, _) => {
                self.voices.render(sum, now, None, &mut self.runtime, &mut outlet)
                    && self.is_lockstep
            }
            (Part::Master, None) => false,
            (Part::Master, Some(master)) => {
                let samples = &mut self.master_samples[done * master.kernel.plan().channels()..];
                if self.is_lockstep {
                    master.kernel.invalidate();
                }
                master.render(sum, samples, now, &mut self.runtime, &mut outlet)
                    && master.kernel.plan().writes_memory()
            }
        }
    }

    /// The channels of a script that is only a `dsp`, for the last `frames` rendered, and their number.
    pub(crate) fn own_channels(&mut self, frames: usize) -> Option<(&mut [f64], usize)> {
        let channels =
            self.master.as_ref().filter(|_| !self.has_voices())?.kernel.plan().channels();
        Some((&mut self.master_samples[..frames * channels], channels))
    }
}

fn copy_in(
    events: &Events,
    links: &[Link],
    readings: &[(Reading, Address, Span)],
    runtime: &mut Runtime,
) -> bool {
    let numbers = links.iter().map(|link| (link.address, events.number(link.slot, &link.number)));
    let readings = readings
        .iter()
        .filter_map(|&(reading, address, _)| Some((address, events.reading(reading)?)));
    let words = runtime.memory_mut().words_mut();
    numbers.chain(readings).fold(false, |has_changed, (address, value)| {
        let word = Word::from_real(value);
        std::mem::replace(&mut words[address as usize], word) != word || has_changed
    })
}

fn invalidate(voices: &mut Voices, master: &mut Option<Master>) {
    voices.sound.iter_mut().for_each(|sound| sound.kernel.invalidate());
    master.iter_mut().for_each(|master| master.kernel.invalidate());
}
