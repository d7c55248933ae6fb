//! Moves state from a kernel that plays to the one that replaces it. Only [`Carry::new`] allocates.
//!
//! A delay line that keeps its size changes hands by pointer. While the two kernels are crossfaded
//! they share it, taking turns, and what they write is crossfaded too: a step that went into a line
//! would come out of it long after the crossfade. A turn is so short that neither kernel reads in
//! it what the two write in it, so its length changes no sample.

use fipple_vm::{Memory, Pages, Word};

use crate::matching::{self, Pairs};
use crate::plan::{Age, Ring};
use crate::{Kernel, Plan, Slot};

/// The most words that are copied into lines whose size has changed: about a millisecond's work.
const COPY_LIMIT: usize = 1 << 20;

/// What one kernel takes over from another.
#[derive(Debug)]
pub struct Carry {
    slots: Vec<(Slot, Slot)>,
    /// For each new line.
    routes: Vec<Route>,
    /// Whether both kernels have the same lines in the same order, so that all change hands at once.
    has_same_lines: bool,
    /// The ages of the old lines and of the new; `None` unless all are steady.
    ages: Option<[Vec<Age>; 2]>,
    /// For each new line of each instance in the turn, its position before that.
    positions: Vec<u64>,
    /// What the new kernel has written from each of those on.
    writes: Pages,
}

/// A new line's ring, and the old line that it comes from, with its ring.
#[derive(Clone, Copy, Debug)]
struct Route {
    ring: Ring,
    source: Option<(usize, Ring)>,
}

impl Route {
    /// The old line, if the two are one buffer.
    fn shared(&self) -> Option<usize> {
        self.source.filter(|(_, ring)| ring.size == self.ring.size).map(|(line, _)| line)
    }
}

/// The new kernel's value while `share` of the old one's is left. Equal values stay exact.
pub fn crossfade(new: f64, old: f64, share: f64) -> f64 {
    if new == old { new } else { new + (old - new) * share }
}

impl Carry {
    /// The most frames of a turn.
    pub const TURN_LIMIT: usize = 32;

    /// For kernels of `instances` instances. With no `old` plan, there is nothing to take.
    pub fn new(old: Option<&Plan>, new: &Plan, instances: usize) -> Self {
        let Pairs { slots, rings } = old.map(|old| matching::pairs(old, new)).unwrap_or_default();
        let old_rings = old.map_or(&[][..], |old| &old.rings);
        let mut routes: Vec<Route> =
            new.rings.iter().map(|&ring| Route { ring, source: None }).collect();
        rings.into_iter().for_each(|(from, to)| routes[to].source = Some((from, old_rings[from])));
        let has_same_lines = routes.iter().map(Route::shared).eq((0..old_rings.len()).map(Some));
        let ages = |plan: &Plan| plan.steady_ages().into_iter().collect::<Option<Vec<Age>>>();
        let ages = old.map_or(Some(Vec::new()), ages).zip(ages(new)).map(Into::into);
        let (count, frames) =
            (routes.len() * instances, if ages.is_some() { Self::TURN_LIMIT } else { 1 });
        Self {
            slots,
            routes,
            has_same_lines,
            ages,
            positions: vec![0; count],
            writes: Pages::zeros(count * frames),
        }
    }

    /// The most frames of the turn that starts on frame `now`, for all that `kernel` does in it.
    /// It is the new one if `is_new`, and else the old.
    pub fn longest_turn(
        &self,
        (kernel, is_new): (&mut Kernel, bool),
        instances: impl Iterator<Item = usize>,
        now: usize,
        memory: &mut Memory,
    ) -> usize {
        let ages = match &self.ages {
            _ if self.routes.is_empty() => return Self::TURN_LIMIT,
            None => return 1,
            Some(ages) => &ages[usize::from(is_new)],
        };
        let mut frames = kernel.frames_like_next(now).min(Self::TURN_LIMIT);
        for instance in instances {
            kernel.refresh(instance, memory);
            for (line, &age) in ages.iter().enumerate() {
                let age = match age {
                    Age::Fixed(age) => age,
                    Age::Kept(slot) => kernel.slot(instance, slot).real() as usize,
                };
                // The second keeps the writes from the oldest words, which are still to be read.
                frames = frames.min(age).min(kernel.plan().rings[line].size.saturating_sub(age));
            }
        }
        frames.max(1)
    }

    fn swap_shared_lines(&self, old: &mut Kernel, new: &mut Kernel) {
        if self.has_same_lines {
            return std::mem::swap(&mut old.lines, &mut new.lines);
        }
        for (line, route) in new.lines.iter_mut().zip(&self.routes) {
            route.shared().into_iter().for_each(|from| std::mem::swap(&mut old.lines[from], line));
        }
    }

