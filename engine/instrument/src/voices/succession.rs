//! How the voices that sound go on in an edit.

use fipple_graph::Kernel;
use fipple_sampler::Note;

use super::voice::{Hold, NO_NOTE};
use super::{Groups, NoteStart, VOICE_INSTANCES, Voices};
use crate::Frame;

/// The most frames that a [`Recording`] holds.
pub(crate) const STEP_LIMIT: usize = 16;

/// What the sampler has played for each voice in one step of a crossfade, so that the old `voice`
/// gets the same input as the new.
pub(crate) struct Recording {
    /// The frame that it starts on.
    pub(super) start: u64,
    /// By instance.
    pub(super) frames: Vec<[Frame; STEP_LIMIT]>,
}

impl Recording {
    pub(super) fn new() -> Self {
        Self { start: 0, frames: vec![[[0.0; 2]; STEP_LIMIT]; VOICE_INSTANCES] }
    }

    /// Keeps `playback`, which starts on frame `now`, if that is within the step.
    pub(super) fn keep(&mut self, instance: usize, now: u64, playback: &[Frame]) {
        let start = (now - self.start) as usize;
        let part = self.frames[instance].get_mut(start..start + playback.len());
        part.into_iter().for_each(|part| part.copy_from_slice(playback));
    }
}

impl Voices {
    /// Each voice goes on in the same instance. `old` keeps its own, to be faded out.
    pub(crate) fn take_over(&mut self, old: &mut Self, keeps_samples: bool) {
        self.playing.extend(old.playing.iter().cloned());
        self.free.clear();
        self.free.extend(&old.free);
        self.endings.append(&mut old.endings);
        (self.started, self.carried, self.now) = (old.started, old.started, old.now);
        self.is_pedal_down = old.is_pedal_down;
        std::mem::swap(&mut self.channels, &mut old.channels);
        match (&mut self.sampler, &mut old.sampler) {
            (Some(new), Some(old_sampler)) if keeps_samples => {
                std::mem::swap(new, old_sampler);
                std::mem::swap(&mut self.groups, &mut old.groups);
            }
            (Some(new), Some(old)) => new.follow_musician(old),
            _ => {}
        }
        self.playing.iter_mut().for_each(|voice| voice.has_failed = false);
        if !self.obeys_pedal {
            self.set_pedal(false);
        }
        // The new `voice` may have no `gate` to end it.
        self.fade_ungated();
    }

    /// Starts the samples of the notes that are held, on a sampler that has not heard them.
    pub(crate) fn restart_samples(&mut self, groups_of: impl Fn(i32) -> Groups) {
        let Some(sampler) = &mut self.sampler else { return };
        for voice in self.playing.iter().filter(|voice| voice.hold != Hold::Released) {
            let NoteStart { id, channel, key, velocity, offset, is_one_shot, .. } = voice.note;
            if id != NO_NOTE && !is_one_shot && voice.fade.is_none() {
                let (note, groups) = (Note { channel, key, velocity, offset }, groups_of(id));
                sampler.note_on(voice.instance, note, self.now, &|group| groups.allows(group));
            }
        }
    }

    /// The kernel, and the instances of the voices that have begun before the edit.
    pub(crate) fn carried(&mut self) -> Option<(&mut Kernel, impl Iterator<Item = usize>)> {
        let voices = self.playing.iter().take_while(|voice| voice.number < self.carried);
        Some((&mut self.sound.as_mut()?.kernel, voices.map(|voice| voice.instance)))
    }

    pub(crate) fn begin_recording(&mut self) {
        self.recording.iter_mut().for_each(|recording| recording.start = self.now);
    }

    pub(crate) fn recording(&self) -> Option<&Recording> {
        self.recording.as_ref()
    }
}
