//! No text makes the evaluator panic or pass its budgets. This is alone in its file, since it
//! measures the memory of the whole process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use fipple_table::{Context, Limits};

static HELD: AtomicUsize = AtomicUsize::new(0);
static MOST_HELD: AtomicUsize = AtomicUsize::new(0);
static EVER_TAKEN: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is passed on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        MOST_HELD.fetch_max(
            HELD.fetch_add(layout.size(), Ordering::Relaxed) + layout.size(),
            Ordering::Relaxed,
        );
        EVER_TAKEN.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const LIMITS: Limits = Limits { memory: 1 << 20, gas: 300_000 };

/// For the text itself, its warnings and the frames of calls.
const OVERHEAD: usize = 64 << 10;

const VALUES: [&str; 16] = [
    "A", "B", "N", "x", "0", "1", "-2.5 3", "1e999", "9e5", "5e4", "(!4e4)", "(!0)", "(~99)",
    "(F 2)", "(A:!3e4)", "{x,x}",
];
const VERBS: &str = "+-*%^&|<>=,,,##zo$vubfgyt!~wsctha_dqlexpnijkrm\\F";
const NOISE: [&str; 14] =
    ["(", ")", "{", "}", ";", "\n", ":", " ", "/", ".", "é", "\t", "\nA:", "\nF:{"];

fn random_text(random: &mut Rng) -> String {
    let mut text = "A:1 2;B:!2e4;N:7;F:{x,x}\n".to_owned();
    for _ in 0..random.usize(1..16) {
        text += VALUES[random.usize(..VALUES.len())];
        text += if random.u8(..4) == 0 {
            NOISE[random.usize(..NOISE.len())]
        } else {
            &VERBS[random.usize(..VERBS.len())..][..1]
        };
    }
    text + VALUES[random.usize(..VALUES.len())]
}

#[test]
fn random_texts_stay_within_their_budgets() {
    let (mut random, mut endings) = (Rng::with_seed(3), [0; 3]);
    for _ in 0..20_000 {
        let (text, held) = (random_text(&mut random), HELD.load(Ordering::Relaxed));
        MOST_HELD.store(held, Ordering::Relaxed);
        EVER_TAKEN.store(0, Ordering::Relaxed);
        let value = Context::new(LIMITS).evaluate(&text).value;
        // The result is the caller's copy, and so outside the budget.
        let allowance = OVERHEAD + value.as_ref().map_or(0, |items| size_of_val(&items[..]));
        assert!(MOST_HELD.load(Ordering::Relaxed) - held <= LIMITS.memory + allowance, "{text}");
        // Each item that is made costs a unit of gas.
        assert!(
            EVER_TAKEN.load(Ordering::Relaxed)
                <= LIMITS.gas as usize * size_of::<f64>() + 8 * OVERHEAD + allowance,
            "{text}"
        );
        let message = value.map_or_else(|error| error.message, |_| "fine".to_owned());
        ["fine", "memory limit", "gas limit"]
            .iter()
            .zip(&mut endings)
            .for_each(|(words, count)| *count += usize::from(message.contains(words)));
    }
    assert!(endings.iter().all(|&count| count > 300), "{endings:?}");
}
