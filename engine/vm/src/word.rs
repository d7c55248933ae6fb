//! The contents of a register or a memory cell.

use crate::Address;

/// A quiet NaN that no arithmetic produces. It lets a reference travel through float registers,
/// and lets the collector recognise references in frames that carry no types.
pub(crate) const REFERENCE_TAG: u64 = 0x7ffd_f1bb;

/// 64 bits that hold a real, a 32-bit integer or a reference. All zeros is 0.0, 0, the empty
/// string and the empty array alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub u64);

// SAFETY: `Word` is a transparent wrapper of `u64`, for which all zeros is a value.
unsafe impl bytemuck::Zeroable for Word {}
// SAFETY: as `u64`, it has no padding and every bit pattern is a value.
unsafe impl bytemuck::Pod for Word {}

impl Word {
    /// The zero of every type.
    pub const ZERO: Self = Self(0);

    /// `count` zeros, which the allocator need not write.
    pub fn zeros(count: usize) -> Vec<Self> {
        bytemuck::zeroed_vec(count)
    }

    /// The word that holds `value`.
    pub const fn from_real(value: f64) -> Self {
        Self(value.to_bits())
    }

    /// The word that holds `value`.
    pub const fn from_integer(value: i32) -> Self {
        Self(value as u32 as u64)
    }

    /// The word that refers to the object whose contents start at `address`.
    pub const fn from_reference(address: Address) -> Self {
        Self(REFERENCE_TAG << 32 | address as u64)
    }

    /// The word read as a real.
    pub const fn real(self) -> f64 {
        f64::from_bits(self.0)
    }

    /// The word read as an integer.
    pub const fn integer(self) -> i32 {
        self.0 as i32
    }

    /// Where the contents of the object start, if the word is a reference.
    pub const fn reference(self) -> Option<Address> {
        if self.0 >> 32 == REFERENCE_TAG { Some(self.0 as Address) } else { None }
    }
}

/// A guess at the type, for listings: no sensible real is as small as an integer's bits make it.
impl std::fmt::Display for Word {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.reference() {
            Some(address) => write!(formatter, "@{address}"),
            None if self.0 >> 32 == 0 => write!(formatter, "{}", self.integer()),
            None => write!(formatter, "{:?}", self.real()),
        }
    }
}
