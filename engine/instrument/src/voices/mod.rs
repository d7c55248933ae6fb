//! The notes that sound: starting, stealing, releasing, and knowing when each has ended.
//!
//! A voice ends only at the end of a chunk, and [`Voices::horizon`] keeps chunks short enough for
//! that to be its true frame. So nothing depends on the host's block size.

mod channels;
mod controllers;
mod expression;
mod feed;
mod groups;
mod mix;
mod succession;
mod voice;

use fipple_graph::{Carry, Kernel};
use fipple_sampler::{GroupShape, Mapping, Note, Sampler};
use fipple_vm::Site;

use self::channels::Channels;
pub use self::channels::NoteExpression;
pub(crate) use self::expression::Expression;
pub(crate) use self::feed::{FEEDS, Feed};
pub(crate) use self::groups::Groups;
pub(crate) use self::mix::add;
pub(crate) use self::succession::Recording;
pub(crate) use self::voice::NoteStart;
use self::voice::{Hold, Voice};
use crate::{CHUNK, Frame, frames_in};

/// How many voices play at once.
const POLYPHONY: usize = 256;

/// With room for stolen voices to fade out beside those that replace them.
pub(crate) const VOICE_INSTANCES: usize = POLYPHONY + 32;

/// -90 dB. A released voice that stays under this for [`SILENCE_SECONDS`] has ended.
const SILENCE: f64 = 3.162_277_660_168_379e-5;
const SILENCE_SECONDS: f64 = 0.05;

/// The fade of a voice that is stolen, or is released and has no `gate` to tell it so.
const FADE_SECONDS: f64 = 0.01;

/// The compiled `voice`.
pub(crate) struct Sound {
    pub(crate) kernel: Kernel,
    /// One for each of its parameters.
    pub(crate) feeds: Vec<Feed>,
    /// Whether the samples go through it. If not, they are added to it.
    pub(crate) takes_input: bool,
    pub(crate) site: Site,
}

pub(crate) struct Voices {
    /// With neither of these two, the script has no voices.
    pub(crate) sound: Option<Sound>,
    sampler: Option<Box<Sampler>>,
    /// For each of the sampler's places, the groups that its release may play.
    groups: Vec<Groups>,
    /// Oldest first, which is also the order in which they are added up.
    playing: Vec<Voice>,
    free: Vec<usize>,
    started: u64,
    /// The voices whose numbers are below this have begun before the last edit.
    carried: u64,
    /// `None` without samples.
    recording: Option<Box<Recording>>,
    /// The notes whose voices have gone since the events were last told.
    endings: Vec<i32>,
    /// A script can take the pedal over.
    obeys_pedal: bool,
    is_pedal_down: bool,
    channels: Box<Channels>,
    silence_frames: usize,
    fade_frames: usize,
    /// The frame that is rendered next.
    now: u64,
    /// One voice's chunk: from the sampler, and from the kernel.
    playback: Vec<Frame>,
    samples: Vec<f64>,
}

