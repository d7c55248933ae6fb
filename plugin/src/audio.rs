//! The audio thread. Nothing here allocates, frees, locks or waits.

use std::fmt::Arguments;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use fipple_instrument::panel::Touch;
use fipple_instrument::{Event, Instrument, Listener, Player, Warning};
use nice_plug::prelude::{NoteEvent, Transport};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::console::{LINE_LIMIT, Packet};
use crate::gauges::Gauges;
use crate::midi;
use crate::project::Queues;
use crate::shared::Shared;
use crate::slots::{SLOT_COUNT, position_of, shows, value_at};

/// How many touches, and changes to controls without a slot, can wait for the audio thread.
const TURN_LIMIT: usize = 512;

/// How many frames can wait for the editor's scope.
const SCOPE_FRAMES: usize = 8192;

/// How many of the host's events are looked at together. Under VST3 a host may set every
/// controller of every channel, 2,080 in all, in one block.
const EVENT_LIMIT: usize = 8192;

/// The time constant of the CPU load that is shown.
const LOAD_SECONDS: f32 = 0.3;

/// The host, as the audio thread sees it.
pub trait Port {
    fn transport(&self) -> Option<&Transport>;
    fn next_event(&mut self) -> Option<NoteEvent<()>>;
    fn send(&mut self, event: NoteEvent<()>);
}

/// How one build is wired to the host's slots.
#[derive(Debug, Default)]
pub struct Wiring {
    /// Counts the builds, so that what is said about one is never applied to another.
    pub build: u64,
    pub wires: Vec<Wire>,
}

#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub control: usize,
    pub slot: usize,
    /// The position of the slot that the control's first value stands for.
    pub position: f32,
}

/// What the editor does to a build without going through the host.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    pub build: u64,
    pub deed: Deed,
}

#[derive(Clone, Copy, Debug)]
#[expect(clippy::large_enum_variant, reason = "the audio thread could not free a box")]
pub enum Deed {
    /// Moves a control that has no slot.
    Set {
        control: usize,
        value: f64,
    },
    Touch(Touch),
}

/// The value of each control of a build.
#[derive(Clone, Debug)]
pub struct Readings {
    pub build: u64,
    pub values: Vec<f64>,
}

impl Readings {
    fn blank() -> Self {
        Self { build: 0, values: vec![0.0; Instrument::CONTROL_LIMIT] }
    }
}

pub struct Audio {
    /// `None` if not even the first text would build, as when the system has no thread to spare.
    pub player: Option<Player<Wiring>>,
    readings: triple_buffer::Input<Readings>,
    last_readings: Readings,
    console: Producer<Packet>,
    turns: Consumer<Turn>,
    frames: Producer<[f32; 2]>,
    input: midi::Input,
    events: Vec<NoteEvent<()>>,
    /// Each slot's position when it was last looked at. Only a change moves the control.
    positions: [f32; SLOT_COUNT],
    /// The key that sounds for the editor's keyboard.
    pointed_key: Option<u8>,
    /// The editor shows a value of its own, which the script may have refused.
    has_turned: bool,
    /// The engine has panicked, and the instrument is not to be trusted until the next build.
    is_broken: bool,
}

impl Audio {
    /// It has no player yet.
    pub fn new() -> (Self, Queues) {
        let (readings_in, readings) = triple_buffer::triple_buffer(&Readings::blank());
        let ((packets_in, packets), (turns, turns_out)) =
            (RingBuffer::new(LINE_LIMIT), RingBuffer::new(TURN_LIMIT));
        let (frames_in, frames) = RingBuffer::new(SCOPE_FRAMES);
        let audio = Self {
            player: None,
            readings: readings_in,
            last_readings: Readings::blank(),
            console: packets_in,
            turns: turns_out,
            frames: frames_in,
            input: midi::Input::default(),
            events: Vec::with_capacity(EVENT_LIMIT),
            positions: [0.0; SLOT_COUNT],
            pointed_key: None,
            has_turned: false,
            is_broken: false,
        };
        (audio, Queues { readings, packets, turns, frames })
    }

    pub fn reset(&mut self) {
        self.input.keys = 0;
        self.guard(|this| this.player.iter_mut().for_each(Player::reset));
    }

