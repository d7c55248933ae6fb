//! The audio thread's side of the engine: playing, swapping and limiting.

use std::fmt::Arguments;
use std::sync::Arc;
use std::time::Instant;

use fipple_graph::{crossfade, remaining_share};

use crate::control::Home;
use crate::event::controller;
use crate::guard::Guard;
use crate::handover::{Door, Parcel};
use crate::panel::Touch;
use crate::performance::{Keys, Performance};
use crate::succession::Leaving;
use crate::{
    CHUNK, Event, Frame, Instrument, Listener, NoteExpression, Remote, Transport, Warning,
    frames_in, ports,
};

/// How long an edit takes to replace the sound before it.
const CROSSFADE_SECONDS: f64 = 0.02;

/// An instrument on its way out.
struct Fading<Attachment> {
    parcel: Box<Parcel<Attachment>>,
    /// Which of the current parcel's successions has taken over from it, if one has.
    succession: Option<usize>,
    frames: usize,
    done: usize,
}

/// Plays one instrument after another. None of its methods allocates, frees, locks or waits;
/// only making it and dropping it do.
///
/// Whatever is sent or set takes effect on the next frame, so a caller cuts its block at each
/// event. Each instrument travels with an `Attachment`, for whatever its owner keeps beside it.
pub struct Player<Attachment: Send = ()> {
    current: Box<Parcel<Attachment>>,
    fading: Option<Fading<Attachment>>,
    door: Door<Attachment>,
    performance: Box<Performance>,
    /// The notes that have gone out as MIDI and not ended.
    notes_out: Box<Keys>,
    /// Whether the instrument that started those can no longer end them.
    must_end_notes_out: bool,
    is_offline: bool,
    /// `None` unless it has been asked for.
    guard: Option<Guard>,
    audio: Box<[[Frame; CHUNK]; 2]>,
}

impl<Attachment: Send> Player<Attachment> {
    /// A player of `instrument`, and the means to give it others.
    pub fn new(instrument: Instrument, attachment: Attachment) -> (Self, Remote<Attachment>) {
        let ((door, remote), current) = (
            Door::new(instrument.blueprint()),
            Box::new(Parcel { instrument, attachment, is_edit: false, successions: Vec::new() }),
        );
        let (performance, notes_out, audio) =
            (Box::new(Performance::IDLE), Box::new(Keys::NONE), Box::new([[[0.0; 2]; CHUNK]; 2]));
        (
            Self {
                current,
                fading: None,
                door,
                performance,
                notes_out,
                must_end_notes_out: false,
                is_offline: false,
                guard: None,
                audio,
            },
            remote,
        )
    }

    /// The instrument that is playing.
    pub fn instrument(&self) -> &Instrument {
        &self.current.instrument
    }

    /// What came with it.
    pub fn attachment(&self) -> &Attachment {
        &self.current.attachment
    }

    /// Swaps to the newest instrument from the [`Remote`], and says whether there was one. Call it
    /// before each block. An edit waits until the crossfade before it is over.
    pub fn accept(&mut self) -> bool {
        let Some(parcel) = self.door.take(self.fading.is_none()) else { return false };
        let transport = self.transport();
        let mut old = std::mem::replace(&mut self.current, parcel);
        self.stop_fading();
        let Parcel { instrument, is_edit, successions, .. } = &mut *self.current;
        let frames = frames_in(CROSSFADE_SECONDS, instrument.sample_rate);
        let succession = (successions.iter())
            .position(|each| Arc::ptr_eq(&each.predecessor.0, &old.instrument.blueprint.0));
        let must_fade = match succession {
            Some(index) => successions[index].apply(&mut old.instrument, instrument, frames),
            None => {
                instrument.set_transport(transport);
                if !*is_edit {
                    *self.performance = Performance::IDLE;
                }
                self.performance.replay(|event| instrument.send(event));
                self.must_end_notes_out = true;
                *is_edit
            }
        };
        self.set_offline(self.is_offline);
        self.guard.iter_mut().for_each(|guard| *guard = Guard::default());
        self.fading = Some(Fading { parcel: old, succession, frames, done: 0 });
        if !must_fade {
            self.stop_fading();
        }
        true
    }

    fn stop_fading(&mut self) {
        if let Some(fading) = self.fading.take() {
            self.door.retire(fading.parcel);
        }
    }

