//! The sandbox: memory and gas, both taken before the work is done.

/// What an evaluation may spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bytes for the variables and all that one statement makes.
    pub memory: usize,
    /// For the whole text: a unit for each item that a verb handles and each character that is read.
    pub gas: u64,
}

impl Default for Limits {
    /// Room for some thirty of the longest vectors, and about a second of sines.
    fn default() -> Self {
        Self { memory: 256 << 20, gas: 100_000_000 }
    }
}

/// Why a verb cannot be carried out.
pub(crate) type Refusal = String;

#[derive(Debug)]
pub(crate) struct Budget {
    limits: Limits,
    gas: u64,
    items: usize,
}

impl Budget {
    pub(crate) fn new(limits: Limits) -> Self {
        Self { limits, gas: 0, items: 0 }
    }

    /// Forgets the last statement's temporaries. The variables hold `items`.
    pub(crate) fn begin_statement(&mut self, items: usize) {
        self.items = items;
    }

    pub(crate) fn gas_spent(&self) -> u64 {
        self.gas.min(self.limits.gas)
    }

    pub(crate) fn work(&mut self, units: usize) -> Result<(), Refusal> {
        self.gas = self.gas.saturating_add(units as u64);
        if self.gas > self.limits.gas {
            Err(format!("this would pass the gas limit of {} units of work", self.limits.gas))
        } else {
            Ok(())
        }
    }

    /// Pays for making a vector of `items`.
    pub(crate) fn make(&mut self, items: usize) -> Result<(), Refusal> {
        self.items = self.items.saturating_add(items);
        if self.items > self.limits.memory / size_of::<f64>() {
            return Err(format!(
                "this would pass the memory limit of {} KiB",
                self.limits.memory >> 10
            ));
        }
        self.work(items)
    }
}