    /// A panic that reached the framework would abort the host.
    fn guard(&mut self, work: impl FnOnce(&mut Self)) {
        if catch_unwind(AssertUnwindSafe(|| work(self))).is_err() {
            self.is_broken = true;
            let message = format_args!(
                "the sound has stopped, through a fault in Fipple; build again to restart it"
            );
            _ = self.console.push(Packet::new(true, None, message));
        }
    }

    pub fn process(
        &mut self,
        left: &mut [f32],
        right: &mut [f32],
        port: &mut impl Port,
        shared: &Shared,
    ) {
        let started = Instant::now();
        self.guard(|this| {
            this.is_broken &= !this.player.as_mut().is_some_and(Player::accept);
            if !this.is_broken {
                this.follow_host(shared);
                this.follow_pointer(&shared.gauges);
                this.play(left, right, port, &shared.gauges);
                this.report(shared);
            }
        });
        shared.is_broken.store(self.is_broken, Relaxed);
        if self.is_broken {
            left.fill(0.0);
            right.fill(0.0);
        }
        let gauges = &shared.gauges;
        gauges.peak.fetch_max(
            left.iter().chain(&*right).fold(0.0, |peak, sample| sample.abs().max(peak)),
            Relaxed,
        );
        if let Ok(chunk) = self.frames.write_chunk_uninit(self.frames.slots().min(left.len())) {
            chunk.fill_from_iter(left.iter().zip(&*right).map(|(&left, &right)| [left, right]));
        }
        let (seconds, load) = (
            left.len() as f32 / shared.sample_rate.load(Relaxed) as f32,
            gauges.load.load(Relaxed),
        );
        gauges.load.store(
            (load * LOAD_SECONDS + started.elapsed().as_secs_f32()) / (LOAD_SECONDS + seconds),
            Relaxed,
        );
    }

    /// The framework cuts the block at each change of a parameter, so its start is the change's frame.
    fn follow_host(&mut self, shared: &Shared) {
        let Some(player) = &mut self.player else { return };
        player.set_offline(shared.is_offline.load(Relaxed));
        player.set_guarded(!shared.is_unguarded.load(Relaxed));
        let build = player.attachment().build;
        while let Ok(turn) = self.turns.pop() {
            self.has_turned = true;
            match turn.deed {
                _ if turn.build != build => {}
                Deed::Set { control, value } => player.set_control(control, value),
                Deed::Touch(touch) => player.touch(&touch),
            }
        }
        for index in 0..player.attachment().wires.len() {
            let Wire { control, slot, position: first } = player.attachment().wires[index];
            let position = shared.slots.parameters[slot].value();
            let known =
                if self.last_readings.build == build { self.positions[slot] } else { first };
            self.positions[slot] = position;
            if position.to_bits() != known.to_bits() && position.is_finite() {
                player.set_control(
                    control,
                    value_at(&player.instrument().controls()[control], position),
                );
            }
        }
    }

    fn follow_pointer(&mut self, gauges: &Gauges) {
        let (Some(player), [key, velocity]) =
            (&mut self.player, gauges.pointed_key.load(Relaxed).to_be_bytes())
        else {
            return;
        };
        let old = std::mem::replace(&mut self.pointed_key, (velocity > 0).then_some(key));
        if old != self.pointed_key {
            old.into_iter()
                .for_each(|key| self.input.send(Event::NoteOff { channel: 0, key }, player));
            self.pointed_key.into_iter().for_each(|key| {
                self.input.send(Event::NoteOn { channel: 0, key, velocity }, player)
            });
        }
    }

    fn play(&mut self, left: &mut [f32], right: &mut [f32], port: &mut impl Port, gauges: &Gauges) {
        let Some(player) = &mut self.player else { return };
        if let Some(transport) = port.transport() {
            // Not every host ends the notes and lifts the pedal when it stops.
            if player.transport().is_running && !transport.playing {
                self.input.release_everything(player);
            }
            follow_transport(transport, player);
        }
        let mut outlet = Outlet { port, console: &mut self.console, gauges, start: 0 };
        let mut play_until = |end: usize, player: &mut Player<Wiring>, outlet: &mut Outlet<_>| {
            let part = outlet.start..end.clamp(outlet.start, left.len());
            if !part.is_empty() {
                player.process(&mut left[part.clone()], &mut right[part.clone()], outlet);
                outlet.start = part.end;
            }
        };
        loop {
            self.events.clear();
            self.events.extend(std::iter::from_fn(|| outlet.port.next_event()).take(EVENT_LIMIT));
            let is_last = self.events.len() < EVENT_LIMIT;
            self.input.filter(&mut self.events);
            for &event in &self.events {
                play_until(event.timing() as usize, player, &mut outlet);
                self.input.play(event, player);
            }
            if is_last {
                play_until(usize::MAX, player, &mut outlet);
                return self.input.advance(outlet.start);
            }
        }
    }

