//! Times each block of 128 frames, in the audio thread's own CPU time, while the script is edited
//! through a linked file and states are loaded. It plays in real time.
//!
//! `cargo bench --workspace --bench blocks`

use std::time::{Duration, Instant};

use anyhow::Result;
use cpu_time::ThreadTime;
use fipple_host::{Cue, Host, INSTRUMENT, built_library};
use fipple_presets::{Description, FACTORY, write_whole};

const BLOCK: usize = 128;
const BLOCK_TIME: Duration = Duration::from_nanos(BLOCK as u64 * 1_000_000_000 / 48_000);

/// Each preset plays for this many blocks, and is edited twice in them.
const BLOCKS: usize = 600;

/// `text` with a digit added to the last fraction of its code, which changes the sound a little.
fn edited(text: &str, digit: usize) -> String {
    let code = text.split("--- values").next().unwrap_or(text);
    let is_fraction =
        |&point: &usize| code[point + 1..].starts_with(|next: char| next.is_ascii_digit());
    let Some(point) = code.match_indices('.').map(|(point, _)| point).rfind(is_fraction) else {
        return format!("Edit {digit}\n{text}");
    };
    let end =
        text.len() - text[point + 1..].trim_start_matches(|each: char| each.is_ascii_digit()).len();
    format!("{}{digit}{}", &text[..end], &text[end..])
}

fn main() -> Result<()> {
    let (folder, mut host) = (tempfile::tempdir()?, Host::load(&built_library()?, INSTRUMENT)?);
    let (file, mut times) = (folder.path().join("sound.fip"), Vec::new());
    host.activate(48_000.0)?;
    for (name, text) in
        FACTORY.iter().filter(|(_, text)| Description::of(text).category != "Effect")
    {
        write_whole(&file, text.as_bytes())?;
        host.set_instrument(
            &serde_json::json!({ "version": 1, "text": text, "file": file, "linked": true })
                .to_string(),
        )?;
        let started = Instant::now();
        for block in 0..BLOCKS {
            let key = |step: usize| 48 + (step % 8 * 5) as u16;
            let cues = [
                (9, Cue::NoteOff(Some(key(block / 40 + 4)))),
                (9, Cue::NoteOn(key(block / 40), 0.8)),
            ];
            if block % 200 == 150 && block < 400 {
                write_whole(&file, edited(text, block / 200 + 1).as_bytes())?;
            }
            let clock = ThreadTime::now();
            host.play(BLOCK, if block % 40 == 0 { &cues } else { &[] })?;
            times.push((clock.elapsed(), name, block));
            std::thread::sleep((BLOCK_TIME * block as u32).saturating_sub(started.elapsed()));
        }
    }
    times.sort();
    for share in [0.5, 0.99, 0.999, 1.0] {
        let (time, name, block) = times[((times.len() - 1) as f64 * share) as usize];
        println!(
            "{:.1}% of {} blocks take at most {:.1}% of their time ({name}, block {block})",
            share * 100.0,
            times.len(),
            time.div_duration_f64(BLOCK_TIME) * 100.0
        );
    }
    Ok(())
}
