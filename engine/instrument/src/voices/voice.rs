//! One note while it sounds.

use super::SILENCE;
use super::channels::Nuance;
use super::expression::Fade;

/// The ID of a voice that a controller has started. It plays only samples.
pub(super) const NO_NOTE: i32 = 0;

/// How much of a released voice's peak is remembered from one frame to the next.
const PEAK_MEMORY: f64 = 0.998;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NoteStart {
    pub(crate) id: i32,
    pub(crate) channel: u8,
    pub(crate) key: u8,
    /// The key whose note expression it follows.
    pub(crate) struck_key: u8,
    pub(crate) velocity: u8,
    /// How far into its samples it starts, in seconds.
    pub(crate) offset: f64,
    /// It also ends once it has sounded and fallen silent.
    pub(crate) is_one_shot: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Hold {
    #[default]
    Key,
    Pedal,
    Released,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Voice {
    pub(super) note: NoteStart,
    /// Its instance of the kernel, and its place in the sampler.
    pub(super) instance: usize,
    /// How many voices have started before it.
    pub(super) number: u64,
    pub(super) hold: Hold,
    /// From 0 to 1.
    pub(super) pressure: f64,
    pub(super) timbre: f64,
    /// That of its own channel, in semitones.
    pub(super) bend: f64,
    pub(super) nuance: Nuance,
    /// Its instance still holds the state of an earlier voice.
    pub(super) is_new: bool,
    pub(super) has_sounded: bool,
    /// It gave a sample that is not finite, and is silent from then on.
    pub(super) has_failed: bool,
    pub(super) quiet_frames: usize,
    /// Its recent peak, from the first frame after its release.
    pub(super) peak: Option<f64>,
    /// The frames left of its fade.
    pub(super) fade: Option<usize>,
    /// Likewise for the kernel alone, while the samples beside it play on.
    pub(super) kernel_fade: Option<usize>,
    /// What the scripts have asked for: a fade, the gains of left and right, and semitones.
    pub(super) scripted_fade: Fade,
    pub(super) gains: [f64; 2],
    pub(super) tuning: f64,
}

impl Voice {
    pub(super) fn is_waiting_for_silence(&self) -> bool {
        self.hold == Hold::Released || self.has_failed || self.note.is_one_shot
    }

    /// The first `busy` frames do not count as quiet, whatever their level.
    pub(super) fn listen(&mut self, samples: &[f64], channels: usize, busy: usize) {
        for (index, frame) in samples.chunks_exact(channels).enumerate() {
            let level = frame[0].abs().max(frame[channels - 1].abs());
            let is_heard = level >= SILENCE || index < busy;
            self.has_sounded |= is_heard;
            let may_end = self.has_sounded || self.has_failed || self.hold == Hold::Released;
            self.quiet_frames = if !is_heard && may_end { self.quiet_frames + 1 } else { 0 };
            if self.hold == Hold::Released {
                self.peak = Some(level.max(self.peak.unwrap_or(0.0) * PEAK_MEMORY));
            }
        }
    }
}
