//! Finds room for objects in a pool of fixed size, and finds the objects that are still in use.
//!
//! Objects never move, because native code holds their addresses. New ones fill the gaps between
//! those that the last collection found alive, so there is nothing to sweep. Positions here are
//! those of headers, counted from the start of the pool.

use std::ops::Range;

#[derive(Debug, Default)]
struct Bits(Vec<u64>);

impl Bits {
    fn get(&self, index: usize) -> bool {
        self.0.get(index / 64).is_some_and(|bits| bits >> (index % 64) & 1 == 1)
    }

    fn set(&mut self, range: Range<usize>) {
        let mut index = range.start;
        while index < range.end {
            let count = (64 - index % 64).min(range.end - index);
            self.0[index / 64] |= (u64::MAX >> (64 - count)) << (index % 64);
            index += count;
        }
    }

    /// The first index from `from` on whose bit is `value`, or else the number of bits.
    fn find(&self, from: usize, value: bool) -> usize {
        let flip = if value { 0 } else { u64::MAX };
        let mut mask = u64::MAX << (from % 64);
        for (index, bits) in self.0.iter().enumerate().skip(from / 64) {
            let found = (bits ^ flip) & mask;
            if found != 0 {
                return index * 64 + found.trailing_zeros() as usize;
            }
            mask = u64::MAX;
        }
        self.0.len() * 64
    }
}

#[derive(Debug, Default)]
pub(crate) struct Heap {
    /// The header of each object that was alive at the last collection or has been made since.
    /// Frames carry no types, so a word in one is believed only if it points at one of these.
    starts: Bits,
    /// Every word of the objects that the last collection found alive.
    occupied: Bits,
    /// What is left of the gap that is being filled.
    gap: Range<usize>,
    /// Words handed out or passed over since the last collection.
    pub(crate) consumed: usize,
    /// Words that the last collection found alive.
    pub(crate) alive: usize,
}

impl Heap {
    pub(crate) fn size(&self) -> usize {
        self.occupied.0.len() * 64
    }

    /// Grows the pool to at least `size` words.
    pub(crate) fn grow(&mut self, size: usize) {
        self.starts.0.resize(size.div_ceil(64), 0);
        self.occupied.0.resize(size.div_ceil(64), 0);
    }

    pub(crate) fn take(&mut self, size: usize) -> Option<usize> {
        while self.gap.len() < size {
            self.consumed += self.gap.len();
            let start = self.occupied.find(self.gap.end, false);
            self.gap = start..self.occupied.find(start, true);
            if start == self.size() {
                return None;
            }
        }
        let position = self.gap.start;
        self.gap.start += size;
        self.consumed += size;
        self.starts.set(position..position + 1);
        Some(position)
    }

    pub(crate) fn begin_collection(&mut self) {
        self.occupied.0.fill(0);
        (self.gap, self.consumed, self.alive) = (0..0, 0, 0);
    }

    pub(crate) fn is_unmarked_object(&self, position: usize) -> bool {
        self.starts.get(position) && !self.occupied.get(position)
    }

    pub(crate) fn mark(&mut self, position: usize, size: usize) {
        self.occupied.set(position..position + size);
        self.alive += size;
    }

    pub(crate) fn end_collection(&mut self) {
        self.starts
            .0
            .iter_mut()
            .zip(&self.occupied.0)
            .for_each(|(starts, occupied)| *starts &= occupied);
    }
}