    /// Takes a MIDI event.
    pub fn send(&mut self, event: Event) {
        let event = event.normalised();
        self.performance.follow(event);
        if let Event::Controller { number: controller::ALL_SOUND_OFF, .. } = event {
            self.current.instrument.hush();
            self.must_end_notes_out = true;
        }
        self.current.instrument.send(event);
    }

    /// Lets go of every held note on `channel` and `key`, where `None` means any.
    pub fn release_all(&mut self, channel: Option<u8>, key: Option<u8>) {
        for (channel, key) in addresses(channel, key) {
            (0..*self.performance.held.at(channel, key))
                .for_each(|_| self.send(Event::NoteOff { channel, key }));
        }
    }

    /// Shapes the notes that are held on `channel` and `key`, where `None` means any. The scripts do not see it.
    pub fn express(&mut self, channel: Option<u8>, key: Option<u8>, expression: NoteExpression) {
        let instrument = &mut self.current.instrument;
        addresses(channel, key)
            .for_each(|(channel, key)| instrument.voices.express(channel, key, Some(expression)));
        instrument.voices.feed(&instrument.events);
    }

    /// Moves control number `control` to the nearest value that it can take, as the user would.
    pub fn set_control(&mut self, control: usize, value: f64) {
        if let Some(&Home::Controller(number)) = self.current.instrument.homes.get(control) {
            self.performance.forget(number);
        }
        self.current.instrument.set_control(control, value);
    }

    /// Does to the panel what the user has done.
    pub fn touch(&mut self, touch: &Touch) {
        let instrument = &mut self.current.instrument;
        instrument.events.touch(instrument.now, touch);
    }

    /// Shows the instrument's [`Monitor`](crate::panel::Monitor) what has changed. Call it after each block.
    pub fn publish(&mut self) {
        self.current.instrument.publish();
    }

    /// The tempo and the position on the next frame. The position runs on by itself.
    pub fn transport(&self) -> Transport {
        self.instrument().events.transport(self.instrument().now)
    }

    /// Says where the host's song is on the next frame. A number that no song can have is ignored.
    pub fn set_transport(&mut self, transport: Transport) {
        self.current.instrument.set_transport(transport);
    }

    /// Says whether the render is offline. Then, and only then, [`Player::process`] waits for the
    /// disk, so that no sample is late, and a script's files arrive on the same frame in every run.
    pub fn set_offline(&mut self, is_offline: bool) {
        self.is_offline = is_offline;
        self.current.instrument.events.set_offline(is_offline);
        self.current.instrument.voices.set_offline(is_offline);
    }

    /// Says whether a script that stays far too slow for real time is to be silenced, with a warning.
    /// At first it is not, and in an offline render it never is.
    pub fn set_guarded(&mut self, is_guarded: bool) {
        self.guard = is_guarded.then(|| self.guard.take().unwrap_or_default());
    }

    /// Ends every note and tail at once. Variables and controls keep their values.
    pub fn reset(&mut self) {
        self.stop_fading();
        self.current.instrument.reset();
        self.guard.iter_mut().for_each(|guard| *guard = Guard::default());
        (*self.performance, self.must_end_notes_out) = (Performance::IDLE, true);
    }

    /// Replaces the audio input in `left` and `right` by the output, for as many frames as both have.
    pub fn process(&mut self, left: &mut [f32], right: &mut [f32], listener: &mut dyn Listener) {
        if std::mem::take(&mut self.must_end_notes_out) {
            for (channel, key, count) in self.notes_out.each() {
                (0..count).for_each(|_| listener.midi(0, Event::NoteOff { channel, key }));
            }
            *self.notes_out = Keys::NONE;
        }
        let render = || {
            let (frames, mut start) = (left.len().min(right.len()), 0);
            while start < frames {
                let end = frames.min(start + self.step());
                self.process_guarded(
                    &mut left[start..end],
                    &mut right[start..end],
                    start,
                    listener,
                );
                start = end;
            }
        };
        // SAFETY: Rust assumes the default floating-point mode when it folds constants. Nothing in
        // the engine depends on a subnormal number for its control flow or its memory accesses, so
        // only sample values below 1e-307 can differ, and the mode is restored afterwards.
        unsafe { no_denormals::no_denormals(render) }
    }

    /// The most frames that the next chunk may have.
    fn step(&self) -> usize {
        let is_timed = self.guard.is_some() && !self.is_offline;
        let most = if is_timed {
            Guard::step(self.instrument().most_operations()).min(CHUNK)
        } else {
            CHUNK
        };
        self.fading.as_ref().map_or(most, |fading| most.min(fading.frames - fading.done))
    }

