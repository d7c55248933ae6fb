//! How the voices that sound go on in an edit.

use fipple_graph::{Carry, Kernel};
use fipple_sampler::Note;

use super::voice::{Hold, NO_NOTE};
use super::{Groups, NoteStart, Voices};
use crate::Frame;

/// By instance, what the sampler has played for each voice in one turn of a crossfade, so that the
/// old `voice` gets the same input as the new.
pub(crate) type Recording = [[Frame; Carry::TURN_LIMIT]];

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
    pub(crate) fn carried(&mut self) -> Option<(&mut Kernel, impl Iterator<Item = usize> + Clone)> {
        let voices = self.playing.iter().take_while(|voice| voice.number < self.carried);
        Some((&mut self.sound.as_mut()?.kernel, voices.map(|voice| voice.instance)))
    }

    pub(crate) fn recording(&self) -> Option<&Recording> {
        self.recording.as_deref()
    }
}
