//! The crossfade of an edit, in which two instruments play on the same delay lines.

use std::ops::Range;

use fipple_graph::{Carry, Kernel, remaining_share};
use fipple_signal::Runtime;

use super::{Succession, kernel_of};
use crate::instrument::Part;
use crate::listener::Outlet;
use crate::{Frame, Instrument, Listener};

/// An instrument whose events have gone on to an edit. It sounds on as it was while it is faded out,
/// on the edit's memory and samples if those have gone too.
pub(crate) struct Leaving<'a> {
    pub(crate) succession: &'a mut Succession,
    pub(crate) old: &'a mut Instrument,
    /// Its input for the chunk, and then its output.
    pub(crate) audio: &'a mut [Frame],
    /// How many frames of the crossfade come before the chunk, and how many it has.
    pub(crate) done: usize,
    pub(crate) frames: usize,
}

impl Leaving<'_> {
    pub(crate) fn horizon(&self) -> usize {
        self.old.frames_until_an_end().max(1)
    }

    pub(crate) fn retire(&mut self, now: u64) {
        self.old.now = now;
        self.old.voices.retire(now).for_each(drop);
    }

    /// [`Instrument::render_part`] for both, in turns. Each part has turns of its own, so a delay
    /// that moves in `dsp` does not hold the voices to single frames.
    pub(crate) fn render_part(
        &mut self,
        new: &mut Instrument,
        part: Part,
        sum: &mut [Frame],
        done: usize,
        listener: &mut dyn Listener,
    ) -> bool {
        let (mut start, mut is_poisoned, mut shares) = (0, false, [0.0; Carry::TURN_LIMIT]);
        while start < sum.len() {
            let (now, place) = (new.now + start as u64, done + start);
            let frames = match sum.len() - start {
                1 => 1,
                rest => self.longest_turn(new, part, now).min(rest),
            };
            let (succession, shares) = (&mut *self.succession, &mut shares[..frames]);
            succession.with_kernels(part, self.old, new, |carry, _, new, instances| {
                carry.begin_turn(new, instances)
            });
            is_poisoned |= new.render_part(part, &mut sum[start..][..frames], place, now, listener);
            succession.with_kernels(part, self.old, new, |carry, old, new, instances| {
                carry.lend(old, new, instances, frames)
            });
            self.render_old(new, part, place..place + frames, now);
            for (done, share) in (self.done + place..).zip(&mut *shares) {
                *share = remaining_share(done, self.frames);
            }
            self.succession.with_kernels(part, self.old, new, |carry, old, new, instances| {
                carry.end_turn(old, new, instances, shares)
            });
            start += frames;
        }
        is_poisoned
    }

    fn longest_turn(&mut self, new: &mut Instrument, part: Part, now: u64) -> usize {
        let Some(carry) = &self.succession.carries[part as usize] else { return Carry::TURN_LIMIT };
        let Instrument { voices, master, runtime, .. } = new;
        let (kernel, voices) = match part {
            Part::Voices => voices.carried().unzip(),
            Part::Master => (master.as_mut().map(|master| &mut master.kernel), None),
        };
        let instances = voices.into_iter().flatten().chain((part == Part::Master).then_some(0));
        let turn = |kernel: Option<&mut Kernel>, is_new: bool, runtime: &mut Runtime| {
            kernel.map_or(Carry::TURN_LIMIT, |kernel| {
                carry.longest_turn(
                    (kernel, is_new),
                    instances.clone(),
                    now as usize,
                    runtime.memory_mut(),
                )
            })
        };
        let frames = turn(kernel, true, runtime);
        let old = &mut *self.old;
        let old_kernel = kernel_of(part, &mut old.voices, &mut old.master);
        let old_runtime = if self.succession.keeps_signal { runtime } else { &mut old.runtime };
        frames.min(turn(old_kernel, false, old_runtime))
    }

    fn render_old(&mut self, new: &mut Instrument, part: Part, frames: Range<usize>, now: u64) {
        let (old, audio) = (&mut *self.old, &mut self.audio[frames]);
        let runtime =
            if self.succession.keeps_signal { &mut new.runtime } else { &mut old.runtime };
        let playback = new.voices.recording().filter(|_| self.succession.keeps_samples);
        let mut outlet =
            Outlet { listener: &mut (), source: &old.source, warned: &mut old.warned, offset: 0 };
        match (part, &mut old.master) {
            (Part::Voices, _) => _ = old.voices.render(audio, now, playback, runtime, &mut outlet),
            (Part::Master, Some(master)) => {
                _ = master.render(audio, &mut old.master_samples, now, runtime, &mut outlet)
            }
            (Part::Master, None) => {}
        }
    }
}
