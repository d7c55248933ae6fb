//! Shows that an installed plugin loads and sounds.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fipple_host::{Cue, Host, INSTRUMENT};
use hound::{SampleFormat, WavSpec, WavWriter};

const SAMPLE_RATE: u32 = 48_000;

/// An eighth note, in frames.
const STEP: usize = SAMPLE_RATE as usize / 4;

/// Each note's key, and its start and length in steps.
const PHRASE: [(u16, usize, usize); 12] = [
    (45, 0, 6),
    (64, 0, 1),
    (69, 1, 1),
    (71, 2, 1),
    (72, 3, 2),
    (76, 5, 1),
    (41, 6, 7),
    (57, 6, 7),
    (74, 6, 1),
    (72, 7, 1),
    (64, 8, 5),
    (67, 8, 5),
];

/// With room for the echo.
const LENGTH: usize = 22 * STEP;

pub fn play(plugin: &Path, output: &Path) -> Result<()> {
    let note = |&(key, start, length): &(u16, usize, usize)| {
        [(start * STEP, Cue::NoteOn(key, 0.8)), ((start + length) * STEP, Cue::NoteOff(Some(key)))]
    };
    let mut cues: Vec<(usize, Cue)> = PHRASE.iter().flat_map(note).collect();
    cues.sort_by_key(|&(frame, _)| frame);
    let mut host = Host::load(plugin, INSTRUMENT)?;
    host.activate(SAMPLE_RATE.into())?;
    let [left, right] = host.play(LENGTH, &cues)?;
    ensure!(left.iter().any(|sample| sample.abs() > 0.01), "its output is silent");

    let layout = WavSpec {
        channels: 2,
        sample_rate: SAMPLE_RATE,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    };
    let mut file = WavWriter::create(output, layout)
        .with_context(|| format!("cannot write {}", output.display()))?;
    left.into_iter()
        .zip(right)
        .flat_map(<[f32; 2]>::from)
        .try_for_each(|sample| file.write_sample(sample))?;
    Ok(file.finalize()?)
}