    /// Tells the editor the controls' values and the panel, and moves the slots of those that the script has set.
    fn report(&mut self, shared: &Shared) {
        let Some(player) = &mut self.player else { return };
        player.publish();
        let (instrument, Wiring { build, wires }) = (player.instrument(), player.attachment());
        let (values, controls) =
            (&mut self.last_readings.values[..instrument.controls().len()], instrument.controls());
        let mut has_changed = std::mem::replace(&mut self.last_readings.build, *build) != *build;
        has_changed |= !instrument.is_behind() && std::mem::take(&mut self.has_turned);
        for (control, known) in values.iter_mut().enumerate() {
            let value = instrument.value(control).unwrap_or(*known);
            has_changed |= std::mem::replace(known, value) != value;
        }
        // The slots belong to the next build from the moment that it is wired to them.
        let may_move = !instrument.is_behind() && shared.wired_build.load(Relaxed) == *build;
        for &Wire { control, slot, .. } in wires.iter().filter(|_| may_move) {
            if !shows(&controls[control], self.positions[slot], values[control]) {
                shared.slots.mirror(slot, position_of(&controls[control], values[control]));
                self.positions[slot] = shared.slots.parameters[slot].value();
                shared.notices.move_slot(slot);
            }
        }
        if has_changed {
            let readings = self.readings.input_buffer_mut();
            readings.build = *build;
            readings.values[..values.len()].copy_from_slice(values);
            self.readings.publish();
        }
        shared.gauges.voices.store(instrument.voice_count(), Relaxed);
        shared
            .gauges
            .keys
            .iter()
            .zip([0, 64])
            .for_each(|(keys, shift)| keys.store((self.input.keys >> shift) as u64, Relaxed));
    }
}

/// What the host leaves out runs on as it was.
fn follow_transport(host: &Transport, player: &mut Player<Wiring>) {
    let mut transport = player.transport();
    transport.is_running = host.playing;
    transport.tempo = host.tempo.unwrap_or(transport.tempo);
    transport.position = host.pos_beats().unwrap_or(transport.position);
    transport.bar_start = host.bar_start_pos_beats().unwrap_or(transport.bar_start);
    if let Some(signature) = host.time_sig_numerator.zip(host.time_sig_denominator) {
        transport.signature =
            <[i32; 2]>::from(signature).map(|beats| beats.try_into().unwrap_or(0));
    }
    player.set_transport(transport);
}

struct Outlet<'a, Host> {
    port: &'a mut Host,
    console: &'a mut Producer<Packet>,
    gauges: &'a Gauges,
    /// Where in the host's block the part that is being played starts.
    start: usize,
}

impl<Host> Outlet<'_, Host> {
    /// Messages leave some of the queue to warnings.
    fn send(&mut self, is_warning: bool, place: Option<(usize, usize)>, text: Arguments) {
        let spare = if is_warning { 0 } else { 16 };
        if self.console.slots() <= spare
            || self.console.push(Packet::new(is_warning, place, text)).is_err()
        {
            self.gauges.has_lost_lines.store(true, Relaxed);
        }
    }
}

impl<Host: Port> Listener for Outlet<'_, Host> {
    fn midi(&mut self, offset: usize, event: Event) {
        midi::for_host((self.start + offset) as u32, event)
            .into_iter()
            .for_each(|event| self.port.send(event));
    }

    fn message(&mut self, line: Arguments) {
        self.send(false, None, line);
    }

    fn message_from(&mut self, place: (usize, usize), line: Arguments) {
        self.send(false, Some(place), line);
    }

    fn warning(&mut self, warning: Warning) {
        self.send(true, Some(warning.place), warning.message);
    }
}
