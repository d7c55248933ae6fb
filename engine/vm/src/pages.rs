//! Large buffers of which only a part is ever used.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use memmap2::MmapMut;

use crate::Word;

/// From this many words on, a buffer is mapped: 128 KiB. Smaller ones are better off at the odd
/// addresses that the allocator gives, as they then share no set of the cache.
const LEAST_MAPPED: usize = 1 << 14;

/// Words that start as zeros, take memory only once they are written, and give it back when they go.
///
/// A zeroed `Vec` does that only at first. Once glibc has seen a large block freed, it clears the next
/// ones by hand and keeps them for good, which came to 200 MiB for each instance that was edited.
#[derive(Debug)]
pub struct Pages {
    /// All that the owner holds, so that reading them needs no branch.
    words: NonNull<[Word]>,
    _owner: Result<MmapMut, Vec<Word>>,
}

// SAFETY: it owns the words, as a `Vec` would.
unsafe impl Send for Pages {}
// SAFETY: likewise; a shared reference only reads them.
unsafe impl Sync for Pages {}

impl Pages {
    /// `count` zeros.
    pub fn zeros(count: usize) -> Self {
        let mapped = (count >= LEAST_MAPPED).then(|| MmapMut::map_anon(count * size_of::<Word>()));
        let mut owner = mapped.and_then(Result::ok).ok_or_else(|| Word::zeros(count));
        let words = match &mut owner {
            Ok(bytes) => bytemuck::cast_slice_mut(bytes),
            Err(words) => &mut words[..],
        };
        Self { words: words.into(), _owner: owner }
    }
}

impl Deref for Pages {
    type Target = [Word];

    #[inline]
    fn deref(&self) -> &[Word] {
        // SAFETY: the owner keeps the words where they are for as long as `self` lives, and is never used to reach them.
        unsafe { self.words.as_ref() }
    }
}

impl DerefMut for Pages {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Word] {
        // SAFETY: likewise, and `self` is borrowed mutably.
        unsafe { self.words.as_mut() }
    }
}

/// An empty `Vec` with room for `count` items, which takes no memory until it is filled. The
/// allocator may give pages that something else has used, so those go back to the system.
pub fn reserved<Item>(count: usize) -> Vec<Item> {
    #[cfg_attr(not(target_os = "linux"), expect(unused_mut))]
    let mut items: Vec<Item> = Vec::with_capacity(count);
    #[cfg(target_os = "linux")]
    {
        /// A multiple of every size of page, in bytes.
        const ALIGNMENT: usize = 1 << 16;
        let room = items.spare_capacity_mut().as_mut_ptr_range();
        let (start, end) = (
            room.start.addr().next_multiple_of(ALIGNMENT),
            room.end.addr() / ALIGNMENT * ALIGNMENT,
        );
        if start < end {
            // SAFETY: these pages lie wholly inside the spare room of `items`, which holds nothing yet.
            unsafe {
                libc::madvise(room.start.with_addr(start).cast(), end - start, libc::MADV_DONTNEED)
            };
        }
    }
    items
}