impl Voices {
    pub(crate) fn new(
        sound: Option<Sound>,
        sampler: Option<Sampler>,
        sample_rate: f64,
        obeys_pedal: bool,
    ) -> Self {
        Self {
            sound,
            groups: vec![Groups::ALL; sampler.as_ref().map_or(0, |_| VOICE_INSTANCES)],
            carried: 0,
            recording: sampler
                .as_ref()
                .map(|_| vec![[[0.0; 2]; Carry::TURN_LIMIT]; VOICE_INSTANCES].into()),
            sampler: sampler.map(Box::new),
            playing: Vec::with_capacity(VOICE_INSTANCES),
            free: (0..VOICE_INSTANCES).rev().collect(),
            started: 0,
            endings: Vec::with_capacity(fipple_ksp::NOTE_LIMIT + VOICE_INSTANCES),
            obeys_pedal,
            is_pedal_down: false,
            channels: Channels::new(),
            silence_frames: frames_in(SILENCE_SECONDS, sample_rate),
            fade_frames: frames_in(FADE_SECONDS, sample_rate),
            now: 0,
            playback: vec![[0.0; 2]; CHUNK],
            samples: vec![0.0; CHUNK * 2],
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.playing.len()
    }

    /// What each voice has last given its send number `send`.
    pub(crate) fn sent(&self, send: usize) -> impl Iterator<Item = f64> {
        let voices = self.playing.iter().filter(|voice| !voice.is_new);
        voices.filter_map(move |voice| Some(self.sound.as_ref()?.kernel.sent(voice.instance, send)))
    }

    pub(crate) fn is_built_in_synth(&self) -> bool {
        self.sound.as_ref().is_some_and(|sound| sound.feeds.contains(&Feed::Synth(0)))
    }

    pub(crate) fn can_sound(&self) -> bool {
        self.sound.is_some() || self.sampler.is_some()
    }

    pub(crate) fn mapping(&self) -> Option<&Mapping> {
        self.sampler.as_ref().map(|sampler| sampler.mapping())
    }

    pub(crate) fn set_offline(&mut self, is_offline: bool) {
        self.sampler.iter_mut().for_each(|sampler| sampler.set_offline(is_offline));
    }

    pub(crate) fn shape_groups(&mut self, shapes: &[GroupShape]) {
        self.sampler.iter_mut().for_each(|sampler| sampler.set_groups(shapes));
    }

    pub(crate) fn restart_release_count(&mut self, key: u8) {
        self.sampler.iter_mut().for_each(|sampler| sampler.restart_release_count(key, self.now));
    }

    /// Says whether the note has got a voice. If it has, [`Self::retire`] will give its ID.
    pub(crate) fn start(&mut self, note: NoteStart, groups: &Groups) -> bool {
        let Some(place) = self.add_voice(note, Hold::Key) else { return false };
        if let Some(sampler) = &mut self.sampler {
            let NoteStart { channel, key, velocity, offset, .. } = note;
            sampler.note_on(place, Note { channel, key, velocity, offset }, self.now, &|group| {
                groups.allows(group)
            });
        }
        true
    }

    /// The highest zone that the newest voice plays.
    pub(crate) fn newest_zone(&self) -> Option<usize> {
        self.sampler.as_ref()?.highest_region(self.playing.last()?.instance)
    }

    /// Gives its instance.
    fn add_voice(&mut self, note: NoteStart, hold: Hold) -> Option<usize> {
        if !self.can_sound() {
            return None;
        }
        if self.playing.iter().filter(|voice| voice.fade.is_none()).count() == POLYPHONY {
            self.steal();
        }
        if self.free.is_empty()
            && let Some(faintest) = (0..self.playing.len())
                .min_by_key(|&index| self.playing[index].fade.unwrap_or(usize::MAX))
        {
            self.remove(faintest);
        }
        // The lowest keeps the voices in few groups.
        let lowest = (0..self.free.len()).min_by_key(|&place| self.free[place])?;
        let (instance, number) = (self.free.swap_remove(lowest), self.started);
        // A note that finds no sample has nothing to wait for.
        let has_sounded =
            self.sampler.is_some() && self.sound.as_ref().is_none_or(|sound| sound.takes_input);
        self.started += 1;
        self.playing.push(Voice {
            note,
            instance,
            number,
            hold,
            pressure: self.channels.all[usize::from(note.channel)].pressure,
            is_new: true,
            has_sounded,
            gains: [1.0; 2],
            ..Voice::default()
        });
        Some(instance)
    }

    /// Fades out the quietest voice that is released, or else the oldest.
    fn steal(&mut self) {
        let rank = |voice: &Voice| {
            (voice.hold != Hold::Released, voice.peak.unwrap_or(f64::MAX).to_bits())
        };
        if let Some(victim) = self
            .playing
            .iter_mut()
            .filter(|voice| voice.fade.is_none())
            .min_by_key(|voice| rank(voice))
        {
            victim.fade = Some(self.fade_frames);
        }
    }

    fn remove(&mut self, index: usize) {
        let voice = self.playing.remove(index);
        self.sampler.iter_mut().for_each(|sampler| sampler.stop(voice.instance));
        self.free.push(voice.instance);
        if self.endings.len() < self.endings.capacity() {
            self.endings.push(voice.note.id);
        }
    }

    /// `groups` are those that its release may play.
    pub(crate) fn release(&mut self, id: i32, groups: &Groups) {
        let is_meant = |voice: &Voice| voice.note.id == id && voice.hold == Hold::Key;
        if let Some(sampler) = &mut self.sampler
            && let Some(voice) = self.playing.iter().find(|voice| is_meant(voice))
        {
            self.groups[voice.instance] = *groups;
            sampler.key_up(voice.instance, self.now, &|group| groups.allows(group));
        }
        self.loosen(if self.is_pedal_down { Hold::Pedal } else { Hold::Released }, is_meant);
    }

    fn loosen(&mut self, hold: Hold, is_meant: impl Fn(&Voice) -> bool) {
        for voice in self.playing.iter_mut().filter(|voice| is_meant(voice)) {
            voice.hold = hold;
            if let Some(sampler) = self.sampler.as_mut().filter(|_| hold == Hold::Released) {
                sampler.note_off(voice.instance, self.now, &|group| {
                    self.groups[voice.instance].allows(group)
                });
            }
        }
        self.fade_ungated();
    }

    /// Fades the kernel of each voice that is released, if nothing tells it so.
    fn fade_ungated(&mut self) {
        let has_samples = self.sampler.is_some();
        let is_told =
            |sound: &Sound| sound.feeds.contains(&Feed::Gate) || (sound.takes_input && has_samples);
        if self.sound.as_ref().is_none_or(is_told) {
            return;
        }
        for voice in self.playing.iter_mut().filter(|voice| voice.hold == Hold::Released) {
            let fade = if has_samples { &mut voice.kernel_fade } else { &mut voice.fade };
            fade.get_or_insert(self.fade_frames);
        }
    }

    pub(crate) fn fade_all(&mut self) {
        self.lift_pedal();
        self.playing.iter_mut().for_each(|voice| _ = voice.fade.get_or_insert(self.fade_frames));
    }

    /// Ends every voice at once.
    pub(crate) fn reset(&mut self) {
        self.reset_controllers();
        self.sampler.iter_mut().for_each(|sampler| sampler.reset());
        (self.started, self.carried) = (0, 0);
        self.free.extend(self.playing.drain(..).map(|voice| voice.instance));
    }

    /// The most frames that can pass before a voice might end.
    pub(crate) fn horizon(&self) -> usize {
        // A voice that has been cut off in a flood has ended already.
        if !self.endings.is_empty() {
            return 1;
        }
        let frames_left = |voice: &Voice| {
            let stop =
                voice.scripted_fade.stop().map(|stop| stop.saturating_sub(self.now) as usize);
            [voice.fade, stop]
                .into_iter()
                .flatten()
                .fold(self.silence_frames - voice.quiet_frames, usize::min)
        };
        self.playing.iter().map(frames_left).min().unwrap_or(usize::MAX)
    }

    /// Frees the voices that have ended before frame `now`, and gives the IDs of their notes.
    pub(crate) fn retire(&mut self, now: u64) -> impl Iterator<Item = i32> {
        self.now = now;
        for index in (0..self.playing.len()).rev() {
            let voice = &self.playing[index];
            let is_cut = voice.scripted_fade.stop().is_some_and(|stop| stop <= now);
            if is_cut || voice.fade == Some(0) || voice.quiet_frames >= self.silence_frames {
                self.remove(index);
            }
        }
        self.endings.drain(..)
    }
}
