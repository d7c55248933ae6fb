//! Where native code reads and writes each delay line.
//!
//! A line that always runs, at a delay that is fixed for the block, is *steady*. A block is cut
//! into runs in which no steady line wraps, so the code just walks two pointers. Any other line
//! has its position masked on each sample.

use crate::kernel::Instance;
use crate::plan::{Age, Ring};
use crate::{Plan, Slot};

/// A shorter ring wraps so often that cutting the block would cost more than masking.
const SHORTEST_STEADY_RING: usize = 128;

/// For a steady line, its place at the start of the run. For any other, both are its ring's start.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Taps {
    pub(super) read: usize,
    pub(super) write: usize,
}

#[derive(Clone)]
pub(super) struct Lines {
    rings: Vec<(Ring, Option<Age>)>,
    /// As addresses, by line.
    pub(super) taps: Vec<Taps>,
}

impl Lines {
    pub(super) fn new(plan: &Plan) -> Self {
        let with_age = |(&ring, age): (&Ring, Option<Age>)| {
            (ring, age.filter(|_| ring.size >= SHORTEST_STEADY_RING))
        };
        let rings: Vec<_> = plan.rings.iter().zip(plan.steady_ages()).map(with_age).collect();
        Self { taps: vec![Taps::default(); rings.len()], rings }
    }

    pub(super) fn is_steady(&self, line: usize) -> bool {
        self.rings[line].1.is_some()
    }

    /// Sets the taps for a run, and moves the steady lines on past it. Gives its length: from 1 to
    /// `frames`, and so short that no steady tap leaves its ring.
    pub(super) fn begin_run(&mut self, instance: &mut Instance, mut frames: usize) -> usize {
        for (((ring, age), taps), line) in
            self.rings.iter().zip(&mut self.taps).zip(&mut *instance.lines)
        {
            let slot = |slot: Slot| instance.slots[slot as usize * instance.stride];
            let [read, write] = age.map_or([0, 0], |age| {
                let age = match age {
                    Age::Fixed(age) => age,
                    Age::Kept(kept) => slot(kept).real() as usize,
                };
                let position = slot(ring.position).0 as usize;
                let places =
                    [position.wrapping_sub(age), position].map(|place| place & (ring.size - 1));
                frames = frames.min(ring.size - places[0].max(places[1]));
                places
            });
            let start = line[instance.index * ring.size..][..ring.size].as_mut_ptr();
            let [read, write] =
                [read, write].map(|place| start.wrapping_add(place).expose_provenance());
            *taps = Taps { read, write };
        }
        for (ring, _) in self.rings.iter().filter(|(_, age)| age.is_some()) {
            instance.slots[ring.position as usize * instance.stride].0 += frames as u64;
        }
        frames
    }
}
