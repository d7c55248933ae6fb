//! Shares out steps by the frame, so that no script's timing depends on the clock.

/// Steps that one section earns in a second of audio: about a tenth of a current core.
const STEPS_PER_SECOND: f64 = 96e6;

/// The most steps that can be saved up, and so the longest callback that ends on its own frame.
/// They take about as long as one small block.
const SAVINGS_CAP: i64 = 2_000_000;

/// Code that takes this many steps without letting time pass is taken to be endless. It allows
/// the ten million turns after which Kontakt leaves a loop.
pub const ENDLESS_STEPS: i64 = 100_000_000;

/// What printing a line costs, in steps: about as much time as formatting it takes.
pub const PRINT_STEPS: i64 = 200;

/// An account of steps. Earning is the same however the frames are cut into blocks.
#[derive(Clone, Debug)]
pub struct Meter {
    /// The steps that may be spent now. Work that cannot be split may take it below zero.
    pub credit: i64,
    share: i64,
}

impl Meter {
    /// A full account.
    pub fn new(sample_rate: f64) -> Self {
        Self { credit: SAVINGS_CAP, share: (STEPS_PER_SECOND / sample_rate).ceil() as i64 }
    }

    /// Adds the share of `frames` frames.
    pub fn earn(&mut self, frames: usize) {
        self.credit = (self.credit + self.share * frames as i64).min(SAVINGS_CAP);
    }
}