    fn process_guarded(
        &mut self,
        left: &mut [f32],
        right: &mut [f32],
        offset: usize,
        listener: &mut dyn Listener,
    ) {
        match &self.guard {
            Some(guard) if guard.is_silenced && !self.is_offline => {
                self.current.instrument.events.drop_notes();
                [left, right].into_iter().for_each(|side| side.fill(0.0));
            }
            Some(_) if !self.is_offline => {
                let (started, seconds) =
                    (Instant::now(), left.len() as f64 / self.instrument().sample_rate);
                self.process_chunk(left, right, offset, listener);
                if self
                    .guard
                    .as_mut()
                    .is_some_and(|guard| guard.is_overloaded(started.elapsed(), seconds))
                {
                    let is_hopeless = self.instrument().voice_count() == 0;
                    self.guard.iter_mut().for_each(|guard| guard.is_silenced = is_hopeless);
                    self.stop_fading();
                    self.current.instrument.give_up(listener);
                    self.must_end_notes_out = true;
                }
            }
            _ => self.process_chunk(left, right, offset, listener),
        }
    }

    fn process_chunk(
        &mut self,
        left: &mut [f32],
        right: &mut [f32],
        offset: usize,
        listener: &mut dyn Listener,
    ) {
        let frames = left.len().min(right.len());
        let [audio, old_audio] = self.audio.each_mut().map(|audio| &mut audio[..frames]);
        ports::widen(left, right, audio);
        let Parcel { instrument, successions, .. } = &mut *self.current;
        let tally = &mut Tally { listener, notes_out: &mut self.notes_out };
        let leaving =
            self.fading.as_mut().and_then(|Fading { parcel, succession, frames, done }| {
                old_audio.copy_from_slice(audio);
                let (old, frames, done) = (&mut parcel.instrument, *frames, *done);
                let Some(index) = *succession else {
                    old.render(old_audio, 0, None, &mut ());
                    return None;
                };
                Some(Leaving {
                    succession: &mut successions[index],
                    old,
                    audio: &mut *old_audio,
                    done,
                    frames,
                })
            });
        instrument.render(audio, offset, leaving, tally);

        let mut own_channels = instrument.own_channels(frames);
        if let Some(fading) = &mut self.fading {
            fading.mix_into(audio.as_flattened_mut(), 2, old_audio);
            own_channels
                .iter_mut()
                .for_each(|(samples, channels)| fading.mix_into(samples, *channels, old_audio));
            fading.done += frames;
        }
        let (samples, channels) = own_channels
            .map_or((audio.as_flattened(), 2), |(samples, channels)| (samples, channels));
        listener.unlimited(samples, channels);
        ports::narrow(audio, left, right);
        if self.fading.as_ref().is_some_and(|fading| fading.done == fading.frames) {
            self.stop_fading();
        }
    }
}

/// Each channel and key that these mean, where `None` means any.
fn addresses(channel: Option<u8>, key: Option<u8>) -> impl Iterator<Item = (u8, u8)> {
    let all = |one: Option<u8>, last: u8| one.map_or(0..=last, |one| one.min(last)..=one.min(last));
    all(channel, 15).flat_map(move |channel| all(key, 127).map(move |key| (channel, key)))
}

impl<Attachment> Fading<Attachment> {
    fn mix_into(&self, samples: &mut [f64], channels: usize, old_audio: &[Frame]) {
        for ((frame, old), done) in
            samples.chunks_exact_mut(channels).zip(old_audio).zip(self.done..)
        {
            let share = remaining_share(done, self.frames);
            frame.iter_mut().zip(old).for_each(|(new, &old)| *new = crossfade(*new, old, share));
        }
    }
}

/// Counts the notes that go out.
struct Tally<'a> {
    listener: &'a mut dyn Listener,
    notes_out: &'a mut Keys,
}

impl Listener for Tally<'_> {
    fn midi(&mut self, offset: usize, event: Event) {
        self.notes_out.count(event);
        self.listener.midi(offset, event);
    }

    fn message(&mut self, line: Arguments) {
        self.listener.message(line);
    }

    fn message_from(&mut self, place: (usize, usize), line: Arguments) {
        self.listener.message_from(place, line);
    }

    fn warning(&mut self, warning: Warning) {
        self.listener.warning(warning);
    }
}
