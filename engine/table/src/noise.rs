//! The noise that published patches were made with: glibc's additive generator, from seed 1.

const LONG_LAG: usize = 31;
const SHORT_LAG: usize = 3;

/// The generator throws away ten rounds before its first number.
const DISCARDED: usize = 10 * LONG_LAG;

#[derive(Debug)]
pub(crate) struct Noise {
    history: [u32; LONG_LAG],
    /// Where the oldest number is.
    oldest: usize,
}

impl Noise {
    pub(crate) fn new() -> Self {
        let mut next = 1_u64;
        let history = std::array::from_fn(|_| {
            let following = next * 16_807 % i32::MAX as u64;
            std::mem::replace(&mut next, following) as u32
        });
        let mut noise = Self { history, oldest: SHORT_LAG };
        (0..DISCARDED).for_each(|_| _ = noise.draw());
        noise
    }

    /// From -1 to 1.
    pub(crate) fn draw(&mut self) -> f64 {
        let sum = self.history[self.oldest]
            .wrapping_add(self.history[(self.oldest + LONG_LAG - SHORT_LAG) % LONG_LAG]);
        self.history[self.oldest] = sum;
        self.oldest = (self.oldest + 1) % LONG_LAG;
        f64::from(sum / 2) / f64::from(i32::MAX) * 2.0 - 1.0
    }
}