    /// Gives `new`, which has not run, the state of `instances` in `old`. The past of a line that
    /// has grown is continued backwards for `fade` frames, so that it does not start with a step.
    pub fn hand_over(
        &self,
        old: &mut Kernel,
        new: &mut Kernel,
        instances: impl Iterator<Item = usize>,
        fade: usize,
    ) {
        self.swap_shared_lines(old, new);
        let mut budget = COPY_LIMIT;
        for instance in instances {
            for &(from, to) in &self.slots {
                // A reference means nothing in another memory, and is no finite number.
                let word = *old.slot(instance, from);
                *new.slot(instance, to) = if word.real().is_finite() { word } else { Word::ZERO };
            }
            let (mut old, mut new) = (old.instance(instance), new.instance(instance));
            for (line, route) in self.routes.iter().enumerate() {
                let Some((from, ring)) = &route.source else { continue };
                let position = *old.position(ring);
                *new.position(&route.ring) = position;
                if route.shared().is_none() {
                    let (source, target) = (old.ring(*from, ring), new.ring(line, &route.ring));
                    budget -= copy_past(source, target, position as usize, budget, fade);
                }
            }
        }
    }

    /// Call it before `new` renders a turn.
    pub fn begin_turn(&mut self, new: &mut Kernel, instances: impl Iterator<Item = usize>) {
        for (positions, instance) in
            self.positions.chunks_mut(self.routes.len().max(1)).zip(instances)
        {
            let mut new = new.instance(instance);
            positions
                .iter_mut()
                .zip(&self.routes)
                .for_each(|(kept, route)| *kept = *new.position(&route.ring));
        }
    }

    /// Call it after `new` has rendered the turn's `frames`, and before `old` does.
    pub fn lend(
        &mut self,
        mut old: Option<&mut Kernel>,
        new: &mut Kernel,
        instances: impl Iterator<Item = usize>,
        frames: usize,
    ) {
        let mut writes = self.writes.iter_mut();
        for (positions, instance) in self.positions.chunks(self.routes.len().max(1)).zip(instances)
        {
            let (mut old, mut new) =
                (old.as_mut().map(|old| old.instance(instance)), new.instance(instance));
            for (line, (route, &position)) in self.routes.iter().zip(positions).enumerate() {
                let ring = new.ring(line, &route.ring);
                for (frame, word) in (0..frames).zip(&mut writes) {
                    *word = *at(ring, position as usize + frame);
                }
                if let Some((old, (_, ring))) = old.as_mut().zip(route.source.as_ref()) {
                    *old.position(ring) = position;
                }
            }
        }
        old.into_iter().for_each(|old| self.swap_shared_lines(old, new));
    }

    /// Call it after `old` has rendered the turn, with how much of it is heard on each frame.
    pub fn end_turn(
        &self,
        mut old: Option<&mut Kernel>,
        new: &mut Kernel,
        instances: impl Iterator<Item = usize>,
        shares: &[f64],
    ) {
        old.iter_mut().for_each(|old| self.swap_shared_lines(old, new));
        let mut writes = self.writes.iter();
        for (positions, instance) in self.positions.chunks(self.routes.len().max(1)).zip(instances)
        {
            let (mut old, mut new) =
                (old.as_mut().map(|old| old.instance(instance)), new.instance(instance));
            for (line, (route, &position)) in self.routes.iter().zip(positions).enumerate() {
                let (ring, mut has_moved, mut unshared) = (new.ring(line, &route.ring), true, None);
                if let Some((old, (from, ring))) = old.as_mut().zip(route.source.as_ref()) {
                    has_moved = *old.position(ring) != position;
                    unshared =
                        (has_moved && route.shared().is_none()).then(|| old.ring(*from, ring));
                }
                for ((&share, &word), place) in
                    shares.iter().zip(&mut writes).zip(position as usize..)
                {
                    let other = match &mut unshared {
                        Some(own) => *at(own, place),
                        None if !has_moved => word,
                        None if route.source.is_none() => Word::ZERO,
                        None => *at(ring, place),
                    };
                    let mixed = crossfade(word.real(), other.real(), share);
                    *at(ring, place) =
                        if mixed.is_finite() { Word::from_real(mixed) } else { word };
                    unshared.iter_mut().for_each(|own| *at(own, place) = *at(ring, place));
                }
            }
        }
    }
}

fn at(ring: &mut [Word], position: usize) -> &mut Word {
    &mut ring[position & (ring.len() - 1)]
}

/// Copies the newest words, at most `budget`, and gives how many.
fn copy_past(
    source: &mut [Word],
    target: &mut [Word],
    position: usize,
    budget: usize,
    fade: usize,
) -> usize {
    let count = (source.len().min(target.len()) - 1).min(budget);
    for place in (1..=count).map(|age| position.wrapping_sub(age)) {
        *at(target, place) = *at(source, place);
    }
    // A mirror image through the oldest word has the same value and slope there.
    let (oldest, length) =
        (position.wrapping_sub(count), fade.min(count).min(target.len() - count));
    for step in 1..length {
        let mirrored =
            2.0 * at(target, oldest).real() - at(target, oldest.wrapping_add(step)).real();
        *at(target, oldest.wrapping_sub(step)) =
            Word::from_real(mirrored * remaining_share(step, length));
    }
    count
}

/// How much of the old sound is heard after `done` of the `frames` of a crossfade. It starts and
/// ends level, so that what goes wrong in the first frames is weighted by next to nothing.
pub fn remaining_share(done: usize, frames: usize) -> f64 {
    let left = 1.0 - (done as f64 / frames as f64).min(1.0);
    left * left * (3.0 - 2.0 * left)
}
