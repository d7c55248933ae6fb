//! One fuzz target for all the parsers; `FIPPLE_PARSER` names the one to feed. `cargo xtask fuzz`
//! runs it. Built in the ordinary way, it replays the files that it is given.

#![cfg_attr(fuzzing, no_main)]

mod editing;
#[cfg_attr(not(fuzzing), expect(dead_code, reason = "a replay changes nothing"))]
mod mutation;
mod parsers;
mod playing;

use std::sync::LazyLock;

use crate::parsers::{PARSERS, Parser};

static PARSER: LazyLock<Parser> = LazyLock::new(|| {
    let name = std::env::var("FIPPLE_PARSER").unwrap_or_default();
    let found = PARSERS.iter().find(|(own, _)| *own == name);
    found
        .unwrap_or_else(|| panic!("FIPPLE_PARSER must be one of {:?}", PARSERS.map(|each| each.0)))
        .1
});

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSER(bytes));

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, room: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    match std::str::from_utf8(&bytes[..size]).map(|text| mutation::mutated(text, &mut random)) {
        Ok(text) if random.bool() && text.len() <= room => {
            bytes[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        _ => libfuzzer_sys::fuzzer_mutate(bytes, size, room),
    }
});

#[cfg(not(fuzzing))]
fn main() -> std::io::Result<()> {
    std::env::args_os().skip(1).try_for_each(|file| std::fs::read(file).map(|bytes| PARSER(&bytes)))
}
