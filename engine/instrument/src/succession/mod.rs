//! How an edit takes over from the instrument that plays. Only [`Succession::new`] allocates.
//!
//! A section that has not changed runs on: its memory changes hands. Notes and voices go on in any
//! case, and the state of the graphs is [carried](Carry).

mod leaving;

use std::mem::swap;

use fipple_graph::{Carry, Kernel};

pub(crate) use self::leaving::Leaving;
use crate::control::Home;
use crate::instrument::Part;
use crate::master::Master;
use crate::voices::{VOICE_INSTANCES, Voices};
use crate::{Blueprint, Instrument};

pub(crate) struct Succession {
    /// The instrument that it takes over from.
    pub(crate) predecessor: Blueprint,
    kept_slots: Vec<bool>,
    keeps_signal: bool,
    keeps_samples: bool,
    /// For `voice` and for `dsp`.
    carries: [Option<Carry>; 2],
}

/// It takes the fields, so that the instrument's runtime can be borrowed beside the kernel.
fn kernel_of<'a>(
    part: Part,
    voices: &'a mut Voices,
    master: &'a mut Option<Master>,
) -> Option<&'a mut Kernel> {
    match part {
        Part::Voices => voices.sound.as_mut().map(|sound| &mut sound.kernel),
        Part::Master => master.as_mut().map(|master| &mut master.kernel),
    }
}

impl Succession {
    /// `None` unless `new` is an edit of `old`, or of an edit of it.
    pub(crate) fn new(old: &Blueprint, new: &Blueprint) -> Option<Self> {
        let (predecessor, old, new) = (old.clone(), &*old.0, &*new.0);
        let carry = |kernel: usize, instances: usize| {
            let plan = old.kernels[kernel].as_ref().map(|compiled| compiled.plan());
            Some(Carry::new(plan, new.kernels[kernel].as_ref()?.plan(), instances))
        };
        let is_kept = |(slot, identity)| old.slots.get(slot) == Some(identity);
        (old.family == new.family).then(|| Self {
            predecessor,
            kept_slots: new.slots.iter().enumerate().map(is_kept).collect(),
            keeps_signal: old.signal == new.signal,
            keeps_samples: old.samples == new.samples,
            carries: [carry(0, VOICE_INSTANCES), carry(1, 1)],
        })
    }

    /// Moves all that lasts from `old` to `new`, which has not played. Says whether the two can
    /// sound different, and so must be crossfaded for `fade` frames.
    pub(crate) fn apply(
        &mut self,
        old: &mut Instrument,
        new: &mut Instrument,
        fade: usize,
    ) -> bool {
        new.now = old.now;
        let levels = old.events.engine().levels();
        new.voices.take_over(&mut old.voices, self.keeps_samples);
        new.events.take_over(&mut old.events, &self.kept_slots, self.keeps_samples, new.now);
        new.events.voice_held_notes(&mut new.voices, !self.keeps_samples);
        if self.keeps_signal {
            new.runtime.take_over(&mut old.runtime);
            if let Some((old, new)) = old.master.as_mut().zip(new.master.as_mut()) {
                swap(&mut old.rest_left, &mut new.rest_left);
            }
        }
        for part in [Part::Voices, Part::Master] {
            self.with_kernels(part, old, new, |carry, old, new, instances| {
                old.into_iter().for_each(|old| carry.hand_over(old, new, &mut *instances, fade))
            });
        }
        new.voices.feed(&new.events);
        new.publisher.iter_mut().for_each(|publisher| publisher.note_change());
        let has_moved = self.follow_new_defaults(old, new) | new.copy_in();
        let has_changed =
            has_moved || !self.keeps_samples || levels != new.events.engine().levels();
        // Two graphs cannot both write the one memory.
        let writes = [Part::Voices, Part::Master].into_iter().any(|part| {
            kernel_of(part, &mut new.voices, &mut new.master)
                .is_some_and(|kernel| kernel.plan().writes_memory())
        });
        !self.keeps_signal || (has_changed && !writes)
    }

    /// Where `--- values` has changed for a control of a section that runs on, moves it as the user
    /// would, unless the user has. Says whether there was any.
    fn follow_new_defaults(&self, old: &Instrument, new: &mut Instrument) -> bool {
        let (mut has_moved, mut place) = (false, 0);
        for index in 0..new.controls.len() {
            let home = new.homes[index];
            let is_kept = match home {
                Home::Events { slot, .. } => self.kept_slots[slot],
                Home::Signal(_) => self.keeps_signal,
                Home::Controller(_) => self.keeps_samples,
            };
            // The controls of such a section come in the same order.
            if is_kept && let Some(skipped) = old.homes[place..].iter().position(|&own| own == home)
            {
                place += skipped;
                let [before, after] =
                    [&old.controls[place], &new.controls[index]].map(|each| each.default);
                if before != after && new.value(index) == Some(before) {
                    new.set_control(index, after);
                    has_moved = true;
                }
            }
        }
        has_moved
    }

    /// Visits the kernels of `part` and the instances that are carried, if `new` has that part.
    fn with_kernels(
        &mut self,
        part: Part,
        old: &mut Instrument,
        new: &mut Instrument,
        visit: impl FnOnce(
            &mut Carry,
            Option<&mut Kernel>,
            &mut Kernel,
            &mut dyn Iterator<Item = usize>,
        ),
    ) {
        let old = kernel_of(part, &mut old.voices, &mut old.master);
        match (part, &mut self.carries[part as usize], new.voices.carried(), &mut new.master) {
            (Part::Voices, Some(carry), Some((kernel, mut instances)), _) => {
                visit(carry, old, kernel, &mut instances)
            }
            (Part::Master, Some(carry), _, Some(master)) => {
                visit(carry, old, &mut master.kernel, &mut (0..1))
            }
            _ => {}
        }
    }
}
